"""Trading sessions, and the usual rhythm of each: business time passes fast at the open and the close."""

from collections.abc import Iterator
from functools import cache, lru_cache
from itertools import pairwise
from math import exp
from typing import NamedTuple

from msgspec import Struct

from tws.model.calendar import Phase, TradingDay, trading_day
from tws.model.times import MINUTE


class Habits(NamedTuple):
    """What is usual in one kind of session. The first four are shares of a whole day's."""

    gap: float  # of variance, in the jump to the session's first price
    variance: float
    volume: float
    sales: float
    stretch: int  # minutes between the points that are drawn before the minutes are


HABITS = {
    Phase.POST_MARKET: Habits(gap=0.0, variance=0.03, volume=0.02, sales=0.03, stretch=30),
    Phase.OVERNIGHT: Habits(gap=0.02, variance=0.10, volume=0.01, sales=0.16, stretch=60),
    Phase.PRE_MARKET: Habits(gap=0.12, variance=0.06, volume=0.03, sales=0.06, stretch=30),
    Phase.REGULAR: Habits(gap=0.01, variance=0.66, volume=0.94, sales=0.75, stretch=30),
}


class Rhythm(Struct, frozen=True):
    """How a session's variance and volume, each adding up to its share of a day's, fall over its minutes."""

    variance: list[float]
    volume: list[float]
    width: list[float]  # of the spread, where 1 is usual
    stretches: list[range]
    stretch_variance: list[float]


class Session(Struct, frozen=True, eq=False):
    day: TradingDay  # whose close comes next. For the post-market, that is the following trade date.
    place: int  # among the sessions that lead to that close
    phase: Phase
    start: int
    end: int
    rhythm: Rhythm

    @property
    def minutes(self) -> int:
        return len(self.rhythm.variance)

    def minute_at(self, time: int) -> int:
        """The minute that holds `time`, or the last one if the session has ended."""
        return min((time - self.start) // MINUTE, self.minutes - 1)


@lru_cache(maxsize=2048)
def sessions_to(day: TradingDay) -> tuple[Session, ...]:
    """The sessions from the previous regular close to this day's."""
    before = day.preceding
    hours = (
        (Phase.POST_MARKET, before.closes, before.ends),
        (Phase.OVERNIGHT, day.ats_opens, day.ats_closes),
        (Phase.PRE_MARKET, day.pre_market, day.opens),
        (Phase.REGULAR, day.opens, day.closes),
    )
    return tuple(
        Session(day, place, phase, start, end, _rhythm(phase, (end - start) // MINUTE))
        for place, (phase, start, end) in enumerate(span for span in hours if span[1] < span[2])
    )


def next_to_close(time: int) -> TradingDay:
    day = trading_day(time)
    return day if time < day.closes else day.following


def sessions_before(time: int) -> Iterator[Session]:
    """The sessions that start before `time`, from the latest back."""
    day = next_to_close(time)
    while True:
        yield from (session for session in reversed(sessions_to(day)) if session.start < time)
        day = day.preceding


def latest_session(time: int) -> Session:
    """The session that is under way, or else the last that was."""
    return next(sessions_before(time + 1))


@cache
def _rhythm(phase: Phase, minutes: int) -> Rhythm:
    habits, count = HABITS[phase], max(1, round(minutes / HABITS[phase].stretch))
    shapes = [_shape(phase, minute, minutes - 1 - minute) for minute in range(minutes)]
    variance, volume, width = map(list, zip(*shapes, strict=True))
    variance, volume = _scaled(variance, habits.variance), _scaled(volume, habits.volume)
    stretches = [range(*ends) for ends in pairwise(minutes * n // count for n in range(count + 1))]
    return Rhythm(variance, volume, width, stretches, [sum(variance[s.start : s.stop]) for s in stretches])


def _shape(phase: Phase, gone: int, left: int) -> tuple[float, float, float]:
    """A minute's variance, volume and spread, from how many minutes of its session have gone and are left."""
    match phase:
        case Phase.REGULAR:
            return (
                1 + 8 * exp(-gone / 12) + 2.4 * exp(-gone / 70) + 1.2 * exp(-left / 20),
                1 + 3 * exp(-gone / 8) + 1.9 * exp(-gone / 60) + 1.9 * exp(-left / 40) + 7 * exp(-left / 4),
                1 + 2.2 * exp(-gone / 14),
            )
        case Phase.OVERNIGHT:
            busy = 1 + 2.5 * exp(-gone / 50) + 0.8 * exp(-left / 40)  # Asia's morning, and then Europe's
        case Phase.PRE_MARKET:
            busy = 1 + 1.5 * exp(-left / 20)
        case _:
            busy = 1 + 5 * exp(-gone / 12)
    return busy, busy, 1.0


def _scaled(weights: list[float], total: float) -> list[float]:
    scale = total / sum(weights)
    return [weight * scale for weight in weights]
