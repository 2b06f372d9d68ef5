"""The one reader of tables. It finds the separator and the header, wherever and however they are."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from pathlib import Path

from tws.files.kinds import what_it_seems
from tws.files.numbers import decimal_mark, read_number
from tws.files.sheets import is_sheet, sheet_lines
from tws.files.text import BadFile, read_text

SEPARATORS = (",", ";", "\t", "|")
_HEADER_WITHIN = 50  # lines
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")

# A column's name in the code, and its names in files, the most fitting first.
Columns = Mapping[str, Sequence[str]]


def read_table_text(path: Path) -> tuple[str, Sequence[str]]:
    """The text of a table in any format, and the separators that it may have."""
    return ("".join(sheet_lines(path)), (",",)) if is_sheet(path) else (read_text(path), SEPARATORS)


def in_dollars(*names: str) -> tuple[str, ...]:
    """The headings of a price, also as in `Price (USD)`."""
    return (*names, *(f"{name} USD" for name in names))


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
            cells = [unwrap(cell) for cell in cells]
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


def unwrap(cell: str) -> str:
    """Trim a cell, and undo the ways in which spreadsheets force one to be text."""
    cell = cell.replace("\u200b", "").strip()
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell.removeprefix("'")


@dataclass(frozen=True)
class Row:
    table: "Table"
    line: int
    cells: dict[str, str]
    headings: dict[str, str]  # as the file spells them
    others: list[tuple[str, str]]  # the heading and text of each filled cell in a column that is not known

    def __getitem__(self, column: str) -> str:
        """A cell's text, which is empty if the column is absent."""
        return self.cells.get(column, "")

    def title(self, column: str) -> str:
        return self.headings.get(column) or self.table.title(column)

    def error(self, problem: str) -> BadFile:
        return BadFile(self.table.path, problem, self.line)

    def required(self, column: str) -> str:
        if not self[column]:
            raise self.error(f"{self.title(column)} is missing")
        return self[column]

    def number(self, column: str, *, whole: bool = False, text: str | None = None) -> Decimal:
        text = text or self.required(column)
        try:
            # Looking through the file for its decimal mark is only worth it where the mark matters.
            mark = self.table.decimal_mark if re.search(r"[.,]\d{3}\D*$", text) else None
            return read_number(text, mark, whole=whole)
        except ValueError as error:
            raise self.error(f"{self.title(column)}: {error}") from None

    def integer(self, column: str) -> int:
        number = self.number(column, whole=True)
        if number != number.to_integral_value():
            raise self.error(f"{self.title(column)}: {self[column]!r} is not a whole number")
        return int(number)


class Table:
    """A file's rows, by the columns that the caller knows. A later header replaces an earlier one.

    A row with too many cells refuses the file, unless `skip_odd_rows` puts it in `skipped` instead.
    """

    def __init__(
        self,
        path: Path,
        columns: Columns,
        required: Sequence[str],
        numeric: Sequence[str],
        *,
        skip_odd_rows: bool = False,
    ) -> None:
        self.path = path
        self.present: set[str] = set()
        self.rows: list[Row] = []
        self.skipped: list[BadFile] = []
        self._columns, self._required, self._numeric = columns, required, numeric
        self._skips_odd_rows = skip_odd_rows
        self._text, separators = read_table_text(path)
        self.separator = self._find_separator(separators)
        self._read()
        if len(self.rows) > 1 and _is_total(self.rows[-1]):
            self.skipped.append(self.rows.pop().error("a row of totals"))

    def title(self, column: str) -> str:
        return self._columns[column][0]

    def refusal(self, problem: str) -> BadFile:
        """An error about the whole file, which also says what the file seems to be."""
        return BadFile(self.path, f"{problem}. {what_it_seems(self._text)}")

    @cached_property
    def decimal_mark(self) -> str | None:
        proven = decimal_mark(row[column] for row in self.rows for column in self._numeric)
        return proven or ("." if self.separator == "," else None)

    def _find_separator(self, separators: Sequence[str]) -> str:
        head = "\n".join(self._text.lstrip("\n").split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN])
        headers = [
            (separator, find_columns(cells, self._columns))
            for separator in separators
            for _, cells in split_rows(head, separator, self.path)
        ]
        if not headers:
            raise BadFile(self.path, "it is empty")
        separator, header = max(headers, key=lambda found: (self._is_header(found[1]), len(found[1])))
        if missing := [self.title(column) for column in self._required if column not in header]:
            raise self.refusal(f"it needs a header row with the column {' and '.join(missing)}")
        return separator

    def _is_header(self, found: dict[str, int]) -> bool:
        return all(column in found for column in self._required)

    def _read(self) -> None:
        header: list[str] = []
        places: dict[str, int] = {}
        titles = {bare_name(name) for name in self._columns[self._required[0]]}
        for line, cells in split_rows(self._text, self.separator, self.path):
            found = find_columns(cells, self._columns) if _could_be_header(cells, titles) else {}
            if self._is_header(found) and (not header or len(found) > 1):
                self._check_unique(cells, found, line)
                header, places = cells, found
                self.present |= found.keys()
            elif header:
                self._add_row(line, cells, header, places)

    def _add_row(self, line: int, cells: list[str], header: list[str], places: dict[str, int]) -> None:
        known = set(places.values())
        row = Row(
            self,
            line,
            {column: cells[index] for column, index in places.items() if index < len(cells)},
            {column: header[index] for column, index in places.items()},
            [(header[i], cell) for i, cell in enumerate(cells[: len(header)]) if cell and i not in known],
        )
        if self._has_swallowed_rows(cells, row):
            raise row.error("a cell runs over several lines; is a quotation mark left open?")
        if not any(cells[len(header) :]):
            self.rows.append(row)
            return
        error = row.error(f"it has more cells than the header; quote any that holds a {self.separator!r}")
        if not self._skips_odd_rows:
            raise error
        self.skipped.append(error)

    def _has_swallowed_rows(self, cells: list[str], row: Row) -> bool:
        """A note may run over several lines, but not a number, and not on into lines that look like rows."""
        if not any("\n" in cell for cell in cells) or self._is_footnote(cells):
            return False
        if any("\n" in row[column] for column in (*self._required, *self._numeric)):
            return True
        continued = (line for cell in cells for line in cell.split("\n")[1:])
        return any(line.count(self.separator) >= max(1, len(cells) - 1) for line in continued)

    def _is_footnote(self, cells: list[str]) -> bool:
        """Sentences in a row of their own, with their quotation marks closed."""
        opening = cells[0].partition("\n")[0]
        is_prose = len(opening.split()) > 2 * (opening.count(self.separator) + 1)
        return is_prose and not any(cells[1:]) and self._text.count('"') % 2 == 0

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
