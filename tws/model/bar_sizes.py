"""Which bar a moment belongs to, and joining short bars into long ones."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import groupby

from msgspec import Struct

from tws.model.calendar import trading_day
from tws.model.reasons import Reason, Refusal
from tws.model.records import Bar
from tws.model.times import HOUR, SECOND, eastern, to_datetime

DAY_SECONDS = 24 * 60 * 60
WEEK_SECONDS = 7 * DAY_SECONDS


class BarSize(Struct, frozen=True):
    """A length of bar. Weekly bars always go by trade date, and daily ones do with `by_trade_date`."""

    seconds: int
    regular_hours: bool = False
    by_trade_date: bool = False

    def __post_init__(self) -> None:
        if not (0 < self.seconds <= DAY_SECONDS or self.seconds == WEEK_SECONDS):
            raise Refusal(Reason.BAD_REQUEST, "a bar is from a second to a day long, or else a week")

    @property
    def is_whole_dates(self) -> bool:
        """Whether each bar is made of whole trade dates."""
        return self.seconds == WEEK_SECONDS or (self.seconds == DAY_SECONDS and self.by_trade_date)

    def includes(self, time: int) -> bool:
        if not self.regular_hours:
            return True
        day = trading_day(time)
        return day.opens <= time < day.closes

    def stamp(self, time: int) -> int:
        """The `time` of the bar that holds this moment.

        That is its start on the Eastern clock, except that a bar of whole trade dates is stamped with
        midnight on its date or its Monday, although it begins the evening before.
        """
        if self.is_whole_dates:
            day = trading_day(time).date
            return eastern(day - timedelta(day.weekday() if self.seconds == WEEK_SECONDS else 0), 0)
        span = self.seconds * SECOND
        offset = to_datetime(time).utcoffset() if HOUR % span else None
        start = time - (time + (offset // timedelta(seconds=1) * SECOND if offset else 0)) % span
        if self.regular_hours and self.seconds < DAY_SECONDS:
            return max(start, trading_day(time).opens)
        return start

    def end_after(self, time: int) -> int:
        """When the bar that holds this moment is complete or, if none holds it, the next bar."""
        day = trading_day(time)
        if self.regular_hours and time >= day.closes:
            day = day.following
        if self.is_whole_dates:
            while self.stamp(day.following.opens) == self.stamp(day.opens):
                day = day.following
            return day.closes if self.regular_hours else day.ends
        if self.regular_hours:
            return min(BarSize(self.seconds).end_after(max(time, day.opens)), day.closes)
        return max(self.stamp(time) + self.seconds * SECOND, time + 1)

    def cutoff(self, end: int) -> int:
        """Where data must stop for a request that ends at `end`.

        A client pages back by giving its oldest bar's `time`, which must leave out that bar's evening too.
        """
        if self.is_whole_dates and end == eastern(day := to_datetime(end).date(), 0):
            return _start_of_trade_date(day)
        return end

    def group(self, pieces: Iterable[Bar]) -> Iterator[Bar]:
        """Join shorter bars into bars of this size. Both run from the newest to the oldest."""
        wanted = (piece for piece in pieces if self.includes(piece.time))
        for stamp, group in groupby(wanted, lambda piece: self.stamp(piece.time)):
            yield join_bars(stamp, list(group)[::-1])


def _start_of_trade_date(day: date) -> int:
    return trading_day(eastern(day, 0)).preceding.ends


def flat_bar(time: int, price: int, size: int = 0) -> Bar:
    """The bar of one sale or, without a size, of one quote."""
    return Bar(
        time=time,
        open=price,
        high=price,
        low=price,
        close=price,
        volume=size,
        notional=price * size,
        trades=min(size, 1),
    )


def join_bars(time: int, bars: Sequence[Bar]) -> Bar:
    """One bar from several, which are given oldest first."""
    return Bar(
        time=time,
        open=bars[0].open,
        high=max(bar.high for bar in bars),
        low=min(bar.low for bar in bars),
        close=bars[-1].close,
        volume=sum(bar.volume for bar in bars),
        notional=sum(bar.notional for bar in bars),
        trades=sum(bar.trades for bar in bars),
    )
