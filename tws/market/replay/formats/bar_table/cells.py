"""The cells of a table of bars. Each distinct text is read once, which is what makes long files quick."""

import re
import struct
from collections.abc import Callable, Iterable
from datetime import date
from decimal import Decimal
from typing import Generic, TypeVar

from tws.files.numbers import read_number
from tws.market.replay.bars.clock import midnight_of, to_utc
from tws.market.replay.files.csv_file import NO_VALUE, clean_cell, price_reader
from tws.market.replay.files.timestamps import DateOrder, read_clock, read_date, read_epoch, split_time
from tws.model.prices import CENT, DOLLAR
from tws.model.times import HOUR, MINUTE, SECOND

T = TypeVar("T")

_KEPT = 100_000
_FLOAT_32 = struct.Struct("f")
_NOISY_FROM = 512  # dollars; below it, a 32-bit float's noise is lost in rounding to $0.0001
_MULTIPLES = {"K": 10**3, "M": 10**6, "B": 10**9}
_NOT_A_PRICE = re.compile(r"(?i)dividend|splits?$")


class Memo(dict[str, T], Generic[T]):
    def __init__(self, read: Callable[[str], T]) -> None:
        self._read = read

    def __missing__(self, text: str) -> T:
        if len(self) >= _KEPT:
            self.clear()
        value = self[text] = self._read(text)
        return value


def price_memo(mark: str | None) -> Memo[int]:
    """A cell with no price reads as 0. Publishers write these from floats, and they are read as floats."""
    read_exactly = price_reader(mark)

    def read(text: str) -> int:
        if mark == "." and text.replace(".", "", 1).isdecimal() and len(text) < 30:
            value = float(text)
            if value >= _NOISY_FROM and _FLOAT_32.pack(value) == _FLOAT_32.pack(round(value, 2)):
                return round(value * 100) * CENT
            return round(value * DOLLAR)
        text = clean_cell(text)
        return 0 if text.casefold() in NO_VALUE or _NOT_A_PRICE.search(text) else read_exactly(text)

    return Memo(read)


def volume_memo(mark: str | None) -> Memo[int]:
    """Adjusted volume has fractions, and IBKR writes -1 for none."""

    def read(text: str) -> int:
        if mark == "." and text.replace(".", "", 1).isdecimal() and len(text) < 30:
            return round(float(text))
        text = clean_cell(text)
        if text.casefold() in NO_VALUE:
            return 0
        if multiple := _MULTIPLES.get(text[-1].upper()):
            return int(read_number(text[:-1], mark, whole=False) * multiple)
        volume = read_number(text, mark, whole=True)
        if volume < 0 and volume != -1:
            raise ValueError(f"the volume {text!r} is negative")
        return round(max(Decimal(0), volume))

    return Memo(read)


class TimeReader:
    """Reads times as their clock shows them. Those that have a zone become UTC."""

    def __init__(self, order: DateOrder, day_in_name: str, *, clock_digits: int) -> None:
        self.kinds: set[bool] = set()  # whether the times that had a time of day had a zone
        self._day_in_name = day_in_name
        self._clock_digits = clock_digits
        self._days = Memo(lambda text: midnight_of(self._read_date(text, order)))
        self._clocks = Memo(self._read_clock)

    def read(self, text: str, day: str = "") -> int:
        """`day` is the cell of a separate column of dates."""
        if text[10:11] in (" ", "T") and text[4:5] == "-":
            day, time_of_day = text[:10], text[11:]
        elif (epoch := read_epoch(text := clean_cell(text))) is not None:
            self.kinds.add(True)
            return epoch
        elif day and text.isdecimal() and len(text) <= 6:
            day, time_of_day = split_time(clean_cell(day))[0], text
        else:
            own, time_of_day = split_time(text)
            day = own or split_time(clean_cell(day))[0] or self._day_in_name
        since_midnight, zone = self._clocks[time_of_day]
        time = self._days[day] + since_midnight
        return to_utc(time, zone) if zone else time

    def _read_date(self, text: str, order: DateOrder) -> date:
        if not text:
            raise ValueError("the date is missing")
        return read_date(text, order)

    def _read_clock(self, text: str) -> tuple[int, str]:
        text = text.strip()
        if text.isdecimal():
            digits = text.zfill(self._clock_digits).ljust(6, "0")
            text = f"{digits[:2]}:{digits[2:4]}:{digits[4:]}"
        if not text:
            return 0, ""
        (hour, minute, second, nanos), zone = read_clock(text)
        since_midnight = hour * HOUR + minute * MINUTE + second * SECOND + nanos
        if since_midnight or zone:
            self.kinds.add(bool(zone))
        return since_midnight, zone


def clock_digits(cells: Iterable[str]) -> int:
    """Whether a column of bare numbers holds `HHMM` or `HHMMSS`. A spreadsheet drops a leading zero."""
    return 4 if all(len(cell) <= 4 for cell in cells) else 6
