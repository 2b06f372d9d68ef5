"""The gateway's socket: listening, the handshake, and reading each client's requests in turn."""

import asyncio
import errno
import logging
import re
import socket
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path

from tws.desk.connection.link import as_failure
from tws.desk.desk import Desk
from tws.gateway.gateway import Gateway
from tws.gateway.protocol.codes import NO_ID, REQUESTS, ApiError, Code
from tws.gateway.protocol.session import Session
from tws.gateway.protocol.versions import NEWEST_VERSION, OLDEST_VERSION
from tws.gateway.protocol.wire import Fields
from tws.ibkr.times import write_time
from tws.model.commands import GetClock
from tws.model.reasons import Failure, Refusal, StorageFailure

HOST = "127.0.0.1"  # the protocol has no login, so no other machine may reach it
MAX_REQUEST_BYTES = 64_000
MAX_CLIENTS = 32

_MAX_CONNECTIONS = 4 * MAX_CLIENTS  # with those that have not yet said who they are
_GREETING = b"API\0"
_VERSIONS = re.compile(rb"v(\d{1,6})(?:\.\.(\d{1,6}))?")
_HANDSHAKE_PATIENCE = 10  # seconds
# Seconds for a client's old connection to end, when it reconnects at once. ibapi's lingers for up to one.
_LEAVING_PATIENCE = 1.5
# The versions that ib_async asks for include these. IBKR's own clients ask from 100, and ib_insync up to 176.
_IB_ASYNC_OLDEST, _IB_ASYNC_NEWEST = 157, 178
_SPOKEN = f"this gateway speaks versions {OLDEST_VERSION} to {NEWEST_VERSION} of the TWS API"

log = logging.getLogger("tws.gateway")


def listen(port: int) -> socket.socket:
    try:
        if port and sys.platform != "linux":
            # TWS listens on every address, and these systems would let us take over loopback from it.
            _try_every_address(port)
        listener = socket.create_server((HOST, port))
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise Failure(
                f"port {port} is taken, perhaps by another gateway or by the real TWS, where a bot's "
                "orders would then go. Stop that, or give another --port"
            ) from None
        raise Failure(f"cannot listen on port {port}: {error.strerror}") from None
    # Connections inherit this, which asyncio sets only on listeners of its own making.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _try_every_address(port: int) -> None:
    """Raises OSError if another program has the port on every address. Nothing can connect meanwhile."""
    with socket.socket() as trial:
        if sys.platform != "win32":
            trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)  # connections that have just closed
        trial.bind(("", port))


class Server:
    def __init__(self, gateway: Gateway, port: int) -> None:
        self.gateway = gateway
        self.port = port
        self.running = asyncio.create_task(gateway.run())  # it ends only by failing
        self._connections: dict[Session, asyncio.Task[None]] = {}

    async def settle(self) -> None:
        """Wait until every request that has arrived is answered, and all that is due has been sent."""
        await self.gateway.desk.ask(GetClock())
        while any(session.is_busy for session in self._connections):
            await self.gateway.desk.ask(GetClock())
            await asyncio.sleep(0)
        await self.gateway.catch_up()
        for session in self._connections:
            session.flush()

    def accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(self._connections) >= _MAX_CONNECTIONS:
            writer.close()
            return
        session = Session(writer, self.gateway.desk.market.now)
        self._connections[session] = asyncio.create_task(self._converse(session, reader))

    async def stop(self) -> None:
        for session in self._connections:
            session.close()
        tasks = [self.running, *self._connections.values()]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def _converse(self, session: Session, reader: asyncio.StreamReader) -> None:
        try:
            async with asyncio.timeout(_HANDSHAKE_PATIENCE):
                await self._greet(session, reader)
                await self._identify(session, Fields(await _read(reader)))
            try:
                self.gateway.admit(session)
                await self._answer_all(session, reader)
            finally:
                self.gateway.dismiss(session)
        except ApiError as error:
            session.fail(NO_ID, error)
        except StorageFailure as failure:
            session.fail(NO_ID, ApiError(Code.FAILED, str(failure)))
        except (OSError, EOFError):
            pass  # it has gone, or is no client
        finally:
            session.close()
            session.ended.set()
            del self._connections[session]

    async def _greet(self, session: Session, reader: asyncio.StreamReader) -> None:
        greeting = await reader.readexactly(1)
        if greeting.isdigit():
            log.warning("a client was turned away: its API is older than version 100, and %s", _SPOKEN)
            raise ConnectionError
        if greeting + await reader.readexactly(len(_GREETING) - 1) != _GREETING:
            raise ConnectionError
        if not (match := _VERSIONS.match(await _read(reader))):
            raise ConnectionError
        oldest, newest = int(match[1]), int(match[2] or match[1])
        session.version = min(newest, NEWEST_VERSION)
        session.guesses_status = oldest == _IB_ASYNC_OLDEST and newest >= _IB_ASYNC_NEWEST
        session.send(session.version, write_time(self.gateway.desk.market.now()))
        if session.version < max(oldest, OLDEST_VERSION):
            advice = "upgrade it" if newest < OLDEST_VERSION else "later ones need protobuf"
            log.warning(
                "a client was turned away: it speaks %d to %d, and %s; %s", oldest, newest, _SPOKEN, advice
            )
            raise ApiError(Code.FAILED, _SPOKEN)

    async def _identify(self, session: Session, fields: Fields) -> None:
        kind = REQUESTS.get(fields.integer())
        if kind is None or kind.name != "startApi":
            raise ApiError(Code.UNREADABLE, "the first request must be startApi")
        fields.skip()
        session.client_id, sessions = fields.integer(), self.gateway.sessions
        if earlier := sessions.get(session.client_id):
            with suppress(TimeoutError):
                await asyncio.wait_for(earlier.ended.wait(), _LEAVING_PATIENCE)
        if session.client_id in sessions:
            raise ApiError(Code.CLIENT_ID_IN_USE, "Unable to connect as the client id is already in use.")
        if len(sessions) >= MAX_CLIENTS:
            raise ApiError(Code.FAILED, f"at most {MAX_CLIENTS} clients can be connected")

    async def _answer_all(self, session: Session, reader: asyncio.StreamReader) -> None:
        while True:
            request = await _read(reader)
            session.is_busy = True
            await self.gateway.answer(session, Fields(request))
            await asyncio.sleep(0)  # a client that floods us must not starve the rest
            session.is_busy = False


async def _read(reader: asyncio.StreamReader) -> bytes:
    size = int.from_bytes(await reader.readexactly(4))
    if size > MAX_REQUEST_BYTES:
        raise ApiError(Code.UNREADABLE, f"a message is at most {MAX_REQUEST_BYTES:,} bytes")
    return await reader.readexactly(size)


@asynccontextmanager
async def serve(
    desk: Desk, account: str | None, listener: socket.socket, database: Path | None, *, strict: bool = False
) -> AsyncIterator[Server]:
    """Serve one account of an open desk."""
    try:
        trader = await desk.trader(account or desk.default_account)
    except Refusal as refusal:
        raise as_failure(refusal) from None
    with closing(Gateway(trader, database, strict=strict)) as gateway:
        server = Server(gateway, listener.getsockname()[1])
        try:
            with closing(await asyncio.start_server(server.accept, sock=listener)):
                yield server
        finally:
            await server.stop()
