"""A recording as the user asked for it, and what must be known of it before it plays."""

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from datetime import date, datetime, time, timedelta
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

from tws.market.replay.bars.library import Library
from tws.market.replay.bars.path import CLOSE_BEFORE_END
from tws.market.replay.bars.series import describe_span
from tws.market.replay.choices import NO_CHOICES, Choices
from tws.market.replay.reading import Reading
from tws.market.replay.resuming import last_close_of_regular_hours
from tws.market.replay.tick import Tick
from tws.model.calendar import next_start, phase_at, trading_day
from tws.model.fill_models import Fills
from tws.model.prices import tick_down
from tws.model.reasons import Failure
from tws.model.times import (
    DAY,
    EARLIEST,
    EASTERN,
    LATEST,
    MINUTE,
    SECOND,
    TIME_RANGE,
    eastern,
    format_time,
    from_datetime,
    to_datetime,
)
from tws.model.venue_rules import ANY_VENUE_TRADES

# How many rows are read before the start. It keeps a huge file from delaying it by more than a second or two.
LOOK_AHEAD = 200_000
_WIDEST_SPREAD = 10  # percent; a wider quote says little about the price


class _Survey:
    """What the ticks that are read before the start have shown."""

    def __init__(self) -> None:
        self.first_ticks: dict[str, int] = {}  # the time of each symbol's
        self.last: int | None = 0  # the time of the last tick, or None if it is beyond reach
        self.has_quotes = False

    def see(self, ticks: Sequence[Tick]) -> None:
        for tick in ticks:
            self.first_ticks.setdefault(tick.symbol, tick.time)
        if ticks and self.last is not None:
            self.last = ticks[-1].time
        self.has_quotes = any(tick.quote is not None for tick in ticks)


