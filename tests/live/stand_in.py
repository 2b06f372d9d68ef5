"""A server on loopback that answers as Alpaca's history and stream do. `test_sdk.py` checks the likeness."""

import asyncio
import base64
import json
from collections import defaultdict, deque
from contextlib import suppress
from datetime import date
from urllib.parse import parse_qsl, urlsplit

import msgspec
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosed

from tws.model.times import SECOND, eastern, format_utc, parse_time

KEY, SECRET = "PKDUMMYKEY0001", "dummy-secret-7f3a9c"
KEYS = {"APCA_API_KEY_ID": KEY, "APCA_API_SECRET_KEY": SECRET}
PATHS = ("/v2/iex", "/v2/sip", "/v2/delayed_sip", "/v1beta1/boats", "/v1beta1/overnight")
ERRORS = {
    400: "invalid syntax",
    401: "not authenticated",
    402: "auth failed",
    403: "already authenticated",
    404: "auth timeout",
    405: "symbol limit exceeded",
    406: "connection limit exceeded",
    407: "slow client",
    409: "insufficient subscription",
    410: "invalid subscribe action for this feed",
    500: "internal error",
}
_CHANNEL_OF = {"t": "trades", "c": "trades", "x": "trades", "q": "quotes", "s": "statuses", "l": "lulds"}


def trade(time, price, size=100, conditions="@", **more):
    return {
        "t": format_utc(time),
        "x": "V",
        "p": price,
        "s": size,
        "c": [*conditions],
        "i": 1,
        "z": "C",
    } | more


def quote(time, bid, ask, bid_size=500, ask_size=500):
    sides = {"bx": "V", "bp": bid, "bs": bid_size, "ax": "V", "ap": ask, "as": ask_size}
    return {"t": format_utc(time), **sides, "c": ["R"], "z": "C"}


def bar(time, close, volume=1000):
    """`time` may be a date, for a daily bar."""
    stamp = format_utc(eastern(time, 0) if isinstance(time, date) else time)
    return {
        "t": stamp,
        "o": close,
        "h": close + 1,
        "l": close - 1,
        "c": close,
        "v": volume,
        "n": 9,
        "vw": close,
    }


