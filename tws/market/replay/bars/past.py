"""A recording's bars as the chart's history. Nothing of a bar is given before its time."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from msgspec.structs import replace

from tws.broker.history import Past
from tws.market.replay.bars.path import path_of
from tws.market.replay.bars.series import Series
from tws.market.replay.tick import Tick
from tws.model.bar_sizes import BarSize, flat_bar
from tws.model.calendar import trading_day
from tws.model.prices import tick_at
from tws.model.records import PRIMARY, Bar, BarPrices, QuoteTick, SaleTick
from tws.model.times import MINUTE


class RecordedPast(Past):
    """`played` has the bars that play, and `history` each symbol's earlier ones, the newest series first."""

    def __init__(
        self, played: Mapping[str, Series], history: Mapping[str, Sequence[Series]], seed: int
    ) -> None:
        self._played, self._history, self._seed = played, history, seed
        # The bar that is forming is asked for again and again.
        self._path_of = lru_cache(maxsize=64)(path_of)

    def until(self, symbol: str, prices: BarPrices) -> int:
        series = self._played.get(symbol) or next(iter(self._history.get(symbol, ())), None)
        return series.ends[-1] + -series.ends[-1] % MINUTE if series else 0

    def bars(self, symbol: str, size: BarSize, prices: BarPrices, end: int) -> Iterator[Bar]:
        if series := self._played.get(symbol):
            yield from self._pieces(series, size, prices, end, invent=True)
        for series in self._history.get(symbol, ()):
            yield from self._pieces(series, size, BarPrices.TRADES, end, invent=False)

    def sales(self, symbol: str, end: int) -> Iterator[SaleTick]:
        for tick in self._ticks(symbol, end):
            assert tick.sale is not None
            yield SaleTick(time=tick.time, price=tick.sale[0], size=tick.sale[1], venue=PRIMARY)

    def quotes(self, symbol: str, end: int) -> Iterator[QuoteTick]:
        return map(_quote_of, self._ticks(symbol, end))

    def _ticks(self, symbol: str, end: int) -> Iterator[Tick]:
        if series := self._played.get(symbol):
            for index in reversed(range(bisect_left(series.starts, end))):
                yield from self._path_before(series, index, end)

    def _path_before(self, series: Series, index: int, end: int) -> Iterator[Tick]:
        return (tick for tick in reversed(self._path_of(series, index, self._seed)) if tick.time < end)

    def _pieces(
        self, series: Series, size: BarSize, prices: BarPrices, end: int, *, invent: bool
    ) -> Iterator[Bar]:
        """Whole bars where they fit the size. One that does not, or has not ended, is given by its path."""
        after = bisect_left(series.starts, end)
        while after:
            start, finish = series.starts[after - 1], series.ends[after - 1]
            if finish <= end and size.stamp(start) == size.stamp(finish - 1):
                first = bisect_right(series.starts, _piece_begins(size, start) - 1, 0, after - 1)
                if prices is BarPrices.TRADES:
                    yield _joined(series, first, after)
                else:
                    yield self._joined_quotes(series, first, after, prices)
                after = first
            elif invent:
                after -= 1
                for tick in self._path_before(series, after, end):
                    yield _bar_of(tick, prices)
            elif finish > end:
                after -= 1
            else:
                return

    def _joined_quotes(self, series: Series, first: int, after: int, prices: BarPrices) -> Bar:
        """A quote is within a tick of its sale, so only the paths at the ends and extremes are drawn."""
        high, low = max(series.highs[first:after]), min(series.lows[first:after])
        margin = 2 * tick_at(high)
        quotes = [
            _price_of(tick, prices)
            for index in range(first, after)
            if index in (first, after - 1)
            or series.highs[index] > high - margin
            or series.lows[index] < low + margin
            for tick in self._path_of(series, index, self._seed)
        ]
        return replace(
            flat_bar(series.starts[first], quotes[0]), high=max(quotes), low=min(quotes), close=quotes[-1]
        )


def _piece_begins(size: BarSize, time: int) -> int:
    """A piece stays within one bar of this size, and on one side of each edge of the regular session."""
    day = trading_day(time)
    return max(edge for edge in (size.stamp(time), day.preceding.ends, day.opens, day.closes) if edge <= time)


def _joined(series: Series, first: int, after: int) -> Bar:
    high, low = max(series.highs[first:after]), min(series.lows[first:after])
    close, volume = series.closes[after - 1], sum(series.volumes[first:after])
    return Bar(
        time=series.starts[first],
        open=series.opens[first],
        high=high,
        low=low,
        close=close,
        volume=volume,
        notional=(high + low + close) // 3 * volume,
        trades=after - first,
    )


def _bar_of(tick: Tick, prices: BarPrices) -> Bar:
    assert tick.sale is not None
    if prices is BarPrices.TRADES:
        return flat_bar(tick.time, *tick.sale)
    return flat_bar(tick.time, _price_of(tick, prices))


def _price_of(tick: Tick, prices: BarPrices) -> int:
    assert tick.sale is not None
    return _quote_of(tick).price(prices) or tick.sale[0]


def _quote_of(tick: Tick) -> QuoteTick:
    assert tick.quote is not None
    (bid, bid_size), (ask, ask_size) = filter(None, tick.quote)
    return QuoteTick(time=tick.time, bid=bid, bid_size=bid_size, ask=ask, ask_size=ask_size)
