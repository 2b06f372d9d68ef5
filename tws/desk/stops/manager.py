"""Holds the stops and linked orders of every account whose lease this desk has.

Events and requests go in. `take` returns what to store, and then what to send.
"""

from collections.abc import Iterable, KeysView

from msgspec.structs import replace

from tws.desk.blotter import Blotter
from tws.desk.settings import Settings
from tws.desk.stops import adoption, busts, claims, firing, links, sizes, trims
from tws.desk.stops.checks import check_amendment, check_paused_amendment
from tws.desk.stops.conditions import Conditions
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import UNSENT, Amendment, ManagedOrder, Stage
from tws.desk.stops.outbox import Outbox
from tws.desk.stops.pauses import Pauses
from tws.desk.stops.placing import Placer
from tws.desk.stops.reconciler import Reconciler
from tws.desk.stops.registry import Registry
from tws.desk.stops.schedule import Schedule
from tws.desk.stops.shown import shown
from tws.desk.stops.watcher import MarketFacts, Watcher, mark_of
from tws.desk.stops.working import Worker
from tws.model.calendar import TradingDay
from tws.model.checks import check_size, share_value
from tws.model.commands import Modify, Place
from tws.model.events import Change, Fill, OrderUpdate, QuoteUpdate, Sale
from tws.model.protocol import Fence, Reply
from tws.model.quiet import Quiet
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord
from tws.model.terms import Evidence
from tws.model.tickets import Ticket


