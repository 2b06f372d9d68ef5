"""`reduce`, `reverse` and `protect`, as the plain steps that carry them out."""

from collections.abc import Iterator

from msgspec.structs import replace

from tws.desk.language import statements as s
from tws.desk.language.relative import Base, Share
from tws.desk.stops.checks import check_profit_beyond
from tws.desk.stops.managed import Amendment, ManagedOrder, Stage
from tws.desk.trader import Trader
from tws.desk.trading.flatten import obstacle_to_closing
from tws.desk.trading.resolving import Pricer
from tws.model.checks import KILLED, LOCKED, QTY_RULE
from tws.model.commands import CancelAll
from tws.model.prices import tick_down, tick_up
from tws.model.reasons import Reason, Refusal
from tws.model.terms import Side
from tws.model.tickets import StopSpec, with_exits, with_targets, with_terms


def plan(statement: s.PositionStatement, trader: Trader) -> Iterator[s.Statement]:
    """Each step is worked out when it is asked for, so it allows for what the steps before it did.

    Raises Refusal. The desk must be subscribed to the symbol.
    """
    symbol = statement.symbol
    pricer = Pricer.of(trader, symbol)
    side, held = pricer.closing_side(), abs(pricer.position.qty)
    match statement:
        case s.Reduce(qty=Share() as share):
            yield s.TradeNow(symbol, side, pricer.share(share, side), trims=True)
        case s.Reduce(qty=int(qty)):
            if qty < 1:
                raise Refusal(Reason.BAD_QUANTITY, QTY_RULE)
            yield s.TradeNow(symbol, side, min(qty, held), trims=True)
        case s.Reverse():
            _check_can_reverse(trader, symbol, side)
            yield s.Send(CancelAll(symbol=symbol))
            now_held = -side.sign * trader.blotter.position(symbol).qty
            yield s.TradeNow(symbol, side, max(0, now_held + held))
        case s.Protect():
            yield from _protect(statement, trader, pricer)


def _protect(statement: s.Protect, trader: Trader, pricer: Pricer) -> Iterator[s.Statement]:
    """Stops that the position already has are moved. Whatever else is asked for is attached to it."""
    wanted, closing = statement.exits, pricer.closing_side()
    ticket = wanted.order.ticket
    if ticket.error:
        raise Refusal(*ticket.error)
    stops = _protective_stops(trader, statement.symbol, closing)
    loss = None if wanted.loss is None else pricer.stop(wanted.loss, closing)
    terms = replace(ticket.terms, side=closing.opposite, qty=abs(pricer.position.qty))
    first_loss = loss or next((stop.stop for stop in stops), None)
    targets = pricer.targets(wanted.targets, terms, pricer.base(Base.COST), first_loss)
    bracket = with_exits(
        replace(ticket, terms=terms, held=True), None, None if stops else loss, wanted.method
    )
    bracket = with_targets(bracket, targets)
    moves = {} if loss is None else {stop: _move(stop, loss, force=statement.force) for stop in stops}
    # A step that the desk would refuse comes first, so that nothing has been changed by then.
    if refused := {stop: move for stop, move in moves.items() if not _can_move(trader, stop, move)}:
        moves = refused
    elif moves and loss is not None:
        try:
            _check_new_targets(trader, s.Order(bracket, wanted.order.gtt), loss)
        except Refusal as refusal:
            moves, bracket = {}, replace(bracket, error=(refusal.reason, refusal.message))
    yield from moves.values()
    if bracket.exits:
        yield s.Order(bracket, wanted.order.gtt)


def _check_new_targets(trader: Trader, order: s.Order, loss: int) -> None:
    bracket, desk = order.ticket, trader.desk
    if order.gtt:
        bracket = with_terms(bracket, expires=order.gtt.resolve(desk.market.time))
    for target in bracket.exits:
        check_profit_beyond(bracket.terms.side, target.terms.price, loss)
    if bracket.exits:
        trader.check(desk.settings.applied_to(bracket))


def _can_move(trader: Trader, stop: ManagedOrder, move: s.ModifyOrder) -> bool:
    spec = replace(stop.spec or StopSpec(), price=move.stop)
    try:
        trader.check_change(stop, Amendment(price=move.price, spec=spec, force=move.force))
    except Refusal:
        return False
    return True


def _move(stop: ManagedOrder, price: int, *, force: bool) -> s.ModifyOrder:
    """A stop-limit's limit keeps its distance from the stop."""
    limit = None
    if stop.terms.price and stop.stop:
        limit = (tick_up if stop.sign > 0 else tick_down)(stop.terms.price + price - stop.stop)
    return s.ModifyOrder(stop.id, price=limit, stop=price, force=force)


def _protective_stops(trader: Trader, symbol: str, side: Side) -> list[ManagedOrder]:
    """The armed stops that would reduce the position. One with exits of its own is an entry instead."""
    armed = (each for each in trader.managed() if each.spec and each.stage is Stage.ARMED)
    return [
        stop
        for stop in armed
        if (stop.terms.symbol, stop.terms.side) == (symbol, side) and not stop.ticket.exits
    ]


def _check_can_reverse(trader: Trader, symbol: str, side: Side) -> None:
    """What the desk can tell by itself, so that the read-back can say it. The engine is asked too."""
    listing = trader.desk.market.listings[symbol]
    if trader.blotter.account.killed:
        raise Refusal(Reason.KILLED, KILLED)
    if trader.blotter.account.locked:
        raise Refusal(Reason.MAX_LOSS, LOCKED)
    if obstacle := obstacle_to_closing(trader, symbol):
        raise obstacle
    if listing.no_short and side is Side.SELL:
        raise Refusal(Reason.NO_LOCATE, f"{symbol} cannot be sold short")
