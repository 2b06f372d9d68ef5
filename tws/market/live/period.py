"""Which hours a download covers, given the dates that were asked for."""

from datetime import date, timedelta
from typing import NamedTuple

from tws.market.live.provider import Feed, Provider
from tws.model.calendar import is_trading_day, trading_day
from tws.model.reasons import Failure
from tws.model.times import MINUTE, eastern, to_datetime

_ONE_DAY = timedelta(days=1)
_MORNING, _EVENING = 4, 20  # the hours at which the day's feeds and the night's take over from each other


class Period(NamedTuple):
    first: date  # trade dates
    last: date
    start: int
    end: int
    is_cut_short: bool  # the last session is not over, or is too recent for a free plan


def period_of(provider: Provider, feed: Feed, first: date, last: date, now: int) -> Period:
    """A night belongs to the trade date that it leads into. Raises Failure if there was no trading."""
    today, earliest = to_datetime(now).date(), to_datetime(provider.earliest).date()
    if first < earliest:
        raise Failure(f"{provider.name}'s history starts on {earliest}")
    if first > today + _ONE_DAY:
        raise Failure(f"{first} has not happened yet")
    dates = (first + n * _ONE_DAY for n in range((min(last, today + _ONE_DAY) - first).days + 1))
    days = [day for day in dates if is_trading_day(day)]
    if not days:
        raise Failure(_why_closed(first, last, feed))
    begun = [day for day in days if _hours(day, feed)[0] < now]
    if not begun:
        raise Failure(f"the session of {days[0]} has not begun yet")
    start, end = _hours(begun[0], feed)[0], _hours(begun[-1], feed)[1]
    available = now - provider.embargo - (now - provider.embargo) % MINUTE
    # If all of it is that recent, only the provider can say whether the trader's plan allows it.
    limit = available if available > start else now
    return Period(begun[0], begun[-1], start, min(end, limit), limit < end)


def _hours(day: date, feed: Feed) -> tuple[int, int]:
    if feed.overnight:
        return eastern(day - _ONE_DAY, _EVENING), eastern(day, _MORNING)
    return eastern(day, _MORNING), eastern(day, _EVENING)


def _why_closed(first: date, last: date, feed: Feed) -> str:
    following = trading_day(eastern(first, 0))
    if first != last:
        closed = f"the market is closed from {first} to {last}"
    else:
        closed = f"the market is closed on {first}, a {f'{first:%A}' if first.weekday() > 4 else 'holiday'}"
    nights = " A night goes by the date of the morning on which it ends." if feed.overnight else ""
    return f"{closed}.{nights} Try {following.preceding.date} or {following.date}"
