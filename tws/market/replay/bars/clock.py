"""Settles what a file's times mean: how long its bars are, their zone, and which end of a bar they name.

A time here is a count of nanoseconds since 1970 on some clock. That is UTC once a zone has been applied.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from math import gcd
from typing import NamedTuple

from tws.market.replay.choices import Stamp
from tws.market.replay.files.timestamps import read_zone
from tws.model.calendar import is_trading_day, trading_day
from tws.model.times import DAY, EARLIEST, HOUR, LATEST, MINUTE, SECOND, eastern

EASTERN_ZONE = "America/New_York"
# Where else bars of US stocks are commonly stamped. Stooq uses Warsaw's time.
_OTHER_ZONES = (
    "UTC",
    "America/Chicago",
    "America/Denver",
    "America/Los_Angeles",
    "Europe/Warsaw",
    "Europe/London",
)
_USUAL_SPANS = frozenset(
    [n * SECOND for n in (1, 5, 10, 15, 30)]
    + [n * MINUTE for n in (1, 2, 3, 5, 10, 15, 20, 30, 45, 60, 120, 240)]
)
_SHORTEST_DAY = 20 * HOUR  # between daily stamps, allowing for summer time and early closes
_SHORTEST_WEEK = 5 * DAY
_QUIET_EDGE = 15 * MINUTE  # an extended session's first and last minutes may have no bar
_DAYS_EXAMINED = 40
_EPOCH = date(1970, 1, 1)


def date_of(time: int) -> date:
    return _EPOCH + timedelta(days=time // DAY)


def midnight_of(day: date) -> int:
    return (day - _EPOCH).days * DAY


def to_utc(time: int, zone: str) -> int:
    return time - _offset(time // HOUR, zone)


@lru_cache(maxsize=256)
def _offset(hour: int, zone: str) -> int:
    moment = datetime(1970, 1, 1, tzinfo=read_zone(zone)) + timedelta(hours=hour)
    return (moment.utcoffset() or timedelta()) // timedelta(seconds=1) * SECOND


def find_span(each_symbols_times: Iterable[Sequence[int]]) -> int | None:
    """The length of the bars, from the gaps between them. None if there are no gaps. Raises ValueError."""
    gaps = Counter(b - a for times in each_symbols_times for a, b in pairwise(times) if a != b)
    if not gaps:
        return None
    if min(gaps) >= _SHORTEST_DAY:
        if min(gaps) >= _SHORTEST_WEEK and gaps.total() > 1:
            raise ValueError("its bars seem to be weekly or longer; a bar is from a second to a day long")
        return DAY
    within_a_day = [gap for gap in gaps if gap < _SHORTEST_DAY]
    usual = min(within_a_day, key=lambda gap: (-gaps[gap], gap))
    if usual > 8 * HOUR and max(gaps) >= _SHORTEST_DAY:
        return DAY
    # The gaps in a thinly traded symbol are mostly longer than its bars.
    common = gcd(*within_a_day)
    span = usual if usual in _USUAL_SPANS or common not in _USUAL_SPANS else common
    if span % SECOND:
        raise ValueError("its rows are not whole seconds apart; a bar is from a second to a day long")
    return span


class _Day(NamedTuple):
    """How far a day's first and last stamps are past the nearest edges of a session."""

    first: int
    last: int
    slack: int


def find_zone(times: Sequence[int], span: int) -> str | None:
    """The zone in which most days begin and end at the edges of a session, if there is one."""

    def share(zone: str) -> float:
        days = list(_days(times, zone))
        fitting = sum(-span < d.first <= span + d.slack and -span - d.slack <= d.last <= 0 for d in days)
        return fitting / max(1, len(days))

    best = max((EASTERN_ZONE, *_OTHER_ZONES), key=share)
    return best if share(best) >= 0.5 else None


def find_stamp(times: Sequence[int], span: int) -> Stamp | None:
    """The end of a bar that the edges of the sessions show these UTC times to name, if they show it."""
    days = list(_days(times, "UTC"))
    starts = sum(-span < day.first <= 0 or -span <= day.last < 0 for day in days)
    ends = sum(0 < day.first <= span and day.last == 0 for day in days)
    return "end" if ends > starts else "start" if starts else None


def _days(times: Sequence[int], zone: str) -> Iterator[_Day]:
    dates = sorted({date_of(time) for time in times[:: max(1, len(times) // (4 * _DAYS_EXAMINED))]})
    for day in dates[:: max(1, len(dates) // _DAYS_EXAMINED)]:
        if not EARLIEST <= midnight_of(day) < LATEST - 7 * DAY or not is_trading_day(day):
            continue
        offset, hours = _offset(midnight_of(day) // HOUR + 12, zone), trading_day(eastern(day, 12))
        begin, end = (bisect_left(times, eastern(day, 0) + offset + n * DAY) for n in (0, 1))
        if begin < end:
            first, last = times[begin] - offset, times[end - 1] - offset
            opens = min(eastern(day, 4), hours.opens, key=lambda edge: abs(first - edge))
            closes = min(hours.closes, eastern(day, 20), key=lambda edge: abs(last - edge))
            yield _Day(first - opens, last - closes, 0 if opens == hours.opens else _QUIET_EDGE)
