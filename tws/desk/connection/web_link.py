"""A link over the engine's WebSocket."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException
from websockets.typing import Subprotocol

from tws.desk.connection.link import Unreachable
from tws.desk.connection.request_writer import RequestWriter
from tws.model import wire
from tws.model.limits import MAX_MESSAGE_BYTES
from tws.model.protocol import REQUEST_LISTS, TERMS_HEADER, Frame, Request
from tws.model.reasons import Failure, Reason, Refusal

_SCHEMES = {"http": "ws", "https": "wss", "ws": "ws", "wss": "wss"}
_PING = 5.0  # seconds between pings, and to wait for each answer


@dataclass(frozen=True)
class Address:
    url: str
    token: str = field(repr=False)

    @property
    def stream_url(self) -> str:
        try:
            parts = urlsplit(self.url if "://" in self.url else f"http://{self.url}")
            if parts.scheme not in _SCHEMES or not parts.hostname or parts.port == 0:
                raise ValueError
        except ValueError:
            raise Failure("--url is an engine's address, such as http://127.0.0.1:7380") from None
        if parts.username or parts.password or parts.query:
            raise Failure("--url takes no credentials or query; put the token in TWS_TOKEN")
        return (
            f"{_SCHEMES[parts.scheme]}://{parts.netloc}{parts.path.rstrip('/').removesuffix('/v1')}/v1/stream"
        )


class WebLink:
    is_remote = True
    is_outdated = False

    def __init__(self, locate: Callable[[], Address]) -> None:
        """`locate` is asked at each connection, because a restarted engine may be on another port."""
        self._locate = locate
        self._socket: ClientConnection | None = None
        self._writer: RequestWriter | None = None
        self._reader: asyncio.Task[None] | None = None

    async def open(self, receive: Callable[[Frame], None], lost: Callable[[str], None]) -> None:
        address = self._locate()
        if not (address.token.isascii() and address.token.isprintable()):
            raise Unreachable("TWS_TOKEN holds characters that no token has")
        try:
            self._socket = await connect(
                address.stream_url,
                additional_headers={"Authorization": f"Bearer {address.token}", TERMS_HEADER: "all"},
                subprotocols=[Subprotocol(REQUEST_LISTS)],
                compression=None,
                proxy=None,
                max_size=None,
                open_timeout=_PING,
                ping_interval=_PING,
                ping_timeout=2 * _PING,
                close_timeout=1,
            )
        except InvalidStatus as error:
            status = error.response.status_code
            problem = "refuses the token" if status in (401, 403) else f"is not a tws engine (HTTP {status})"
            raise Unreachable(f"{address.url} {problem}") from None
        except (OSError, WebSocketException) as error:
            cause = "nothing is listening" if isinstance(error, ConnectionRefusedError) else str(error)
            raise Unreachable(f"cannot reach an engine at {address.url}: {cause or 'no answer'}") from None
        self.is_outdated = self._socket.subprotocol is None  # every later version accepts it
        self._writer = RequestWriter(self._socket)
        self._reader = asyncio.create_task(self._read(self._socket, receive, lost))

    def send(self, request: Request) -> None:
        data = wire.encode(request)
        if len(data) > MAX_MESSAGE_BYTES:
            raise Refusal(Reason.TOO_LARGE, f"a message is at most {MAX_MESSAGE_BYTES:,} bytes")
        if self._writer:
            self._writer.write(data)

    async def close(self) -> None:
        if self._socket and self._writer and self._reader:
            self._writer.flush()
            await self._socket.close()
            await self._reader

    async def _read(
        self, socket: ClientConnection, receive: Callable[[Frame], None], lost: Callable[[str], None]
    ) -> None:
        why = "the desk failed to handle a message"
        try:
            while True:
                receive(wire.decode(await socket.recv(decode=False), Frame))
        except ConnectionClosed as closed:
            why = (closed.rcvd and closed.rcvd.reason) or "the connection closed"
        except Refusal as refusal:
            why = f"the engine sent what this version cannot read ({refusal.message})"
        finally:
            socket.transport.abort()
            lost(why)
