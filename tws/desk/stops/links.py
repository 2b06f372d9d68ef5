"""Brackets and one-cancels-all groups.

Nothing here remembers what it last did. It compares the orders with what they should be, so it
is as right after a restart, or after fills that crossed with a cancel, as at any other time.
"""

from msgspec.structs import replace

from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import ManagedOrder, Stage
from tws.desk.stops.registry import Registry
from tws.model.commands import Cancel, Modify, Place
from tws.model.reasons import Reason
from tws.model.records import OrderRecord, Status
from tws.model.terms import Tif


def uncovered(registry: Registry, entry: ManagedOrder) -> int:
    """The shares that the entry has filled and no exit has."""
    return registry.filled(entry) - sum(map(registry.filled, registry.exits_of(entry)))


def shares_for(registry: Registry, exit: ManagedOrder) -> int:
    """How many more shares an exit should trade."""
    entry = registry.entry_of(exit)
    left = max(0, uncovered(registry, entry))
    if exit.size is None:
        return left
    if not left or not registry.is_filled(entry):
        return 0
    beyond_the_entry = max(0, exit.size - registry.filled(entry))
    return max(0, min(exit.size - registry.filled(exit), left + beyond_the_entry))


def enforce_group(lifecycle: Lifecycle, registry: Registry, member: ManagedOrder) -> None:
    """A fill in a group cancels the others."""
    group = registry.group(member.oca)
    winner = next((other for other in group if registry.filled(other)), None)
    if winner is not None:
        for other in group:
            if other is not winner:
                lifecycle.cancel_linked(other)


def balance_bracket(lifecycle: Lifecycle, registry: Registry, entry: ManagedOrder) -> None:
    exits = registry.exits_of(entry)
    if not exits:
        return
    fired = min((exit for exit in exits if exit.evidence), key=_firing_order, default=None)
    if fired or any(map(registry.filled, exits)):
        lifecycle.cancel_linked(entry)
    for exit in exits:
        left = shares_for(registry, exit)
        if exit is fired:
            if registry.unfilled(exit) > left and (order := registry.order_of(exit)):
                _resize(lifecycle, exit, order, left)
        elif exit.stage is Stage.ENDED:
            continue
        elif fired or (not left and not registry.is_live(entry)):
            lifecycle.cancel_linked(exit)
        elif exit.spec:
            lifecycle.cover(exit, left)
        else:
            _cover_with_limit(lifecycle, registry, exit, left)


def arm_exits(lifecycle: Lifecycle, registry: Registry, entry: ManagedOrder) -> None:
    """Arm them as soon as the entry fills, because the very next sale can fire them."""
    for exit in registry.exits_of(entry):
        if exit.spec and exit.stage is Stage.WAITING:
            lifecycle.cover(exit, shares_for(registry, exit))


def start_followers(lifecycle: Lifecycle, registry: Registry, leader: ManagedOrder) -> None:
    """Start the orders that were waiting for this one to fill, or cancel them if it now never will."""
    for follower in registry.followers_of(leader):
        if follower.stage is not Stage.WAITING or registry.is_live(leader):
            continue
        if not registry.is_filled(leader):
            lifecycle.cancel_linked(follower)
        elif follower.spec:
            lifecycle.arm(follower)
        else:
            lifecycle.send(follower, follower.terms)


def must_wait(registry: Registry, stop: ManagedOrder) -> bool:
    """Whether a fired stop would risk trading shares that a linked order is trading too."""
    if stop.parent:
        entry = registry.entry_of(stop)
        return any(
            registry.is_live(other) for other in (entry, *registry.exits_of(entry)) if other is not stop
        )
    return any(isinstance(registry.unanswered(other), Place) for other in registry.group(stop.oca))


def _firing_order(stop: ManagedOrder) -> tuple[int, int]:
    assert stop.evidence is not None
    return stop.evidence.time, stop.serial


def _cover_with_limit(lifecycle: Lifecycle, registry: Registry, exit: ManagedOrder, left: int) -> None:
    if registry.unanswered(exit) or exit.reason:
        return
    order = registry.order_of(exit)
    if order and order.is_open:
        _resize(lifecycle, exit, order, left)
    elif left and (order is None or order.status is Status.FILLED or order.reason is Reason.LINKED):
        # The entry can fill more after a bust, or after the exit has filled in full.
        terms = exit.terms
        if order:
            tif = Tif.GTT if order.expires else terms.tif
            terms = replace(terms, price=order.price, tif=tif, expires=order.expires)
        lifecycle.send(exit, replace(terms, qty=left))


def _resize(lifecycle: Lifecycle, exit: ManagedOrder, order: OrderRecord, left: int) -> None:
    """Leave an open order with so many shares to fill. None are left if the entry's fills were busted."""
    if not left:
        lifecycle.request(exit, Cancel(id=order.key, linked=True))
    elif order.qty - order.filled != left:
        lifecycle.request(exit, Modify(id=order.key, qty=order.filled + left))
