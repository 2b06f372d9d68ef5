"""Drawing a candle chart in characters. Prices are placed to half a row."""

from collections.abc import Callable, Iterable, Sequence
from itertools import count, groupby, pairwise
from typing import NamedTuple

from tws.model.bar_sizes import DAY_SECONDS
from tws.model.prices import tick_at
from tws.model.records import Bar
from tws.model.times import MINUTE, to_datetime
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span

_NONE, _WICK, _BODY = range(3)
_GLYPHS = (" ╷╻", "╵│╽", "╹╿┃")  # by what is in the upper half of a cell, then the lower
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_QUARTERS = "⠉⠒⠤⣀"
_PITCH = 2  # columns to a candle, where there is room
_TIME_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 240, 720, 1440)  # minutes between labels


class Level(NamedTuple):
    price: int
    label: str
    tone: str


class Mark(NamedTuple):
    time: int
    price: int
    glyph: str


class Curve(NamedTuple):
    label: str
    prices: Sequence[int | None]  # one for each candle, the last being the last candle's
    tone: str


class Candles:
    """The latest of the bars that fit."""

    def __init__(
        self, bars: Sequence[Bar], levels: list[Level], width: int, height: int, seconds: int
    ) -> None:
        prices = [price for bar in bars[-width:] for price in (bar.high, bar.low)]
        self._axis = (
            max(len(figures.price(price)) for price in prices + [level.price for level in levels]) + 2
        )
        self._plot = max(1, width - self._axis)
        self._pitch = _PITCH if self._plot >= 60 else 1
        self._bars = bars[-max(1, (self._plot - 1) // self._pitch) :]
        self._levels, self._seconds = levels, seconds
        self._has_times = height >= 6
        self._volume_rows = 0 if height < 7 else max(1, height // 7)
        self._rows = max(1, height - self._volume_rows - self._has_times)
        self._cells = [[(" ", "")] * (self._plot + self._axis) for _ in range(max(1, height))]
        self._low, self._high = self._scale()
        # The column of each candle, by its time.
        self.columns = {
            bar.time: max(0, self._plot - 2 - n * self._pitch) for n, bar in enumerate(reversed(self._bars))
        }

    def draw(
        self,
        marks: Iterable[Mark],
        curves: Iterable[Curve],
        shade: Callable[[Bar], str] | None,
        cursor: int | None,
    ) -> list[Line]:
        """`shade` gives the colour behind a candle, and `cursor` is the time of the one to pick out."""
        columns = self.columns
        self._draw_grid()
        for level in self._levels:
            self._write(self._row(level.price), 0, "╌" * self._plot, f"{level.tone}-soft")
        for curve in curves:
            self._draw_curve(curve)
        most = max(bar.volume for bar in self._bars)
        for bar in self._bars:
            self._draw_candle(bar, columns[bar.time], most)
        last = self._bars[-1]
        by_row = groupby(sorted(self._levels), lambda level: self._row(level.price))
        for row, levels in by_row:
            self._tag(list(levels), is_covered=row == self._row(last.close))
        self._write_price(last.close, f"bold background on {_tone(last)}")
        for mark in marks:
            if mark.time in columns:
                self._write(self._row(mark.price), columns[mark.time], mark.glyph, "bold text")
        if self._has_times:
            self._draw_times(columns)
        if cursor in columns:
            self._shade(columns[cursor], 1, "muted-soft")
        if shade:
            for bar in self._bars:
                self._shade(columns[bar.time], self._pitch, shade(bar))
        return [
            [
                Span("".join([glyph for glyph, _ in run]), style)
                for style, run in groupby(row, lambda cell: cell[1])
            ]
            for row in self._cells
        ]

    def _scale(self) -> tuple[int, int]:
        """It stretches to take in an order, but not so far as to flatten the candles."""
        low, high = min(bar.low for bar in self._bars), max(bar.high for bar in self._bars)
        reach = max(high - low, 4 * tick_at(high))
        near = [level.price for level in self._levels if low - reach <= level.price <= high + reach]
        low, high = min([low, *near]), max([high, *near])
        padding = max((reach - (high - low)) // 2, (high - low) // (2 * self._rows))
        return low - padding, high + padding

    def _half_row(self, price: int) -> int:
        halves = 2 * self._rows
        return max(0, min((self._high - price) * halves // (self._high - self._low), halves - 1))

    def _row(self, price: int) -> int:
        return self._half_row(price) // 2

    def _write(self, row: int, column: int, text: str, style: str) -> None:
        line = self._cells[row]
        if column >= 0 and column + len(text) <= len(line):
            line[column : column + len(text)] = [(glyph, style) for glyph in text]

    def _write_price(self, price: int, style: str, edge: str = " ") -> None:
        self._write(self._row(price), self._plot, f"{edge}{figures.price(price):>{self._axis - 2}} ", style)

    def _draw_grid(self) -> None:
        least = (self._high - self._low) * (3 if self._rows > 12 else 2) / self._rows
        steps = (tick_at(self._high) * digit * 10**power for power in count() for digit in (1, 2, 5))
        step = next(step for step in steps if step >= least)
        for price in range(max(step, self._low + -self._low % step), self._high + 1, step):
            self._write(self._row(price), 0, "┈" * self._plot, "border-soft")
            self._write_price(price, "muted")

    def _draw_candle(self, bar: Bar, column: int, most_volume: int) -> None:
        top, bottom = sorted((self._half_row(bar.open), self._half_row(bar.close)))
        high, low, tone = self._half_row(bar.high), self._half_row(bar.low), _tone(bar)

        def part(half: int) -> int:
            return _BODY if top <= half <= bottom else _WICK if high <= half <= low else _NONE

        for row in range(high // 2, low // 2 + 1):
            self._cells[row][column] = (_GLYPHS[part(2 * row)][part(2 * row + 1)], tone)
        eighths = -(-bar.volume * 8 * self._volume_rows // (most_volume or 1))
        for n in range(self._volume_rows):
            glyph = _EIGHTHS[max(0, min(eighths - 8 * n, 8))]
            self._cells[self._rows + self._volume_rows - 1 - n][column] = (glyph, f"{tone}-soft")

    def _draw_curve(self, curve: Curve) -> None:
        """It is drawn to a quarter of a row, and not at all where it is off the scale."""
        quarters, prices = 4 * self._rows, curve.prices[-len(self._bars) :]
        for bar, price, following in zip(self._bars, prices, [*prices[1:], None], strict=True):
            points = [price, (price + following) // 2 if price and following else None]
            for column, point in enumerate(points[: self._pitch], self.columns[bar.time]):
                if point is not None and self._low < point <= self._high:
                    row, quarter = divmod((self._high - point) * quarters // (self._high - self._low), 4)
                    self._write(row, column, _QUARTERS[quarter], curve.tone)

    def _shade(self, start: int, width: int, colour: str) -> None:
        """Colour what is behind these columns, unless that has been done."""
        for row in self._cells[: self._rows + self._volume_rows] if colour else ():
            for column in range(start, min(start + width, self._plot)):
                glyph, style = row[column]
                if " on " not in style:
                    row[column] = (glyph, f"{style} on {colour}")

    def _tag(self, levels: list[Level], *, is_covered: bool) -> None:
        """Where the axis cannot show an order's own price, its label does."""
        first, column = levels[0], 0
        for price, label, tone in levels:
            text = f" {label} {figures.price(price)} " if is_covered or price != first.price else f" {label} "
            self._write(
                self._row(price), column, text if column + len(text) < self._plot else "", f"bold {tone}"
            )
            column += len(text)
        edge = "↑" if first.price > self._high else "↓" if first.price < self._low else " "
        self._write_price(first.price, f"background on {first.tone}", edge)

    def _draw_times(self, columns: dict[int, int]) -> None:
        free = 0
        for before, bar in pairwise(self._bars):
            if label := self._time_label(before.time, bar.time):
                start = columns[bar.time] - len(label) // 2
                if start >= free:
                    self._write(len(self._cells) - 1, start, label, "muted")
                    free = start + len(label) + 2

    def _time_label(self, before: int, time: int) -> str:
        """The label of a candle that starts a year, a month, a quarter or a round number of minutes."""
        if self._seconds >= DAY_SECONDS:
            earlier, day = to_datetime(before), to_datetime(time)
            months = 1 if self._seconds == DAY_SECONDS else 3
            if day.year != earlier.year:
                return str(day.year)
            return (
                figures.clock(time, "%b")
                if (day.month - 1) // months != (earlier.month - 1) // months
                else ""
            )
        least = self._seconds * 10 / self._pitch / 60
        step = next((minutes for minutes in _TIME_STEPS if minutes >= least), _TIME_STEPS[-1]) * MINUTE
        form = "%a %H:%M" if self._seconds >= 900 else "%H:%M"
        return figures.clock(time, form) if time // step != before // step else ""


def _tone(bar: Bar) -> str:
    return "up" if bar.close >= bar.open else "down"
