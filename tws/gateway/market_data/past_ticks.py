"""Past sales and quotes, one by one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, islice

from tws.desk.core import DeskCore
from tws.desk.reporting.queries import fetch
from tws.gateway.market_data.bars import sessions_before, unsupported_source
from tws.gateway.protocol.codes import ApiError, Code, Out
from tws.gateway.protocol.contracts import exchange_of
from tws.gateway.protocol.session import Session
from tws.gateway.protocol.wire import Field
from tws.model.calendar import trading_day
from tws.model.commands import GetTicks
from tws.model.prices import dollars
from tws.model.records import QuoteTick, SaleTick
from tws.model.times import MINUTE, SECOND

MAX_TICKS = 1000

_MESSAGES = {"TRADES": Out.PAST_SALES, "BID_ASK": Out.PAST_QUOTES, "MIDPOINT": Out.PAST_MIDPOINTS}
_SPARE = 200  # more ticks than are wanted, with which to complete the last second
_MOST_DAYS = 10  # trade dates that are searched

Tick = SaleTick | QuoteTick


@dataclass(frozen=True, slots=True)
class TickQuery:
    symbol: str
    what: str
    count: int
    start: int | None = None  # without one, the ticks are the last before `end`
    end: int | None = None
    regular_only: bool = False
    ignore_size: bool = False


async def send_past_ticks(desk: DeskCore, session: Session, id: int, query: TickQuery) -> None:
    """Times go out in whole seconds and clients page by them, so no answer stops within a second."""
    if query.what not in _MESSAGES:
        raise unsupported_source(query.what, *_MESSAGES)
    if not 0 < query.count <= MAX_TICKS:
        raise ApiError(Code.INVALID, f"numberOfTicks is from 1 to {MAX_TICKS:,}")
    end = query.end or desk.market.time + 1
    if query.start is None:
        ticks = _whole_seconds((await _backward(desk, query, end))[::-1], query.count)[::-1]
    else:
        ticks = _whole_seconds(await _forward(desk, query, query.start, end), query.count)
    fields = [field for tick in ticks for field in (tick.time // SECOND, 0, *_fields(tick, query.what))]
    session.send(_MESSAGES[query.what], id, len(ticks), *fields, True)


async def _backward(desk: DeskCore, query: TickQuery, end: int) -> list[Tick]:
    ticks: list[Tick] = []
    spans = sessions_before(end, regular_only=True) if query.regular_only else [(0, end)]
    for opens, closes in islice(spans, _MOST_DAYS):
        ticks[:0] = [tick for tick in await _fetch(desk, query, None, closes) if tick.time >= opens]
        if len(ticks) > query.count:
            break
    return ticks


async def _forward(desk: DeskCore, query: TickQuery, start: int, end: int) -> list[Tick]:
    ticks: list[Tick] = []
    for span in _growing_spans(start, end, regular_only=query.regular_only):
        ticks += await _fetch(desk, query, *span)
        if len(ticks) > query.count:
            break
    return ticks


def _growing_spans(start: int, end: int, *, regular_only: bool) -> Iterator[tuple[int, int]]:
    """The engine works for every tick in a span, so each day begins with a short one."""
    day = trading_day(start)
    for _ in range(_MOST_DAYS):
        opens, closes = (day.opens, day.closes) if regular_only else (day.preceding.ends, day.ends)
        since, until, length = max(start, opens), min(end, closes), MINUTE
        while since < until:
            yield since, min(since + length, until)
            since, length = since + length, 2 * length
        day = day.following


async def _fetch(desk: DeskCore, query: TickQuery, start: int | None, end: int) -> list[Tick]:
    of_quotes = query.what != "TRADES"
    command = GetTicks(
        symbol=query.symbol, quotes=of_quotes, count=query.count + _SPARE, start=start, end=end
    )
    records = await fetch(desk, command)
    if not of_quotes:
        return [sale for sale in records if isinstance(sale, SaleTick)]
    quotes = [quote for quote in records if isinstance(quote, QuoteTick)]
    if query.what == "MIDPOINT":
        quotes = [quote for quote in quotes if quote.bid and quote.ask]
    if query.what == "MIDPOINT" or query.ignore_size:
        quotes = [next(same) for _, same in groupby(quotes, lambda quote: (quote.bid, quote.ask))]
    return [*quotes]


def _whole_seconds(ticks: Sequence[Tick], count: int) -> list[Tick]:
    if len(ticks) <= count:
        return list(ticks)
    last = ticks[count - 1].time // SECOND
    return [*ticks[:count], *(tick for tick in ticks[count:] if tick.time // SECOND == last)]


def _fields(tick: Tick, what: str) -> tuple[Field, ...]:
    if isinstance(tick, SaleTick):
        return dollars(tick.price), tick.size, exchange_of(tick.venue), None
    if what == "MIDPOINT":
        return dollars((tick.bid or 0) + (tick.ask or 0)) / 2, 0
    prices = (dollars(price) if price else -1 for price in (tick.bid, tick.ask))
    return *prices, tick.bid_size or 0, tick.ask_size or 0
