"""One connection to Alpaca's stream."""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from pydantic import ValidationError
from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException

from tws.market.live.alpaca.keys import REFUSED, Keys
from tws.market.live.alpaca.replies import STREAMED, Complaint
from tws.market.live.provider import Deliver, Feed, Problem, ProviderError
from tws.market.live.servers import Address
from tws.market.replay.tick import Tick

_PATIENCE = 10  # seconds for a connection, or for the answer to a request
_LARGEST_FRAME = 2**22
_FRAMES_BUFFERED = 4
# A feed or a plan may lack the last two, which are then given up from the end.
_CHANNELS, _ESSENTIAL = ("trades", "quotes", "statuses", "lulds"), 2

_ALREADY_LOGGED_IN = 403
_ERRORS = {
    400: (Problem.BAD_SYMBOL, "Alpaca could not read a request"),
    401: (Problem.TEMPORARY, "Alpaca says that this connection has not logged in"),
    402: (Problem.BAD_KEY, REFUSED),
    404: (Problem.TEMPORARY, "logging in to Alpaca took too long"),
    405: (Problem.TOO_MANY_SYMBOLS, "your Alpaca plan allows no more symbols"),
    406: (Problem.TEMPORARY, "another program is using this key's only connection to Alpaca"),
    407: (Problem.TEMPORARY, "Alpaca says that this machine is too slow for the feed; watch fewer symbols"),
    409: (Problem.NOT_IN_PLAN, "your Alpaca plan lacks this feed; choose another with --feed"),
    410: (Problem.NOT_IN_PLAN, "this feed does not carry trades and quotes"),
    500: (Problem.TEMPORARY, "Alpaca had an internal error"),
}

# At the debug level, the library would log the login message. This logger is outside the hierarchy.
_NO_LOG = logging.Logger(__name__, logging.CRITICAL + 1)


class _Connect(connect):
    def process_redirect(self, exc: Exception) -> Exception:
        """Following a redirect would send the keys to an address that the trader did not name."""
        return exc


@asynccontextmanager
async def open_stream(
    address: Address, feed: Feed, keys: Keys, deliver: Deliver
) -> AsyncIterator["AlpacaStream"]:
    url = f"{address.url}/{'v1beta1' if feed.overnight else 'v2'}/{feed.name}"
    try:
        socket = await _Connect(
            url,
            proxy=None if address.is_loopback else True,
            open_timeout=_PATIENCE,
            ping_interval=_PATIENCE,
            ping_timeout=2 * _PATIENCE,
            close_timeout=1,
            max_size=_LARGEST_FRAME,
            max_queue=_FRAMES_BUFFERED,
            logger=_NO_LOG,
        )
    except (OSError, ImportError, WebSocketException) as error:
        cause = error.response.status_code if isinstance(error, InvalidStatus) else type(error).__name__
        raise ProviderError(Problem.TEMPORARY, f"cannot connect to {url} ({cause})") from None
    stream = AlpacaStream(socket, keys, deliver)
    try:
        await stream.log_in()
        yield stream
    finally:
        await stream.close()


class AlpacaStream:
    """A Stream. Alpaca's answers do not name their requests, so it sends one request at a time."""

    def __init__(self, socket: ClientConnection, keys: Keys, deliver: Deliver) -> None:
        self._socket = socket
        self._keys = keys
        self._deliver = deliver
        self._channels: Sequence[str] = _CHANNELS
        self._has_subscribed = False
        self._awaited = "connected"
        self._answer: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._reading = asyncio.create_task(self._read())

    async def log_in(self) -> None:
        await self._wait_for_answer()
        await self._ask(None, "authenticated")

    async def add(self, symbols: Collection[str]) -> None:
        if not self._has_subscribed:
            self._channels = _CHANNELS
        while True:
            try:
                await self._change("subscribe", symbols)
            except ProviderError as error:
                # A channel that a feed does not know may be called bad syntax, as a bad symbol is.
                can_do_without = len(self._channels) > _ESSENTIAL and not self._has_subscribed
                if error.problem not in (Problem.NOT_IN_PLAN, Problem.BAD_SYMBOL) or not can_do_without:
                    raise
                self._channels = self._channels[:-1]
            else:
                self._has_subscribed = True
                return

    async def remove(self, symbols: Collection[str]) -> None:
        await self._change("unsubscribe", symbols)

    def check(self) -> None:
        if self._reading.done():
            raise self._reading.result()

    async def close(self) -> None:
        self._reading.cancel()
        self._answer.cancel()
        await self._socket.close()

    async def _change(self, action: str, symbols: Collection[str]) -> None:
        await self._ask({"action": action, **dict.fromkeys(self._channels, (*symbols,))}, "subscription")

    async def _ask(self, request: dict[str, Any] | None, awaited: str) -> None:
        """Without a request it sends the keys, which are thus never held in a variable."""
        self.check()
        self._awaited, self._answer = awaited, asyncio.get_running_loop().create_future()
        with suppress(ConnectionClosed):
            await self._socket.send(json.dumps(request) if request else self._keys.login_message())
        await self._wait_for_answer()

    async def _wait_for_answer(self) -> None:
        either: list[asyncio.Future[Any]] = [self._answer, self._reading]
        await asyncio.wait(either, timeout=_PATIENCE, return_when=asyncio.FIRST_COMPLETED)
        if not self._answer.done():
            self.check()
            raise ProviderError(Problem.TEMPORARY, f"Alpaca did not answer within {_PATIENCE} s")
        self._answer.result()

    async def _read(self) -> ProviderError:
        """Returns why the connection ended."""
        try:
            while True:
                messages = _messages_in(await self._socket.recv())
                await self._deliver([tick for message in messages if (tick := self._take(message))])
        except ConnectionClosed:
            return ProviderError(Problem.TEMPORARY, "the connection to Alpaca was cut")
        except ProviderError as error:
            return error

    def _take(self, message: dict[str, Any]) -> Tick | None:
        """A message that cannot be read is passed over. If they all are, the feed counts as silent."""
        kind, symbol = str(message.get("T")), message.get("S")
        with suppress(ValidationError):
            if kind in STREAMED and isinstance(symbol, str):
                return STREAMED[kind].model_validate(message).tick(symbol)
            if kind == "error":
                self._take_error(Complaint.model_validate(message))
            elif self._awaited in (kind, message.get("msg")) and not self._answer.done():
                self._answer.set_result(None)
        return None

    def _take_error(self, complaint: Complaint) -> None:
        if complaint.code == _ALREADY_LOGGED_IN:
            self._take({"T": "success", "msg": "authenticated"})
            return
        unknown = Problem.TEMPORARY, f"Alpaca says: {self._keys.safe_to_show(complaint.message)}"
        problem, words = _ERRORS.get(complaint.code, unknown)
        error = ProviderError(problem, f"{words} (error {complaint.code})")
        if self._answer.done() or self._awaited != "subscription":
            raise error
        self._answer.set_exception(error)


def _messages_in(frame: str | bytes) -> list[dict[str, Any]]:
    try:
        messages = json.loads(frame)
    except (ValueError, RecursionError):
        return []
    return [message for message in messages if type(message) is dict] if type(messages) is list else []
