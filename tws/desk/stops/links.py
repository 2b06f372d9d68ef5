"""Brackets, groups, and orders that follow another.

The orders are compared with what they should be, whatever was last done to them. So the result
is as right after a restart, or after fills that crossed with a cancel, as at any other time.
"""

from collections.abc import Sequence

from msgspec.structs import replace

from tws.desk.stops import claims, sizes, trims
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import UNSENT, Amendment, Claim, ManagedOrder, Stage
from tws.desk.stops.registry import Registry
from tws.desk.stops.shown import shown
from tws.model.checks import end_of_life
from tws.model.commands import Cancel, Modify, Place
from tws.model.reasons import Reason
from tws.model.records import OrderRecord, Status


def reconcile(lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder) -> None:
    """Bring an order, and all that are linked to it, into line with what has happened to it."""
    if managed.reason is Reason.LINKED:
        lifecycle.cancel_linked(managed)
    for order in [managed, *(trims.claimed_by(registry, managed) if managed.ticket.trims else ())]:
        _balance(lifecycle, registry, order)
    for order in (managed, *registry.followers_of(managed)):
        start_if_ready(lifecycle, registry, order)


def enforce_group(lifecycle: Lifecycle, registry: Registry, member: ManagedOrder, new_shares: int) -> None:
    """A fill in a group cancels the others, or reduces them. Within a bracket, its own rules apply.

    `new_shares` is negative after a bust.
    """
    for rival in registry.rivals_of(member):
        if rival.ticket.oca_reduces or not rival.oca:  # an exit with no group of its own is reduced
            _reduce(lifecycle, registry, rival, member)
        elif new_shares > 0 and not (member.reason is Reason.LINKED and registry.filled(rival)):
            # If two orders filled at once, only the first to be dealt with cancels the other.
            lifecycle.cancel_linked(rival)


def join_group(lifecycle: Lifecycle, registry: Registry, order: ManagedOrder) -> None:
    """Reduce a new order by what its group has already filled."""
    for member in filter(registry.filled, registry.group(order.ticket.oca)):
        _reduce(lifecycle, registry, order, member)


def start_if_ready(lifecycle: Lifecycle, registry: Registry, order: ManagedOrder) -> None:
    """Arm or send an order that waits for nothing more. Cancel it if its leader will now never fill."""
    if order.stage is not Stage.WAITING or order.parent:
        return
    leader = registry.with_nonce(order.after)
    if leader and not registry.is_live(leader) and not registry.is_filled(leader):
        lifecycle.cancel_linked(order)
    elif order.is_deferred or (leader and registry.is_live(leader)):
        return
    elif order.spec:
        lifecycle.arm(order)
    elif order.ticket.trims:
        lifecycle.start_life(order)
        lifecycle.queue(order)
    elif order.released_at:
        lifecycle.queue(order)
    else:
        lifecycle.send(order, order.terms)


def note_if_opening(lifecycle: Lifecycle, registry: Registry, entry: ManagedOrder) -> None:
    """From the time that an entry could open a position, its exits may only close one."""
    to_come = entry.terms.qty if entry.stage in UNSENT else registry.unfilled(entry)
    if not entry.opens and sizes.position_for(registry, entry) + to_come > 0:
        entry.opens = True
        lifecycle.save(entry)
        mark_opposite_brackets(lifecycle, registry, entry)


def mark_opposite_brackets(lifecycle: Lifecycle, registry: Registry, entry: ManagedOrder) -> None:
    """They may have been waiting for this entry's exits to open their shares again, which now they cannot."""
    for other in registry.brackets(entry.terms.symbol, entry.terms.side.opposite):
        lifecycle.mark_dirty(other)


def arm_exits(lifecycle: Lifecycle, registry: Registry, entry: ManagedOrder) -> None:
    """Arm them as soon as the entry fills, because the very next sale can fire them."""
    for exit in registry.exits_of(entry):
        if exit.spec and exit.stage is Stage.WAITING and not exit.is_deferred:
            lifecycle.cover(exit, sizes.allocate(registry, entry)[exit])


