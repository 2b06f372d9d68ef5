"""How many more shares each linked order should trade, given what the others have traded or may trade."""

from collections.abc import Mapping
from hashlib import blake2b

from tws.desk.stops.managed import Claim, ManagedOrder, Stage
from tws.desk.stops.registry import Registry


def taken(claims: Mapping[str, Claim]) -> int:
    """The shares that other orders have traded in this one's place."""
    return sum(claim.taken for claim in claims.values())


def promised(registry: Registry, claims: Mapping[str, Claim]) -> int:
    """The further shares that orders which trim the position will take, if they fill."""
    return sum(
        claims[trim.nonce].of(registry.filled(trim) + registry.unsettled(trim)) - claims[trim.nonce].taken
        for trim in registry.live_trims(claims)
    )


def own_size_left(registry: Registry, order: ManagedOrder, *, after_trims: bool = False) -> int:
    """What is left of an order's `size`, after its own fills and the claims on it."""
    assert order.size is not None
    left = order.size - registry.filled(order) - taken(order.claims)
    return max(0, left - promised(registry, order.claims) if after_trims else left)


def position_for(registry: Registry, entry: ManagedOrder) -> int:
    """The account's position, which is negative if it is not on the entry's side."""
    return entry.sign * registry.blotter.position(entry.terms.symbol).qty


def is_reduce_only(registry: Registry, order: ManagedOrder) -> bool:
    """Whether the engine is to keep it within the position.

    Two kinds of exit are meant to open a position: one that the trader has made larger than its entry, and
    one whose entry has only closed the opposite position.
    """
    if order.terms.reduce_only or (order.spec and order.spec.reduce_only):
        return True
    entry = registry.entry_of(order)
    size = order.size or 0
    if order.excess:
        is_larger = size > registry.record(entry).qty  # the entry may have been enlarged to match
    else:
        is_larger = not order.covers_part_fills and size > _largest(registry, entry)
    return bool(order.parent) and (entry.ticket.held or (entry.opens and not is_larger))


def uncovered(registry: Registry, entry: ManagedOrder) -> int:
    """The shares that the entry has filled, and that no exit or other order has closed."""
    if not entry.has_protective_exits:
        return _still_open(registry, entry)
    free = position_for(registry, entry)
    # Exits for shares that were already held get only those that no other bracket has.
    for other in registry.brackets(entry.terms.symbol, entry.terms.side) if entry.ticket.held else ():
        if not other.ticket.held or other.serial < entry.serial:
            free -= _still_open(registry, other)
    return max(0, min(free, _still_open(registry, entry)))


def may_come_back(registry: Registry, entry: ManagedOrder) -> bool:
    """Whether its shares were closed by the entry of another bracket, whose exits will open them again."""
    if uncovered(registry, entry) or not _still_open(registry, entry):
        return False
    others = registry.brackets(entry.terms.symbol, entry.terms.side.opposite)
    return any(registry.filled(other) and not other.has_protective_exits for other in others)


def allocate(registry: Registry, entry: ManagedOrder, *, after_trims: bool = True) -> dict[ManagedOrder, int]:
    """Share out a bracket's open shares among its exits.

    Exits that have fired come first. Every stop can cover all that is left, because stops are sent one at a
    time. Targets rest together, so those that scale out divide it, and any other target gets the rest.
    """
    exits, left = registry.exits_of(entry), uncovered(registry, entry)
    shares = dict.fromkeys(exits, 0)
    usable = [exit for exit in exits if registry.may_trade(exit)]
    for exit in sorted((exit for exit in usable if exit.has_fired), key=_firing_order):
        shares[exit] = _up_to(registry, exit, left)
        left = max(0, left - shares[exit])
    waiting = [exit for exit in usable if not exit.has_fired]
    shares |= {exit: _up_to(registry, exit, left) for exit in waiting if not exit.is_target}
    if after_trims:
        left = max(0, left - promised(registry, entry.cover_claims))
    targets = [exit for exit in waiting if exit.is_target]
    for exit in sorted(targets, key=lambda exit: not scales_out(registry, exit)):
        shares[exit] = _up_to(registry, exit, left, after_trims=after_trims)
        if scales_out(registry, exit):
            left -= shares[exit]
    return shares


def scales_out(registry: Registry, exit: ManagedOrder) -> bool:
    """Whether it is for only a part of its entry, as that was placed or as it is now."""
    return exit.size is not None and exit.size < _largest(registry, registry.entry_of(exit))


def group_of(registry: Registry, order: ManagedOrder) -> str | None:
    """Tells the engine which orders offer the same shares. A group's own name can be of any length."""
    if entry := registry.entry_named_by(order.oca):
        return entry.nonce
    if order.oca:
        return blake2b(order.oca.encode(), digest_size=8).hexdigest()
    is_for_all_shares = order.is_target and not scales_out(registry, order)
    return order.parent if is_for_all_shares or registry.rivals_of(order) else None


def full_size(registry: Registry, order: ManagedOrder) -> int:
    """Its size if no other order had traded."""
    return order.size or registry.record(registry.entry_of(order)).qty


def _largest(registry: Registry, entry: ManagedOrder) -> int:
    return max(entry.ticket.terms.qty, registry.record(entry).qty)


def _still_open(registry: Registry, entry: ManagedOrder) -> int:
    closed = sum(map(registry.filled, registry.exits_of(entry))) + taken(entry.cover_claims)
    return max(0, registry.filled(entry) - closed)


def _up_to(registry: Registry, exit: ManagedOrder, left: int, *, after_trims: bool = False) -> int:
    """How many of the `left` shares of its bracket an exit may have, given any size of its own."""
    if exit.size is None or not left:
        return left
    entry = registry.entry_of(exit)
    if not registry.is_filled(entry):
        if exit.stage is Stage.WAITING and not exit.covers_part_fills:
            return 0
    elif not (entry.ticket.held or is_reduce_only(registry, exit)):
        beyond = max(0, exit.size - registry.filled(entry))
        left += min(beyond, exit.excess) if exit.covers_part_fills else beyond
        left += _still_open(registry, entry) - uncovered(registry, entry)  # the position does not limit it
    return min(left, own_size_left(registry, exit, after_trims=after_trims))


def _firing_order(exit: ManagedOrder) -> tuple[int, int]:
    return exit.evidence.time if exit.evidence else exit.released_at or 0, exit.serial
