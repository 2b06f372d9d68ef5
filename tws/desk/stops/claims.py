"""Claims record how much an order shrinks when a trim, or another order of its group, fills."""

from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import Claim, ManagedOrder
from tws.desk.stops.registry import Registry


def on_size(
    lifecycle: Lifecycle, registry: Registry, order: ManagedOrder, by: ManagedOrder, claim: Claim
) -> None:
    """Let another order's fills shrink this one. From now on, the desk sets its size."""
    if by.nonce not in order.claims:
        order.size = order.size or registry.record(order).qty
        order.claims[by.nonce] = claim
        lifecycle.save(order)


def on_cover(lifecycle: Lifecycle, entry: ManagedOrder, by: ManagedOrder, claim: Claim) -> None:
    """Let another order's fills shrink all of an entry's exits."""
    if by.nonce not in entry.cover_claims:
        entry.cover_claims[by.nonce] = claim
        lifecycle.save(entry)


def settle(lifecycle: Lifecycle, registry: Registry, order: ManagedOrder) -> None:
    """Bring the claims on an order up to date with the other orders' fills, and with any busts."""
    for nonce, claim in (*order.claims.items(), *order.cover_claims.items()):
        other = registry.with_nonce(nonce)
        if other and (taken := claim.of(registry.filled(other))) != claim.taken:
            claim.taken = taken
            lifecycle.save(order)


def give_back(lifecycle: Lifecycle, registry: Registry, busted: ManagedOrder) -> None:
    """For an order of an earlier trade date, which `settle` no longer finds."""
    for order in registry.live_in(busted.terms.symbol):
        for claim in filter(None, (order.claims.get(busted.nonce), order.cover_claims.get(busted.nonce))):
            claim.taken = claim.of(busted.filled)
            lifecycle.save(order)
            lifecycle.mark_dirty(order)
