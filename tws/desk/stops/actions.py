"""The steps in a managed order's life. Each notes what must be stored, sent and said."""

from collections import Counter
from itertools import count

from msgspec.structs import replace

from tws.desk.events import Alert
from tws.desk.settings import Settings
from tws.desk.stops.book import Book, Outbox
from tws.desk.stops.managed import Managed, Stage
from tws.desk.stops.watcher import MarketFacts, Watcher
from tws.model.commands import Cancel, Command, Place
from tws.model.events import Change, OrderUpdate
from tws.model.reasons import Reason
from tws.model.terms import Route, Terms, Tif


class Actions:
    def __init__(self, market: MarketFacts, settings: Settings) -> None:
        self.now = 0
        self.books: dict[str, Book] = {}
        self.outbox = Outbox()
        self.watcher = Watcher(market, settings, self._fire, self._trailed)
        self.stirred: dict[Managed, None] = {}  # whose links must be looked at
        self.fired: dict[Managed, None] = {}  # and not yet sent, in the order of firing
        self.live_symbols: Counter[str] = Counter()
        self.last_serial = 0
        self._nonces = count(1)

    def next_serial(self) -> int:
        self.last_serial += 1
        return self.last_serial

    def next_nonce(self, book: Book) -> str:
        return f"{book.epoch}.{next(self._nonces)}"

    def track(self, managed: Managed) -> None:
        """Take up a managed order at whatever stage it is."""
        self.books[managed.account].add(managed)
        self.last_serial = max(self.last_serial, managed.serial)
        if managed.done_at is not None:
            return
        self.live_symbols[managed.terms.symbol] += 1
        self.stirred[managed] = None
        if managed.stage in (Stage.WAITING, Stage.ARMED) and managed.ends:
            self.watcher.set_deadline(managed, managed.ends[0])
        if managed.stage is Stage.ARMED:
            self.watcher.arm(managed)
        elif managed.stage is Stage.FIRED:
            self.fired[managed] = None

    def untrack(self, managed: Managed) -> None:
        self._stand_down(managed)
        self.stirred.pop(managed, None)
        self.live_symbols[managed.terms.symbol] -= 1
        if not self.live_symbols[managed.terms.symbol]:
            del self.live_symbols[managed.terms.symbol]

    def report(self, managed: Managed, change: Change, time: int | None = None) -> None:
        managed.updated_at = time or self.now
        self.outbox.changed[managed] = None
        self.outbox.events.append(
            OrderUpdate(
                time=managed.updated_at, account=managed.account, seq=0, change=change, order=managed.record()
            )
        )

    def alert(self, managed: Managed, text: str) -> None:
        self.outbox.alerts.append(Alert(time=self.now, account=managed.account, id=managed.id, text=text))

    def arm(self, stop: Managed, change: Change = Change.ARMED) -> None:
        self.watcher.disarm(stop)
        stop.stage, stop.armed_at, stop.serial = Stage.ARMED, self.now, self.next_serial()
        self.watcher.arm(stop)
        self.report(stop, change)

    def hold(self, exit: Managed) -> None:
        """Make an armed exit wait again, with nothing left to cover."""
        self.watcher.disarm(exit)
        exit.stage = Stage.WAITING
        self.report(exit, Change.HELD)

    def send(self, managed: Managed, terms: Terms) -> None:
        """The wire id is stored with it, so sending it again after a crash is only a retry."""
        book, wire_id = self.books[managed.account], f"{managed.id}~{managed.nonce}.{len(managed.sends) + 1}"
        if (managed.spec or managed.parent) and terms.tif is Tif.GTC and terms.route is Route.IEX:
            # The exchange has no gtc: it was the desk that made this one last.
            terms = replace(terms, tif=Tif.DAY)
        self._stand_down(managed)
        managed.stage, managed.updated_at = Stage.SENT, self.now
        managed.sends.append(replace(terms, id=managed.id, wire_id=wire_id))
        book.by_key[wire_id] = managed
        if managed.spec:
            book.sent_stops[managed] = None
        self.outbox.changed[managed] = None
        self.ask(managed, Place(order=managed.sends[-1]))

    def ask(self, managed: Managed, command: Command) -> None:
        book = self.books[managed.account]
        if managed not in book.asking and book.refused.get(managed) != command:
            book.asking[managed] = command
            self.outbox.commands.append((managed, command))

    def end(
        self, managed: Managed, reason: Reason, message: str | None = None, time: int | None = None
    ) -> None:
        """End one that has no order at the engine."""
        self._stand_down(managed)
        managed.stage, managed.reason, managed.message = Stage.ENDED, reason, message
        self.stirred[managed] = None
        self.report(managed, Change.CANCELLED, time)

    def cancel_linked(self, managed: Managed) -> None:
        book = self.books[managed.account]
        if managed.stage is Stage.SENT:
            if managed.reason is None:
                managed.reason = Reason.LINKED
                self.outbox.changed[managed] = None
            if book.unfilled(managed):
                self.ask(managed, Cancel(id=managed.keys[-1], linked=True))
        elif managed.stage is not Stage.ENDED:
            self.end(managed, Reason.LINKED)

    def finish(self, managed: Managed, time: int) -> None:
        managed.done_at = time
        self.outbox.changed[managed] = None
        self.untrack(managed)

    def _stand_down(self, managed: Managed) -> None:
        self.watcher.disarm(managed)
        self.watcher.set_deadline(managed, None)
        self.fired.pop(managed, None)

    def _fire(self, stop: Managed) -> None:
        self._stand_down(stop)
        stop.stage = Stage.FIRED
        self.fired[stop] = self.stirred[stop] = None
        self.report(stop, Change.TRIGGERED)

    def _trailed(self, stop: Managed, tightened: bool) -> None:
        self.outbox.changed[stop] = None
        if tightened:
            self.report(stop, Change.TRAILED)
