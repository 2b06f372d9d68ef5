"""One client's socket. Its callbacks only buffer; the acceptor reads, commits, and only then writes."""

import asyncio
import time
from collections.abc import Callable
from typing import cast

from tws.engine.fix.application import EngineApplication
from tws.engine.fix.connection import Connection, State
from tws.engine.fix.entries import Entries
from tws.engine.fix.outbox import Outbox
from tws.engine.fix.wire import Decoder
from tws.engine.sequencer import Sequencer
from tws.engine.web.access import Allowance
from tws.model.limits import MAX_UNREAD_BYTES
from tws.model.times import SECOND

_CHUNK = 256_000  # bytes written in one turn, so that a long resend holds up no one else
_LINGER = SECOND  # how long a closed connection waits for a client that is not reading


class ClientSocket(asyncio.Protocol):
    _transport: asyncio.Transport

    def __init__(
        self, sequencer: Sequencer, entries: Entries, sockets: list["ClientSocket"], wake: Callable[[], None]
    ) -> None:
        self._sockets = sockets
        self._wake = wake
        self._application = EngineApplication(sequencer, entries, self.dismiss)
        self._decoder, self._outbox, self._allowance = Decoder(), Outbox(), Allowance()
        self._connection = Connection(self._application, self._outbox, time.time_ns)
        self._has_backlog = self._is_lost = self._is_stalled = False
        self._read_from = 0  # when to read again; a client that sends too fast is slowed down
        self._dismissal: str | None = None
        self._leave_by: int | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._sockets.append(self)
        self._wake()

    def data_received(self, data: bytes) -> None:
        if self._connection.state is not State.CLOSED:
            self._decoder.feed(data)
            self._has_backlog = True
            self._wake()

    def connection_lost(self, exc: Exception | None) -> None:
        self._is_lost = True
        self._wake()

    def pause_writing(self) -> None:
        self._is_stalled = True

    def resume_writing(self) -> None:
        self._is_stalled = False
        self._wake()

    def dismiss(self, why: str) -> None:
        self._dismissal = why
        self._wake()

    def abort(self) -> None:
        self._transport.abort()

    @property
    def deadline(self) -> int | None:
        """When the acceptor must next call it, even if nothing comes from its client or the engine."""
        if self._outbox.size and not self._is_stalled and not self._transport.is_closing():
            return 0
        if self._connection.state is State.CLOSED:
            return self._leave_by or 0
        if self._has_backlog and not self._application.is_ahead_of_the_engine:
            return self._read_from
        return self._connection.deadline

    def read(self) -> None:
        connection = self._connection
        if self._dismissal:
            connection.log_out(self._dismissal)
        while self._has_backlog and self._may_read():
            if (message := self._decoder.pop()) is None:
                self._has_backlog = False
                break
            connection.receive(message)
            if early := self._allowance.spend():
                self._read_from = time.time_ns() + int(early * SECOND)
        if self._is_lost and not self._has_backlog:
            connection.close()
        elif self._is_stalled and self._outbox.size > MAX_UNREAD_BYTES:
            connection.end("too slow a reader; log on again and ask for a resend")
        connection.tick()

    def write(self) -> None:
        transport, is_over = self._transport, self._connection.state is State.CLOSED
        if not transport.is_closing():
            if self._outbox.size and not self._is_stalled:
                transport.write(self._outbox.take(_CHUNK))
                self._leave_by = None
            if is_over and not self._outbox.size:
                transport.close()
            elif self._has_backlog:
                transport.pause_reading()
            else:
                transport.resume_reading()
        if is_over:
            self._leave()

    def _may_read(self) -> bool:
        is_open = self._connection.state is not State.CLOSED
        return is_open and not self._application.is_ahead_of_the_engine and time.time_ns() >= self._read_from

    def _leave(self) -> None:
        now = time.time_ns()
        self._leave_by = self._leave_by or now + _LINGER
        if self._is_lost or now >= self._leave_by:
            self.abort()
            self._sockets.remove(self)