def follow_expiry(lifecycle: Lifecycle, registry: Registry, entry: ManagedOrder) -> None:
    """The exits that have their entry's time in force follow a change to it, whichever client made that."""
    before, expires = entry.exits_expire or entry.ticket.terms.expires, registry.record(entry).expires
    if expires == before or not registry.exits_of(entry):
        return
    have_all_followed = True
    for exit in registry.exits_of(entry):
        is_inherited = exit.ticket.terms.tif is entry.ticket.terms.tif and exit.follows_fills
        has_old_time = shown(exit, registry.blotter.by_key).expires == before
        if not (is_inherited and has_old_time and registry.is_live(exit)):
            continue
        if exit.stage is not Stage.SENT or registry.is_paused(exit):
            lifecycle.change(exit, Amendment(expires=expires))
        elif not lifecycle.request(exit, Modify(id=exit.keys[-1], expires=expires)):
            have_all_followed = False
    if have_all_followed:
        entry.exits_expire = expires
        lifecycle.save(entry)


def warn_if_exits_expired(lifecycle: Lifecycle, registry: Registry, entry: ManagedOrder, shares: int) -> None:
    """An entry can fill while no desk is running, and its exits can expire before the next one starts."""
    exits = registry.exits_of(entry)
    have_expired = exits and all(exit.reason in (Reason.SESSION_END, Reason.EXPIRED) for exit in exits)
    if shares > 0 and have_expired and sizes.position_for(registry, entry) > 0:
        lifecycle.alert(
            entry,
            f"{entry.id} filled {shares:,} {entry.terms.symbol}, but its exits have expired; "
            "check the position, which may have no protection",
        )


def end_unless_paused(lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder) -> None:
    """Call it when the engine has cancelled the order. It is sent again only if the desk asked for that.

    An exit may return, and so may an order that the engine has blocked until its group's fill reduces it.
    """
    may_return = managed.parent or managed.ticket.oca_reduces
    if registry.is_paused(managed) and not (may_return or isinstance(registry.unanswered(managed), Cancel)):
        lifecycle.send_no_more(managed, Reason.LINKED)


def must_wait(registry: Registry, order: ManagedOrder) -> bool:
    """Whether an order that is due to be sent would risk trading shares that a linked one is trading too."""
    entry = registry.entry_of(order)
    for rival in registry.rivals_of(order):
        is_on_its_way = isinstance(registry.unanswered(rival), Place)
        if is_on_its_way or (rival.stage is Stage.SENT and rival.has_fired and registry.is_live(rival)):
            return True
    if _trims_against(registry, order):
        return True
    if order.ticket.trims:
        return any(_offers_too_much(registry, other) for other in trims.claimed_by(registry, order))
    return bool(order.parent) and (registry.is_live(entry) or _offers_too_much(registry, entry))


def _trims_against(registry: Registry, order: ManagedOrder) -> list[ManagedOrder]:
    return registry.live_trims(registry.entry_of(order).cover_claims if order.parent else order.claims)


def _offers_too_much(registry: Registry, order: ManagedOrder) -> bool:
    """Whether it, or one of its exits, has yet to shrink."""
    due = sizes.allocate(registry, order)
    if not due and not order.parent:
        due = {order: sizes.own_size_left(registry, order, after_trims=True)}
    return any(registry.unanswered(each) or registry.unfilled(each) > shares for each, shares in due.items())


def _reduce(lifecycle: Lifecycle, registry: Registry, order: ManagedOrder, by: ManagedOrder) -> None:
    """Shrink an order in proportion to what another order of its group has filled."""
    entry = registry.entry_of(order)
    claim = Claim(
        shares=sizes.full_size(registry, entry), out_of=sizes.full_size(registry, by), by_group=True
    )
    if order.parent:
        claims.on_cover(lifecycle, entry, by, claim)
    else:
        claims.on_size(lifecycle, registry, order, by, claim)
    _balance(lifecycle, registry, order)
    if order.is_exclusive and registry.unfilled(order) and not order.reason:
        # The engine blocks it until it is changed, even if the fill was too small to cost it a share.
        lifecycle.request(order, Modify(id=order.keys[-1]))


