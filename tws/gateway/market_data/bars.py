"""The sizes and spans of bars that clients ask for, in the engine's terms."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import groupby
from typing import Self

from tws.gateway.protocol.codes import ApiError, Code
from tws.model.bar_sizes import DAY_SECONDS, WEEK_SECONDS, BarSize, join_bars
from tws.model.calendar import TradingDay, trading_day
from tws.model.prices import average_price, dollars
from tws.model.records import Bar, BarPrices
from tws.model.times import DAY, EARLIEST, SECOND, eastern, to_datetime

_SIZE = re.compile(r"(\d{1,4}) *(sec|min|hour|day|week|month|w|m)s?", re.ASCII)
_DURATION = re.compile(r"(\d{1,9}) *([SDWMY]?)", re.ASCII)
_SECONDS = {"sec": 1, "min": 60, "hour": 3600}
_DAYS = {"W": 7, "M": 31, "Y": 366}
_EARLIEST = EARLIEST + 14 * DAY  # so that there is always a trade date before it

# The prices behind each `whatToShow`. Nothing splits or pays a dividend here, so nothing needs adjusting.
SOURCES = {
    "TRADES": (BarPrices.TRADES,),
    "ADJUSTED_LAST": (BarPrices.TRADES,),
    "MIDPOINT": (BarPrices.MIDPOINT,),
    "BID": (BarPrices.BID,),
    "ASK": (BarPrices.ASK,),
    "BID_ASK": (BarPrices.BID, BarPrices.ASK),
}


def unsupported_source(what: str, *choices: str) -> ApiError:
    return ApiError(Code.INVALID, f"whatToShow {what!r} is not supported; use one of {', '.join(choices)}")


def extended(bar: Bar | None, part: Bar) -> Bar:
    return join_bars(bar.time, (bar, part)) if bar else part


def activity(bar: Bar, *, of_trades: bool) -> tuple[int, Decimal | int, int]:
    """The volume, average price and number of trades, which a bar of quotes does not have."""
    if not of_trades:
        return -1, -1, -1
    return bar.volume, average_price(bar.notional, bar.volume) or dollars(bar.close), bar.trades


def hours_of(day: TradingDay, *, regular_only: bool) -> tuple[int, int]:
    return (day.opens, day.closes) if regular_only else (day.ats_opens, day.ends)


def day_so_far(time: int, *, regular_only: bool) -> TradingDay:
    """The last trade date that had begun before `time`."""
    day = trading_day(time)
    return day if time > hours_of(day, regular_only=regular_only)[0] else day.preceding


def sessions_before(end: int, *, regular_only: bool) -> Iterator[tuple[int, int]]:
    """When each trade date's hours begin and end, from the newest back. The first is cut short at `end`."""
    day = day_so_far(max(end, _EARLIEST), regular_only=regular_only)
    while day.ends > _EARLIEST:
        opens, closes = hours_of(day, regular_only=regular_only)
        yield opens, min(closes, end)
        day = day.preceding


def start_of_duration(text: str, end: int, *, regular_only: bool) -> int:
    """Seconds and days count only while the market is open. Weeks, months and years go by the calendar."""
    match = _DURATION.fullmatch(text.strip().upper())
    if not match or not (count := int(match[1])):
        raise ApiError(Code.INVALID, f"{text!r} is not a duration such as 1800 S, 2 D, 1 W, 1 M or 1 Y")
    if match[2] in _DAYS:
        return trading_day(max(_EARLIEST, end - count * _DAYS[match[2]] * DAY)).ends
    left = count if match[2] == "D" else count * SECOND
    for opens, closes in sessions_before(end, regular_only=regular_only):
        left -= 1 if match[2] == "D" else closes - opens
        if left <= 0:
            return trading_day(opens).preceding.ends if match[2] == "D" else opens - left
    return _EARLIEST


@dataclass(frozen=True, slots=True)
class ApiBarSize:
    """One of the engine's sizes, or a month, which is made from its days."""

    source: BarSize
    is_month: bool = False

    @classmethod
    def read(cls, text: str, *, regular_only: bool) -> Self:
        if match := _SIZE.fullmatch(text.strip().lower()):
            count, unit = int(match[1]), match[2]
            seconds = count * _SECONDS.get(unit, 0)
            if seconds and DAY_SECONDS % seconds == 0:
                return cls(BarSize(seconds, regular_only))
            if count == 1 and unit not in _SECONDS:
                seconds = WEEK_SECONDS if unit[0] == "w" else DAY_SECONDS
                return cls(BarSize(seconds, regular_only, by_trade_date=True), is_month=unit[0] == "m")
        raise ApiError(
            Code.INVALID, f"the bar size {text!r} is not supported; they run from 1 secs to 1 month"
        )

    def stamp(self, time: int) -> int:
        stamp = self.source.stamp(time)
        return eastern(to_datetime(stamp).date().replace(day=1), 0) if self.is_month else stamp

    def group(self, bars: list[Bar]) -> list[Bar]:
        """From the engine's bars, oldest first."""
        if not self.is_month:
            return bars
        return [join_bars(time, list(days)) for time, days in groupby(bars, lambda bar: self.stamp(bar.time))]
