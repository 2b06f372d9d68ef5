"""Sending a basket. Every row is checked first, so that a bad one stops them all."""

from tws.desk.events import Notice
from tws.desk.stops.checks import check_ticket
from tws.desk.trader import Trader
from tws.model.baskets import Basket
from tws.model.commands import PlaceBasket
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.venue_rules import VENUES, OrderType


async def check_basket(trader: Trader, basket: Basket) -> None:
    """Raises Refusal, naming the first row that cannot be placed."""
    desk = trader.desk
    if basket.account and basket.account.casefold() != trader.name.casefold():
        problem = f"{basket.name} is for the account {basket.account}, not {trader.name}; nothing was sent"
        raise Refusal(Reason.BAD_REQUEST, problem)
    async with desk.subscriptions.briefly(ticket.terms.symbol for _, ticket in basket.orders) as refused:
        for line, ticket in basket.orders:
            symbol = ticket.terms.symbol
            try:
                if reply := refused.get(symbol):
                    raise Refusal(reply.reason or Reason.UNKNOWN_SYMBOL, reply.message or "")
                if ticket.needs_desk:
                    desk.stops.require(trader.name)
                venue = VENUES.get(ticket.terms.route)
                if venue and not ticket.stop and OrderType.of(ticket.terms) not in venue.order_types:
                    raise Refusal(Reason.LIMIT_ONLY, f"{venue.name} takes only limit orders")
                listing, mark = desk.market.listings[symbol], desk.market.mark(symbol) or 0
                check_ticket(ticket, trader.blotter.account, listing, mark, desk.market.time)
            except Refusal as refusal:
                message = f"{basket.name}, line {line}: {refusal.message}; nothing was sent"
                raise Refusal(refusal.reason, message) from None


async def send_basket(trader: Trader, basket: Basket) -> Reply:
    """The reply is the first refusal, if there is one."""
    if basket.remark:
        trader.desk.publish(Notice(time=trader.desk.market.time, account=trader.name, text=basket.remark))
    tickets = [ticket for _, ticket in basket.orders]
    plain = [ticket.terms for ticket in tickets if not ticket.needs_desk]
    replies = [await trader.ask(PlaceBasket(orders=plain))] if plain else []
    replies += [await trader.place(ticket) for ticket in tickets if ticket.needs_desk]
    return next((reply for reply in replies if not reply.ok), Reply())
