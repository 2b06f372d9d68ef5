"""Symbol lists: a plain `symbol,close[,leverage]` table, Nasdaq's downloads, or several merged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from tws.files.table import Row, Table
from tws.files.text import BadFile, printable
from tws.model.commands import ListSymbol
from tws.model.prices import DOLLAR, MAX_PRICE
from tws.model.symbols import is_symbol, normal_symbol

_COLUMNS = {
    "symbol": ("symbol", "ticker", "ACT Symbol"),
    "close": ("close", "Last Sale", "closing price", "close price", "previous close", "last", "price"),
    "leverage": ("leverage",),
    "direction": ("direction",),
    "name": ("name", "Security Name", "company name", "description"),
    "test": ("Test Issue",),
}
_NO_VALUE = frozenset({"", "-", "na", "n/a", "#n/a", "null", "none", "nan", "variable"})


@dataclass
class SymbolList:
    listings: list[ListSymbol] = field(default_factory=list)
    unpriced: list[str] = field(default_factory=list)  # named in some file, but given no close in any


def read_symbols(paths: Sequence[Path], known: Iterable[ListSymbol] = ()) -> SymbolList:
    """Merge the files over what is `known`. A later file's cell replaces an earlier one's."""
    base = {listing.symbol: asdict(listing) for listing in known}
    merged: dict[str, dict[str, Any]] = {}
    tables = [Table(path, _COLUMNS, ["symbol"], ["close", "leverage"]) for path in paths]
    if tables and not any("close" in table.present for table in tables):
        raise BadFile(paths[0], "it has no close (or Last Sale) column; add one, or another --symbols file")
    for table in tables:
        for symbol, fields in _read(table).items():
            merged[symbol] = (merged.get(symbol) or base.get(symbol) or {"symbol": symbol}) | fields
    return SymbolList(
        [ListSymbol(**fields) for fields in merged.values() if "close" in fields],
        [symbol for symbol, fields in merged.items() if "close" not in fields],
    )


def _read(table: Table) -> dict[str, dict[str, Any]]:
    if not table.rows:
        raise BadFile(table.path, "it has a header but no symbols")
    found: dict[str, dict[str, Any]] = {}
    for row in table.rows:
        if row["symbol"].startswith("File Creation Time") or row["test"].upper() == "Y":
            continue
        symbol = normal_symbol(row.required("symbol"))
        if not is_symbol(symbol):
            raise row.error(f"{row['symbol']!r} is not a symbol")
        cells = {"close": _close(row), "leverage": _leverage(row), "name": printable(row["name"][:300])}
        fields = {name: value for name, value in cells.items() if value}
        earlier = found.setdefault(symbol, fields)
        if any(earlier.get(name) != fields.get(name) for name in ("close", "leverage")):
            raise row.error(f"{symbol} is listed twice, with different terms")
    return found


def _close(row: Row) -> int | None:
    if row["close"].casefold() in _NO_VALUE:
        return None
    # Publishers' floats leave noise, such as 751424.989999999991.
    close = int((row.number("close") * DOLLAR).to_integral_value(ROUND_HALF_UP))
    if not 0 <= close <= MAX_PRICE:
        raise row.error(f"close: {row['close']!r} is not a price")
    return close


def _leverage(row: Row) -> Decimal | None:
    text = row["leverage"].casefold()
    if text in _NO_VALUE:
        return None
    leverage = row.number("leverage", text=text.strip("x× "))
    if not Decimal("0.01") <= abs(leverage) <= 100:
        raise row.error(f"leverage: {row['leverage']!r} is not from 0.01 to 100, or minus that")
    return -abs(leverage) if row["direction"].casefold() in ("short", "inverse", "bear") else leverage
