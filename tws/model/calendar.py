"""The trading week. A trade date runs from one close of the exchange to the next.

A market can instead be always open. Then every date is a trade date, in regular hours from midnight to
midnight. Each engine and each desk runs on one thread and serves one market, so the choice is per thread.
"""

import threading
from collections.abc import Container
from datetime import date, timedelta
from enum import StrEnum
from functools import cache, lru_cache

from msgspec import Struct

from tws.model.times import LATEST, MINUTE, SECOND, eastern, to_datetime

_ONE_DAY = timedelta(days=1)
NEVER = LATEST - 1
# No auctions are held here. An order for one trades in the first or last second of regular hours instead.
AUCTION_LENGTH = SECOND


class _Week(threading.local):
    is_always_open = False


_week = _Week()


def set_always_open(on: bool) -> None:
    """An engine calls this as it starts, and a desk when its engine greets it."""
    _week.is_always_open = on


def is_always_open() -> bool:
    return _week.is_always_open


class Phase(StrEnum):
    CLOSED = "closed"
    PENDING = "pending"
    OVERNIGHT = "overnight"
    PRE_MARKET = "pre-market"
    REGULAR = "regular"
    POST_MARKET = "post-market"


class TradingDay(Struct, frozen=True):
    """When each phase of one trade date starts. A phase includes its first instant, not its last."""

    date: date
    ats_accepts: int
    ats_opens: int
    ats_closes: int
    pre_market: int
    opens: int
    closes: int
    ends: int

    @property
    def changes(self) -> tuple[tuple[int, Phase], ...]:
        if self.closes == self.ends:
            return (self.opens, Phase.REGULAR), (self.ends, Phase.REGULAR)
        return (
            (self.ats_accepts, Phase.PENDING),
            (self.ats_opens, Phase.OVERNIGHT),
            (self.ats_closes, Phase.CLOSED),
            (self.pre_market, Phase.PRE_MARKET),
            (self.opens, Phase.REGULAR),
            (self.closes, Phase.POST_MARKET),
            (self.ends, Phase.CLOSED),
        )

    @property
    def following(self) -> "TradingDay":
        return _first_from(self.date + _ONE_DAY, _week.is_always_open)

    @property
    def preceding(self) -> "TradingDay":
        day = self.date - _ONE_DAY
        while not is_trading_day(day):
            day -= _ONE_DAY
        return _first_from(day, _week.is_always_open)

    def has_order(self, placed_at: int, ended_at: int | None) -> bool:
        """Whether an order was open on this trade date. One that the last close ended was not."""
        began = self.preceding.ends
        return placed_at < self.ends and (ended_at is None or ended_at > began or placed_at >= began)


@cache
def _nyse(category: str) -> Container[date]:
    # Imported here because commands such as `tws --help` never ask.
    from holidays import financial_holidays

    return financial_holidays("XNYS", categories=(category,))


def is_trading_day(day: date) -> bool:
    return _week.is_always_open or (day.weekday() < 5 and day not in _nyse("public"))


@lru_cache(maxsize=1024)
def _first_from(day: date, always_open: bool) -> TradingDay:
    if always_open:
        start, end = eastern(day, 0), eastern(day + _ONE_DAY, 0)
        return TradingDay(day, start, start, start, pre_market=start, opens=start, closes=end, ends=end)
    while not is_trading_day(day):
        day += _ONE_DAY
    eve = day - _ONE_DAY
    return TradingDay(
        date=day,
        ats_accepts=eastern(eve, 19, 30),
        ats_opens=eastern(eve, 20),
        ats_closes=eastern(day, 3, 50),
        pre_market=eastern(day, 8),
        opens=eastern(day, 9, 30),
        closes=eastern(day, 13 if day in _nyse("half_day") else 16),
        ends=eastern(day, 17, 30),
    )


def trading_day(time: int) -> TradingDay:
    """The trade date that is under way at `time`, or the next one."""
    return _day_of_minute(time - time % MINUTE, _week.is_always_open)


@lru_cache(maxsize=64)
def _day_of_minute(time: int, always_open: bool) -> TradingDay:
    day = _first_from(to_datetime(time).date(), always_open)
    return day if time < day.ends else day.following


def phase_at(time: int) -> Phase:
    begun = [phase for start, phase in trading_day(time).changes if start <= time]
    return begun[-1] if begun else Phase.CLOSED


def next_change(time: int) -> tuple[int, Phase]:
    """When the phase next changes after `time`, and to what."""
    return next(change for change in trading_day(time).changes if change[0] > time)


def next_start(time: int, phases: Container[Phase]) -> int:
    """When one of `phases` next begins after `time`, which may be NEVER."""
    if _week.is_always_open and Phase.REGULAR not in phases:
        return NEVER
    while True:
        time, phase = next_change(time)
        if phase in phases:
            return time