class StandIn:
    def __init__(self):
        self.rows = defaultdict(list)  # by (trades, quotes or a timeframe; the feed; the symbol)
        self.adjusted = {}  # daily bars by symbol, where splits make them differ
        self.latest = {}  # quotes by symbol
        self.page_sizes = deque([10_000])  # taken in turn; 0 makes an empty page
        self.intercept = lambda path, parameters: None  # may return a status, a body and headers
        self.requests = []
        self.symbol_limit = 30
        self.channels = {"trades", "quotes", "statuses", "lulds", "bars"}
        self.unknown_channel_error = 410
        self.unreadable_symbols = set()
        self.login_errors = deque()  # each answers one login
        self.connections = []  # the path of each
        self.subscribed = defaultdict(set)
        self._client = None

    async def __aenter__(self):
        self._server = await serve(self._stream, "127.0.0.1", 0, process_request=self._http, compression=None)
        address = f"127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        self.data_url, self.stream_url = f"http://{address}", f"ws://{address}"
        self.flags = ["--data-url", self.data_url, "--stream-url", self.stream_url]
        return self

    async def __aexit__(self, *_):
        self.cut()
        self._server.close()
        await self._server.wait_closed()

    async def send(self, *messages):
        """Send one frame. Like Alpaca, it leaves out what the client has not subscribed to."""
        wanted = [m for m in messages if "S" not in m or m["S"] in self.subscribed[_CHANNEL_OF[m["T"]]]]
        if wanted:
            await _send(self._client, *wanted)

    async def delivered(self):
        """Wait until the client has read all that was sent."""
        await (await self._client.ping())

    async def send_raw(self, frame):
        await self._client.send(frame)

    async def send_error(self, code):
        await _send(self._client, _error(code))

    def cut(self):
        if self._client:
            self._client.transport.abort()
        self._client, self.subscribed = None, defaultdict(set)

    def _http(self, connection, request):
        if request.path in PATHS:
            return None
        url = urlsplit(request.path)
        parameters = dict(parse_qsl(url.query))
        self.requests.append((url.path, parameters))
        given = request.headers.get("APCA-API-KEY-ID"), request.headers.get("APCA-API-SECRET-KEY")
        if given != (KEY, SECRET):
            answer = 403, {"message": "forbidden."}, {}
        else:
            answer = self.intercept(url.path, parameters) or (200, self._answer(url.path, parameters), {})
        status, body, headers = answer
        response = connection.respond(status, body if isinstance(body, str) else json.dumps(body))
        for name, value in {"Content-Type": "application/json", **headers}.items():
            response.headers.pop(name, None)
            response.headers[name] = str(value)
        return response

    def _answer(self, path, parameters):
        kind, symbols = path.removeprefix("/v2/stocks/"), sorted(parameters["symbols"].split(","))
        if kind == "quotes/latest":
            return {"quotes": {symbol: self.latest[symbol] for symbol in symbols if symbol in self.latest}}
        start, end = parse_time(parameters["start"]), parse_time(parameters["end"])
        found = [
            (symbol, row)
            for symbol in symbols
            for row in self._table(kind, parameters, symbol)
            if start <= parse_time(row["t"]) <= end
        ]
        token = base64.b64decode(parameters.get("page_token", "")).decode() or "0|"
        first = int(token.split("|")[0])
        last = first + min(self.page_sizes[0], int(parameters.get("limit", 1000)))
        self.page_sizes.rotate(-1)
        page = defaultdict(list)
        for symbol, row in found[first:last]:
            page[symbol].append(row)
        following = base64.b64encode(f"{last}|{len(self.requests)}".encode()).decode()
        return {kind: page, "next_page_token": following if last < len(found) else None}

    def _table(self, kind, parameters, symbol):
        if parameters.get("adjustment") == "split" and symbol in self.adjusted:
            return self.adjusted[symbol]
        return self.rows[parameters.get("timeframe", kind), parameters.get("feed", "sip"), symbol]

    async def _stream(self, client):
        self.connections.append(client.request.path)
        try:
            await _send(client, {"T": "success", "msg": "connected"})
            async for frame in client:
                codec = msgspec.msgpack if isinstance(frame, bytes) else msgspec.json
                await _send(client, self._reply(client, codec.decode(frame)))
        except ConnectionClosed:
            pass
        finally:
            if self._client is client:
                self._client, self.subscribed = None, defaultdict(set)

    def _reply(self, client, request):
        action = request.pop("action")
        if action == "auth":
            return self._log_in(client, request)
        if client is not self._client:
            return _error(401)
        if request.keys() - self.channels:
            return _error(self.unknown_channel_error)
        if any(self.unreadable_symbols.intersection(symbols) for symbols in request.values()):
            return _error(400)
        change = set.union if action == "subscribe" else set.difference
        after = {name: change(self.subscribed[name], request.get(name, ())) for name in self.channels}
        if len(after["trades"] | after["quotes"]) > self.symbol_limit:
            return _error(405)
        self.subscribed.update(after)
        return {"T": "subscription", **{name: sorted(symbols) for name, symbols in after.items()}}

    def _log_in(self, client, request):
        if self.login_errors:
            return _error(self.login_errors.popleft())
        if request != {"key": KEY, "secret": SECRET}:
            return _error(402)
        if self._client:
            return _error(403 if client is self._client else 406)
        self._client = client
        return {"T": "success", "msg": "authenticated"}


def _error(code):
    return {"T": "error", "code": code, "msg": ERRORS[code]}


async def _send(client, *messages):
    if client.request.headers.get("Content-Type") == "application/msgpack":
        frame = msgspec.msgpack.encode([m | {"t": _timestamp(m["t"])} if "t" in m else m for m in messages])
    else:
        frame = json.dumps(messages)
    with suppress(ConnectionClosed):
        await client.send(frame)


def _timestamp(text):
    seconds, nanoseconds = divmod(parse_time(text), SECOND)
    return msgspec.msgpack.Ext(-1, (nanoseconds << 34 | seconds).to_bytes(8))


async def until(condition):
    """Let the other tasks run until `condition()` holds."""
    async with asyncio.timeout(30):
        while not condition():
            await asyncio.sleep(0.002)
