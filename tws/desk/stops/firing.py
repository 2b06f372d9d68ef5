"""What a fired stop sends, and what is done when that order fails."""

from msgspec.structs import replace

from tws.desk.settings import Settings
from tws.desk.stops.conditions import through
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.links import shares_for
from tws.desk.stops.managed import ManagedOrder
from tws.desk.stops.registry import Registry
from tws.model.calendar import Phase, phase_at
from tws.model.prices import tick_down, tick_up
from tws.model.reasons import Reason
from tws.model.records import OrderRecord, Status
from tws.model.venue_rules import EXCHANGE_RULES, OrderType


def send_fired(lifecycle: Lifecycle, registry: Registry, stop: ManagedOrder, settings: Settings) -> None:
    assert stop.spec is not None
    assert stop.evidence is not None
    terms = stop.terms
    qty = shares_for(registry, stop) if stop.parent else terms.qty
    if qty <= 0:
        lifecycle.end(stop, Reason.LINKED)
        return
    if stop.spec.reduce_only:
        qty = min(qty, _reducible(registry, stop))
        if qty <= 0:
            lifecycle.end(stop, Reason.NO_POSITION, "no position was left for it to reduce")
            return
    phase = phase_at(stop.evidence.time)
    price = stop.limit
    if price is None and phase not in EXCHANGE_RULES.order_types[OrderType.MARKET]:
        price = through(stop.evidence.price, stop.sign, settings.stop_through)
    lifecycle.send(
        stop,
        replace(terms, qty=qty, price=price, outside_rth=phase is not Phase.REGULAR, trigger=stop.evidence),
    )


def edge_of_band(order: OrderRecord) -> int | None:
    """The nearest price that the band allows, if it was the band that rejected this order."""
    if order.reason is not Reason.OUTSIDE_BAND or order.price is None or not (order.low and order.high):
        return None
    return min(max(order.price, tick_up(order.low)), tick_down(order.high))


def second_try(managed: ManagedOrder, order: OrderRecord) -> int | None:
    """The limit at which to send a stop once more. A limit that the trader chose is never moved."""
    may_retry = managed.spec and managed.limit is None and len(managed.sends) == 1 and not managed.reason
    return edge_of_band(order) if may_retry else None


def follow_up(lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder) -> None:
    order = registry.order_of(managed)
    if order is None or order.is_open or registry.unanswered(managed):
        return
    if edge := second_try(managed, order):
        lifecycle.send(managed, replace(managed.sends[-1], price=edge))
        return
    registry.order_ended(managed)
    matters = managed.spec or (managed.parent and order.status is Status.REJECTED)
    intended = order.reason in (None, Reason.REQUESTED, Reason.LINKED)
    if matters and not intended and not managed.alerted:
        lifecycle.mark_alerted(managed)
        lifecycle.alert(
            managed,
            f"{managed.id}: {'the stop fired, but its' if managed.spec else 'this exit’s'} order was "
            f"{order.status} with {order.qty - order.filled:,} {order.symbol} still to {order.side} "
            f"({order.message or order.reason})",
        )


def _reducible(registry: Registry, stop: ManagedOrder) -> int:
    symbol, side = stop.terms.symbol, stop.terms.side
    working = registry.working_stops(symbol, side)
    return -side.sign * registry.blotter.position(symbol).qty - sum(map(registry.unfilled, working))
