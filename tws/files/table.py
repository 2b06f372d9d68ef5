"""The one reader of tables. It finds the separator and the header, wherever and however they are."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from pathlib import Path

from tws.files.numbers import decimal_mark, read_number
from tws.files.text import BadFile, read_text

SEPARATORS = (",", ";", "\t", "|")
_HEADER_WITHIN = 50  # lines
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")

# A column's name in the code, and its names in files, the most fitting first.
Columns = Mapping[str, Sequence[str]]


def bare_name(heading: str) -> str:
    return re.sub(r"[^a-z0-9%]", "", heading.casefold())


def find_columns(cells: Sequence[str], columns: Columns) -> dict[str, int]:
    """Where each of the wanted columns is, if `cells` are a header."""
    headings = [bare_name(cell) for cell in cells]
    found = {}
    for column, names in columns.items():
        if name := next((name for name in map(bare_name, names) if name in headings), None):
            found[column] = headings.index(name)
    return found


def split_rows(text: str, separator: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The rows that have anything in them, trimmed, each with the line on which it starts."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            cells = [_unwrap(cell) for cell in cells]
            if any(cells) and not _is_comment(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise BadFile(path, f"{error}; is a quotation mark left open?", line) from None


def _is_comment(cells: list[str]) -> bool:
    """Not every row that starts with # is one: it also heads a column of row numbers, and Excel's errors."""
    if cells[0] == "#":
        return not any(cells[1:])
    return cells[0].startswith("#") and not _SPREADSHEET_ERROR.fullmatch(cells[0])


def _unwrap(cell: str) -> str:
    """Trim a cell, and undo the ways in which spreadsheets force one to be text."""
    cell = cell.replace("\u200b", "").strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


@dataclass(frozen=True)
class Row:
    table: "Table"
    line: int
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        """A cell's text, which is empty if the column is absent."""
        return self.cells.get(column, "")

    def error(self, problem: str) -> BadFile:
        return BadFile(self.table.path, problem, self.line)

    def required(self, column: str) -> str:
        if not self[column]:
            raise self.error(f"{self.table.title(column)} is missing")
        return self[column]

    def number(self, column: str, *, whole: bool = False, text: str | None = None) -> Decimal:
        text = text or self.required(column)
        try:
            # Looking through the file for its decimal mark is only worth it where the mark matters.
            mark = self.table.decimal_mark if re.search(r"[.,]\d{3}\D*$", text) else None
            return read_number(text, mark, whole=whole)
        except ValueError as error:
            raise self.error(f"{self.table.title(column)}: {error}") from None

    def integer(self, column: str) -> int:
        number = self.number(column, whole=True)
        if number != number.to_integral_value():
            raise self.error(f"{self.table.title(column)}: {self[column]!r} is not a whole number")
        return int(number)


class Table:
    """A file's rows, by the columns that the caller knows. A later header replaces an earlier one."""

    def __init__(self, path: Path, columns: Columns, required: Sequence[str], numeric: Sequence[str]) -> None:
        self.path = path
        self.present: set[str] = set()
        self.rows: list[Row] = []
        self._columns, self._required, self._numeric = columns, required, numeric
        text = read_text(path)
        self.separator = self._find_separator(text)
        self._read(text)
        if len(self.rows) > 1 and _is_total(self.rows[-1]):
            del self.rows[-1]

    def title(self, column: str) -> str:
        return self._columns[column][0]

    @cached_property
    def decimal_mark(self) -> str | None:
        proven = decimal_mark(row[column] for row in self.rows for column in self._numeric)
        return proven or ("." if self.separator == "," else None)

    def _find_separator(self, text: str) -> str:
        head = "\n".join(text.lstrip("\n").split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN])
        headers = [
            (separator, find_columns(cells, self._columns))
            for separator in SEPARATORS
            for _, cells in split_rows(head, separator, self.path)
        ]
        if not headers:
            raise BadFile(self.path, "it is empty")
        separator, header = max(headers, key=lambda found: (self._is_header(found[1]), len(found[1])))
        if missing := [self.title(column) for column in self._required if column not in header]:
            raise BadFile(self.path, f"it needs a header row with the column {' and '.join(missing)}")
        return separator

    def _is_header(self, found: dict[str, int]) -> bool:
        return all(column in found for column in self._required)

    def _read(self, text: str) -> None:
        header: dict[str, int] | None = None
        width = 0
        titles = {bare_name(name) for name in self._columns[self._required[0]]}
        for line, cells in split_rows(text, self.separator, self.path):
            found = find_columns(cells, self._columns) if _could_be_header(cells, titles) else {}
            if self._is_header(found) and (header is None or len(found) > 1):
                self._check_unique(cells, found, line)
                header, width = found, len(cells)
                self.present |= found.keys()
            elif header is not None:
                if any(cells[width:]):
                    problem = f"it has more cells than the header; quote any that holds a {self.separator!r}"
                    raise BadFile(self.path, problem, line)
                by_column = {column: cells[index] for column, index in header.items() if index < len(cells)}
                if self._has_swallowed_rows(cells, by_column):
                    raise BadFile(
                        self.path, "a cell runs over several lines; is a quotation mark left open?", line
                    )
                self.rows.append(Row(self, line, by_column))

    def _has_swallowed_rows(self, cells: list[str], by_column: dict[str, str]) -> bool:
        """A note may run over several lines, but not a number, and not on into lines that look like rows."""
        if any("\n" in by_column.get(column, "") for column in (*self._required, *self._numeric)):
            return True
        continued = (line for cell in cells if "\n" in cell for line in cell.split("\n")[1:])
        return any(line.count(self.separator) >= max(1, len(cells) - 1) for line in continued)

    def _check_unique(self, cells: list[str], found: dict[str, int], line: int) -> None:
        headings = [bare_name(cell) for cell in cells]
        for index in found.values():
            if headings.count(headings[index]) > 1:
                raise BadFile(self.path, f"there are two columns called {cells[index]}", line)


def _is_total(row: Row) -> bool:
    """A spreadsheet's last row of sums, which would otherwise pass for a symbol or an account."""
    return any(bare_name(cell) in ("total", "totals", "grandtotal") for cell in list(row.cells.values())[:1])


def _could_be_header(cells: list[str], titles: set[str]) -> bool:
    return any(len(cell) < 24 and bare_name(cell) in titles for cell in cells if not cell[-1:].isdigit())