class StopManager:
    def __init__(self, market: MarketFacts, settings: Settings) -> None:
        self._market = market
        self._registries: dict[str, Registry] = {}
        self._watcher = Watcher(market, settings, self._on_fired, self._on_trailed)
        self._schedule = Schedule(market, settings)
        self._lifecycle = Lifecycle(self._registries, market, self._watcher, self._schedule)
        self._placer = Placer(market, self._lifecycle)
        self._worker = Worker(market)
        self._reconciler = Reconciler(self._registries, self._lifecycle, self._worker, market, settings)
        self._pauses = Pauses()

    # Taking over an account, and letting it go

    def adopt(self, blotter: Blotter, epoch: int, stored: Iterable[ManagedOrder]) -> None:
        """The blotter must have whatever the engine knows of the orders that these have sent."""
        registry = self._registries[blotter.name] = Registry(blotter, epoch)
        adoption.track_stored(self._lifecycle, registry, stored)
        for symbol, seq in blotter.sweeps.items():
            self.on_swept(blotter.name, symbol or None, seq)
        adoption.catch_up(self._lifecycle, registry)
        for symbol in {order.symbol for order in blotter.open_fractions.values()}:
            self._placer.manage_fractions(registry, symbol)
        self.advance(self._lifecycle.now)

    def release(self, account: str) -> None:
        """Stop watching an account. What was stored is left for the next desk."""
        for managed in self._registries.pop(account, ()):
            self._pauses.forget(managed)
            if managed.done_at is None:
                self._lifecycle.untrack(managed)
                self._worker.forget(managed)
        self._lifecycle.drop_work_for(account)

    def restart_ids(self) -> None:
        self._placer.restart_ids()

    def forget_before(self, account: str, day: TradingDay) -> None:
        self._registries[account].forget_before(day)

    def forget_stragglers(self, changed: Iterable[ManagedOrder]) -> list[str]:
        """Forget orders that ended with the last trade date, but were still awaiting a reply at its close.

        Returns their accounts.
        """
        days = {}
        for managed in changed:
            registry = self._registries.get(managed.account)
            if managed.done_at is not None and registry and registry.day and not managed.is_of(registry.day):
                days[managed.account] = registry.day
        for account, day in days.items():
            self.forget_before(account, day)
        return list(days)

    # Questions

    @property
    def accounts(self) -> KeysView[str]:
        return self._registries.keys()

    @property
    def live_symbols(self) -> KeysView[str]:
        return self._lifecycle.live_symbols

    @property
    def wake_at(self) -> int | None:
        """When an order is next to be sent or cancelled by the clock."""
        return self._schedule.next_time()

    def fence(self, account: str) -> Fence:
        registry = self._registries[account]
        return Fence(epoch=registry.epoch, seq=registry.blotter.seq)

    def orders(self, account: str) -> list[ManagedOrder]:
        return self._registries[account].latest()

    def find(self, account: str, id: str) -> ManagedOrder | None:
        return self._registries[account].with_id(id)

    def conditions(self, stop: ManagedOrder, now: int) -> Conditions:
        return self._watcher.conditions(stop, now)

    def quiet(self, symbol: str) -> Quiet | None:
        """The symbol's ticks that would change nothing here. None if any tick might."""
        if self._schedule.watching(symbol) or self._worker.orders_in(symbol):
            return None
        quiet, deadline = self._watcher.quiet(symbol), self._lifecycle.next_deadline
        return quiet & Quiet(until=deadline) if quiet and deadline else quiet

    # The trader's requests. Each raises Refusal, and then has changed nothing.

    def check(self, account: str, ticket: Ticket) -> None:
        self._placer.check(self._registries[account], ticket)

    def check_change(self, managed: ManagedOrder, change: Amendment) -> None:
        registry, symbol, now = self._registries[managed.account], managed.terms.symbol, self._lifecycle.now
        listing, mark = self._market.listings[symbol], mark_of(self._market, symbol)
        if order := registry.order_of(managed):
            check_paused_amendment(managed, order, change, listing, mark, now)
        else:
            check_amendment(managed, change, registry.blotter.account, listing, mark, now)

    def check_size(self, managed: ManagedOrder, qty: int, price: int | None = None) -> None:
        registry, terms = self._registries[managed.account], managed.terms
        check_size(qty, share_value(terms.side, price or managed.limit, mark_of(self._market, terms.symbol)))
        if managed.has_fired and qty > registry.filled(managed) + registry.unfilled(managed):
            raise Refusal(Reason.TOO_LATE, f"{managed.id} has already fired, so it can only be made smaller")
        if qty <= (filled := registry.filled(managed)):
            raise Refusal(Reason.BAD_QUANTITY, f"the new total must exceed the {filled:,} filled")

    def place(self, account: str, ticket: Ticket) -> ManagedOrder:
        place = self._placer.protect if ticket.held else self._placer.place
        return place(self._registries[account], ticket)

    def attach(self, parent: OrderRecord, ticket: Ticket) -> ManagedOrder:
        return self._placer.attach(self._registries[parent.account], parent, ticket)

    def modify(self, managed: ManagedOrder, change: Amendment) -> None:
        """Change an order that has not been sent, or that is paused."""
        self.check_change(managed, change)
        self._lifecycle.change(managed, change)
        if managed.sends:
            self.work_to(managed, None if change.price else managed.work_to)

    def resize(self, managed: ManagedOrder, qty: int) -> None:
        """Give a new total to an order whose size the desk sets."""
        self.check_size(managed, qty)
        registry = self._registries[managed.account]
        managed.covers_part_fills = managed.follows_fills
        managed.size = qty + sizes.taken(managed.claims)
        managed.excess = max(0, qty - registry.record(registry.entry_of(managed)).qty)
        self._lifecycle.save(managed)
        self._lifecycle.mark_dirty(managed)
        if managed.stage is Stage.WAITING:
            self._lifecycle.report(managed, Change.MODIFIED)

    def work_to(self, managed: ManagedOrder, limit: int | None) -> None:
        """With no limit, its order stays at the price that it has."""
        self._worker.set_limit(self._lifecycle, managed, limit)

    def cancel(self, managed: ManagedOrder) -> None:
        """An order that is at the engine is cancelled there. This sees that no other takes its place."""
        if managed.stage in UNSENT:
            self._lifecycle.end(managed, Reason.REQUESTED)
        else:
            self._lifecycle.send_no_more(managed, Reason.REQUESTED)

    # The engine's events

    def advance(self, now: int) -> bool:
        """Move the time on. Returns whether anything fell due on the way."""
        fell_due = self._lifecycle.advance(now)
        while managed := self._pauses.expiries.pop_due(now):
            self._lifecycle.mark_dirty(managed)
            fell_due = True
        return fell_due

    def on_sale(self, sale: Sale) -> None:
        self._watcher.on_sale(sale)
        self._worker.on_sale(sale.symbol)
        self.look_at_worked_orders(sale.symbol)
        for managed in self._schedule.watching(sale.symbol):
            self._lifecycle.check_conditions(managed)

    def on_quote(self, update: QuoteUpdate) -> None:
        self._watcher.on_quote(update)
        for managed in self._schedule.watching(update.quote.symbol):
            self._lifecycle.check_conditions(managed)
        self.look_at_worked_orders(update.quote.symbol)

    def look_at_worked_orders(self, symbol: str) -> None:
        """They follow every sale and quote, even that of one venue."""
        for managed in self._worker.orders_in(symbol):
            self._lifecycle.mark_dirty(managed)

    def on_listing(self, symbol: str) -> None:
        """A halt may have ended, so what could not be sent or changed during it is tried now."""
        for managed in self._schedule.watching(symbol):
            self._lifecycle.mark_dirty(managed)
        for registry in self._registries.values():
            registry.forget_refusals()
            for managed in registry.live_in(symbol):
                if managed.stage is not Stage.ARMED:
                    self._lifecycle.mark_dirty(managed)

    def on_order(self, update: OrderUpdate) -> OrderUpdate | None:
        """Returns the update as it is to be shown. There is none if the order may be sent again at once."""
        order = update.order
        registry = self._registries[order.account]
        for refused in registry.forget_refusals_beside(order) if update.change is Change.CANCELLED else ():
            self._lifecycle.mark_dirty(refused)
        if order.terms.gives_way:
            self._placer.manage_fractions(registry, order.symbol)
        if (managed := registry.with_key(order.key)) is None:
            return update
        if managed.done_at is not None and registry.filled(managed) != managed.filled:
            self._note_late_bust(registry, managed)
        if managed.done_at is None:
            self._lifecycle.mark_dirty(managed)
            links.arm_exits(self._lifecycle, registry, managed)
            if update.change is Change.CANCELLED:
                links.end_unless_paused(self._lifecycle, registry, managed)
            if firing.second_try(managed, order) or self._pauses.withholds(managed, update):
                return None
        return replace(update, order=shown(managed, registry.blotter.by_key))

    def on_fill(self, fill: Fill) -> None:
        """The blotter does not yet have the fill in its order or its position."""
        registry = self._registries[fill.account]
        if (managed := registry.with_key(fill.key)) and managed.ticket.trims:
            trims.before_fill(self._lifecycle, registry, managed)

    def on_position(self, account: str, symbol: str) -> None:
        """Look again at the orders that the position limits now, or limited before this change."""
        if (registry := self._registries.get(account)) is None:
            return
        now = registry.blotter.position(symbol).qty
        before, registry.positions_heard[symbol] = registry.positions_heard.get(symbol, 0), now
        for managed in (*registry.owed_shares.pop(symbol, ()), *registry.trims_in(symbol)):
            if managed.done_at is None:
                self._lifecycle.mark_dirty(managed)
        for entry in registry.entries_in(symbol):
            least = min(entry.sign * now, entry.sign * before)
            if entry.ticket.held or not entry.opens or max(0, least) < entry.filled:
                self._lifecycle.mark_dirty(entry)

    def on_bust(self, fill: Fill, stored: ManagedOrder | None) -> str | None:
        """Returns the alert that no order's own record will raise. `stored` sent the order, if any did."""
        registry = self._registries[fill.account]
        # The desk forgets an order with its trade date, and a later one may have its key.
        is_forgotten = not (registry.with_nonce(stored.nonce) if stored else registry.with_key(fill.key))
        if is_forgotten and stored:
            stored.filled -= fill.qty  # so that the next desk does not raise the alert again
            self._lifecycle.save(stored)
            claims.give_back(self._lifecycle, registry, stored)
        if is_forgotten and (stored or fill.key != fill.id):
            return busts.bust_alert(fill.id, fill.symbol, fill.qty)
        return busts.stranded_alert(registry, fill) or busts.reopened_alert(registry, fill)

    def on_swept(self, account: str, symbol: str | None, seq: int) -> None:
        for managed in self._registries.get(account, ()):
            if managed.done_at is None and managed.seq < seq and symbol in (None, managed.terms.symbol):
                self.cancel(managed)

    def on_reply(self, managed: ManagedOrder, reply: Reply) -> None:
        registry, lifecycle = self._registries.get(managed.account), self._lifecycle
        if registry is None or not (command := registry.end_request(managed, refused=not reply.ok)):
            return
        lifecycle.mark_dirty(managed)
        if reply.reason is None:
            return
        is_unplaced = isinstance(command, Place) and not registry.order_of(managed)
        is_resize = isinstance(command, Modify) and not command.price
        if is_unplaced:
            lifecycle.end(managed, reply.reason, reply.message)
        elif isinstance(command, Modify) and command.price:
            self._worker.on_refused(lifecycle, managed, reply)
        is_expected = reply.reason in (Reason.TOO_LATE, Reason.REQUESTED, Reason.HALTED)
        is_desks_doing = managed.spec or managed.parent or managed.claims
        if (is_unplaced or is_resize) and is_desks_doing and not is_expected:
            lifecycle.alert(managed, f"{managed.id}: the engine refused its order ({reply.message})")

    def take(self) -> Outbox | None:
        """Act on all that has come in since the last call."""
        lifecycle = self._lifecycle
        for managed in self._reconciler.run() if lifecycle.is_dirty else ():
            if update := self._pauses.announce(self._registries[managed.account], managed, lifecycle.now):
                lifecycle.announce(update)
        return lifecycle.take_outbox()

    def _on_fired(self, stop: ManagedOrder, evidence: Evidence) -> None:
        self._lifecycle.fire(stop, evidence)

    def _on_trailed(self, moved: list[ManagedOrder], tightened: list[ManagedOrder]) -> None:
        self._lifecycle.trail(moved, tightened)

    def _note_late_bust(self, registry: Registry, managed: ManagedOrder) -> None:
        """An order that had finished has lost a fill. Those that it took shares from get them back."""
        busts.note_fills(self._lifecycle, registry, managed)
        for order in registry.live_in(managed.terms.symbol):
            if managed.nonce in order.claims or managed.nonce in order.cover_claims:
                self._lifecycle.mark_dirty(order)
