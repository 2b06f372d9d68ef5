"""Past bars, and keeping the last of them up to date."""

from dataclasses import dataclass

from msgspec.structs import replace

from tws.desk.core import DeskCore
from tws.desk.market_view import MarketView
from tws.gateway.asking import ask
from tws.gateway.market_data.bars import SOURCES, ApiBarSize, activity, extended, sessions_before
from tws.gateway.market_data.streams import Stream, Subject
from tws.gateway.protocol.codes import ApiError, Code, Out
from tws.gateway.protocol.session import Session
from tws.gateway.protocol.versions import Since
from tws.ibkr.times import write_date
from tws.model.bar_sizes import DAY_SECONDS, WEEK_SECONDS, BarSize, flat_bar
from tws.model.calendar import trading_day
from tws.model.commands import GetBars
from tws.model.events import Sale
from tws.model.limits import MAX_HISTORY
from tws.model.prices import dollars
from tws.model.records import Bar, BarPrices, QuoteTick
from tws.model.times import DAY, SECOND, to_datetime

MAX_BARS = 100_000  # in one answer, which must fit in what a client may leave unread

# The engine does nothing else while it answers, so one question covers only so many bars, and so much time.
_PAGE = 2_000
_PAGE_OF_DATES = 250
_PAGE_SECONDS = DAY_SECONDS  # of shorter bars
_LATEST = 2  # bars that are asked for again as a stream begins

Series = dict[BarPrices, list[Bar]]


@dataclass(frozen=True, slots=True)
class HistoryQuery:
    symbol: str
    start: int
    end: int
    size: ApiBarSize
    what: str
    as_seconds: bool

    def command(self, prices: BarPrices, count: int, end: int | None) -> GetBars:
        return _get_bars(self.symbol, self.size.source, prices, count, end)


def write_moment(session: Session, time: int, *, as_seconds: bool) -> str | int:
    return time // SECOND if as_seconds else session.write_time(time)


def _get_bars(symbol: str, size: BarSize, prices: BarPrices, count: int, end: int | None) -> GetBars:
    return GetBars(
        symbol=symbol,
        seconds=size.seconds,
        regular_hours=size.regular_hours,
        by_trade_date=size.by_trade_date,
        prices=prices,
        count=count,
        end=end,
    )


async def fetch_series(desk: DeskCore, query: HistoryQuery) -> Series:
    return {prices: await _fetch(desk, query, prices) for prices in SOURCES[query.what]}


async def _fetch(desk: DeskCore, query: HistoryQuery, prices: BarPrices) -> list[Bar]:
    first, end = query.size.source.stamp(query.start), query.end
    bars: list[Bar] = []
    while True:
        count = _bars_between(query.start, end, query.size.source)
        page = await ask(desk, query.command(prices, count, end), Bar)
        bars[:0] = [bar for bar in page if bar.time >= first]
        if len(bars) > MAX_BARS:
            raise ApiError(
                Code.NO_HISTORY, f"that is more than {MAX_BARS:,} bars; ask for a shorter duration"
            )
        if len(page) < count or page[0].time <= first:
            return bars
        end = page[0].time


