"""Sending a basket. Every row is checked first, so that a bad one stops them all."""

from collections.abc import Container, Iterator, Mapping

from tws.desk.events import Notice
from tws.desk.previews import refusal_of
from tws.desk.stops.checks import check_ticket
from tws.desk.trader import Trader
from tws.desk.trading.ibkr_orders import placed_now
from tws.ibkr.basket import Basket, BasketRow
from tws.ibkr.order import InvalidOrder
from tws.model.checks import is_name
from tws.model.commands import GetAccount, PlaceBasket, Preview
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.terms import Side
from tws.model.tickets import Ticket
from tws.model.venue_rules import VENUES, OrderType

_JUDGED_ON_ARRIVAL = (Reason.OUTSIDE_BAND, Reason.BUYING_POWER)


async def checked_tickets(trader: Trader, basket: Basket) -> list[tuple[int, Ticket]]:
    """Each with its line. Raises Refusal, naming the first row that cannot be placed."""
    desk = trader.desk
    if await _is_for_another(trader, basket):
        problem = f"{basket.name} is for the account {basket.account}, not {trader.name}; nothing was sent"
        raise Refusal(Reason.BAD_REQUEST, problem)
    symbols = [symbol for _, ticket in basket.orders for symbol in ticket.symbols]
    bought = {row.order.symbol for row in basket.rows if row.order.side is Side.BUY}
    tickets = []
    async with desk.subscriptions.briefly(symbols) as refused:
        for row in basket.rows:
            try:
                ticket = await _checked(trader, row, refused)
                await _ask_engine(trader, ticket, bought)
            except (Refusal, InvalidOrder) as error:
                message = f"{basket.name}, line {row.line}: {error}; nothing was sent"
                raise Refusal(error.reason, message) from None
            tickets.append((row.line, ticket))
    return tickets


async def _is_for_another(trader: Trader, basket: Basket) -> bool:
    """An account that is not known here, such as one at IBKR, stands for whichever one sends the basket."""
    name = _other_account(trader, basket)
    if name is None or not is_name(name):
        return False
    return any([(await trader.desk.ask(GetAccount(), spelling)).ok for spelling in {name, name.lower()}])


def _other_account(trader: Trader, basket: Basket) -> str | None:
    return None if (basket.account or "").casefold() == trader.name.casefold() else basket.account


async def _checked(trader: Trader, row: BasketRow, refused: Mapping[str, Reply]) -> Ticket:
    desk, symbol = trader.desk, row.order.symbol
    order, *children = [await placed_now(desk, order) for order in (row.order, *row.children)]
    ticket = desk.settings.applied_to(BasketRow(row.line, order, tuple(children)).ticket())
    if reply := next((refused[each] for each in ticket.symbols if each in refused), None):
        raise Refusal(reply.reason or Reason.UNKNOWN_SYMBOL, reply.message or "")
    if ticket.needs_desk:
        trader.check(ticket)
    venue = VENUES.get(ticket.terms.route)
    if venue and not ticket.stop and OrderType.of(ticket.terms) not in venue.order_types:
        raise Refusal(Reason.LIMIT_ONLY, f"{venue.name} takes only limit orders")
    listing, mark = desk.market.listings[symbol], desk.market.mark(symbol) or 0
    check_ticket(ticket, trader.blotter.account, listing, mark, desk.market.time)
    return ticket


async def _ask_engine(trader: Trader, ticket: Ticket, bought: Container[str]) -> None:
    """For a row that is sent at once. A sale may be of shares that another row has `bought` by then."""
    if ticket.stop or ticket.is_deferred:
        return
    # The orders of one group offer the same shares.
    group = [order.id for order in trader.managed() if order.oca == ticket.oca] if ticket.oca else []
    refusal = await refusal_of(trader, Preview(order=ticket.terms, without=group, at_venue=True))
    may_be_covered = refusal and refusal.reason is Reason.NO_LOCATE and ticket.terms.symbol in bought
    if refusal and not (may_be_covered or refusal.reason in _JUDGED_ON_ARRIVAL):
        raise refusal


async def send_basket(trader: Trader, basket: Basket, tickets: list[Ticket]) -> Reply:
    """The reply is the first refusal, if there is one."""
    remarks = [basket.remark]
    if other := _other_account(trader, basket):
        remarks.append(
            f"{basket.name}: the account {other} is not known here, so it is sent for {trader.name}"
        )
    for text in filter(None, remarks):
        trader.desk.publish(Notice(time=trader.desk.market.time, account=trader.name, text=text))
    replies = []
    for batch in _batches(tickets):
        if plain := [ticket.terms for ticket in batch if not ticket.needs_desk]:
            replies.append(await trader.ask(PlaceBasket(orders=plain)))
        replies += [await trader.place(ticket) for ticket in batch if ticket.needs_desk]
    return next((reply for reply in replies if not reply.ok), Reply())


def _batches(tickets: list[Ticket]) -> Iterator[list[Ticket]]:
    """A batch's plain orders go first, so a plain sale starts another if it would overtake a purchase."""
    start, overtaken = 0, set[str]()
    for index, ticket in enumerate(tickets):
        symbol, is_sale = ticket.terms.symbol, ticket.terms.side is Side.SELL
        if ticket.needs_desk and not is_sale:
            overtaken.add(symbol)
        elif is_sale and not ticket.needs_desk and symbol in overtaken:
            yield tickets[start:index]
            start, overtaken = index, set()
    yield tickets[start:]
