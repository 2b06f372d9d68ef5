"""Writes requests to the engine's WebSocket, in order, and a burst of them in few messages."""

import asyncio

from websockets.asyncio.client import ClientConnection
from websockets.asyncio.connection import broadcast

from tws.model.limits import MAX_MESSAGE_BYTES
from tws.model.protocol import REQUEST_LISTS

# A list is kept short, so that the engine can start on it while the desk makes the next.
_MOST_REQUESTS = 25
_LARGEST_LISTED = MAX_MESSAGE_BYTES // (_MOST_REQUESTS + 1)  # bytes


class RequestWriter:
    """A request goes at once. Those that follow it in the same turn of the event loop go as lists."""

    def __init__(self, socket: ClientConnection) -> None:
        self._socket = socket
        self._takes_lists = socket.subprotocol == REQUEST_LISTS
        self._is_in_burst = False
        self._waiting: list[bytes] = []

    def write(self, request: bytes) -> None:
        if self._is_in_burst and len(request) <= _LARGEST_LISTED:
            self._waiting.append(request)
            if len(self._waiting) == _MOST_REQUESTS:
                self.flush()
            return
        self.flush()
        self._send(request)
        if self._takes_lists and not self._is_in_burst:
            self._is_in_burst = True
            asyncio.get_running_loop().call_soon(self._end_burst)

    def flush(self) -> None:
        if self._waiting:
            self._send(b"[%b]" % b",".join(self._waiting))
            self._waiting.clear()

    def _end_burst(self) -> None:
        self._is_in_burst = False
        self.flush()

    def _send(self, message: bytes) -> None:
        # Unlike `send`, this writes at once. What a dead link loses is answered when it is noticed.
        broadcast([self._socket], message.decode())