def _bars_between(start: int, end: int, size: BarSize) -> int:
    """About how many to ask for, up to a page. The engine works for each, so it should not be many more."""
    span, count = size.seconds * SECOND, 1
    page = _PAGE_OF_DATES if size.is_whole_dates else min(_PAGE, _PAGE_SECONDS // size.seconds)
    for opens, closes in sessions_before(end, regular_only=size.regular_hours):
        if closes <= start or count >= page:
            break
        count += (closes - max(opens, start)) // span + 1
    return min(count // 5 + 2 if size.seconds == WEEK_SECONDS else count, page)


async def earliest_time(desk: DeskCore, symbol: str, prices: BarPrices, *, regular_only: bool) -> int:
    """Narrowed down from the first week to its first day, and then to that day's first minute."""
    end = None
    for seconds, count in ((WEEK_SECONDS, MAX_HISTORY), (DAY_SECONDS, 7), (60, 24 * 60)):
        size = BarSize(seconds, regular_only, by_trade_date=seconds >= DAY_SECONDS)
        if not (bars := await ask(desk, _get_bars(symbol, size, prices, count, end), Bar)):
            break
        first = bars[0].time
        end = first + 7 * DAY if seconds == WEEK_SECONDS else trading_day(first).ends
    if end is None:
        raise ApiError(Code.NO_HISTORY, f"No head time stamp: {symbol} has no history")
    return first


def send_history(session: Session, id: int, query: HistoryQuery, series: Series) -> None:
    bars = _merged({prices: query.size.group(bars) for prices, bars in series.items()})
    if not bars:
        raise ApiError(Code.NO_HISTORY, f"HMDS query returned no data: {query.symbol} has no bars then")
    fields = [
        field
        for bar in bars
        for field in (
            _date(session, query, bar),
            *map(dollars, (bar.open, bar.high, bar.low, bar.close)),
            *activity(bar, of_trades=BarPrices.TRADES in series),
        )
    ]
    span = session.write_time(query.start), session.write_time(query.end)
    session.send(Out.HISTORICAL_DATA, id, *session.before(Since.HISTORY_END, *span), len(bars), *fields)
    if session.version >= Since.HISTORY_END:
        session.send(Out.HISTORICAL_DATA_END, id, *span)


def _merged(series: Series) -> list[Bar]:
    """A BID_ASK bar opens at the average bid and closes at the average ask, and spans both sides."""
    if len(series) == 1:
        return next(iter(series.values()))
    asks = {bar.time: bar for bar in series[BarPrices.ASK]}
    return [
        replace(bid, open=_average(bid), high=asks[bid.time].high, close=_average(asks[bid.time]))
        for bid in series[BarPrices.BID]
        if bid.time in asks
    ]


def _average(bar: Bar) -> int:
    return (bar.open + bar.high + bar.low + bar.close) // 4


def _date(session: Session, query: HistoryQuery, bar: Bar) -> str | int:
    if query.size.source.is_whole_dates:
        return write_date(to_datetime(bar.time).date())
    return write_moment(session, bar.time, as_seconds=query.as_seconds)


class LiveHistory(Stream):
    """Sends bars that were fetched a moment ago, and then each change to the last of them."""

    def __init__(self, subject: Subject, market: MarketView, query: HistoryQuery, series: Series) -> None:
        super().__init__(subject, market)
        self._query = query
        self._series = series
        self._last: dict[BarPrices, Bar] = {}
        self._has_placeholder: set[BarPrices] = set()  # whose last bar only holds a place

    def history(self) -> GetBars:
        return self._query.command(next(iter(self._series)), _LATEST, None)

    def begin(self, bars: list[Bar]) -> bool:
        size, series, self._series = self._query.size, self._series, {}
        prices = next(iter(series))
        latest = [bar for bar in bars if bar.time >= size.source.stamp(self._query.start)]
        series[prices] = list({bar.time: bar for bar in (*series[prices], *latest)}.values())
        if not _merged(series):
            # ib_async ignores updates to an empty list, so it starts with the price that stands.
            placeholder = flat_bar(size.source.stamp(self.market.time), self.market.mark(self.symbol) or 0)
            series = {prices: [placeholder] for prices in series}
            self._has_placeholder = set(series)
        send_history(self.session, self.id, self._query, series)
        self._last = {prices: size.group(bars)[-1] for prices, bars in series.items()}
        return True

    def on_sale(self, sale: Sale) -> None:
        if BarPrices.TRADES in self._last:
            self._add(sale.time, {BarPrices.TRADES: sale.price}, sale.size)

    def on_quote(self) -> None:
        if BarPrices.TRADES not in self._last:
            quote = self.market.quote(self.symbol)
            tick = QuoteTick(time=self.market.time, bid=quote.bid, ask=quote.ask)
            self._add(tick.time, {kind: price for kind in self._last if (price := tick.price(kind))})

    def _add(self, time: int, prices: dict[BarPrices, int], size: int = 0) -> None:
        if not self._query.size.source.includes(time):
            return
        stamp, before = self._query.size.stamp(time), dict(self._last)
        for kind, price in prices.items():
            goes_on = self._last[kind].time == stamp and kind not in self._has_placeholder
            self._last[kind] = extended(self._last[kind] if goes_on else None, flat_bar(stamp, price, size))
            self._has_placeholder.discard(kind)
        if self._last == before:
            return
        for bar in _merged({kind: [last] for kind, last in self._last.items()}):
            volume, average, trades = activity(bar, of_trades=BarPrices.TRADES in self._last)
            self.session.send(
                *(Out.HISTORICAL_UPDATE, self.id, trades, _date(self.session, self._query, bar)),
                *(*map(dollars, (bar.open, bar.close, bar.high, bar.low)), average, volume),
            )
