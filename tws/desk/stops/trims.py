"""Trims, which are orders such as `sell half` that close a part of a position.

The stops and targets that protect the position give up that part, so that no share is offered twice. What
each will give up is worked out again after every change, and once more just before a trim's fill is counted.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import inf
from zlib import crc32

from msgspec.structs import replace

from tws.desk.stops import claims, sizes
from tws.desk.stops.fractions import replaced_by
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import Claim, ManagedOrder, Stage
from tws.desk.stops.registry import Registry
from tws.model.commands import Cancel
from tws.model.reasons import Reason
from tws.model.terms import Side

# A bracket, a group or a lone stop that would close the position, with the shares of each of its orders.
Unit = dict[ManagedOrder, int]


def stake_claims(
    lifecycle: Lifecycle, registry: Registry, symbol: str, side: Side, filling: ManagedOrder | None = None
) -> None:
    """Shares that nothing protects go to the trim that is about to be `filling`, or else is likely to be."""
    trims = [
        each for each in registry.trims_in(symbol) if each.terms.side is side and registry.unsettled(each)
    ]
    if not trims:
        return
    orders = registry.live_in(symbol)
    for order in orders:
        claims.settle(lifecycle, registry, order)
    before = {order: (dict(order.claims), dict(order.cover_claims)) for order in orders}
    for trim in trims:
        _withdraw_claims(registry, trim)
    held = -side.sign * registry.blotter.position(symbol).qty
    closing = sum(registry.unfilled(order) for order in orders if _is_closing(order, side))
    # One that is being cancelled leaves its shares to the others, but keeps its claims in case it fills.
    leaving = [trim for trim in trims if trim.reason and trim is not filling]
    staying = [trim for trim in trims if trim not in leaving]
    for trim in sorted(staying, key=lambda each: (each is not filling, *_likely_turn(registry, each))):
        units = _protection(registry, trim)
        basis = _basis(registry, trim, units, held, closing)
        if basis == trim.basis:
            _put_back(trim, before)  # staking them again after each of its fills would add up the rounding
        else:
            _stake(registry, trim, units, held, closing)
            trim.basis = basis
            lifecycle.save(trim)
        held -= registry.unsettled(trim)
    for trim in leaving:
        _put_back(trim, before)
    for order in orders:
        if before[order] != (order.claims, order.cover_claims):
            lifecycle.save(order)
            lifecycle.mark_dirty(order)


def before_fill(lifecycle: Lifecycle, registry: Registry, trim: ManagedOrder) -> None:
    """If this sweep has just filled a target, the others have yet to be cut, so the claims must stand."""
    symbol, side = trim.terms.symbol, trim.terms.side
    linked = (each for each in registry.live_in(symbol) if each.terms.side is side and not each.ticket.trims)
    is_mid_sweep = any(order.sends and registry.filled(order) > order.filled for order in linked)
    if trim.basis is None or not is_mid_sweep:
        stake_claims(lifecycle, registry, symbol, side, filling=trim)


def replace_earlier(lifecycle: Lifecycle, registry: Registry, trim: ManagedOrder) -> bool:
    """Cancel the earlier fractions whose shares it needs. Returns whether any is still open."""
    symbol = trim.terms.symbol
    sent = {order.id: order for order in registry.live_in(symbol) if order.stage is Stage.SENT}
    position = registry.blotter.position(symbol).qty
    replaced = [
        sent[order.id] for order in replaced_by(trim.terms, position, map(registry.record, sent.values()))
    ]
    for order in replaced:
        lifecycle.send_no_more(order, Reason.REQUESTED)
        lifecycle.request(order, Cancel(id=order.keys[-1]))
    return bool(replaced)


def claimed_by(registry: Registry, trim: ManagedOrder) -> list[ManagedOrder]:
    orders = registry.live_in(trim.terms.symbol)
    return [order for order in orders if trim.nonce in order.claims or trim.nonce in order.cover_claims]


def _withdraw_claims(registry: Registry, trim: ManagedOrder) -> None:
    """Its fills keep what they have taken. Its open shares claim nothing, until they are staked again."""
    filled = registry.filled(trim)
    for order in claimed_by(registry, trim):
        for staked in (order.claims, order.cover_claims):
            if (claim := staked.get(trim.nonce)) and not claim.by_group:
                taken = claim.of(filled)
                staked[trim.nonce] = Claim(shares=0, out_of=1, earlier=(taken, filled), taken=taken)


def _put_back(trim: ManagedOrder, before: Mapping[ManagedOrder, Sequence[Mapping[str, Claim]]]) -> None:
    for order, earlier in before.items():
        for now, then in zip((order.claims, order.cover_claims), earlier, strict=True):
            if trim.nonce in then:
                now[trim.nonce] = then[trim.nonce]


def _basis(registry: Registry, trim: ManagedOrder, units: Sequence[Unit], held: int, closing: int) -> int:
    """A digest of all that its claims follow from, as it would be without the trim's own fills."""
    filled, facts = registry.filled(trim), []
    for unit in units:
        for order, shares in unit.items():
            for each, size in {order: shares, **_scaled_targets(registry, order)}.items():
                claim = _claims_on(registry, each).get(trim.nonce)
                facts.append((each.nonce, size + (claim.taken if claim else 0)))
    return crc32(repr((held + filled, closing, filled + registry.unsettled(trim), facts)).encode())


