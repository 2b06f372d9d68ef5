"""Bars as a reader finds them, and how they become series: checked, sorted, and put on the market's clock."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from operator import itemgetter
from pathlib import Path

from tws.files.text import BadFile
from tws.market.replay.bars import clock
from tws.market.replay.bars.edges import edges_of
from tws.market.replay.bars.series import Series, describe_span
from tws.market.replay.choices import Choices, Stamp
from tws.market.replay.files.doubts import looks_like_utc
from tws.market.replay.files.notices import Notices
from tws.model.calendar import is_trading_day
from tws.model.prices import MAX_PRICE, format_price
from tws.model.times import DAY, EARLIEST, HOUR, LATEST, MINUTE, eastern

Row = tuple[int, int, int, int, int, int, int]  # time, open, high, low, close, volume, and its line
_TIME = itemgetter(0)
_STRAY = 50  # an open or a close may be outside the range by a fiftieth, as happens in Yahoo's files
_MAX_VOLUME = 10**12
_STAMPED = {"start": "each time is a bar's start", "end": "each time is a bar's end"}


class BarRows:
    """A reader says what its format tells of the times, `add`s the rows, and then asks for the `series`."""

    def __init__(self, path: Path, choices: Choices, notices: Notices, *, is_history: bool = False) -> None:
        self._path, self._choices, self._notices = path, choices, notices
        self._is_history = is_history
        self._rows = defaultdict[str, list[Row]](list)
        self.span: int | None = None
        self.zone = ""  # of the times as they are added
        self.stamp: Stamp | None = None
        self.has_several_venues = False  # so bars with the same time are parts of one

    def add(self, symbol: str, row: Row) -> None:
        _, open, high, low, close, volume, _ = row
        if not (0 < low <= open <= high <= MAX_PRICE and low <= close <= high and volume < _MAX_VOLUME):
            row = self._mended(row)
        self._rows[symbol].append(row)

    def series(self) -> list[Series]:
        if not self._rows:
            return []
        for rows in self._rows.values():
            rows.sort(key=_TIME)
        span = self.span or self._find_span()
        stamp: Stamp = "start"
        if span == DAY:
            timed = {symbol: list(self._on_trading_days(rows)) for symbol, rows in self._rows.items()}
        else:
            timed, stamp = self._within_days(span)
        found = [self._series(symbol, span, stamp, rows) for symbol, rows in timed.items() if rows]
        if not self._is_history and any(0 in series.volumes for series in found):
            self._notices.tell(self._path, "where a bar has no volume, each of its sales is given 100 shares")
        return found

    def _mended(self, row: Row) -> Row:
        time, open, high, low, close, volume, line = row
        highest, lowest = max(open, high, close), min(open, low, close)
        if volume >= _MAX_VOLUME:
            raise BadFile(self._path, f"the volume {volume:,} is too large", line)
        if lowest <= 0 or highest > MAX_PRICE:
            raise BadFile(self._path, f"a bar's prices are from 0.0001 to {format_price(MAX_PRICE)}", line)
        if high < low or _STRAY * max(highest - high, low - lowest) > low:
            prices = ", ".join(map(format_price, (open, high, low, close)))
            problem = f"its open, high, low and close ({prices}) do not make a bar"
            raise BadFile(self._path, problem, line)
        self._notices.count(self._path, "widened {} bar(s) whose open or close was outside the range", line)
        return time, open, highest, lowest, close, volume, line

    def _find_span(self) -> int:
        try:
            span = clock.find_span(list(map(_TIME, rows)) for rows in self._rows.values())
        except ValueError as error:
            raise BadFile(self._path, str(error)) from None
        if span:
            return span
        time = next(iter(self._rows.values()))[0][0]
        if not time % DAY or time == eastern(clock.date_of(time), 0):
            return DAY
        self._notices.tell(self._path, "one bar does not show how long it is, so it is taken to be a minute")
        return MINUTE

    def _on_trading_days(self, rows: list[Row]) -> Iterator[Row]:
        """A daily bar runs through regular hours, whatever time of day its row gives."""
        for row in rows:
            # Midnight in a zone east of Greenwich is still the day before in UTC.
            is_eve = self.zone == "UTC" and row[0] % DAY >= 22 * HOUR
            day = clock.date_of(row[0] + DAY * is_eve)
            if not self._is_in_range(clock.midnight_of(day) + 12 * HOUR, row):
                continue
            if is_trading_day(day):
                yield (eastern(day, 9, 30), *row[1:])
            else:
                self._notices.count(
                    self._path, "passed over {} bar(s) on days when the market was shut", row[6]
                )

    def _within_days(self, span: int) -> tuple[dict[str, list[Row]], Stamp]:
        """The rows with their times in UTC, and which end of a bar those name."""
        busiest = max(self._rows.values(), key=len)
        zone, said = self.zone or self._choices.zone, list[str]()
        if not zone:
            zone = self._find_zone(busiest, span, said)
        stamp = self._choices.stamp or self.stamp
        if stamp is None:
            found = clock.find_stamp([clock.to_utc(row[0], zone) for row in busiest], span)
            stamp = found or "start"
            how = "as the edges of the sessions show" if found else "by assumption"
            said.append(f"{_STAMPED[stamp]}, {how} (--replay-stamp)")
        if said:
            self._notices.tell(self._path, f"in its {describe_span(span)} bars, {'; '.join(said)}")
        timed = {}
        for symbol, rows in self._rows.items():
            if zone != "UTC":
                rows = [(clock.to_utc(row[0], zone), *row[1:]) for row in rows]
            if rows[0][0] < EARLIEST or rows[-1][0] >= LATEST - DAY:
                rows = [row for row in rows if self._is_in_range(row[0], row)]
            timed[symbol] = rows
        return timed, stamp

    def _find_zone(self, rows: list[Row], span: int, said: list[str]) -> str:
        if zone := clock.find_zone(list(map(_TIME, rows)), span):
            name = "Eastern" if zone == clock.EASTERN_ZONE else zone
            said.append(f"the times are {name}, as the edges of the sessions show (--replay-zone)")
            return zone
        activity = Counter[int]()
        for row in rows[-5000:]:
            activity[clock.to_utc(row[0] - row[0] % MINUTE, clock.EASTERN_ZONE)] += row[5] or 1
        doubt = (
            "but they look like UTC (--replay-zone UTC)" if looks_like_utc(activity) else "(--replay-zone)"
        )
        said.append(f"the times are Eastern, by assumption {doubt}")
        return clock.EASTERN_ZONE

    def _is_in_range(self, time: int, row: Row) -> bool:
        if not EARLIEST <= time < LATEST - DAY:
            self._notices.count(self._path, "passed over {} bar(s) from before 1990 or after 2099", row[6])
            return False
        return True

    def _series(self, symbol: str, span: int, stamp: Stamp, rows: list[Row]) -> Series:
        if any(a[0] >= b[0] for a, b in pairwise(rows)):
            rows = self._distinct(rows)
        times, *prices, _ = zip(*rows, strict=True)
        return Series(symbol, span, (*edges_of(times, span, stamp), *prices), is_history=self._is_history)

    def _distinct(self, rows: list[Row]) -> list[Row]:
        kept: dict[int, Row] = {}
        clashes = []
        for row in rows:
            if (other := kept.get(row[0])) and self.has_several_venues:
                main = max(other, row, key=itemgetter(5))
                high, low, volume = max(other[2], row[2]), min(other[3], row[3]), other[5] + row[5]
                row = (row[0], main[1], high, low, main[4], volume, row[6])
            elif other and other[1:6] != row[1:6]:
                clashes.append(row[6])
            kept[row[0]] = row
        if 5 * len(clashes) > len(rows):
            problem = "this bar has the time of another; are there several symbols, or were seconds lost?"
            raise BadFile(self._path, problem, clashes[0])
        for line in clashes:
            self._notices.count(self._path, "{} bar(s) replace an earlier row with the same time", line)
        return sorted(kept.values())