def _balance(lifecycle: Lifecycle, registry: Registry, order: ManagedOrder) -> None:
    """Give the order, and each other order of its bracket, the size that it should have now."""
    entry = registry.entry_of(order)
    exits = registry.exits_of(entry)
    for member in (entry, *exits):
        claims.settle(lifecycle, registry, member)
        if member.stage is Stage.FIRED:
            for trim in _trims_against(registry, member):
                lifecycle.cancel_linked(trim)  # the stop needs its shares
    if entry.claims:
        left = sizes.own_size_left(registry, entry)
        _keep_at(lifecycle, registry, entry, sizes.own_size_left(registry, entry, after_trims=True), left)
    if not exits:
        return
    note_if_opening(lifecycle, registry, entry)
    follow_expiry(lifecycle, registry, entry)
    for exit in exits:
        if exit.is_deferred:
            lifecycle.check_conditions(exit)
    _settle_pairs(lifecycle, registry, exits)
    has_fired = any(exit.has_fired for exit in exits)
    if has_fired or any(map(registry.filled, exits)):
        lifecycle.cancel_linked(entry)
    may_grow = not has_fired and (registry.is_live(entry) or sizes.may_come_back(registry, entry))
    now, at_most = sizes.allocate(registry, entry), sizes.allocate(registry, entry, after_trims=False)
    for exit in exits:
        if exit.stage is not Stage.FIRED:  # that one is sized when it is sent
            # The entry may fill further before its cancel arrives, and those shares will need a stop.
            is_needed = at_most[exit] or may_grow or (exit.spec and registry.is_live(entry))
            _keep_at(lifecycle, registry, exit, now[exit], bool(is_needed))


def _settle_pairs(lifecycle: Lifecycle, registry: Registry, exits: Sequence[ManagedOrder]) -> None:
    """Exits in several groups pair each target with its own stop. One that fires or fills ends its group."""
    grouped = [exit for exit in exits if exit.oca and exit.size is not None]
    if len({exit.oca for exit in grouped}) < 2:
        return
    done = {exit for exit in grouped if exit.has_fired or not sizes.own_size_left(registry, exit)}
    ended_groups = {exit.oca for exit in done}
    for exit in grouped:
        if exit.oca in ended_groups and exit not in done:
            lifecycle.cancel_linked(exit)


def _keep_at(lifecycle: Lifecycle, registry: Registry, order: ManagedOrder, shares: int, needed: int) -> None:
    """Leave an order with so many shares to trade. It is cancelled for good unless it is `needed`."""
    if not needed:
        lifecycle.cancel_linked(order)
    elif order.stage is Stage.SENT:
        _keep_sent_at(lifecycle, registry, order, shares)
    elif order.stage is Stage.ENDED or (order.parent and order.is_deferred):
        return
    elif not order.parent:
        lifecycle.set_qty(order, sizes.own_size_left(registry, order))
    elif order.spec:
        lifecycle.cover(order, shares)
    elif shares and not lifecycle.is_halted(order):
        lifecycle.send(order, replace(order.terms, qty=shares))


def _keep_sent_at(lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder, shares: int) -> None:
    order = registry.order_of(managed)
    if order is None or registry.unanswered(managed) or managed.reason:
        return
    if order.is_open:
        _resize(lifecycle, registry, managed, order, shares)
        return
    terms = replace(managed.terms_after(order), qty=shares)
    if managed.is_paused(order):
        if (ends := end_of_life(terms, terms.expires, order.placed_at)) and ends[0] <= lifecycle.now:
            lifecycle.send_no_more(managed, ends[1])
            return
        lifecycle.plan_to_resend(managed, terms)
    # A target that has filled in full is needed again if more of its entry filled meanwhile.
    is_needed = managed.is_paused(order) or (managed.is_target and order.status is Status.FILLED)
    if not (shares and is_needed) or lifecycle.is_halted(managed):
        return
    if managed.parent and managed.terms.reduce_only and sizes.position_for(registry, managed) >= 0:
        lifecycle.send_no_more(managed, Reason.LINKED)  # the engine would cancel it each time
    else:
        lifecycle.send(managed, terms)


def _resize(
    lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder, order: OrderRecord, shares: int
) -> None:
    """An order that must shrink but cannot, as in a halt, is cancelled, and sent again when it can be."""
    unfilled, reduce_only = order.qty - order.filled, sizes.is_reduce_only(registry, managed)
    if reduce_only and shares > (most := max(unfilled, -sizes.position_for(registry, managed))):
        # The engine would cut a larger size back to the position, and the desk would ask again for ever.
        shares = most
        registry.owed_shares.setdefault(order.symbol, {})[managed] = None
    if shares == unfilled or (shares > unfilled and managed.has_fired):
        return
    change = Modify(id=order.key, qty=order.filled + shares, reduce_only=reduce_only)
    if shares > 0 and not lifecycle.is_halted(managed) and lifecycle.request(managed, change):
        return
    if shares < unfilled:
        lifecycle.request(managed, Cancel(id=order.key, linked=True))
