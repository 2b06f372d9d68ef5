"""One client's connection."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from tws.gateway.protocol.codes import NO_ID, SERVER_VERSION, ApiError, Code, Out
from tws.gateway.protocol.wire import Field, Fields, encode
from tws.model.limits import MAX_UNREAD_BYTES

MAX_STREAMS = 1000  # of market data, and again of account data, for one client


class Session:
    def __init__(self, writer: asyncio.StreamWriter) -> None:
        self.version = SERVER_VERSION
        self.client_id = 0
        self.is_bound = False  # client 0, once it has asked for the orders that no client placed
        self.is_busy = False
        self.ended = asyncio.Event()
        self._writer = writer
        self._unsent: list[bytes] = []

    def send(self, *fields: Field) -> None:
        """All that one event causes leaves in one write, so a client never acts on half of it."""
        if not self._unsent:
            asyncio.get_running_loop().call_soon(self.flush)
        self._unsent.append(encode(*fields))

    def tell(self, code: Code, text: str, id: int = NO_ID) -> None:
        self.send(Out.ERROR, 2, id, code, text, None)

    def fail(self, id: int, error: ApiError) -> None:
        self.tell(error.code, str(error), id)

    def flush(self) -> None:
        data, self._unsent = b"".join(self._unsent), []
        if self._writer.transport.get_write_buffer_size() > MAX_UNREAD_BYTES:
            self._writer.transport.abort()
        elif data and not self._writer.is_closing():
            self._writer.write(data)

    def close(self) -> None:
        self.flush()
        # What a client has not made room for by now would keep its socket open for ever.
        if self._writer.transport.get_write_buffer_size():
            self._writer.transport.abort()
        self._writer.close()


@dataclass(frozen=True, slots=True)
class Call:
    """A request, with the fields that follow its id."""

    session: Session
    id: int
    fields: Fields


Handler = Callable[[Call], Awaitable[None] | None]


def check_room(streams: int, *, is_duplicate: bool) -> None:
    if is_duplicate:
        raise ApiError(Code.DUPLICATE_STREAM, "Duplicate ticker id")
    if streams >= MAX_STREAMS:
        raise ApiError(Code.TOO_MANY_STREAMS, f"Max number of tickers has been reached: {MAX_STREAMS:,}")
