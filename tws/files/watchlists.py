"""Watchlists: the `DES,…` lines that TWS exports, a table with a symbol column, or a plain list."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from unicodedata import normalize

from tws.files.table import SEPARATORS, find_columns, split_rows
from tws.files.text import read_text
from tws.model.symbols import is_symbol, normal_symbol

_US_EXCHANGES = frozenset(
    {"", "SMART", "OVERNIGHT", "IBEOS", "IEX", "NYSE", "NASDAQ", "ISLAND", "ARCA", "AMEX", "BATS", "PINK"}
)
_SECURITIES = frozenset({"STK", "OPT", "FUT", "FOP", "IND", "CASH", "BOND", "WAR", "CFD"})
_COLUMNS = {"symbol": ("symbol", "symbols", "ticker", "tickers", "ACT Symbol")}


@dataclass
class ImportedWatchlist:
    symbols: list[str] = field(default_factory=list)
    skipped: list[tuple[int, str]] = field(default_factory=list)  # a line, and why

    def add(self, line: int, text: str) -> None:
        symbol = normal_symbol(text.removeprefix("$"))
        if not is_symbol(symbol):
            self.skipped.append((line, f"{text!r} is not a symbol"))
        elif symbol not in self.symbols:
            self.symbols.append(symbol)


def read_watchlist(path: Path) -> ImportedWatchlist:
    text = normalize("NFKC", read_text(path))
    rows = [row for row in split_rows(text, max(SEPARATORS, key=text.count), path) if row[1][0][:4] != "sep="]
    imported = ImportedWatchlist()
    headers = [(line, found["symbol"]) for line, cells in rows if (found := find_columns(cells, _COLUMNS))]
    is_export = any(_is_tws_line([cell.upper() for cell in cells]) for _, cells in rows)
    for line, cells in rows:
        if is_export:
            _read_tws_line(imported, line, cells)
        elif not headers:
            for word in (word for cell in cells for word in _words(cell)):
                imported.add(line, word)
        elif cells[0].lower().rstrip("s:") == "total" and line == rows[-1][0]:
            imported.skipped.append((line, "a row of totals"))
        elif line > headers[0][0] and not find_columns(cells, _COLUMNS):
            imported.add(line, (cells[headers[0][1] :] or [""])[0])
    return imported


def _is_tws_line(cells: list[str]) -> bool:
    """`DES` and `SYM` are stocks' symbols too, so the rest of the line decides."""
    if "DES" in cells and not _SECURITIES.isdisjoint(cells):
        return True
    return len(cells) > 2 and cells[0] == "SYM" and cells[2].partition("/")[0] in _US_EXCHANGES - {""}


def _read_tws_line(imported: ImportedWatchlist, line: int, cells: list[str]) -> None:
    kind, symbol, third, fourth, *_ = (cell.upper() for cell in (*cells, "", "", ""))
    security, exchange = (third, fourth) if kind == "DES" else ("STK", third)
    if kind not in ("DES", "SYM"):
        why = "a contract id, not a symbol" if kind == "CON" else "not a DES or SYM line"
        imported.skipped.append((line, why))
    elif security != "STK":
        imported.skipped.append((line, f"{symbol} is {security}, not a stock"))
    elif exchange.partition("/")[0] not in _US_EXCHANGES:
        imported.skipped.append((line, f"{symbol} is on {exchange}, not a US exchange"))
    else:
        imported.add(line, symbol)


def _words(cell: str) -> list[str]:
    """Spaces part symbols, except before a share class as in `BRK B`. A title stays whole, to be skipped."""
    words = cell.split()
    if len(words) == 2 and re.fullmatch("[ABC]", words[1].upper()):
        return [cell]
    is_title = len(words) > 1 and (cell not in (cell.upper(), cell.lower()) or max(map(len, words)) > 6)
    return [f"({cell})"] if is_title else words
