"""Turning a ticket into managed orders. Each request raises Refusal, and then has changed nothing."""

from collections.abc import Sequence
from itertools import count

from msgspec.structs import replace

from tws.desk.blotter import Blotter
from tws.desk.stops import links, sizes
from tws.desk.stops.checks import check_profit_and_loss, check_ticket, with_implied_hours
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import ManagedOrder, Stage
from tws.desk.stops.registry import Registry
from tws.desk.stops.watcher import MarketFacts, mark_of
from tws.model.checks import LOCKED
from tws.model.events import Change
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord
from tws.model.tickets import Ticket
from tws.model.times import SECOND


class Placer:
    def __init__(self, market: MarketFacts, lifecycle: Lifecycle) -> None:
        self._market = market
        self._lifecycle = lifecycle
        self._id_numbers = count(1)

    def check(self, registry: Registry, ticket: Ticket) -> None:
        """Raise what `place` or `protect` would, but for comparing new exits with a bracket's own."""
        if _protected_before(registry, ticket):
            return
        self._check_terms(registry, ticket)
        bracket = _bracket_to_join(registry, ticket) if ticket.held else None
        if id := ticket.terms.id or (bracket.id if bracket else None):
            exit_ids = _exit_ids(id, ticket.exits, registry.exits_of(bracket) if bracket else ())
            _check_unused(registry, exit_ids if bracket else [id, *exit_ids])

    def place(self, registry: Registry, ticket: Ticket) -> ManagedOrder:
        if bracket := _partly_closed_bracket(registry, ticket):
            return self.attach(registry, registry.record(bracket), ticket)
        lifecycle = self._lifecycle
        self._check_terms(registry, ticket)
        id = ticket.terms.id or self._make_id(registry, _letter(ticket))
        exit_ids = _exit_ids(id, ticket.exits)
        _check_unused(registry, [id, *exit_ids])

        entry = self._make(registry, id, ticket)
        lifecycle.add(entry)
        links.join_group(lifecycle, registry, entry)
        if entry.is_deferred and entry.stage is Stage.WAITING:
            lifecycle.hold(entry)
        links.start_if_ready(lifecycle, registry, entry)
        self._add_exits(registry, entry, exit_ids, ticket.exits)
        self.manage_fractions(registry, ticket.terms.symbol)
        return entry

    def protect(self, registry: Registry, ticket: Ticket) -> ManagedOrder:
        """Give exits to shares that are already held, and return the first.

        If the shares already have a bracket that lacks these exits, they join it.
        """
        if earlier := _protected_before(registry, ticket):
            return registry.exits_of(earlier)[0]
        self._check_terms(registry, ticket)
        bracket = _bracket_to_join(registry, ticket)
        id = ticket.terms.id or (bracket.id if bracket else self._make_id(registry, "b"))
        if bracket:
            exit_ids = _exit_ids(id, ticket.exits, registry.exits_of(bracket))
            _check_unused(registry, exit_ids)
            _check_beside(registry, bracket, ticket.exits)
        else:
            exit_ids = _exit_ids(id, ticket.exits)
            _check_unused(registry, [id, *exit_ids])
            bracket = self._make(registry, id, ticket)
            bracket.stage = Stage.ENDED
            self._lifecycle.add(bracket)
        return self._add_exits(registry, bracket, exit_ids, ticket.exits)[0]

    def attach(self, registry: Registry, parent: OrderRecord, ticket: Ticket) -> ManagedOrder:
        """Add a child to an order that has been placed. The child starts once the parent has filled in full.

        A child that closes the parent's position joins its bracket. Any other joins a group named for it.
        """
        lifecycle = self._lifecycle
        entry = registry.with_key(parent.key) or registry.with_id(parent.id)
        is_exit = ticket.terms.closes(parent.terms) and not (entry and entry.parent)
        if ticket.exits:
            raise Refusal(Reason.BAD_COMBINATION, "a child order cannot have exits of its own")
        # The market may be anywhere by the time that an open parent fills.
        checked = replace(ticket, force=ticket.force or parent.is_open, share=None)
        self._check_terms(registry, replace(checked, oca=None) if is_exit else checked)
        if entry and is_exit:
            _check_beside(registry, entry, [ticket])
        id = ticket.terms.id or self._make_id(registry, "c")
        _check_unused(registry, [id])

        entry = entry or self._manage(registry, parent)
        child = self._make(registry, id, ticket, entry if is_exit else None)
        if is_exit:
            child.size = ticket.terms.qty
            entry.opens = entry.opens or _has_opened(registry.blotter, parent)
        else:
            child.after, child.oca = entry.nonce, ticket.oca or entry.id
        for member in registry.family_of(entry):
            lifecycle.reopen(member)
        lifecycle.add(child)
        if child.terms.expires or child.is_deferred:
            lifecycle.start_life(child)
        lifecycle.report(child, Change.HELD)
        if not is_exit:
            links.join_group(lifecycle, registry, child)
        return child

    def _add_exits(
        self, registry: Registry, entry: ManagedOrder, ids: list[str], tickets: Sequence[Ticket]
    ) -> list[ManagedOrder]:
        exits = [self._make(registry, id, ticket, entry) for id, ticket in zip(ids, tickets, strict=True)]
        for exit in exits:
            exit.size, exit.covers_part_fills = exit.ticket.share, exit.ticket.share is not None
            self._lifecycle.add(exit)
            self._lifecycle.hold(exit)
        return exits

    def _check_terms(self, registry: Registry, ticket: Ticket) -> None:
        symbol, market = ticket.terms.symbol, self._market
        mark = mark_of(market, symbol)
        check_ticket(ticket, registry.blotter.account, market.listings[symbol], mark, self._lifecycle.now)
        closable = -ticket.terms.side.sign * registry.blotter.position(symbol).qty
        if registry.blotter.account.locked and not ticket.held and ticket.terms.qty > closable:
            raise Refusal(Reason.MAX_LOSS, LOCKED)
        # Exits may reuse the name of a group that is finished, as programs that place many brackets do.
        traded = filter(registry.filled, registry.group(ticket.oca))
        if not all(self._is_sent_with(registry, ticket, member) for member in traded):
            group = "that group" if registry.entry_named_by(ticket.oca) else f"the group {ticket.oca}"
            raise Refusal(Reason.LINKED, f"{group} has already had a fill; use another name")

    def _is_sent_with(self, registry: Registry, ticket: Ticket, member: ManagedOrder) -> bool:
        """A group's orders arrive one by one, so the first may fill in part before the last is placed."""
        is_recent = not member.parent and self._lifecycle.now - member.placed_at <= SECOND
        return ticket.oca_reduces and is_recent and not registry.is_filled(member)

    def _make(
        self, registry: Registry, id: str, ticket: Ticket, entry: ManagedOrder | None = None
    ) -> ManagedOrder:
        lifecycle = self._lifecycle
        terms = with_implied_hours(ticket.terms) if ticket.stop or (entry and entry.spec) else ticket.terms
        return ManagedOrder(
            account=registry.blotter.name,
            id=id,
            nonce=lifecycle.next_nonce(registry),
            ticket=ticket,
            terms=replace(terms, id=id, qty=0 if entry else terms.qty),
            spec=ticket.stop,
            stop=ticket.stop.price if ticket.stop else None,
            parent=entry.nonce if entry else None,
            oca=ticket.oca,
            work_to=ticket.work_to,
            stage=Stage.WAITING,
            serial=lifecycle.next_serial(),
            seq=registry.blotter.seq,
            placed_at=lifecycle.now,
            updated_at=lifecycle.now,
        )

    def _manage(self, registry: Registry, order: OrderRecord) -> ManagedOrder:
        """Start to look after an order that went straight to the engine."""
        registry.blotter.remember(order)
        managed = self._make(registry, order.id, Ticket(terms=order.terms, trims=order.terms.gives_way))
        managed.stage, managed.sends, managed.placed_at = Stage.SENT, [order.terms], order.placed_at
        self._lifecycle.track(managed)
        return managed

    def manage_fractions(self, registry: Registry, symbol: str) -> None:
        """Those that went straight to the engine, from another client or before the symbol had a stop.

        They are left alone if their side has only brackets, whose exits follow the position by themselves.
        """
        for fraction in list(registry.blotter.open_fractions.values()):
            if fraction.symbol == symbol and not registry.with_key(fraction.key):
                beside = (order for order in registry.live_in(symbol) if order.terms.side is fraction.side)
                if any(len(registry.family_of(order)) == 1 for order in beside):
                    self._lifecycle.save(self._manage(registry, fraction))

    def restart_ids(self) -> None:
        self._id_numbers = count(1)

    def _make_id(self, registry: Registry, letter: str) -> str:
        return next(id for n in self._id_numbers if not registry.is_taken(id := f"{letter}-{n}"))


