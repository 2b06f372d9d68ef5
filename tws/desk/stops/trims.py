"""Trims, which are orders such as `sell half` that close a part of a position.

The stops and targets that protect the position give up that part, so that no share is offered twice.
"""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from math import inf

from msgspec.structs import replace

from tws.desk.stops import claims, sizes
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import Claim, ManagedOrder, Stage
from tws.desk.stops.registry import Registry


def stake_claims(lifecycle: Lifecycle, registry: Registry, trim: ManagedOrder) -> None:
    """Call it when a trim starts, or ends unfilled. The other open trims stake their claims again too.

    Shares that nothing protects go to the trim that should fill first, which is the keenest in price.
    """
    queue = [other for other in _others(registry, trim) if _can_stake_again(registry, other)]
    for other in queue:
        for order in claimed_by(registry, other):
            claims.withdraw(lifecycle, order, other)
    if registry.unsettled(trim):
        queue.append(trim)
    queue.sort(key=lambda each: -_keenness(registry, each))
    while queue:
        _stake(lifecycle, registry, queue.pop(0), later=queue)


def claimed_by(registry: Registry, trim: ManagedOrder) -> list[ManagedOrder]:
    orders = registry.live_in(trim.terms.symbol)
    return [order for order in orders if trim.nonce in order.claims or trim.nonce in order.cover_claims]


def _stake(
    lifecycle: Lifecycle, registry: Registry, trim: ManagedOrder, later: Container[ManagedOrder]
) -> None:
    """Decide what each protective order gives up. Together they keep no more of the position than is left.

    Orders that already cover more than the position between them, such as a stop and a trailing stop on the
    same shares, each shrink as the position does. Other open trims come first, unless they are `later`.
    """
    qty = registry.unsettled(trim)
    before = -trim.sign * registry.blotter.position(trim.terms.symbol).qty
    before -= sum(registry.unsettled(other) for other in _others(registry, trim) if other not in later)
    units = list(_protection(registry, trim))
    covers = [max(unit.values()) for unit in units]
    covered, after = min(sum(covers), before), max(0, before - qty)
    if covered <= after:
        return
    spare = registry.filled(trim) + before - covered
    for unit, cover, cut in zip(units, covers, _parts(covers, covered - after, covered), strict=True):
        for order, shares in unit.items():
            claim = Claim(shares=-(-cut * shares // cover), out_of=qty - before + covered, spare=spare)
            if registry.exits_of(order):
                claims.on_cover(lifecycle, order, trim, claim)
                _claim_from_targets(lifecycle, registry, order, trim, cut, cover)
            else:
                claims.on_size(lifecycle, registry, order, trim, claim)
            lifecycle.mark_dirty(order)


def _others(registry: Registry, trim: ManagedOrder) -> list[ManagedOrder]:
    """The other open trims on its side."""
    trims = (each for each in registry.live_in(trim.terms.symbol) if each.ticket.trims and each is not trim)
    return [other for other in trims if other.sign == trim.sign and registry.unsettled(other)]


def _can_stake_again(registry: Registry, trim: ManagedOrder) -> bool:
    """Not once it has taken shares from an order, or a stop that it claims from has fired."""
    orders = [member for order in claimed_by(registry, trim) for member in registry.family_of(order)]
    staked = (each.get(trim.nonce) for order in orders for each in (order.claims, order.cover_claims))
    has_taken = any(claim.of(registry.filled(trim)) for claim in staked if claim)
    return not (has_taken or any(order.has_fired for order in orders))


def _keenness(registry: Registry, trim: ManagedOrder) -> float:
    price = registry.record(trim).price
    return trim.sign * price if price and not trim.work_to else inf


def _protection(registry: Registry, trim: ManagedOrder) -> Iterator[dict[ManagedOrder, int]]:
    """Each bracket, group and lone stop that would close the position, with the shares of its orders."""
    symbol, side = trim.terms.symbol, trim.terms.side
    for entry in registry.brackets(symbol, side.opposite):
        cover = sizes.uncovered(registry, entry) - sizes.promised(registry, entry.cover_claims)
        if cover > 0:
            yield {entry: cover}
    units: defaultdict[tuple[str | None, str | None], dict[ManagedOrder, int]] = defaultdict(dict)
    for order in registry.live_in(symbol):
        protects = order.stage is Stage.ARMED or (order.oca and order.stage is Stage.SENT and not order.spec)
        is_alone = not (order.parent or order.ticket.trims or registry.exits_of(order))
        if order.oca and order.oca == trim.oca:
            continue  # the trim's first fill cancels it
        if protects and is_alone and order.terms.side is side and (shares := _shares(registry, order)):
            units[order.oca, None if order.oca else order.nonce][order] = shares
    yield from units.values()


def _shares(registry: Registry, order: ManagedOrder) -> int:
    if order.size is not None:
        return sizes.own_size_left(registry, order, after_trims=True)
    return registry.unfilled(order) if order.stage is Stage.SENT else order.terms.qty


def _claim_from_targets(
    lifecycle: Lifecycle, registry: Registry, entry: ManagedOrder, trim: ManagedOrder, cut: int, cover: int
) -> None:
    """Targets that scale out all shrink alike, so that the last does not bear the whole cut."""
    exits = registry.exits_of(entry)
    targets = [exit for exit in exits if sizes.scales_out(registry, exit) and registry.may_trade(exit)]
    shares = [sizes.own_size_left(registry, exit, after_trims=True) for exit in targets]
    for exit, part in zip(targets, _parts(shares, cut, cover), strict=True):
        claims.on_size(lifecycle, registry, exit, trim, replace(entry.cover_claims[trim.nonce], shares=part))


def _parts(amounts: Sequence[int], numerator: int, denominator: int) -> Iterator[int]:
    """The same fraction of each amount. It is their running total that is rounded, so the sum is exact."""
    total = given = 0
    for amount in amounts:
        total += amount
        part = -(-total * numerator // denominator) - given
        given += part
        yield part
