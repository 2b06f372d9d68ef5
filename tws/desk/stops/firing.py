"""What a fired stop sends, and what is done when that order fails."""

from msgspec.structs import replace

from tws.desk.settings import Settings
from tws.desk.stops.actions import Actions
from tws.desk.stops.book import Book
from tws.desk.stops.conditions import through
from tws.desk.stops.links import uncovered
from tws.desk.stops.managed import Managed
from tws.model.calendar import Phase, phase_at
from tws.model.prices import tick_down, tick_up
from tws.model.reasons import Reason
from tws.model.records import OrderRecord, Status


def send_fired(actions: Actions, book: Book, stop: Managed, settings: Settings) -> None:
    assert stop.spec is not None
    assert stop.evidence is not None
    terms = stop.terms
    qty = uncovered(book, book.entry_of(stop)) if stop.parent else terms.qty
    if qty <= 0:
        actions.end(stop, Reason.LINKED)
        return
    if stop.spec.reduce_only:
        qty = min(qty, _reducible(book, stop))
        if qty <= 0:
            actions.end(stop, Reason.NO_POSITION, "no position was left for it to reduce")
            return
    is_regular = phase_at(stop.evidence.time) is Phase.REGULAR
    price = stop.limit
    if price is None and not is_regular:
        price = through(stop.evidence.price, stop.sign, settings.stop_through)
    actions.send(
        stop, replace(terms, qty=qty, price=price, outside_rth=not is_regular, trigger=stop.evidence)
    )


def edge_of_band(order: OrderRecord) -> int | None:
    """The nearest price that the band allows, if it was the band that rejected this order."""
    if order.reason is not Reason.OUTSIDE_BAND or order.price is None or not (order.low and order.high):
        return None
    return min(max(order.price, tick_up(order.low)), tick_down(order.high))


def second_try(managed: Managed, order: OrderRecord) -> int | None:
    """The limit at which to send a stop once more. A limit that the trader chose is never moved."""
    may_retry = managed.spec and managed.limit is None and len(managed.sends) == 1 and not managed.reason
    return edge_of_band(order) if may_retry else None


def follow_up(actions: Actions, book: Book, managed: Managed) -> None:
    order = book.order_of(managed)
    if order is None or order.is_open or managed in book.asking:
        return
    if edge := second_try(managed, order):
        actions.send(managed, replace(managed.sends[-1], price=edge))
        return
    book.sent_stops.pop(managed, None)
    matters = managed.spec or (managed.parent and order.status is Status.REJECTED)
    intended = order.reason in (None, Reason.REQUESTED, Reason.LINKED)
    if matters and not intended and not managed.alerted:
        managed.alerted = True
        actions.outbox.changed[managed] = None
        actions.alert(
            managed,
            f"{managed.id}: {'the stop fired, but its' if managed.spec else 'this exit’s'} order was "
            f"{order.status} with {order.qty - order.filled:,} {order.symbol} still to {order.side} "
            f"({order.message or order.reason})",
        )


def _reducible(book: Book, stop: Managed) -> int:
    symbol, side = stop.terms.symbol, stop.terms.side
    working = (other for other in book.sent_stops if (other.terms.symbol, other.terms.side) == (symbol, side))
    return -side.sign * book.blotter.position(symbol).qty - sum(map(book.unfilled, working))