class Recording:
    """`only` picks symbols. `start` begins later than the first event: at a time, a time of day or a date.

    `at` moves the beginning to a time, or to a time of day. `references` has the symbols in the order in
    which they were picked, or else the busiest first.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        only: Collection[str] = (),
        at: int | time | None = None,
        warn: Callable[[str], None] = lambda _: None,
        start: int | time | date | None = None,
        choices: Choices = NO_CHOICES,
    ) -> None:
        self._paths, self._only, self.choices = paths, frozenset(only), choices
        self.references: dict[str, int] = dict.fromkeys(only, 0)
        self._kept: list[Tick] | None = None  # all the ticks, if looking ahead has read them all
        ahead = Reading(paths, warn, only, choices)
        survey = self._look_ahead(ahead)
        self._tick_files = ahead.tick_files
        self.bars = Library(ahead.series, survey.first_ticks, warn)
        played = self.bars.played.values()
        self.references |= {series.symbol: series.opens[0] for series in played}
        self._check_found(ahead)
        if not only:
            busiest = ahead.rows_by_symbol.most_common()
            self.references = {name: self.references[name] for name, _ in busiest if name in self.references}
        first = min([*survey.first_ticks.values(), *(series.starts[0] for series in played)])
        last = (
            None
            if survey.last is None
            else max([survey.last, *(s.ends[-1] - CLOSE_BEFORE_END for s in played)])
        )
        self._shift = 0
        begins = first if start is None else self._beginning(start, first, last)
        for symbol, price in self.references.items():
            self.references[symbol] = self.bars.close_by(symbol, last_close_of_regular_hours(begins)) or price
        self.starts_at = begins if at is None else at if isinstance(at, int) else _next_in_session(at, begins)
        self._shift = self.starts_at - begins
        self.ends_at = None if last is None else last + self._shift  # unknown in a long recording of ticks
        if (self.ends_at or self.starts_at) >= LATEST or first + self._shift < EARLIEST:
            raise Failure(f"--replay-at moves the recording out of range: {TIME_RANGE}")
        if self._shift:
            self.bars.shift(self._shift)
        self._advise(survey, warn)

    def ticks(self) -> Reading:
        """A new pass through the files that have ticks, at their recorded times."""
        return Reading(self._tick_files, only=self._only, choices=self.choices)

    def take_ticks(self) -> tuple[Reading, Iterator[Tick]]:
        """A pass through the ticks at their new times. The first need not read a short recording again."""
        reading, kept, self._kept = self.ticks(), self._kept, None
        ticks = reading if kept is None else kept
        return reading, self._shifted(ticks) if self._shift else iter(ticks)

    def _shifted(self, ticks: Iterable[Tick]) -> Iterator[Tick]:
        for tick in ticks:
            tick.time += self._shift
            yield tick

    def _look_ahead(self, reading: Reading) -> _Survey:
        """Read the bars, and enough of the ticks to find their references."""
        references, survey = self.references, _Survey()
        settled, kept = set[str](), list[Tick]()
        for tick in reading:
            kept.append(tick)
            if tick.symbol not in settled and (price := price_of(tick)):
                if _is_telling(tick):
                    settled.add(tick.symbol)
                if tick.symbol in settled or not references.get(tick.symbol):
                    references[tick.symbol] = price
            if reading.rows >= LOOK_AHEAD and references and all(references.values()):
                reading.report()
                survey.last = None
                break
        survey.see(kept)
        self._kept = None if survey.last is None else kept
        return survey

    def _beginning(self, start: int | time | date, first: int, last: int | None) -> int:
        """A date begins with its first event, and a time of day is the first such time."""
        if isinstance(start, time):
            moment = from_datetime(datetime.combine(to_datetime(first).date(), start, EASTERN))
            moment = moment if moment >= first - first % MINUTE else _next_in_session(start, first + DAY)
        elif isinstance(start, date):
            moment = self._first_event_from(eastern(start, 0))
        else:
            moment = start
        if moment > (last or LATEST - 1):
            ends = f", which is at {format_time(last - last % SECOND)}" if last else ""
            raise Failure(f"--replay-from is after the end of the recording{ends}")
        return max(moment, first)

    def _first_event_from(self, moment: int) -> int:
        ticks = islice((tick.time for tick in self.ticks() if tick.time >= moment), 1)
        later = (series.starts[bisect_left(series.starts, moment) :] for series in self.bars.played.values())
        return min([*ticks, *(starts[0] for starts in later if starts)], default=LATEST)

    def _advise(self, survey: _Survey, warn: Callable[[str], None]) -> None:
        if self.choices.symbol and self.choices.symbol not in self.references:
            warn("--replay-symbol is not used, because the recording names its own symbols")
        if spans := sorted({series.span for series in self.bars.played.values()}):
            bars = " and ".join(map(describe_span, spans))
            warn(f"the recording has {bars} bars, so the path of prices inside each bar is invented")
        if survey.first_ticks and not survey.has_quotes and self.choices.fills is Fills.THROUGH:
            warn(
                "the recording has sales but no quotes, so market orders will not fill and default stops "
                "will not fire; add --fills queue to make a quote from the sales"
            )
        if _first_trading(self.starts_at) > (self.ends_at or self.starts_at + DAY):
            warn("the market is closed throughout the recording; move it with --replay-at 09:30 or 20:00")

    def _check_found(self, reading: Reading) -> None:
        files = ", ".join(map(str, self._paths))
        if missing := [symbol for symbol, price in self.references.items() if not price]:
            others = [
                symbol for symbol, _ in reading.rows_by_symbol.most_common() if symbol not in self._only
            ]
            near = get_close_matches(missing[0], others, 3) or others[:5]
            hint = f"; try {', '.join(near)}" if near else ""
            raise Failure(f"--only: there is no price for {', '.join(missing)} in {files}{hint}")
        if not self.references:
            raise Failure(f"{files}: there is no trade or quote to replay, and no bar")


def price_of(tick: Tick) -> int | None:
    """The sale's price, or else the middle of whatever sides the quote has."""
    if tick.sale and not tick.off_market:
        return tick.sale[0]
    prices = [top[0] for top in tick.quote or () if top]
    return tick_down(sum(prices) // len(prices)) if prices else None


def _is_telling(tick: Tick) -> bool:
    bid, ask = tick.quote or (None, None)
    return bool(
        (tick.sale and not tick.off_market)
        or (bid and ask and 100 * (ask[0] - bid[0]) <= _WIDEST_SPREAD * ask[0])
    )


def _first_trading(moment: int) -> int:
    return moment if phase_at(moment) in ANY_VENUE_TRADES else next_start(moment, ANY_VENUE_TRADES)


def _next_in_session(clock: time, first: int) -> int:
    """That time on the recording's own date or, where that leads into a weekend or holiday, after it."""
    day = to_datetime(first).date()
    while True:
        moment = from_datetime(datetime.combine(day, clock, EASTERN))
        if trading_day(moment).date - day <= timedelta(days=clock >= time(17, 30)):
            return moment
        day += timedelta(days=1)
