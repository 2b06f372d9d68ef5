"""A recording as the user asked for it, and what must be known of it before it plays."""

from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import datetime, time, timedelta
from difflib import get_close_matches
from pathlib import Path

from tws.market.replay.reading import Reading
from tws.market.replay.tick import Tick
from tws.model.calendar import next_start, phase_at, trading_day
from tws.model.prices import tick_down
from tws.model.reasons import Failure
from tws.model.times import DAY, EASTERN, LATEST, TIME_RANGE, from_datetime, to_datetime
from tws.model.venue_rules import ANY_VENUE_TRADES

# How many rows are read before the start. It keeps a huge file from delaying it by more than a second or two.
LOOK_AHEAD = 200_000
_WIDEST_SPREAD = 10  # percent; a wider quote says little about the price


class Recording:
    """`only` picks symbols. `at` moves the first event to a time, or to a time of day.

    `references` has the symbols in the order in which they were picked, or else the busiest first.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        only: Collection[str] = (),
        at: int | time | None = None,
        warn: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._paths, self._only = paths, frozenset(only)
        self.references: dict[str, int] = dict.fromkeys(only, 0)
        ahead = Reading(paths, warn, only)
        first, last = self._look_ahead(ahead)
        if not only:
            busiest = ahead.rows_by_symbol.most_common()
            self.references = {name: self.references[name] for name, _ in busiest if name in self.references}
        self.starts_at = first if at is None else at if isinstance(at, int) else _next_in_session(at, first)
        self._shift = self.starts_at - first
        self.ends_at = None if last is None else last + self._shift  # unknown in a long recording
        if (self.ends_at or self.starts_at) >= LATEST:
            raise Failure(f"--replay-at moves the recording out of range: {TIME_RANGE}")
        if _first_trading(self.starts_at) > (self.ends_at or self.starts_at + DAY):
            warn("the market is closed throughout the recording; move it with --replay-at 09:30 or 20:00")

    def ticks(self) -> Iterator[Tick]:
        self._reading = Reading(self._paths, only=self._only)
        for tick in self._reading:
            tick.time += self._shift
            yield tick

    def share_played(self, now: int) -> float:
        """By time where the end is known, and otherwise by how much of the files has been read."""
        if self.ends_at is None:
            return self._reading.share_read
        return max(0, now - self.starts_at) / max(1, self.ends_at - self.starts_at)

    def _look_ahead(self, reading: Reading) -> tuple[int, int | None]:
        """Find the references, and the times of the first event and of the last, if that is within reach."""
        references = self.references
        first = last = 0
        settled = set[str]()
        for tick in reading:
            first, last = first or tick.time, tick.time
            if tick.symbol not in settled and (price := price_of(tick)):
                if _is_telling(tick):
                    settled.add(tick.symbol)
                if tick.symbol in settled or not references.get(tick.symbol):
                    references[tick.symbol] = price
            if reading.rows >= LOOK_AHEAD and references and all(references.values()):
                return first, None
        self._check_found(reading)
        return first, last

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
            raise Failure(f"{files}: there is no trade or quote to replay")


def price_of(tick: Tick) -> int | None:
    """The sale's price, or else the middle of whatever sides the quote has."""
    if tick.sale:
        return tick.sale[0]
    prices = [top[0] for top in tick.quote or () if top]
    return tick_down(sum(prices) // len(prices)) if prices else None


def _is_telling(tick: Tick) -> bool:
    bid, ask = tick.quote or (None, None)
    return bool(tick.sale or (bid and ask and 100 * (ask[0] - bid[0]) <= _WIDEST_SPREAD * ask[0]))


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
