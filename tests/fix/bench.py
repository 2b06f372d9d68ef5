"""The session layer alone: no sockets, a clock that moves when told, and an application that echoes."""

from collections import deque

from tests.fix.messages import split
from tws.engine.fix.connection import Connection, LogonRefused, State
from tws.engine.fix.outbox import Outbox
from tws.engine.fix.session import FixSession
from tws.engine.fix.store import FixStore
from tws.engine.fix.wire import Decoder
from tws.model.times import SECOND

ACCEPTOR, CLIENT = "ISLD", "TW42"
_HEADER_AND_TRAILER = {8, 9, 10, 34, 35, 43, 49, 52, 56, 97, 122}


class Bench:
    def __init__(self, *, resets_on_logon):
        self.now = 1_800_000_000 * SECOND
        self.store = FixStore(None, "bench")
        self.session = FixSession(
            ACCEPTOR, CLIENT, self.store.stored_session(CLIENT, ACCEPTOR), lambda: self.now
        )
        self._resets_on_logon = resets_on_logon
        self._seen = set()

    def admit(self, logon):
        if (logon[49], logon[56]) != (CLIENT, ACCEPTOR):
            raise LogonRefused
        if self._resets_on_logon and not self.session.outbox:
            self.session.log.reset()
        return self.session

    def logged_on(self, logon):
        self._seen.clear()

    def received(self, message):
        if message.type not in ("D", "d"):
            return False
        if not (message.flag(97) and message.get(11) in self._seen):
            body = sorted(field for field in message.fields if field[0] not in _HEADER_AND_TRAILER)
            self.session.send(message.type, [(97, message.get(97)), *body])
        self._seen.add(message.get(11))
        return True

    def logged_off(self):
        pass


class Line:
    """One connection to the bench."""

    def __init__(self, bench):
        self._bench = bench
        self._decoder, self._outbox, self.unread = Decoder(), Outbox(), deque()
        self.connection = Connection(bench, self._outbox, lambda: bench.now)
        self.has_sent = False

    def send(self, data):
        self.has_sent = True
        self._decoder.feed(data)
        while (message := self._decoder.pop()) is not None:
            self.connection.receive(message)
        self._collect()

    def wait(self):
        """The next message, however long it takes to come. None if the acceptor hangs up instead."""
        while not self.unread and self.connection.state is not State.CLOSED:
            assert self.connection.deadline is not None, "nothing more will ever happen"
            self._bench.now = max(self._bench.now, self.connection.deadline)
            self.connection.tick()
            self._collect()
        return self.unread.popleft() if self.unread else None

    def _collect(self):
        while self._outbox.size:
            self.unread += split(self._outbox.take(1000))
