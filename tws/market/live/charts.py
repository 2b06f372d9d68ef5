"""The provider's bars from before the live tape began, for charts."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain

from msgspec.structs import replace

from tws.broker.history import Past
from tws.market.live.provider import Feed, Problem, Provider, ProviderError, Query, Rows, bars_of
from tws.model.bar_sizes import BarSize
from tws.model.calendar import trading_day
from tws.model.records import Bar, BarPrices
from tws.model.times import DAY

_DAILY_REACH, _HALF_HOURLY_REACH, _MINUTELY_REACH = 5 * 366 * DAY, 180 * DAY, 7 * DAY


@dataclass
class Chart:
    """One symbol's bars before `until`. Each series is downloaded when it is first needed."""

    symbol: str
    until: int
    series: dict[Rows, list[Bar]] = field(default_factory=dict)  # oldest first

    async def load(self, provider: Provider, rows: Rows) -> None:
        day, night, free_until = provider.past_by_day, provider.past_by_night, self.until - provider.embargo
        minutes_from = trading_day(self.until - _MINUTELY_REACH).ats_accepts

        async def get(feed: Feed, start: int, end: int) -> list[Bar]:
            return await bars_of(provider, Query(rows, self.symbol, start, end, feed, split_adjusted=True))

        if rows is Rows.DAYS:
            start, end = self.until - _DAILY_REACH, free_until
        elif rows is Rows.HALF_HOURS:
            start, end = self.until - _HALF_HOURLY_REACH, minutes_from
        else:
            start, end = minutes_from, free_until
        try:
            bars = await get(day, start, end)
        except ProviderError as error:
            if error.problem is not Problem.NOT_IN_PLAN:
                raise
            bars = await get(provider.live_by_day, start, end)
        if rows is Rows.DAYS:
            bars = [replace(bar, time=trading_day(bar.time).opens) for bar in bars]
        else:
            # A chart can do without the nights, and without the last few minutes.
            with suppress(ProviderError):
                bars += await get(night, start, end)
            with suppress(ProviderError):
                bars += await get(provider.live_by_day, end, self.until) if rows is Rows.MINUTES else []
        self.series[rows] = sorted(bars, key=lambda bar: bar.time)


def series_for(size: BarSize) -> list[Rows]:
    """What bars of this size are made from, the most recent series first."""
    if size.is_whole_dates:
        return [Rows.DAYS]
    if size.seconds % 60:
        return []
    return [Rows.MINUTES] if size.seconds % 1800 else [Rows.MINUTES, Rows.HALF_HOURS]


class Charts(Past):
    """Sales stand in for past quotes, which are too many to download for a chart."""

    def __init__(self) -> None:
        self.by_symbol: dict[str, Chart] = {}

    def until(self, symbol: str, prices: BarPrices) -> int:
        return self.by_symbol[symbol].until if symbol in self.by_symbol else 0

    def bars(self, symbol: str, size: BarSize, prices: BarPrices, end: int) -> Iterable[Bar]:
        series = self.by_symbol[symbol].series if symbol in self.by_symbol else {}
        newest_first: Iterator[Bar] = chain(*(reversed(series.get(rows, ())) for rows in series_for(size)))
        return (bar for bar in newest_first if bar.time < end)
