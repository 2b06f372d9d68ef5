"""Bars of the sizes and spans that clients ask for, made from the engine's."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from math import gcd
from typing import Self

from tws.gateway.protocol.codes import ApiError, Code
from tws.model.calendar import TradingDay, trading_day
from tws.model.prices import average_price, dollars
from tws.model.records import Bar
from tws.model.times import DAY, EARLIEST, SECOND, eastern, to_datetime

_SIZE = re.compile(r"(\d{1,4}) *(sec|min|hour|day|week|month|w|m)s?", re.ASCII)
_DURATION = re.compile(r"(\d{1,9}) *([SDWMY]?)", re.ASCII)
_SECONDS = {"sec": 1, "min": 60, "hour": 3600}
_DAYS = {"W": 7, "M": 31, "Y": 366}
_FINEST = 5  # seconds
_SESSION_GRID = 1800  # regular hours start and end on a multiple of so many seconds


def bar_of(time: int, price: int, size: int = 0) -> Bar:
    """One sale, or with no size, a price that merely stood."""
    prices = dict.fromkeys(("open", "high", "low", "close"), price)
    return Bar(time=time, volume=size, notional=price * size, trades=min(size, 1), **prices)


def joined(first: Bar, second: Bar) -> Bar:
    return Bar(
        time=first.time,
        open=first.open,
        high=max(first.high, second.high),
        low=min(first.low, second.low),
        close=second.close,
        volume=first.volume + second.volume,
        notional=first.notional + second.notional,
        trades=first.trades + second.trades,
    )


def activity(bar: Bar, *, of_trades: bool) -> tuple[int, Decimal | int, int]:
    """The volume, average price and number of trades, which a bar of quotes does not have."""
    if not of_trades:
        return -1, -1, -1
    return bar.volume, average_price(bar.notional, bar.volume) or dollars(bar.close), bar.trades


def is_regular(time: int) -> bool:
    day = trading_day(time)
    return day.opens <= time < day.closes


def day_so_far(time: int, *, regular_only: bool) -> TradingDay:
    """The last trade date that had begun before `time`."""
    day = trading_day(time)
    return day if time > (day.opens if regular_only else day.ats_opens) else day.preceding


def start_of_duration(text: str, end: int, *, regular_only: bool) -> int:
    """`2 D` is two trade dates. Weeks, months and years go by the calendar."""
    match = _DURATION.fullmatch(text.strip().upper())
    if not match or not (count := int(match[1])):
        raise ApiError(Code.INVALID, f"{text!r} is not a duration such as 1800 S, 2 D, 1 W, 1 M or 1 Y")
    earliest = EARLIEST + 14 * DAY
    if match[2] in ("", "S"):
        return max(earliest, end - count * SECOND)
    if match[2] != "D":
        return trading_day(max(earliest, end - count * _DAYS[match[2]] * DAY)).ends
    day = day_so_far(max(earliest, end), regular_only=regular_only)
    while (count := count - 1) and day.ends > earliest:
        day = day.preceding
    return day.preceding.ends


@dataclass(frozen=True, slots=True)
class BarSize:
    seconds: int = 0
    period: str = ""  # or else "d", "w" or "m": a trade date, or those of a week or a month

    @classmethod
    def read(cls, text: str) -> Self:
        if match := _SIZE.fullmatch(text.strip().lower()):
            count, unit = int(match[1]), match[2]
            seconds = count * _SECONDS.get(unit, 0)
            if seconds and seconds % _FINEST == 0 and DAY % (seconds * SECOND) == 0:
                return cls(seconds=seconds)
            if count == 1 and unit not in _SECONDS:
                return cls(period=unit[0])
        raise ApiError(
            Code.INVALID, f"the bar size {text!r} is not supported; they run from 5 secs to 1 month"
        )

    @property
    def source_seconds(self) -> int:
        """The size of the engine's bars to build these from. None straddles the edge of regular hours."""
        return gcd(self.seconds, _SESSION_GRID)

    def start(self, time: int, *, regular_only: bool) -> int:
        """When the bar that holds `time` starts. For a period, that is noon on its first date."""
        day = trading_day(time)
        if self.period:
            return eastern(self._first_date(day.date), 12)
        moment = to_datetime(time)
        into = (moment.hour * 3600 + moment.minute * 60 + moment.second) % self.seconds
        start = (time // SECOND - into) * SECOND
        return max(start, day.opens) if regular_only else start

    def _first_date(self, day: date) -> date:
        return day - timedelta({"d": 0, "w": day.weekday(), "m": day.day - 1}[self.period])
