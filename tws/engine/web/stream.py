"""`/v1/stream`: requests in, frames out."""

import asyncio
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from starlette.responses import Response
from starlette.websockets import WebSocket, WebSocketDisconnect

from tws.engine.sequencer import Sequencer
from tws.engine.sessions import Session
from tws.engine.web.access import Allowance, admit
from tws.engine.web.older_clients import without_added_terms
from tws.model import wire
from tws.model.events import Change, OrderUpdate
from tws.model.limits import MAX_OPEN_ORDERS, MAX_UNANSWERED, MAX_UNREAD_BYTES
from tws.model.protocol import REQUEST_LISTS, TERMS_HEADER, Frame, Reply, Request
from tws.model.reasons import Refusal

_POLICY_VIOLATION = 1008
# One command or a new session can do this to all of an account's orders, faster than any client reads.
_IN_BULK = frozenset({Change.CANCELLED, Change.HELD, Change.ROUTED, Change.OPENED})
_BYTES_A_CHANGE = 1500  # more than the event takes
_LINGER = 1.0  # seconds to spend telling a client why it is dropped


class _Outflow:
    """Frames on their way to one client. It never makes the engine wait, and never grows past a limit."""

    def __init__(self, socket: WebSocket) -> None:
        self._socket = socket
        self._reads_all_terms = socket.headers.get(TERMS_HEADER) == "all"
        self._frames: deque[tuple[str, int]] = deque()  # each with how many such changes it reports
        self._unread = self._in_bulk = 0
        self._ready = asyncio.Event()
        self.ended: asyncio.Future[str] = asyncio.get_running_loop().create_future()

    def deliver(self, frame: Frame) -> None:
        if self._unread > MAX_UNREAD_BYTES + _BYTES_A_CHANGE * min(self._in_bulk, MAX_OPEN_ORDERS):
            self._frames.clear()
            self.hang_up("too slow a reader; connect again and resume")
        elif not self.ended.done():
            text = wire.encode(frame).decode()
            if not self._reads_all_terms:
                text = without_added_terms(text)
            in_bulk = sum(type(m) is OrderUpdate and m.change in _IN_BULK for m in frame.messages)
            self._frames.append((text, in_bulk))
            self._in_bulk += in_bulk
            self._unread += len(text)
            self._ready.set()

    def hang_up(self, why: str) -> None:
        if not self.ended.done():
            self.ended.set_result(why)
            self._ready.set()

    async def write(self) -> None:
        with suppress(WebSocketDisconnect, RuntimeError):
            while not self.ended.done():
                await self._ready.wait()
                self._ready.clear()
                while self._frames:
                    text, in_bulk = self._frames.popleft()
                    self._in_bulk -= in_bulk
                    self._unread -= len(text)
                    await self._socket.send_text(text)
            await self._socket.close(_POLICY_VIOLATION, self.ended.result())


async def serve_stream(sequencer: Sequencer, socket: WebSocket) -> None:
    caller = admit(socket, sequencer.core.tokens)
    if isinstance(caller, Response):
        await socket.send_denial_response(caller)
        return
    takes_lists = REQUEST_LISTS in socket.scope.get("subprotocols", ())
    await socket.accept(REQUEST_LISTS if takes_lists else None)
    outflow = _Outflow(socket)
    session = sequencer.connect(caller, outflow.deliver, outflow.hang_up)
    writer = asyncio.create_task(outflow.write())
    reader = asyncio.create_task(_read(sequencer, session, socket, takes_lists))
    try:
        endings: list[asyncio.Future[Any]] = [reader, writer, outflow.ended]
        await asyncio.wait(endings, return_when=asyncio.FIRST_COMPLETED)
        sequencer.disconnect(session)
        if outflow.ended.done():
            await asyncio.wait([writer], timeout=_LINGER)
    finally:
        sequencer.disconnect(session)
        reader.cancel()
        writer.cancel()


async def _read(sequencer: Sequencer, session: Session, socket: WebSocket, takes_lists: bool) -> None:
    allowance = Allowance()
    while (message := await socket.receive())["type"] == "websocket.receive":
        for request in _requests_in(message.get("text") or message.get("bytes") or b"", takes_lists):
            if isinstance(request, Request):
                sequencer.submit(session, request)
            else:
                sequencer.refuse(session, request)
            # A client that sends too fast is not refused but slowed, so a stop's order is never lost to it.
            if early := allowance.spend():
                await asyncio.sleep(early)
            while session.unanswered >= MAX_UNANSWERED:
                await asyncio.sleep(0.001)


def _requests_in(message: str | bytes, takes_lists: bool) -> Iterator[Request | Reply]:
    """Each request, or the reply that refuses one which cannot be read."""
    try:
        parsed = wire.parse_json(message)
    except Refusal as refusal:
        yield Reply.refused(refusal)
        return
    for fields in parsed if takes_lists and isinstance(parsed, list) and parsed else [parsed]:
        try:
            yield wire.from_json_value(fields, Request)
        except Refusal as refusal:
            yield Reply.refused(refusal, ref=_ref_of(fields))


def _ref_of(fields: object) -> int:
    ref = fields.get("ref") if isinstance(fields, dict) else None
    return ref if type(ref) is int and 0 <= ref <= 2**53 else 0
