"""Taking up stored orders, which may have filled, ended or lost their ids while no desk was running."""

from collections.abc import Iterable

from tws.desk.blotter import Blotter
from tws.desk.stops import busts, links
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import ManagedOrder, Stage
from tws.desk.stops.registry import Registry
from tws.model.reasons import Reason


def track_stored(lifecycle: Lifecycle, registry: Registry, stored: Iterable[ManagedOrder]) -> None:
    for managed in stored:
        if _has_lost_its_id(managed, registry.blotter):
            managed.done_at = managed.updated_at
            lifecycle.save(managed)
        else:
            lifecycle.track(managed)


def catch_up(lifecycle: Lifecycle, registry: Registry) -> None:
    """Call it before the time is moved on, or an exit would expire at a time that its entry has left."""
    for managed in registry:
        if managed.done_at is not None:
            busts.note_fills(lifecycle, registry, managed)
        elif managed.stage is Stage.SENT and not registry.order_of(managed):
            # The trader has cancelled it, or was never told that it was placed and may not want it now.
            message = None if managed.reason else "it never reached the engine"
            lifecycle.end(managed, managed.reason or Reason.LINK_DOWN, message)
        else:
            links.follow_expiry(lifecycle, registry, managed)
            _warn_if_id_is_taken(lifecycle, registry, managed)


def _warn_if_id_is_taken(lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder) -> None:
    """The engine keeps a stop's id from other orders only while a desk holds that stop."""
    namesake = registry.blotter.by_key.get(managed.id)
    if namesake and namesake.is_open and namesake.key not in managed.keys:
        lifecycle.alert(
            managed,
            f"another client has given the id {managed.id} to an open order to {namesake.side} "
            f"{namesake.qty:,} {namesake.symbol}, which is not listed until your own order has ended",
        )


def _has_lost_its_id(managed: ManagedOrder, blotter: Blotter) -> bool:
    """A fraction that went straight to the engine is known by its id, which a later date's order may have."""
    order = blotter.by_key.get(managed.id) if managed.ticket.trims and managed.keys == [managed.id] else None
    return order is not None and order.placed_at != managed.placed_at
