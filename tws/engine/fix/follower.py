"""An account's order updates from the engine: each once and in order, from wherever a session left off."""

from collections.abc import Callable
from typing import Protocol

from tws.engine.fix.store import StoredSession
from tws.model.commands import Attach, Command, GetEvents
from tws.model.events import AccountEvent, Correction, Fill, OrderUpdate, Snapshot
from tws.model.protocol import Frame, Reply
from tws.model.reasons import Reason

_PAGE = 1000
_PAGING = 2**53  # the `ref` of a request for events; no instruction has so high a row

Submit = Callable[[Command, int], None]  # with the `ref` that its reply will have


class Listener(Protocol):
    def updated(self, update: OrderUpdate, cause: Fill | Correction | None) -> None: ...

    def replied(self, reply: Reply) -> None: ...

    def caught_up(self) -> None: ...


class Follower:
    def __init__(self, stored_session: StoredSession, submit: Submit, listener: Listener) -> None:
        self.now = 0  # the engine's clock
        self.is_caught_up = False
        self._stored_session = stored_session
        self._submit = submit
        self._listener = listener
        self._seen: int | None = None
        self._newest = 0  # that the engine has told of
        self._cause: Fill | Correction | None = None  # of the order update that comes next
        submit(Attach(), 0)

    def deliver(self, frame: Frame) -> None:
        self.now = frame.time
        for message in frame.messages:
            match message:
                case AccountEvent():
                    self._hear(message)
                case Snapshot(seq=newest):
                    # The engine is behind this session only if its store was restored from a backup.
                    reported = self._stored_session.reported
                    self._seen = self._stored_session.reported = (
                        newest if reported is None else min(reported, newest)
                    )
                    self._newest = newest
                    self._catch_up()
                case Reply(reason=Reason.STORAGE_FAILED):
                    pass  # the engine is stopping, and the instruction is sent again when it starts
                case Reply() if message.ref == _PAGING:
                    self._read_page(message)
                case Reply():
                    self._listener.replied(message)

    def _read_page(self, page: Reply) -> None:
        for event in page.records:
            assert isinstance(event, AccountEvent)
            self._hear(event)
        self._catch_up()

    def _catch_up(self) -> None:
        if self._seen is not None and self._seen < self._newest:
            self._submit(GetEvents(since=self._seen, limit=_PAGE), _PAGING)
        else:
            self.is_caught_up = True
            self._listener.caught_up()

    def _hear(self, event: AccountEvent) -> None:
        self._newest = max(self._newest, event.seq)
        # While past events are being read in pages, a live one can be dropped: a page will hold it.
        if self._seen is None or event.seq != self._seen + 1:
            return
        self._seen = event.seq
        if isinstance(event, Fill | Correction):
            self._cause = event
        elif isinstance(event, OrderUpdate):
            cause, self._cause = self._cause, None
            self._listener.updated(event, cause)
            self._stored_session.reported = event.seq
