"""Every session that there has been, each following its account whether or not its client is connected."""

import time
from collections import deque
from collections.abc import Callable
from functools import partial

from tws.engine.fix.entry import OrderEntry
from tws.engine.fix.identity import check_access
from tws.engine.fix.session import FixSession
from tws.engine.fix.store import FixStore
from tws.engine.sequencer import Sequencer
from tws.engine.sessions import Session
from tws.engine.tokens import Caller
from tws.model.commands import Command
from tws.model.protocol import Frame, Request


class Entries:
    def __init__(self, sequencer: Sequencer, store: FixStore, wake: Callable[[], None]) -> None:
        self._sequencer = sequencer
        self._store = store
        self._wake = wake
        self._entries: dict[tuple[str, str], OrderEntry] = {}
        self._frames: deque[tuple[tuple[str, str], Frame]] = deque()
        self._requests: deque[tuple[Session, Request]] = deque()
        for account, target in store.sessions():
            self.of(account, target)

    @property
    def are_idle(self) -> bool:
        return not any(entry.unanswered for entry in self._entries.values())

    def of(self, account: str, target: str) -> OrderEntry:
        key = account, target
        if key not in self._entries:
            link = self._sequencer.connect(Caller(account), partial(self._deliver, key), lambda _: None)
            stored_session = self._store.stored_session(account, target)
            self._entries[key] = OrderEntry(
                FixSession(target, account, stored_session, time.time_ns),
                stored_session,
                partial(self._submit, link),
                partial(check_access, self._sequencer.core, account, target),
            )
        return self._entries[key]

    def read_engine_events(self) -> None:
        while self._frames:
            key, frame = self._frames.popleft()
            self._entries[key].follower.deliver(frame)

    def commit(self) -> None:
        """Store the requests that have arrived, and only then send them to the engine."""
        for entry in self._entries.values():
            entry.advance()
        self._store.commit()
        while self._requests:
            self._sequencer.submit(*self._requests.popleft())

    def _deliver(self, key: tuple[str, str], frame: Frame) -> None:
        self._frames.append((key, frame))
        self._wake()

    def _submit(self, link: Session, command: Command, ref: int) -> None:
        self._requests.append((link, Request(command=command, ref=ref)))
