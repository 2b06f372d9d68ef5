"""One client's connection."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from tws.gateway.protocol.codes import NO_ID, ApiError, Code, Out
from tws.gateway.protocol.versions import NEWEST_VERSION, Since
from tws.gateway.protocol.wire import Field, Fields, encode, escaped
from tws.ibkr.times import write_time, write_zoneless_time
from tws.model.limits import MAX_UNREAD_BYTES
from tws.model.times import MILLISECOND

MAX_STREAMS = 1000  # of market data, and again of account data, for one client


class Session:
    def __init__(self, writer: asyncio.StreamWriter, now: Callable[[], int]) -> None:
        self.version = NEWEST_VERSION
        self.guesses_status = False  # from an error's code, as ib_async does
        self.client_id = 0
        self.staged: set[int] = set()  # the ids of the orders that it has placed without transmitting
        self.is_bound = False  # client 0, once it has asked for the orders that no client placed
        self.is_busy = False
        self.ended = asyncio.Event()
        self._writer = writer
        self._now = now
        self._unsent: list[bytes] = []

    def since(self, version: Since, *fields: Field) -> tuple[Field, ...]:
        """These fields, if the client's version has them."""
        return fields if self.version >= version else ()

    def before(self, version: Since, *fields: Field) -> tuple[Field, ...]:
        """These fields, if the client's version still has them."""
        return fields if self.version < version else ()

    def write_time(self, time: int) -> str:
        return write_time(time) if self.version >= Since.TIME_ZONES else write_zoneless_time(time)

    def send(self, *fields: Field) -> None:
        """All that one event causes leaves in one write, so a client never acts on half of it."""
        if not self._unsent:
            asyncio.get_running_loop().call_soon(self.flush)
        self._unsent.append(encode(*fields))

    def tell(self, code: Code, text: str, id: int = NO_ID) -> None:
        self.send(
            *(Out.ERROR, *self.before(Since.ERROR_TIME, 2), id, code, escaped(text)),
            *self.since(Since.ADVANCED_REJECT, None),
            *self.since(Since.ERROR_TIME, self._now() // MILLISECOND),
        )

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
