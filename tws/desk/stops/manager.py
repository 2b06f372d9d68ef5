"""Holds the stops and linked orders of every account whose lease this desk has.

Events and requests go in. `take` returns what to store, and then what to send.
"""

from collections.abc import Iterable, KeysView, Sequence
from itertools import count

from msgspec.structs import replace

from tws.desk.blotter import Blotter
from tws.desk.settings import Settings
from tws.desk.stops import firing, links
from tws.desk.stops.checks import check_amendment, check_ticket, with_implied_hours
from tws.desk.stops.conditions import Conditions
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import Amendment, ManagedOrder, Stage
from tws.desk.stops.outbox import Outbox
from tws.desk.stops.registry import Registry
from tws.desk.stops.watcher import MarketFacts, Watcher
from tws.model.calendar import TradingDay
from tws.model.checks import check_size
from tws.model.commands import Modify, Place
from tws.model.events import Change, QuoteUpdate, Sale
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord
from tws.model.terms import Evidence
from tws.model.tickets import Ticket

_UNSENT = (Stage.WAITING, Stage.ARMED, Stage.FIRED)


class StopManager:
    def __init__(self, market: MarketFacts, settings: Settings) -> None:
        self._market = market
        self._settings = settings
        self._registries: dict[str, Registry] = {}
        self._watcher = Watcher(market, settings, self._on_fired, self._on_trailed)
        self._lifecycle = Lifecycle(self._registries, self._watcher)
        self._id_numbers = count(1)

    # Taking over an account, and letting it go

    def adopt(self, blotter: Blotter, epoch: int, stored: Iterable[ManagedOrder]) -> None:
        """The blotter must have whatever the engine knows of the orders that these have sent."""
        registry = self._registries[blotter.name] = Registry(blotter, epoch)
        for managed in stored:
            self._lifecycle.track(managed)
        for symbol, seq in blotter.sweeps.items():
            self.on_swept(blotter.name, symbol or None, seq)
        for managed in registry:
            if managed.stage is Stage.SENT and managed.done_at is None and not registry.order_of(managed):
                self._send_again(managed)
        self.advance(self._lifecycle.now)

    def release(self, account: str) -> None:
        """Stop watching an account. What was stored is left for the next desk."""
        for managed in self._registries.pop(account, ()):
            if managed.done_at is None:
                self._lifecycle.untrack(managed)

    def forget_before(self, account: str, day: TradingDay) -> None:
        self._registries[account].forget_before(day)

    # Questions

    @property
    def accounts(self) -> KeysView[str]:
        return self._registries.keys()

    @property
    def live_symbols(self) -> KeysView[str]:
        return self._lifecycle.live_symbols

    def orders(self, account: str) -> list[ManagedOrder]:
        return self._registries[account].latest()

    def find(self, account: str, id: str) -> ManagedOrder | None:
        return self._registries[account].with_id(id)

    def exits_of(self, entry: ManagedOrder) -> Sequence[ManagedOrder]:
        return self._registries[entry.account].exits_of(entry)

    def conditions(self, stop: ManagedOrder, now: int) -> Conditions:
        return self._watcher.conditions(stop, now)

    # The trader's requests. Each raises Refusal, and then has changed nothing.

    def place(self, account: str, ticket: Ticket) -> ManagedOrder:
        registry, lifecycle = self._registries[account], self._lifecycle
        self._check(registry, ticket)
        id = ticket.terms.id or self._make_id(registry, "s" if ticket.stop else "b" if ticket.exits else "g")
        exit_ids = _exit_ids(id, ticket.exits)
        _check_unused(registry, [id, *exit_ids])

        entry = self._make(registry, id, ticket)
        entry.oca = ticket.oca
        lifecycle.track(entry)
        if ticket.stop:
            lifecycle.arm(entry)
        else:
            lifecycle.send(entry, entry.terms)
        for exit_id, exit_ticket in zip(exit_ids, ticket.exits, strict=True):
            exit = self._make(registry, exit_id, exit_ticket, entry)
            lifecycle.track(exit)
            lifecycle.start_life(exit)
            lifecycle.report(exit, Change.HELD)
        return entry

    def attach(self, parent: OrderRecord, ticket: Ticket) -> ManagedOrder:
        """Add a child to an order that has been placed. The child starts once the parent has filled in full.

        A child that closes the parent's position joins its bracket. Any other joins a group named for it.
        """
        registry, lifecycle = self._registries[parent.account], self._lifecycle
        # The market may be anywhere by the time that an open parent fills.
        self._check(registry, replace(ticket, force=ticket.force or parent.is_open))
        id = ticket.terms.id or self._make_id(registry, "c")
        _check_unused(registry, [id])

        entry = registry.with_key(parent.key) or registry.with_id(parent.id) or self._manage(registry, parent)
        if ticket.terms.closes(parent.terms) and not entry.parent:
            child = self._make(registry, id, ticket, entry)
            child.size, child.oca = ticket.terms.qty, ticket.oca
        else:
            child = self._make(registry, id, ticket)
            child.after, child.oca = entry.nonce, ticket.oca or entry.id
        for member in _family(registry, entry):
            lifecycle.reopen(member)
        lifecycle.track(child)
        lifecycle.report(child, Change.HELD)
        return child

    def modify(self, managed: ManagedOrder, change: Amendment) -> None:
        """Change an order that has not been sent."""
        account, symbol = self._registries[managed.account].blotter.account, managed.terms.symbol
        listing, now = self._market.listings[symbol], self._lifecycle.now
        check_amendment(managed, change, account, listing, self._mark(symbol), now)
        self._lifecycle.amend(managed, change.applied_to(managed.terms), change.spec)
        if change.expires is not None:
            self._lifecycle.start_life(managed)

    def resize(self, exit: ManagedOrder, size: int) -> None:
        """Change the size of an exit that has one of its own."""
        check_size(size, exit.limit or self._mark(exit.terms.symbol))
        if size <= (filled := self._registries[exit.account].filled(exit)):
            raise Refusal(Reason.BAD_QUANTITY, f"the new total must exceed the {filled:,} filled")
        self._lifecycle.resize(exit, size)
        if exit.stage is Stage.WAITING:
            self._lifecycle.report(exit, Change.MODIFIED)

    def cancel(self, managed: ManagedOrder) -> None:
        self._lifecycle.end(managed, Reason.REQUESTED)

    # The engine's events

    def advance(self, now: int) -> bool:
        """Move the time on. Returns whether anything expired on the way."""
        return self._lifecycle.advance(now)

    def on_sale(self, sale: Sale) -> None:
        self._watcher.on_sale(sale)

    def on_quote(self, update: QuoteUpdate) -> None:
        self._watcher.on_quote(update)

    def on_order(self, order: OrderRecord) -> bool:
        """Returns False if the update is not worth showing, because the order is about to be sent again."""
        registry = self._registries.get(order.account)
        managed = registry.with_key(order.key) if registry else None
        if registry is None or managed is None or managed.done_at is not None:
            return True
        self._lifecycle.mark_dirty(managed)
        links.arm_exits(self._lifecycle, registry, managed)
        return not firing.second_try(managed, order)

    def on_swept(self, account: str, symbol: str | None, seq: int) -> None:
        for managed in self._registries.get(account, ()):
            if managed.done_at is None and managed.seq < seq and symbol in (None, managed.terms.symbol):
                if managed.stage in _UNSENT:
                    self.cancel(managed)
                else:
                    self._lifecycle.send_no_more(managed, Reason.REQUESTED)

    def on_reply(self, managed: ManagedOrder, reply: Reply) -> None:
        registry = self._registries.get(managed.account)
        if registry is None or not (command := registry.end_request(managed, refused=not reply.ok)):
            return
        self._lifecycle.mark_dirty(managed)
        if reply.reason is None:
            return
        if isinstance(command, Place) and not registry.order_of(managed):
            self._lifecycle.end(managed, reply.reason, reply.message)
        elif not isinstance(command, Modify) or reply.reason is Reason.TOO_LATE:
            return
        if managed.spec or managed.parent:
            self._lifecycle.alert(managed, f"{managed.id}: the engine refused its order ({reply.message})")

    def take(self) -> Outbox | None:
        """Act on all that has come in since the last call."""
        lifecycle = self._lifecycle
        while lifecycle.is_dirty:
            reconciled = []
            while lifecycle.is_dirty:
                reconciled.append(lifecycle.pop_dirty())
                self._reconcile(reconciled[-1])
            for stop in lifecycle.fired_stops():
                registry = self._registries[stop.account]
                if not links.must_wait(registry, stop):
                    firing.send_fired(lifecycle, registry, stop, self._settings)
            for managed in reconciled:
                self._finish_if_done(managed)
        return lifecycle.take_outbox()

    def _on_fired(self, stop: ManagedOrder, evidence: Evidence) -> None:
        self._lifecycle.fire(stop, evidence)

    def _on_trailed(self, stop: ManagedOrder, tightened: bool) -> None:
        self._lifecycle.trail(stop, tightened=tightened)

    def _reconcile(self, managed: ManagedOrder) -> None:
        lifecycle, registry = self._lifecycle, self._registries[managed.account]
        links.enforce_group(lifecycle, registry, managed)
        if managed.stage is Stage.SENT:
            firing.follow_up(lifecycle, registry, managed)
        links.balance_bracket(lifecycle, registry, registry.entry_of(managed))
        links.start_followers(lifecycle, registry, managed)

    def _finish_if_done(self, managed: ManagedOrder) -> None:
        registry = self._registries[managed.account]
        family = _family(registry, managed)
        if family[0].done_at is None and not any(map(registry.is_live, family)):
            # With no desk running, the last of them may have ended on an earlier trade date.
            ended = max(registry.record(member).updated_at for member in family)
            for member in family:
                self._lifecycle.finish(member, ended)

    def _send_again(self, managed: ManagedOrder) -> None:
        """It was stored as sent, but the engine has never heard of it."""
        if managed.reason:
            self._lifecycle.end(managed, managed.reason)
        elif managed.spec or managed.parent or managed.after:
            self._lifecycle.request(managed, Place(order=managed.sends[-1]))
        else:
            # The trader was never told that this order was placed, and may no longer want it.
            self._lifecycle.end(managed, Reason.LINK_DOWN, "it never reached the engine")

    def _check(self, registry: Registry, ticket: Ticket) -> None:
        symbol, now = ticket.terms.symbol, self._lifecycle.now
        check_ticket(ticket, registry.blotter.account, self._market.listings[symbol], self._mark(symbol), now)
        if any(map(registry.filled, registry.group(ticket.oca))):
            raise Refusal(Reason.LINKED, f"the group {ticket.oca} has already had a fill; use another name")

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
            stage=Stage.WAITING,
            serial=lifecycle.next_serial(),
            seq=registry.blotter.seq,
            placed_at=lifecycle.now,
            updated_at=lifecycle.now,
        )

    def _manage(self, registry: Registry, order: OrderRecord) -> ManagedOrder:
        """Start to look after an order that went straight to the engine."""
        registry.blotter.remember(order)
        managed = self._make(registry, order.id, Ticket(terms=order.terms))
        managed.stage, managed.sends, managed.placed_at = Stage.SENT, [order.terms], order.placed_at
        self._lifecycle.track(managed)
        return managed

    def _mark(self, symbol: str) -> int:
        return self._market.consolidated(symbol).quote.last or self._market.listings[symbol].reference

    def _make_id(self, registry: Registry, letter: str) -> str:
        return next(id for n in self._id_numbers if not registry.is_taken(id := f"{letter}-{n}"))


def _family(registry: Registry, member: ManagedOrder) -> list[ManagedOrder]:
    """A bracket's entry, and then its exits."""
    entry = registry.entry_of(member)
    return [entry, *registry.exits_of(entry)]


def _check_unused(registry: Registry, ids: list[str]) -> None:
    if taken := next((id for id in ids if ids.count(id) > 1 or registry.is_taken(id)), None):
        raise Refusal(Reason.DUPLICATE_ID, f"{taken} is already the id of a different order")


def _exit_ids(entry_id: str, exits: Sequence[Ticket]) -> list[str]:
    ids: list[str] = []
    for exit in exits:
        id = exit.terms.id or f"{entry_id}.{'loss' if exit.stop else 'profit'}"
        ids.append(
            id if exit.terms.id or id not in ids else f"{entry_id}.{len(ids) + 1}{id[len(entry_id) :]}"
        )
    return ids