def _stake(registry: Registry, trim: ManagedOrder, units: Sequence[Unit], held: int, closing: int) -> None:
    """Decide what each protective order gives up, so that together they keep no more than is left of `held`.

    Orders that already cover more than the position between them, such as a stop and a trailing stop on the
    same shares, each shrink as the position does. Fired stops are `closing` some of the shares already.
    """
    qty, free = registry.unsettled(trim), held - closing
    covers = [max(unit.values()) for unit in units]
    covered, after = min(sum(covers), free), max(0, free - qty)
    if covered <= after:
        return
    filled, unprotected = registry.filled(trim), free - covered

    def claim(order: ManagedOrder, shares: int) -> None:
        staked = _claims_on(registry, order)
        withdrawn = staked.get(trim.nonce) or Claim(shares=0, out_of=1, earlier=(0, filled))
        staked[trim.nonce] = replace(
            withdrawn, shares=shares, out_of=qty - unprotected, spare=filled + unprotected
        )

    for unit, cover, part in zip(units, covers, _parts(covers, covered - after, covered), strict=True):
        # Its part is capped, so that a stop which backs up a fired one goes on doing so.
        cut = min(part, max(qty, -(-cover * qty // held)))
        for order, shares in unit.items():
            if not registry.exits_of(order):
                order.size = order.size or registry.record(order).qty
            claim(order, -(-cut * shares // cover))
            # Targets that scale out all shrink alike, so that the last does not bear the whole cut.
            targets = _scaled_targets(registry, order)
            for target, its_part in zip(targets, _parts(list(targets.values()), cut, cover), strict=True):
                claim(target, its_part)


def _claims_on(registry: Registry, order: ManagedOrder) -> dict[str, Claim]:
    """An entry stands for its exits."""
    return order.cover_claims if registry.exits_of(order) else order.claims


def _is_closing(order: ManagedOrder, side: Side) -> bool:
    return order.has_fired and bool(order.spec or order.parent) and order.terms.side is side


def _likely_turn(registry: Registry, trim: ManagedOrder) -> tuple[bool, float]:
    """One that has begun to fill comes first, and then the best price."""
    price = registry.record(trim).price
    return not registry.filled(trim), -trim.sign * price if price and not trim.work_to else -inf


def _protection(registry: Registry, trim: ManagedOrder) -> list[Unit]:
    symbol, side = trim.terms.symbol, trim.terms.side
    units: defaultdict[tuple[str | None, str | None], Unit] = defaultdict(dict)
    for entry in registry.brackets(symbol, side.opposite):
        cover = sizes.uncovered(registry, entry) - sizes.promised(registry, entry.cover_claims)
        cover -= sum(registry.unfilled(exit) for exit in registry.exits_of(entry) if exit.has_fired)
        if cover > 0:
            units[None, entry.nonce] = {entry: cover}
    # Which order loses an odd share must not depend on the order in which a desk has loaded them.
    for order in sorted(registry.live_in(symbol), key=lambda order: order.number):
        if order.spec:
            protects = order.stage in (Stage.ARMED, Stage.FIRED)
        else:
            is_accepted = len(order.sends) > 1 or registry.order_of(order) is not None
            protects = bool(order.oca) and is_accepted and not order.has_fired
        is_alone = not (order.parent or order.ticket.trims or registry.exits_of(order))
        if order.oca and order.oca == trim.oca:
            continue  # the group's own rule says what the trim's fills do to it
        if protects and is_alone and order.terms.side is side and (shares := _shares(registry, order)):
            units[order.oca, None if order.oca else order.nonce][order] = shares
    return sorted(units.values(), key=lambda unit: next(iter(unit)).number)


def _shares(registry: Registry, order: ManagedOrder) -> int:
    if order.size is not None:
        return sizes.own_size_left(registry, order, after_trims=True)
    return registry.unfilled(order) if order.stage is Stage.SENT else order.terms.qty


def _scaled_targets(registry: Registry, entry: ManagedOrder) -> dict[ManagedOrder, int]:
    exits = sorted(registry.exits_of(entry), key=lambda exit: (exit.spec is not None, exit.number))
    targets = (exit for exit in exits if sizes.scales_out(registry, exit) and registry.may_trade(exit))
    return {target: sizes.own_size_left(registry, target, after_trims=True) for target in targets}


def _parts(amounts: Sequence[int], numerator: int, denominator: int) -> Iterator[int]:
    """The same fraction of each amount. It is their running total that is rounded, so the sum is exact."""
    total = given = 0
    for amount in amounts:
        total += amount
        part = -(-total * numerator // denominator) - given
        given += part
        yield part
