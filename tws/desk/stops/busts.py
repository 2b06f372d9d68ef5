"""Noticing busts, and alerting the trader when one leaves a position or an order in an unintended state."""

from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import ManagedOrder
from tws.desk.stops.registry import Registry
from tws.model.events import Fill
from tws.model.reasons import Reason


def note_fills(lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder) -> int:
    """Returns the shares filled since the last call, less any busted.

    It raises an alert if a bust has left a position that the trader has reason to think is closed.
    """
    filled = registry.filled(managed)
    if filled == managed.filled or not managed.sends:
        return 0
    busted, managed.filled = managed.filled - filled, filled
    lifecycle.save(managed)
    is_oversold = filled < sum(map(registry.filled, registry.exits_of(managed)))
    if busted > 0 and (is_getting_out(managed) or is_oversold):
        lifecycle.alert(managed, bust_alert(managed.id, managed.terms.symbol, busted))
    return -busted


def bust_alert(id: str, symbol: str, shares: int) -> str:
    return (
        f"{id}: its fill of {shares:,} {symbol} was busted; check the position, which may have no protection"
    )


def stranded_alert(registry: Registry, busted: Fill) -> str | None:
    """Stops and groups keep their size, so a bust can take away the shares that they were to close.

    The blotter's position still includes the busted fill.
    """
    held = busted.side.sign * registry.blotter.position(busted.symbol).qty
    stranded = [
        order.id
        for order in registry.live_in(busted.symbol)
        if order.terms.side is not busted.side
        and not (order.parent or registry.exits_of(order))
        and (order.oca or order.spec)
        and not (order.spec and order.spec.reduce_only)
        and registry.is_live(order)
        and held - busted.qty < registry.record(order).qty - registry.filled(order) <= held
    ]
    if not stranded:
        return None
    return (
        f"{', '.join(stranded)} may now open a position: the {busted.side} of {busted.qty:,} "
        f"{busted.symbol} by {busted.id} was busted"
    )


def reopened_alert(registry: Registry, busted: Fill) -> str | None:
    """For a fill that closed a position and so ended its exits, or that came of `flatten` or the like."""
    managed, order = registry.with_key(busted.key), registry.blotter.by_key.get(busted.key)
    held_after = busted.qty - busted.side.sign * registry.blotter.position(busted.symbol).qty
    if held_after <= 0 or (managed and is_getting_out(managed)):
        return None
    records = (registry.record(each) for each in registry if each.parent or each.spec)
    ended_exits = any(
        (record.symbol, record.side) == (busted.symbol, busted.side)
        and record.reason in (Reason.LINKED, Reason.NO_POSITION)
        and record.updated_at >= busted.time
        for record in records
    )
    was_closing = order is not None and order.terms.reduce_only and not order.terms.gives_way
    return bust_alert(busted.id, busted.symbol, busted.qty) if ended_exits or was_closing else None


def is_getting_out(managed: ManagedOrder) -> bool:
    return bool(managed.spec or managed.parent or managed.work_to)
