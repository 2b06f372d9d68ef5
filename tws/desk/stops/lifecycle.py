"""The steps in a managed order's life. Each step notes what must be stored, sent and announced."""

from collections import Counter
from collections.abc import KeysView, Mapping
from itertools import count

from msgspec.structs import replace

from tws.desk.events import Alert
from tws.desk.stops.managed import ManagedOrder, Stage
from tws.desk.stops.outbox import Outbox
from tws.desk.stops.registry import Registry
from tws.desk.stops.watcher import Watcher
from tws.model.checks import end_of_life
from tws.model.commands import Cancel, Command, Place
from tws.model.events import Change, OrderUpdate
from tws.model.reasons import Reason
from tws.model.terms import Evidence, Terms, Tif
from tws.model.tickets import StopSpec
from tws.model.venue_rules import VENUES


class Lifecycle:
    """Only this class moves a managed order from one stage to another."""

    def __init__(self, registries: Mapping[str, Registry], watcher: Watcher) -> None:
        self.now = 0
        self._registries = registries
        self._watcher = watcher
        self._outbox = Outbox()
        self._dirty: dict[ManagedOrder, None] = {}  # changed, so their linked orders must be checked
        self._fired: dict[ManagedOrder, None] = {}  # and not yet sent, in the order of firing
        self._live_symbols: Counter[str] = Counter()
        self._last_serial = 0
        self._nonces = count(1)

    # Work that is waiting

    @property
    def live_symbols(self) -> KeysView[str]:
        return self._live_symbols.keys()

    @property
    def is_dirty(self) -> bool:
        return bool(self._dirty)

    def mark_dirty(self, managed: ManagedOrder) -> None:
        self._dirty[managed] = None

    def pop_dirty(self) -> ManagedOrder:
        managed = next(iter(self._dirty))
        del self._dirty[managed]
        return managed

    def fired_stops(self) -> list[ManagedOrder]:
        return list(self._fired)

    def take_outbox(self) -> Outbox | None:
        if not self._outbox:
            return None
        outbox, self._outbox = self._outbox, Outbox()
        return outbox

    def advance(self, now: int) -> bool:
        """Move the time on. Returns whether anything expired on the way."""
        self.now, expired = now, False
        while managed := self._watcher.next_expired(now):
            assert managed.ends is not None
            self.end(managed, managed.ends[1], time=managed.ends[0])
            expired = True
        return expired

    # Starting and ceasing to look after an order

    def next_serial(self) -> int:
        self._last_serial += 1
        return self._last_serial

    def next_nonce(self, registry: Registry) -> str:
        return f"{registry.epoch}.{next(self._nonces)}"

    def track(self, managed: ManagedOrder) -> None:
        """Take up a managed order at whatever stage it is."""
        self._registries[managed.account].add(managed)
        self._last_serial = max(self._last_serial, managed.serial)
        if managed.done_at is not None:
            return
        self._live_symbols[managed.terms.symbol] += 1
        self.mark_dirty(managed)
        if managed.stage in (Stage.WAITING, Stage.ARMED) and managed.ends:
            self._watcher.set_deadline(managed, managed.ends[0])
        if managed.stage is Stage.ARMED:
            self._watcher.arm(managed)
        elif managed.stage is Stage.FIRED:
            self._fired[managed] = None

    def untrack(self, managed: ManagedOrder) -> None:
        self._stop_watching(managed)
        self._dirty.pop(managed, None)
        self._live_symbols[managed.terms.symbol] -= 1
        if not self._live_symbols[managed.terms.symbol]:
            del self._live_symbols[managed.terms.symbol]

    def finish(self, managed: ManagedOrder, time: int) -> None:
        managed.done_at = time
        self._save(managed)
        self.untrack(managed)

    def reopen(self, managed: ManagedOrder) -> None:
        """Look after a finished order again, because another has been attached to it."""
        if managed.done_at is not None:
            managed.done_at = None
            self.track(managed)
        self.mark_dirty(managed)
        self._save(managed)

    # Before it is sent

    def start_life(self, managed: ManagedOrder) -> None:
        """Until it is sent, an order ends when a limit order on the same terms would, unless it is `gtc`."""
        terms = replace(managed.terms, price=1)
        managed.ends = None if terms.tif is Tif.GTC else end_of_life(terms, terms.expires, self.now)
        self._watcher.set_deadline(managed, managed.ends and managed.ends[0])

    def arm(self, stop: ManagedOrder, change: Change = Change.ARMED) -> None:
        self._watcher.disarm(stop)
        if stop.ends is None:
            self.start_life(stop)
        stop.stage, stop.armed_at, stop.serial = Stage.ARMED, self.now, self.next_serial()
        self._watcher.arm(stop)
        self.report(stop, change)

    def amend(self, managed: ManagedOrder, terms: Terms, spec: StopSpec | None) -> None:
        """A stop whose trigger changes is armed afresh, so nothing that has already happened can fire it."""
        managed.terms = terms
        if spec and (spec != managed.spec or spec.price not in (None, managed.stop)):
            managed.spec, managed.stop, managed.best = spec, spec.price, None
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

    def resize(self, exit: ManagedOrder, size: int) -> None:
        exit.size = size
        self._save(exit)
        self.mark_dirty(exit)

    def fire(self, stop: ManagedOrder, evidence: Evidence) -> None:
        self._stop_watching(stop)
        stop.stage, stop.evidence = Stage.FIRED, evidence
        self._fired[stop] = self._dirty[stop] = None
        self.report(stop, Change.TRIGGERED)

    def trail(self, stop: ManagedOrder, *, tightened: bool) -> None:
        self._save(stop)
        if tightened:
            self.report(stop, Change.TRAILED)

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
        """The wire id is stored first, so sending the order again after a crash is only a retry."""
        wire_id = f"{managed.id}~{managed.nonce}.{len(managed.sends) + 1}"
        venue = VENUES.get(terms.route)
        if (managed.spec or managed.parent) and terms.tif is Tif.GTC and venue and Tif.GTC not in venue.tifs:
            # The desk kept it from day to day, which its venue cannot do.
            terms = replace(terms, tif=Tif.DAY)
        self._stop_watching(managed)
        managed.stage, managed.updated_at = Stage.SENT, self.now
        managed.sends.append(replace(terms, id=managed.id, wire_id=wire_id))
        self._registries[managed.account].order_sent(managed)
        self._save(managed)
        self.request(managed, Place(order=managed.sends[-1]))

    def request(self, managed: ManagedOrder, command: Command) -> None:
        if self._registries[managed.account].begin_request(managed, command):
            self._outbox.commands.append((managed, command))

    def cancel_linked(self, managed: ManagedOrder) -> None:
        if managed.stage is Stage.SENT:
            self.send_no_more(managed, Reason.LINKED)
            if self._registries[managed.account].unfilled(managed):
                self.request(managed, Cancel(id=managed.keys[-1], linked=True))
        elif managed.stage is not Stage.ENDED:
            self.end(managed, Reason.LINKED)

    def send_no_more(self, managed: ManagedOrder, reason: Reason) -> None:
        """Its order at the engine is being cancelled, and no other may take its place."""
        if managed.reason is None:
            managed.reason = reason
            self._save(managed)

    # Telling the trader

    def report(self, managed: ManagedOrder, change: Change, time: int | None = None) -> None:
        managed.updated_at = time or self.now
        self._save(managed)
        self._outbox.events.append(
            OrderUpdate(
                time=managed.updated_at, account=managed.account, seq=0, change=change, order=managed.record()
            )
        )

    def alert(self, managed: ManagedOrder, text: str) -> None:
        self._outbox.alerts.append(Alert(time=self.now, account=managed.account, id=managed.id, text=text))

    def mark_alerted(self, managed: ManagedOrder) -> None:
        managed.alerted = True
        self._save(managed)

    def _save(self, managed: ManagedOrder) -> None:
        self._outbox.changed[managed] = None

    def _stop_watching(self, managed: ManagedOrder) -> None:
        self._watcher.disarm(managed)
        self._watcher.set_deadline(managed, None)
        self._fired.pop(managed, None)
