"""One symbol's bars of one length, in order of time."""

from array import array
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tws.model.times import DAY, HOUR, MINUTE, SECOND


class Candle(NamedTuple):
    start: int
    end: int
    open: int
    high: int
    low: int
    close: int
    volume: int  # 0 if the file has none


class Series:
    """It keeps columns of integers, because a year of minutes would otherwise take many times the memory."""

    def __init__(self, symbol: str, span: int, columns: Iterable[Iterable[int]], *, is_history: bool) -> None:
        self.symbol = symbol
        self.span = span
        self.is_history = is_history  # the file marks it as not to be played
        self._columns = [array("q", column) for column in columns]
        self.starts, self.ends, self.opens, self.highs, self.lows, self.closes, self.volumes = self._columns

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: int) -> Candle:
        return Candle(*[column[index] for column in self._columns])

    def holding(self, times: Iterable[int]) -> list[Candle]:
        """The bars in which any of these times fall."""
        indexes = {
            index
            for time in times
            if (index := bisect_right(self.starts, time) - 1) >= 0 and time < self.ends[index]
        }
        return [self[index] for index in sorted(indexes)]

    def first(self, count: int) -> "Series":
        columns = (column[:count] for column in self._columns)
        return Series(self.symbol, self.span, columns, is_history=self.is_history)

    def shift(self, by: int) -> None:
        for column in (self.starts, self.ends):
            column[:] = array("q", (time + by for time in column))


def join(parts: Sequence[Series]) -> Series:
    """One series from several files. Where two have the same bar, the later file's is kept."""
    first = parts[0]
    if len(parts) == 1:
        return first
    rows = {row[0]: row for part in parts for row in zip(*part._columns, strict=True)}
    columns = zip(*(rows[start] for start in sorted(rows)), strict=True)
    return Series(first.symbol, first.span, columns, is_history=first.is_history)


def describe_span(span: int) -> str:
    """As an adjective: `daily` or `5-minute`."""
    if span == DAY:
        return "daily"
    unit, name = next(
        pair for pair in ((HOUR, "hour"), (MINUTE, "minute"), (SECOND, "second")) if not span % pair[0]
    )
    return f"{span // unit}-{name}"
