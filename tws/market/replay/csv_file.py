"""A recording's CSV, read as tolerantly as users' other tables but a batch of lines at a time."""

import re
from collections.abc import Callable, Iterator, Sequence
from decimal import ROUND_HALF_UP
from functools import lru_cache
from itertools import chain

from tws.files.numbers import decimal_mark, read_number
from tws.files.table import SEPARATORS, Columns, bare_name, find_columns, split_rows
from tws.files.text import BadFile
from tws.market.replay.stream import Stream
from tws.model.prices import DOLLAR

_BATCH = 65536  # characters
_HEADER_WITHIN = 50  # lines
_SYMBOL_IN_NAME = re.compile(r"[A-Z]{1,5}(\.[A-Z])?(?![A-Za-z0-9])")
_DATE_IN_NAME = re.compile(r"(?<!\d)(19|20)\d\d(-?)[01]\d\2[0-3]\d(?!\d)")

Cells = dict[str, str]


class CsvFile:
    """`choose` the columns, then read the `rows`."""

    def __init__(self, stream: Stream) -> None:
        self.path = stream.path
        symbol, day = _SYMBOL_IN_NAME.match(self.path.name), _DATE_IN_NAME.search(self.path.name)
        self.symbol_in_name, self.day_in_name = symbol[0] if symbol else "", day[0] if day else ""
        self._text = stream.text()
        self._first = self._text.readlines(_BATCH)

    def choose(self, columns: Columns) -> dict[str, str]:
        """Look for these columns, from now on. Returns the heading of each that is there."""
        head = "".join(self._first[:_HEADER_WITHIN])
        rows = [
            (line, mark, cells) for mark in SEPARATORS for line, cells in split_rows(head, mark, self.path)
        ]
        if not rows:
            raise BadFile(self.path, "it is empty")
        best = max(rows, key=lambda row: len(find_columns(row[2], columns)))
        self.header_line, self._separator, self._header = best
        self._places = find_columns(self._header, columns)
        self._blank = dict.fromkeys(columns, "")
        headings = [bare_name(cell) for cell in self._header]
        for place in self._places.values():
            if headings.count(headings[place]) > 1:
                raise BadFile(self.path, f"two columns are called {self._header[place]}", self.header_line)
        return {column: self._header[place] for column, place in self._places.items()}

    def sample(self) -> list[Cells]:
        """The rows at the top of the file, without using them up."""
        return [cells for _, cells in self._rows_of(self._first, 0, whole=False)]

    def decimal_mark(self, numeric: Sequence[str]) -> str | None:
        proven = decimal_mark({cells[column] for cells in self.sample() for column in numeric})
        return proven or ("." if self._separator == "," else None)

    def rows(self, *, whole: bool) -> Iterator[tuple[int, Cells]]:
        """Each row with its line. Unless rows must be `whole`, one may leave off its last empty cells."""
        before = 0
        for lines in chain([self._first], iter(lambda: self._text.readlines(_BATCH), [])):
            yield from self._rows_of(lines, before, whole=whole)
            before += len(lines)

    def _rows_of(self, lines: list[str], before: int, *, whole: bool) -> Iterator[tuple[int, Cells]]:
        width, places = len(self._header), self._places.items()
        needed = max(self._places.values()) + 1
        unended = 0 if lines[-1].endswith("\n") else before + len(lines)
        text = "".join(lines).replace("\ufeff", "").rstrip("\x1a\x00")
        for line, cells in split_rows(text, self._separator, self.path):
            line += before
            if line <= self.header_line or cells == self._header:
                continue
            if len(cells) < needed and (whole or line == unended):
                raise BadFile(
                    self.path, f"it is cut short: {len(cells)} cells, under a header of {width}", line
                )
            if len(cells) > width and any(cells[width:]):
                problem = f"it has more cells than the header; quote any that holds a {self._separator!r}"
                raise BadFile(self.path, problem, line)
            if "\n" in cells[-1]:
                raise BadFile(
                    self.path, "a cell runs over several lines; is a quotation mark left open?", line
                )
            cells += [""] * (needed - len(cells))
            yield line, self._blank | {column: cells[place] for column, place in places}


def price_reader(mark: str | None) -> Callable[[str], int]:
    """Reads dollars. What is finer than $0.0001, which is mostly a float's noise, is rounded."""

    @lru_cache(maxsize=16384)
    def read(text: str) -> int:
        return int((read_number(text, mark, whole=False) * DOLLAR).to_integral_value(ROUND_HALF_UP))

    return read


def size_reader(mark: str | None) -> Callable[[str], int]:
    @lru_cache(maxsize=16384)
    def read(text: str) -> int:
        size = read_number(text, mark, whole=True)
        if size != size.to_integral_value():
            raise ValueError(f"{text!r} is not a whole number of shares")
        return int(size)

    return read
