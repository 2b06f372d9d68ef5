"""A recording's CSV, read as tolerantly as users' other tables but a batch of lines at a time."""

import csv
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import ROUND_HALF_UP
from functools import lru_cache
from itertools import chain, islice

from tws.files.numbers import decimal_mark, read_number
from tws.files.table import SEPARATORS, Columns, bare_name, find_columns, split_rows, unwrap
from tws.files.text import BadFile
from tws.market.replay.files.stream import Stream
from tws.model.prices import DOLLAR

_BATCH = 65536  # characters
_HEADER_WITHIN = 50  # lines
_TIME_SUFFIXES = ("", "ns", "us", "ms", "utc", "gmt", "et", "est")
_OPEN_QUOTE = "a cell runs over several lines; is a quotation mark left open?"

NO_VALUE = frozenset({"", "-", "--", "na", "n/a", "#n/a", "null", "none", "nan"})
TIME_HEADINGS = (
    *(name + suffix for name in ("timestamp", "datetime", "time", "ts") for suffix in _TIME_SUFFIXES),
    *("sip_timestamp", "participant_timestamp", "ts_event", "time_m", "epoch", "t"),
    *("date and time", "date and time et", "date and time utc", "trade time", "quote time", "time of day"),
    *("unix", "unix time", "unix timestamp", "gmt time", "utc time", "local time", "nls time et"),
)

Cells = dict[str, str]
NumberedRow = tuple[int, list[str]]


class CsvFile:
    """`choose` the columns, then read the `rows`. A reader that must be quick takes `raw_rows` instead."""

    def __init__(self, stream: Stream) -> None:
        self.path = stream.path
        self.separator = ","
        self._text = stream.text()
        self._first = self._text.readlines(_BATCH)
        self._assumed: list[str] | None = None
        self.head = "".join(self._first[:_HEADER_WITHIN]).replace("\ufeff", "")

    def top_rows(self) -> dict[str, list[NumberedRow]]:
        """The first rows, as each separator would split them."""
        if self._assumed:
            return {self.separator: [(0, self._assumed), *split_rows(self.head, self.separator, self.path)]}
        return {mark: list(split_rows(self.head, mark, self.path)) for mark in SEPARATORS}

    def assume_header(self, headings: list[str], separator: str) -> None:
        self._assumed, self.separator = headings, separator

    def choose(self, columns: Columns) -> dict[str, str]:
        """Look for these columns, from now on. Returns the heading of each that is there."""
        rows = [(line, mark, cells) for mark, rows in self.top_rows().items() for line, cells in rows]
        if not self.head.strip():
            raise BadFile(self.path, "it is empty")
        best = max(rows or [(0, ",", [])], key=lambda row: len(find_columns(row[2], columns)))
        self.header_line, self.separator, self._header = best
        self._places = find_columns(self._header, columns)
        self._blank = dict.fromkeys(columns, "")
        headings = [bare_name(cell) for cell in self._header]
        for place in self._places.values():
            if headings.count(headings[place]) > 1:
                raise BadFile(self.path, f"two columns are called {self._header[place]}", self.header_line)
        return {column: self._header[place] for column, place in self._places.items()}

    def raw_rows(self, after_line: int) -> Iterator[NumberedRow]:
        """Rows with their cells as they are written, and with blank lines and comments left in."""
        return self._raw(chain(self._first, self._text), after_line)

    def raw_sample(self, after_line: int) -> Iterator[NumberedRow]:
        return self._raw(self._first, after_line)

    def is_in_header(self, filled: list[str], last_line: int) -> bool:
        """Whether these cells repeat a row of the header, as they do where files were joined."""
        rows = self.top_rows()[self.separator]
        return any(filled == list(filter(None, cells)) for line, cells in rows if line <= last_line)

    def _raw(self, lines: Iterable[str], after_line: int) -> Iterator[NumberedRow]:
        reader = csv.reader(islice(lines, after_line, None), delimiter=self.separator, skipinitialspace=True)
        line = after_line
        try:
            for cells in reader:
                line += 1
                if line != after_line + reader.line_num:
                    raise BadFile(self.path, _OPEN_QUOTE, line)
                yield line, cells
        except csv.Error:
            raise BadFile(self.path, _OPEN_QUOTE, line + 1) from None

    def sample(self) -> list[Cells]:
        """The rows at the top of the file, without using them up."""
        return [cells for _, cells in self._rows_of(self._first, 0, whole=False)]

    def decimal_mark(self, numeric: Sequence[str]) -> str | None:
        proven = decimal_mark({cells[column] for cells in self.sample() for column in numeric})
        return proven or ("." if self.separator == "," else None)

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
        for line, cells in split_rows(text, self.separator, self.path):
            line += before
            if line <= self.header_line or cells == self._header:
                continue
            if len(cells) < needed and (whole or line == unended):
                raise BadFile(
                    self.path, f"it is cut short: {len(cells)} cells, under a header of {width}", line
                )
            if len(cells) > width and any(cells[width:]):
                problem = f"it has more cells than the header; quote any that holds a {self.separator!r}"
                raise BadFile(self.path, problem, line)
            if "\n" in cells[-1]:
                raise BadFile(self.path, _OPEN_QUOTE, line)
            cells += [""] * (needed - len(cells))
            yield line, self._blank | {column: cells[place] for column, place in places}


def clean_cell(text: str) -> str:
    """A raw cell as `rows` would give it."""
    return unwrap(text.strip("\ufeff\x1a\x00"))


def price_reader(mark: str | None) -> Callable[[str], int]:
    """Reads dollars. What is finer than $0.0001, which is mostly a float's noise, is rounded."""

    @lru_cache(maxsize=16384)
    def read(text: str) -> int:
        return int((read_number(text, mark, whole=False) * DOLLAR).to_integral_value(ROUND_HALF_UP))

    return read


class FractionalSize(ValueError):
    def __init__(self, text: str, whole_shares: int) -> None:
        super().__init__(f"{text!r} is not a whole number of shares")
        self.whole_shares = whole_shares


def size_reader(mark: str | None) -> Callable[[str], int]:
    @lru_cache(maxsize=16384)
    def read(text: str) -> int:
        size = read_number(text, mark, whole=True)
        if size != size.to_integral_value():
            raise FractionalSize(text, int(size))
        return int(size)

    return read
