"""The steps in a managed order's life. Each step notes what must be stored, sent and announced."""

from collections import Counter
from collections.abc import KeysView, Mapping
from itertools import count

from msgspec.structs import replace

from tws.desk.stops import sizes
from tws.desk.stops.agenda import Agenda
from tws.desk.stops.conditions import trailed_stop
from tws.desk.stops.managed import UNSENT, Amendment, ManagedOrder, Stage
from tws.desk.stops.registry import Registry
from tws.desk.stops.schedule import Schedule
from tws.desk.stops.timers import Timers
from tws.desk.stops.trail_reports import TrailReports
from tws.desk.stops.watcher import MarketFacts, Watcher
from tws.model.checks import end_of_life
from tws.model.commands import Cancel, Command, Place
from tws.model.events import Change, OrderUpdate
from tws.model.reasons import Reason
from tws.model.terms import Evidence, Terms, Tif
from tws.model.tickets import StopSpec
from tws.model.venue_rules import VENUES


class Lifecycle(Agenda):
    """Only this class moves a managed order from one stage to another."""

    def __init__(
        self, registries: Mapping[str, Registry], market: MarketFacts, watcher: Watcher, schedule: Schedule
    ) -> None:
        super().__init__()
        self._registries = registries
        self._market = market
        self._watcher = watcher
        self._schedule = schedule
        self._deadlines = Timers()
        self._live_symbols: Counter[str] = Counter()
        self._trail_reports = TrailReports()
        self._last_serial = 0
        self._nonces = count(1)

    @property
    def live_symbols(self) -> KeysView[str]:
        return self._live_symbols.keys()

    @property
    def next_deadline(self) -> int | None:
        return self._deadlines.earliest()

    def advance(self, now: int) -> bool:
        """Move the time on. Returns whether anything fell due on the way."""
        self.now, fell_due = now, False
        while managed := self._deadlines.pop_due(now):
            assert managed.ends is not None
            if managed.stage is Stage.FIRED:
                self.alert(managed, f"{managed.id}: it fired, but its time ran out before it could be sent")
            self.end(managed, managed.ends[1], time=managed.ends[0])
            fell_due = True
        while managed := self._schedule.pop_due(now):
            self.check_conditions(managed)
            fell_due = True
        return fell_due

    def is_halted(self, managed: ManagedOrder) -> bool:
        return self._market.listings[managed.terms.symbol].halted

    # Starting and ceasing to look after an order

    def next_serial(self) -> int:
        self._last_serial += 1
        return self._last_serial

    def next_nonce(self, registry: Registry) -> str:
        return f"{registry.epoch}.{next(self._nonces)}"

    def add(self, managed: ManagedOrder) -> None:
        self._outbox.added.append(managed)
        self.save(managed)
        self.track(managed)

    def track(self, managed: ManagedOrder) -> None:
        """Take up a managed order at whatever stage it is."""
        self._registries[managed.account].add(managed)
        self._last_serial = max(self._last_serial, managed.serial)
        if managed.done_at is not None:
            return
        self._live_symbols.update(managed.ticket.symbols)
        self.mark_dirty(managed)
        if managed.stage in UNSENT and managed.ends:
            self._deadlines.set(managed, managed.ends[0])
        if managed.stage is Stage.ARMED:
            self._watcher.arm(managed)
        elif managed.stage is Stage.FIRED:
            self._fired[managed] = None

    def untrack(self, managed: ManagedOrder) -> None:
        self._stop_watching(managed)
        self._dirty.pop(managed, None)
        self._schedule.forget(managed)
        for symbol in managed.ticket.symbols:
            self._live_symbols[symbol] -= 1
            if not self._live_symbols[symbol]:
                del self._live_symbols[symbol]

    def finish(self, managed: ManagedOrder, time: int) -> None:
        managed.done_at = time
        self._registries[managed.account].retire(managed)
        self.save(managed)
        self.untrack(managed)

    def reopen(self, managed: ManagedOrder) -> None:
        """Look after a finished order again, because another has been attached to it."""
        if managed.done_at is not None:
            managed.done_at = None
            self.track(managed)
        self.mark_dirty(managed)
        self.save(managed)

    # Before it is sent

    def start_life(self, managed: ManagedOrder) -> None:
        """Until it is sent, an order ends when a limit order on the same terms would, unless it is `gtc`."""
        terms = replace(managed.terms, price=1)
        entry = self._registries[managed.account].entry_of(managed)
        begins = max(self.now, managed.ticket.not_before or 0, entry.ticket.not_before or 0)
        managed.ends = None if terms.tif is Tif.GTC else end_of_life(terms, terms.expires, begins)
        self._deadlines.set(managed, managed.ends and managed.ends[0])

    def hold(self, managed: ManagedOrder) -> None:
        self.start_life(managed)
        self.report(managed, Change.HELD)

    def check_conditions(self, managed: ManagedOrder) -> None:
        """Cancel the order or release it, if what it was to wait for has happened."""
        schedule, registry = self._schedule, self._registries[managed.account]
        if managed.reason or not registry.is_live(managed):
            schedule.forget(managed)
        elif schedule.must_cancel(managed, self.now):
            self.cancel_linked(managed, "the condition for cancelling it was met")
        else:
            # An exit that was released with nothing to close would only cancel its entry.
            is_early = managed.parent and not registry.filled(registry.entry_of(managed))
            if managed.is_deferred and not is_early and schedule.may_start(managed, self.now):
                managed.released_at = self.now
                self.save(managed)
                self.mark_dirty(managed)
                if managed.parent and managed.has_fired:
                    self.queue(managed)
            schedule.watch(managed, self.now)

    def arm(self, stop: ManagedOrder, change: Change = Change.ARMED) -> None:
        self._watcher.disarm(stop)
        if stop.ends is None:
            self.start_life(stop)
        stop.stage, stop.armed_at, stop.serial = Stage.ARMED, self.now, self.next_serial()
        self._watcher.arm(stop)
        self.report(stop, change)

    def change(self, managed: ManagedOrder, change: Amendment) -> None:
        """Change an order that has not been sent, or that is paused."""
        self.mark_dirty(managed)
        if order := self._registries[managed.account].order_of(managed):
            self.plan_to_resend(managed, change.applied_to(managed.terms_after(order)))
            return
        self._amend(managed, change.applied_to(managed.terms), change.spec)
        if change.expires is not None:
            self.start_life(managed)

    def _amend(self, managed: ManagedOrder, terms: Terms, spec: StopSpec | None) -> None:
        """A stop whose trigger changes is armed afresh, so nothing that has already happened can fire it."""
        if managed.size is not None and not managed.parent:
            managed.size = terms.qty + sizes.taken(managed.claims)
        before, managed.terms = managed.terms, terms
        if managed.stage is Stage.ARMED and managed.parent and terms.tif is not before.tif:
            self._watcher.disarm(managed)  # its hours may have changed
            self._watcher.arm(managed)
        if spec and (spec != managed.spec or spec.price not in (None, managed.stop)):
            kept = None if _widens_trail(managed, spec) else managed.stop
            managed.spec, managed.stop, managed.best = spec, spec.price or kept, None
            if managed.stage is Stage.ARMED:
                self.arm(managed, Change.MODIFIED)
                return
        self.report(managed, Change.MODIFIED)

    def cover(self, exit: ManagedOrder, shares: int) -> None:
        """Size a bracket's stop. With no shares left to cover, it goes back to waiting."""
        if shares == exit.terms.qty:
            return
        exit.terms = replace(exit.terms, qty=shares)
        if exit.stage is Stage.WAITING:
            self.arm(exit)
        elif shares:
            self.report(exit, Change.MODIFIED)
        else:
            self._watcher.disarm(exit)
            self._fired.pop(exit, None)
            exit.stage = Stage.WAITING
            self.report(exit, Change.HELD)

    def set_qty(self, managed: ManagedOrder, qty: int) -> None:
        if qty != managed.terms.qty:
            managed.terms = replace(managed.terms, qty=qty)
            self.report(managed, Change.MODIFIED)

    def fire(self, stop: ManagedOrder, evidence: Evidence) -> None:
        self._watcher.disarm(stop)
        stop.evidence = evidence
        self.queue(stop)
        self.report(stop, Change.TRIGGERED)

    def queue(self, managed: ManagedOrder) -> None:
        """It is sent as soon as no linked order is in its way."""
        managed.stage = Stage.FIRED
        self._fired[managed] = self._dirty[managed] = None
        self.save(managed)
        if managed.released_at and not managed.spec and self.is_halted(managed):
            self.report(managed, Change.TRIGGERED)  # the engine will say nothing of it until the halt ends

    def trail(self, moved: list[ManagedOrder], tightened: list[ManagedOrder]) -> None:
        self._outbox.changed |= dict.fromkeys(moved)
        self._outbox.events += self._trail_reports.of(tightened, self.now)

    def end(
        self, managed: ManagedOrder, reason: Reason, message: str | None = None, time: int | None = None
    ) -> None:
        """End a managed order that has no order at the engine."""
        self._stop_watching(managed)
        managed.stage, managed.reason, managed.message = Stage.ENDED, reason, message
        self.mark_dirty(managed)
        self.report(managed, Change.CANCELLED, time)

    # At the engine

    def send(self, managed: ManagedOrder, terms: Terms) -> None:
        """The wire id is stored first, so that after a crash the engine can say whether the order arrived."""
        registry = self._registries[managed.account]
        terms = replace(
            terms,
            group=sizes.group_of(registry, managed),
            reduce_only=sizes.is_reduce_only(registry, managed),
            exclusive=managed.is_exclusive,
            is_exit=managed.parent is not None,
        )
        wire_id = f"{managed.id}~{managed.nonce}.{len(managed.sends) + 1}"
        venue, was_kept = VENUES.get(terms.route), managed.has_fired or managed.parent
        if was_kept and terms.tif is Tif.GTC and venue and Tif.GTC not in venue.tifs:
            # The desk kept it from day to day, which its venue cannot do.
            terms = replace(terms, tif=Tif.DAY)
        self._stop_watching(managed)
        managed.stage, managed.updated_at = Stage.SENT, self.now
        managed.sends.append(replace(terms, id=managed.id, wire_id=wire_id))
        registry.order_sent(managed)
        self.save(managed)
        self.request(managed, Place(order=managed.sends[-1]))

    def plan_to_resend(self, paused: ManagedOrder, terms: Terms) -> None:
        if terms != paused.resend:
            paused.resend = terms
            self.save(paused)
            self.mark_dirty(paused)

    def request(self, managed: ManagedOrder, command: Command) -> bool:
        """False if it cannot be sent now, or if the engine has just refused it."""
        if is_sent := self._registries[managed.account].begin_request(managed, command):
            self._outbox.commands.append((managed, command))
        return is_sent

    def cancel_linked(self, managed: ManagedOrder, message: str | None = None) -> None:
        if managed.stage is Stage.SENT:
            self.send_no_more(managed, Reason.LINKED)
            if self._registries[managed.account].unfilled(managed):
                self.request(managed, Cancel(id=managed.keys[-1], linked=True))
        elif managed.stage is not Stage.ENDED:
            self.end(managed, Reason.LINKED, message)

    def send_no_more(self, managed: ManagedOrder, reason: Reason) -> None:
        """Its order at the engine is being cancelled, and no other may take its place."""
        if managed.reason is None:
            if self._registries[managed.account].is_paused(managed):
                managed.updated_at = self.now  # it ends now, though its last order ended earlier
            managed.reason = reason
            self.save(managed)
            self.mark_dirty(managed)

    # Telling the trader

    def report(self, managed: ManagedOrder, change: Change, time: int | None = None) -> None:
        managed.updated_at = time or self.now
        self._trail_reports.forget(managed)
        self.save(managed)
        self.announce(
            OrderUpdate(
                time=managed.updated_at, account=managed.account, seq=0, change=change, order=managed.record()
            )
        )

    def _stop_watching(self, managed: ManagedOrder) -> None:
        self._watcher.disarm(managed)
        self._deadlines.set(managed, None)
        self._trail_reports.forget(managed)
        self._fired.pop(managed, None)


def _widens_trail(stop: ManagedOrder, spec: StopSpec) -> bool:
    """No other change of a trail may loosen its stop, unless it names a new stop price."""
    if not (stop.spec and stop.best and spec.trails):
        return False
    before, after = (stop.sign * trailed_stop(each, stop.sign, stop.best) for each in (stop.spec, spec))
    return after > before
