"""Alpaca as a provider: its feeds, and its history over HTTP."""

from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractAsyncContextManager
from datetime import date
from typing import Any, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

from tws.market.live.alpaca import replies
from tws.market.live.alpaca.keys import REFUSED, Keys
from tws.market.live.alpaca.stream import open_stream
from tws.market.live.provider import Deliver, Feed, Page, Problem, ProviderError, Query, Rows, Stream
from tws.market.live.servers import Requests, checked_address, http_client
from tws.market.replay.tick import Tick
from tws.model.times import MINUTE, eastern, format_utc

DATA_URL = "https://data.alpaca.markets"
STREAM_URL = "wss://stream.data.alpaca.markets"

_DELAY = 15 * MINUTE
IEX, SIP, BOATS = Feed("iex"), Feed("sip"), Feed("boats", overnight=True)
DELAYED_SIP = Feed("delayed_sip", quote_delay=_DELAY, sale_delay=_DELAY, has_history=False)
OVERNIGHT = Feed("overnight", overnight=True, sale_delay=_DELAY, has_history=False)

_FREE_REQUESTS_A_MINUTE = 200
_PAGE_ROWS = 10_000
_TIMEFRAMES = {Rows.MINUTES: "1Min", Rows.HALF_HOURS: "30Min", Rows.DAYS: "1Day"}
_PAGES: dict[str, type[replies.HistoryPage[Any]]] = {
    "trades": replies.HistoryPage[replies.Trade],
    "quotes": replies.HistoryPage[replies.Quote],
    "bars": replies.HistoryPage[replies.Candle],
}

Model = TypeVar("Model", bound=BaseModel)


class Alpaca:
    """A Provider. It reads the keys from the environment, and raises Failure without them."""

    name = "Alpaca"
    feeds: Sequence[Feed] = (IEX, SIP, DELAYED_SIP, BOATS, OVERNIGHT)
    live_by_day, live_by_night = IEX, OVERNIGHT
    past_by_day, past_by_night = SIP, BOATS
    busiest = "SPY"
    embargo = _DELAY + MINUTE  # the extra minute allows for a clock that is a little fast
    earliest = eastern(date(2016, 1, 1), 0)

    def __init__(self, data_url: str | None, stream_url: str | None) -> None:
        data = checked_address(DATA_URL if data_url is None else data_url, "--data-url", "http")
        self._stream = checked_address(STREAM_URL if stream_url is None else stream_url, "--stream-url", "ws")
        self._keys = Keys()
        self._has_been_answered = False
        self.on_wait: Callable[[str], None] = lambda _: None
        client = http_client(data, self._keys)
        self._requests = Requests(client, _FREE_REQUESTS_A_MINUTE, lambda why: self.on_wait(why))

    async def page(self, query: Query, token: str | None = None) -> Page:
        kind = "bars" if query.rows in _TIMEFRAMES else query.rows.value
        parameters = {
            "symbols": query.symbol,
            "start": format_utc(query.start),
            "end": format_utc(query.end - 1),  # Alpaca includes its end
            "feed": query.feed.name,
            "limit": str(_PAGE_ROWS),
        }
        if kind == "bars":
            parameters["timeframe"] = _TIMEFRAMES[query.rows]
            parameters["adjustment"] = "split" if query.split_adjusted else "raw"
        if token:
            parameters["page_token"] = token
        reply = await self._get(f"/v2/stocks/{kind}", parameters, _PAGES[kind])
        if token and reply.next_page_token == token:
            raise ProviderError(Problem.TEMPORARY, "Alpaca sent the same page twice")
        messages = (reply.by_symbol or {}).get(query.symbol) or ()
        return Page([row for message in messages if (row := message.row())], reply.next_page_token or None)

    async def latest_quotes(self, symbols: Collection[str], feed: Feed) -> list[Tick]:
        parameters = {"symbols": ",".join(symbols), "feed": feed.name}
        reply = await self._get("/v2/stocks/quotes/latest", parameters, replies.LatestQuotes)
        return [quote.tick(symbol) for symbol, quote in reply.quotes.items() if quote]

    def stream(self, feed: Feed, deliver: Deliver) -> AbstractAsyncContextManager[Stream]:
        return open_stream(self._stream, feed, self._keys, deliver)

    async def aclose(self) -> None:
        await self._requests.close()

    async def _get(self, path: str, parameters: dict[str, str], model: type[Model]) -> Model:
        status, body = await self._requests.get(path, parameters)
        if status != httpx.codes.OK:
            raise self._refusal(status, body, parameters)
        self._has_been_answered = True
        try:
            return model.model_validate_json(body)
        except ValidationError as error:
            first = error.errors()[0]
            detail = self._keys.safe_to_show(f"{'.'.join(map(str, first['loc']))} {first['msg']}")
            raise ProviderError(Problem.TEMPORARY, f"Alpaca's reply cannot be read: {detail}") from None

    def _refusal(self, status: int, body: bytes, parameters: dict[str, str]) -> ProviderError:
        try:
            words = replies.Complaint.model_validate_json(body).message
        except ValidationError:
            words = httpx.codes.get_reason_phrase(status)
        feed, said = parameters["feed"], self._keys.safe_to_show(words)
        # Alpaca answers 403 both to a wrong key and to a request beyond the plan.
        if status in (403, 422) and "recent" in words.lower():
            advice = "A free plan ends 15 minutes before the present, so try again later"
            return ProviderError(Problem.NOT_IN_PLAN, f"that data is too recent for your plan. {advice}")
        if status in (403, 422) and "subscription" in words.lower():
            return ProviderError(Problem.NOT_IN_PLAN, f"your Alpaca plan lacks the {feed} feed ({said})")
        if status == httpx.codes.FORBIDDEN and self._has_been_answered:
            lacks = f"that data is too recent for your plan, or the plan lacks the {feed} feed ({said})"
            return ProviderError(Problem.NOT_IN_PLAN, lacks)
        if status in (401, 403):
            return ProviderError(Problem.BAD_KEY, REFUSED)
        if status in (400, 404, 422) and "symbol" in words.lower():
            return ProviderError(Problem.BAD_SYMBOL, f"Alpaca does not know {parameters['symbols']} ({said})")
        return ProviderError(Problem.BAD_REQUEST, f"Alpaca refused the request with {status} ({said})")
