"""`reduce`, `reverse` and `protect`, as the plain steps that carry them out."""

from collections.abc import Iterator

from tws.desk.language import statements as s
from tws.desk.language.relative import Share
from tws.desk.resolving import Pricer
from tws.desk.trader import Trader
from tws.model.checks import KILLED, QTY_RULE
from tws.model.commands import CancelAll
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord, Status
from tws.model.terms import Side, Terms
from tws.model.tickets import StopSpec, Ticket


def plan(statement: s.PositionStatement, trader: Trader) -> Iterator[s.Statement]:
    """Each step is worked out when it is asked for, so it allows for what the steps before it did.

    Raises Refusal. The desk must be subscribed to the symbol.
    """
    symbol = statement.symbol
    pricer = Pricer.of(trader, symbol)
    side, held = pricer.closing_side(), abs(pricer.position.qty)
    match statement:
        case s.Reduce(qty=Share() as share):
            yield s.TradeNow(symbol, side, pricer.share(share, side))
        case s.Reduce(qty=int(qty)):
            if qty < 1:
                raise Refusal(Reason.BAD_QUANTITY, QTY_RULE)
            yield s.TradeNow(symbol, side, min(qty, held))
        case s.Reverse():
            _check_can_reverse(trader, symbol, side)
            yield s.Send(CancelAll(symbol=symbol))
            now_held = -side.sign * trader.blotter.position(symbol).qty
            yield s.TradeNow(symbol, side, max(0, now_held + held))
        case s.Protect():
            price = pricer.stop(statement.loss, side)
            stops = protective_stops(trader, symbol, side)
            yield from (s.ModifyOrder(stop.id, stop=price, force=statement.force) for stop in stops)
            if not stops:
                terms, spec = (
                    Terms(side=side, qty=held, symbol=symbol),
                    StopSpec(price=price, reduce_only=True),
                )
                yield s.Order(Ticket(terms=terms, stop=spec, force=statement.force))


def protective_stops(trader: Trader, symbol: str, side: Side) -> list[OrderRecord]:
    """The armed stops that would reduce the position."""
    return [
        order
        for order in trader.orders()
        if (order.symbol, order.side, order.status) == (symbol, side, Status.ARMED)
    ]


def _check_can_reverse(trader: Trader, symbol: str, side: Side) -> None:
    """Refuse before the position's stops are cancelled, if the order that follows is sure to be rejected."""
    listing = trader.desk.market.listings[symbol]
    if trader.blotter.account.killed:
        raise Refusal(Reason.KILLED, KILLED)
    if listing.halted:
        raise Refusal(Reason.HALTED, f"{symbol} is halted")
    if listing.no_short and side is Side.SELL:
        raise Refusal(Reason.NO_LOCATE, f"{symbol} cannot be sold short")
