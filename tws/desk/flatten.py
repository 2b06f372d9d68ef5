"""Getting out: cancel what is working, stops included, and close the position."""

from msgspec.structs import replace

from tws.desk.stops.conditions import through
from tws.desk.trader import Trader
from tws.model.commands import CancelAll, Place
from tws.model.limits import MAX_ORDER_DOLLARS, MAX_QTY
from tws.model.prices import DOLLAR
from tws.model.protocol import Reply
from tws.model.reasons import Reason
from tws.model.records import AccountKind
from tws.model.terms import Route, Side, Terms
from tws.model.venue_rules import ATS_RULES, EXCHANGE_RULES, OrderType, open_venue


async def flatten(trader: Trader, symbol: str | None) -> Reply:
    """The reply is the first refusal, if there is one."""
    replies = [await trader.ask(CancelAll(symbol=symbol))]
    held = [p.symbol for p in trader.blotter.positions.values() if p.qty and symbol in (None, p.symbol)]
    if replies[0].ok:
        async with trader.desk.subscriptions.briefly(held) as refused:
            # An option is held here but not listed, so it cannot be closed.
            replies += [reply for reply in refused.values() if reply.reason is not Reason.UNKNOWN_SYMBOL]
            replies += [
                await trade_now(trader, each, -trader.blotter.position(each).qty)
                for each in held
                if each not in refused
            ]
    return next((reply for reply in replies if not reply.ok), Reply())


async def trade_now(trader: Trader, symbol: str, shares: int) -> Reply:
    """Buy so many shares at the going price, or sell them if it is negative. The desk must be subscribed."""
    left, reply = -shares, Reply()
    while left and reply.ok:
        terms = _closing_terms(trader, symbol, left)
        reply = await trader.ask(Place(order=terms))
        if reply.low and reply.high and terms.price:
            edge = min(max(terms.price, reply.low), reply.high)
            reply = await trader.ask(Place(order=replace(terms, price=edge)))
        left += terms.side.sign * terms.qty
    return reply


def _closing_terms(trader: Trader, symbol: str, held: int) -> Terms:
    """A market order where one can trade or must wait. At other times, a limit through the quote."""
    market, profile = trader.desk.market, trader.blotter.account.profile
    side, quote, mark = Side.SELL if held > 0 else Side.BUY, market.quote(symbol), market.mark(symbol) or 1
    venue = open_venue(market.phase)
    if venue is ATS_RULES and profile.no_overnight:
        venue = None
    needs_limit = venue is not None and market.phase not in venue.order_types.get(OrderType.MARKET, ())
    by_night, extended = venue is ATS_RULES, venue is EXCHANGE_RULES and needs_limit
    touch = (quote.bid if side is Side.SELL else quote.ask) or mark
    price = through(touch, side.sign, trader.desk.settings.stop_through) if needs_limit else None
    route = Route.SMART if profile.kind is AccountKind.CUSTOMER else (venue or EXCHANGE_RULES).route
    # Half of the largest order leaves room for the price to move before it is checked.
    qty = min(abs(held), MAX_QTY, max(1, MAX_ORDER_DOLLARS * DOLLAR // 2 // (price or mark)))
    return Terms(
        side=side, qty=qty, symbol=symbol, price=price, route=route, overnight=by_night, outside_rth=extended
    )