def _letter(ticket: Ticket) -> str:
    """Begins the id of a stop, a bracket, an order in a group, or any other that the desk looks after."""
    return "s" if ticket.stop else "b" if ticket.exits else "g" if ticket.oca else "d"


def _has_opened(blotter: Blotter, order: OrderRecord) -> bool:
    """Whether its last fill left a position on its side. One of an earlier trade date is taken to have."""
    held = blotter.position(order.symbol).qty
    for fill in reversed(blotter.fills):
        if fill.symbol == order.symbol and fill.shares:
            if fill.key == order.key:
                return order.side.sign * held > 0
            held -= fill.side.sign * fill.qty
    return order.filled > 0


def _partly_closed_bracket(registry: Registry, ticket: Ticket) -> ManagedOrder | None:
    """The entry whose exits have had a fill, if the ticket is a stop for its shares that names their group.

    A limit order is left out, because as an exit it would take its shares from the bracket's targets.
    """
    entry = registry.entry_named_by(ticket.oca)
    if not (entry and ticket.stop and ticket.terms.closes(entry.terms) and registry.is_filled(entry)):
        return None
    return entry if any(map(registry.filled, registry.exits_of(entry))) else None


def _protected_before(registry: Registry, ticket: Ticket) -> ManagedOrder | None:
    """The bracket that these held shares already have, if the ticket is a retry."""
    earlier = registry.with_id(ticket.terms.id or "")
    return earlier if earlier and ticket.held and earlier.ticket == ticket else None


