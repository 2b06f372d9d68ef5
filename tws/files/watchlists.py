"""Watchlists: the `DES,…` lines that TWS exports, TradingView's lists, a table, or a plain list."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

from tws.files.kinds import format_of, what_it_seems
from tws.files.numbers import readings
from tws.files.table import find_columns, read_table_text, split_rows
from tws.files.text import BadFile
from tws.files.tickers import HOLDING_COLUMNS, check_holding, check_yahoo_code, is_us_exchange, read_ticker

_SECURITIES = frozenset({"STK", "OPT", "FUT", "FOP", "IND", "CASH", "BOND", "WAR", "CFD"})
_SECTION = re.compile(r"###[^,\n]*,")  # TradingView's, which would otherwise make a comment of the line
_TICKER = re.compile(r"\$?([A-Z]+:)?[A-Z]{1,5}([ ./^-][A-Z]{1,3})?")

_Rows = list[tuple[int, list[str]]]


@dataclass
class ImportedWatchlist:
    symbols: list[str] = field(default_factory=list)
    skipped: list[tuple[int, str]] = field(default_factory=list)  # a line, and why

    def add(self, line: int, text: str, **details: str) -> None:
        """`details` are the row's other cells, by their names in HOLDING_COLUMNS."""
        try:
            check_holding({"symbol": text, **details})
            symbol = read_ticker(text)
            check_yahoo_code(text)
        except ValueError as error:
            self.skipped.append((line, str(error)))
            return
        if symbol not in self.symbols:
            self.symbols.append(symbol)


def read_watchlist(path: Path) -> ImportedWatchlist:
    text, separators = read_table_text(path)
    text = _SECTION.sub("", normalize("NFKC", text))
    if format_of(text):
        raise BadFile(path, f"it needs a list of symbols, or a column of them. {what_it_seems(text)}")
    candidates = [list(split_rows(text, separator, path)) for separator in separators]
    rows = [row for row in max(candidates, key=_separator_fit) if not row[1][0].startswith("sep=")]
    imported = ImportedWatchlist()
    if any(_is_tws_line([cell.upper() for cell in cells]) for _, cells in rows):
        for line, cells in rows:
            _read_tws_line(imported, line, cells)
    elif any(_header(cells) for _, cells in rows):
        _read_table(imported, rows)
    elif not _is_table(rows):
        _read_plain_list(imported, rows)
    elif (column := _column_of_tickers(rows)) is not None:
        _read_column(imported, rows, column)
    else:
        raise BadFile(path, f"it needs a header row with the column symbol. {what_it_seems(text)}")
    if not imported.symbols and not imported.skipped:
        raise BadFile(path, "it has no symbols")
    return imported


def _separator_fit(rows: _Rows) -> tuple[int, int, int]:
    """The right separator finds a header, or else splits the most rows, or else makes the most cells."""
    header = max((len(cells) for _, cells in rows[:50] if _header(cells)), default=0)
    return header, sum(len(cells) > 1 for _, cells in rows), sum(len(cells) for _, cells in rows)


def _header(cells: list[str]) -> dict[str, int]:
    """Where the columns are, if this row is a header."""
    found = find_columns(cells, HOLDING_COLUMNS)
    is_header = "symbol" in found and not any(readings(cell) for cell in cells)
    return found if is_header else {}


def _read_table(imported: ImportedWatchlist, rows: _Rows) -> None:
    places: dict[str, int] = {}
    for line, cells in rows:
        if found := _header(cells):
            places = found
        elif places:
            row = {column: cells[index] for column, index in places.items() if index < len(cells)}
            imported.add(line, row.pop("symbol", ""), **row)


def _read_plain_list(imported: ImportedWatchlist, rows: _Rows) -> None:
    """Where symbols are in capitals, a word such as `Watchlist` or `Energy` is a heading."""
    words = [(line, word) for line, cells in rows for cell in cells for word in _words(cell)]
    is_in_capitals = sum(word.isupper() for _, word in words) * 2 >= len(words)
    for line, word in words:
        if is_in_capitals and re.fullmatch("[A-Z][a-z]{3,}", word):
            imported.skipped.append((line, f"{word!r} was taken for a heading"))
        else:
            imported.add(line, word)


def _is_table(rows: _Rows) -> bool:
    """Whether some column holds numbers or names. A list of symbols can have several on each line too."""
    wide = [cells for _, cells in rows if sum(map(bool, cells)) > 1]
    if len(wide) < 2:
        return False
    columns = zip(*wide, strict=False)
    return any(sum(map(_is_detail, column)) * 2 > len(column) for column in columns)


def _is_detail(cell: str) -> bool:
    is_one_case = cell in (cell.upper(), cell.lower())
    return bool(cell) and not (is_one_case and _TICKER.fullmatch(cell.upper()))


def _column_of_tickers(rows: _Rows) -> int | None:
    """In a table with no header that is known, the one column that looks like different symbols."""
    wide = [cells for _, cells in rows if len(cells) > 1]
    fitting = [
        index
        for index, column in enumerate(zip(*wide, strict=False))
        if len({cell for cell in column if _TICKER.fullmatch(cell)}) * 2 > len(column)
    ]
    return fitting[0] if len(fitting) == 1 else None


def _read_column(imported: ImportedWatchlist, rows: _Rows, column: int) -> None:
    has_numbers = [any(readings(cell) for cell in cells) for _, cells in rows]
    for index, (line, cells) in enumerate(rows):
        cell = cells[column] if column < len(cells) else ""
        if index == 0 and (not cell.isupper() or (any(has_numbers) and not has_numbers[0])):
            imported.skipped.append((line, f"{cell!r} was taken for a heading"))
        else:
            imported.add(line, cell)


def _is_tws_line(cells: list[str]) -> bool:
    """`DES` and `SYM` are stocks' symbols too, so the rest of the line decides."""
    if "DES" in cells and not _SECURITIES.isdisjoint(cells):
        return True
    return len(cells) > 2 and cells[0] == "SYM" and is_us_exchange(cells[2])


def _read_tws_line(imported: ImportedWatchlist, line: int, cells: list[str]) -> None:
    kind, symbol, third, fourth, *_ = (cell.upper() for cell in (*cells, "", "", ""))
    security, exchange = (third, fourth) if kind == "DES" else ("STK", third)
    if kind not in ("DES", "SYM"):
        why = "a contract id, not a symbol" if kind == "CON" else "not a DES or SYM line"
        imported.skipped.append((line, why))
    elif security != "STK":
        imported.skipped.append((line, f"{symbol} is {security}, not a stock"))
    elif exchange and not is_us_exchange(exchange):
        imported.skipped.append((line, f"{symbol} is on {exchange}, not a US exchange"))
    else:
        imported.add(line, symbol)


def _words(cell: str) -> list[str]:
    """Spaces part symbols, except before a share class as in `BRK B`. A title stays whole, to be skipped."""
    words = cell.split()
    if re.fullmatch(r"\S+ +([ABC]|US|[A-Z]{2} +EQUITY)", cell.upper()):
        return [cell]
    longest = max((len(word.rpartition(":")[2]) for word in words), default=0)
    is_title = len(words) > 1 and (cell not in (cell.upper(), cell.lower()) or longest > 6)
    return [f"({cell})"] if is_title else words
