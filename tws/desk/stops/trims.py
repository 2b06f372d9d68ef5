"""Trims, which are orders such as `sell half` that close a part of a position.

The stops and targets that protect the position give up that part, so that no share is offered twice. What
each will give up is worked out again after every change, so that it is up to date when a trim fills.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf

from msgspec.structs import replace

from tws.desk.stops import sizes
from tws.desk.stops.fractions import replaced_by
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import Claim, ManagedOrder, Stage
from tws.desk.stops.registry import Registry
from tws.model.commands import Cancel
from tws.model.reasons import Reason
from tws.model.terms import Side


def stake_claims(lifecycle: Lifecycle, registry: Registry, symbol: str, side: Side) -> None:
    """Shares that nothing protects go to the trim that should fill first, which is the keenest in price."""
    trims = [
        trim for trim in registry.trims_in(symbol) if trim.terms.side is side and registry.unsettled(trim)
    ]
    if not trims:
        return
    orders = registry.live_in(symbol)
    before = {order: (dict(order.claims), dict(order.cover_claims)) for order in orders}
    for trim in trims:
        _withdraw_claims(registry, trim)
    fired = (
        order
        for order in orders
        if order.has_fired and (order.spec or order.parent) and order.terms.side is side
    )
    held = -side.sign * registry.blotter.position(symbol).qty - sum(map(registry.unfilled, fired))
    staying = (trim for trim in trims if not trim.reason)
    for trim in sorted(staying, key=lambda each: -_keenness(registry, each)):
        _stake(registry, trim, held)
        held -= registry.unsettled(trim)
    # One that is being cancelled leaves its shares to the others, but keeps its claims in case it fills.
    leaving = [trim.nonce for trim in trims if trim.reason]
    for order in orders:
        for claims, earlier in zip((order.claims, order.cover_claims), before[order], strict=True):
            claims.update({nonce: earlier[nonce] for nonce in leaving if nonce in earlier})
        if before[order] != (order.claims, order.cover_claims):
            lifecycle.save(order)
            lifecycle.mark_dirty(order)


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
        for claims in (order.claims, order.cover_claims):
            if (claim := claims.get(trim.nonce)) and not claim.by_group:
                taken = claim.of(filled)
                claims[trim.nonce] = Claim(shares=0, out_of=1, earlier=(taken, filled), taken=taken)


def _stake(registry: Registry, trim: ManagedOrder, held: int) -> None:
    """Decide what each protective order gives up, so that together they keep no more than is left of `held`.

    Orders that already cover more than the position between them, such as a stop and a trailing stop on the
    same shares, each shrink as the position does.
    """
    qty = registry.unsettled(trim)
    # Which order loses an odd share must not depend on the order in which a desk has loaded them.
    units = sorted(_protection(registry, trim), key=lambda unit: min(order.number for order in unit))
    covers = [max(unit.values()) for unit in units]
    covered, after = min(sum(covers), held), max(0, held - qty)
    if covered <= after:
        return
    unprotected = held - covered

    def claim(claims: dict[str, Claim], shares: int) -> None:
        withdrawn = claims.get(trim.nonce) or Claim(shares=0, out_of=1, earlier=(0, registry.filled(trim)))
        spare = registry.filled(trim) + unprotected
        claims[trim.nonce] = replace(withdrawn, shares=shares, out_of=qty - unprotected, spare=spare)

    for unit, cover, cut in zip(units, covers, _parts(covers, covered - after, covered), strict=True):
        for order, shares in unit.items():
            if not registry.exits_of(order):
                order.size = order.size or registry.record(order).qty
            claim(order.cover_claims if registry.exits_of(order) else order.claims, -(-cut * shares // cover))
            # Targets that scale out all shrink alike, so that the last does not bear the whole cut.
            targets = _scaled_targets(registry, order)
            for target, part in zip(targets, _parts(list(targets.values()), cut, cover), strict=True):
                claim(target.claims, part)


def _keenness(registry: Registry, trim: ManagedOrder) -> float:
    price = registry.record(trim).price
    return trim.sign * price if price and not trim.work_to else inf


def _protection(registry: Registry, trim: ManagedOrder) -> Iterator[dict[ManagedOrder, int]]:
    """Each bracket, group and lone stop that would close the position, with the shares of its orders."""
    symbol, side = trim.terms.symbol, trim.terms.side
    for entry in registry.brackets(symbol, side.opposite):
        cover = sizes.uncovered(registry, entry) - sizes.promised(registry, entry.cover_claims)
        cover -= sum(registry.unfilled(exit) for exit in registry.exits_of(entry) if exit.has_fired)
        if cover > 0:
            yield {entry: cover}
    units: defaultdict[tuple[str | None, str | None], dict[ManagedOrder, int]] = defaultdict(dict)
    for order in registry.live_in(symbol):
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
    yield from units.values()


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