def _bracket_to_join(registry: Registry, ticket: Ticket) -> ManagedOrder | None:
    """None if enough of the position is in no bracket."""
    symbol, side, qty = ticket.terms.symbol, ticket.terms.side, ticket.terms.qty
    held = max(0, side.sign * registry.blotter.position(symbol).qty)
    if qty > held:
        raise Refusal(
            Reason.NO_POSITION, f"the exits are for {qty:,} {symbol}, and the position has {held:,}"
        )
    brackets = {entry: sizes.uncovered(registry, entry) for entry in registry.brackets(symbol, side)}
    free = held - sum(brackets.values())
    if qty <= free:
        return None
    kinds = {exit.stop is None for exit in ticket.exits}
    for entry, shares in brackets.items():
        exits = [exit for exit in registry.exits_of(entry) if registry.is_live(exit)]
        if shares == qty and not any(exit.has_fired or (exit.spec is None) in kinds for exit in exits):
            return entry
    names = ", ".join(
        exit.id for entry in brackets for exit in registry.exits_of(entry) if registry.is_live(exit)
    )
    raise Refusal(
        Reason.NO_POSITION,
        f"only {max(0, free):,} of the {held:,} {symbol} have no exits; change or cancel {names} first",
    )


def _check_beside(registry: Registry, entry: ManagedOrder, tickets: Sequence[Ticket]) -> None:
    """Check new exits against those that the bracket already has."""
    others = [registry.record(exit) for exit in registry.exits_of(entry) if not exit.is_deferred]
    for ticket in tickets:
        if not ticket.is_deferred:
            price = ticket.stop.price if ticket.stop else ticket.terms.price
            check_profit_and_loss(price, others, is_loss=ticket.stop is not None)


def _check_unused(registry: Registry, ids: list[str]) -> None:
    if taken := next((id for id in ids if ids.count(id) > 1 or registry.is_taken(id)), None):
        raise Refusal(Reason.DUPLICATE_ID, f"{taken} is already the id of a different order")


def _exit_ids(entry_id: str, exits: Sequence[Ticket], earlier: Sequence[ManagedOrder] = ()) -> list[str]:
    """`ID.profit` and `ID.loss`. A second of either kind has its place among the exits: `ID.2.profit`."""
    ids = [exit.id for exit in earlier]
    for exit in exits:
        kind = "loss" if exit.stop else "profit"
        id = f"{entry_id}.{kind}"
        ids.append(exit.terms.id or (f"{entry_id}.{len(ids) + 1}.{kind}" if id in ids else id))
    return ids[len(earlier) :]
