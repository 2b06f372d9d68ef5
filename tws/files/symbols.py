"""Symbol lists: a plain `symbol,close[,leverage]` table, Nasdaq's downloads, or several merged."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from pathlib import Path
from typing import Any

from msgspec.structs import asdict

from tws.files.table import Row, Table, in_dollars
from tws.files.text import BadFile, printable
from tws.files.tickers import HOLDING_COLUMNS, check_holding, listing_exchange, read_ticker
from tws.model.commands import ListSymbol
from tws.model.prices import DOLLAR, MAX_PRICE

_COLUMNS = {
    **HOLDING_COLUMNS,
    "close": in_dollars(
        *("close", "Last Sale", "closing price", "close price", "previous close", "last", "price"),
        *("last price", "Close/Last", "prev close", "current price", "market price", "share price", "mark"),
        *("mark price", "Price (Intraday)"),
    ),
    "leverage": ("leverage",),
    "direction": ("direction",),
    "name": ("name", "Security Name", "company name", "description", "company"),
    "exchange": ("listing exchange", "primary exchange", "exchange"),
    "isin": ("ISIN",),
    "sector": ("sector", "GICS sector"),
    "volume": ("average volume", "avg volume", "avg vol", "ADV", "volume"),
    "test": ("Test Issue",),
}
_NO_VALUE = frozenset({"", "-", "--", "na", "n/a", "#n/a", "null", "none", "nan", "variable"})


@dataclass
class SymbolList:
    listings: list[ListSymbol] = field(default_factory=list)
    unpriced: list[str] = field(default_factory=list)  # named in some file, but given no close in any
    skipped: list[BadFile] = field(default_factory=list)  # each odd row, and why


def read_symbols(paths: Sequence[Path], known: Iterable[ListSymbol] = ()) -> SymbolList:
    """Merge the files over what is `known`. A later file's cell replaces an earlier one's."""
    base = {listing.symbol: asdict(listing) for listing in known}
    merged: dict[str, dict[str, Any]] = {}
    tables = [Table(path, _COLUMNS, ["symbol"], ["close", "leverage"], skip_odd_rows=True) for path in paths]
    if tables and not any("close" in table.present for table in tables):
        raise tables[0].refusal("it has no close (or Last Sale) column; add one, or another --symbols file")
    for table in tables:
        for symbol, fields in _read(table).items():
            merged[symbol] = (merged.get(symbol) or base.get(symbol) or {"symbol": symbol}) | fields
    return SymbolList(
        [ListSymbol(**fields) for fields in merged.values() if "close" in fields],
        [symbol for symbol, fields in merged.items() if "close" not in fields],
        [row for table in tables for row in sorted(table.skipped, key=lambda row: row.line or 0)],
    )


def _read(table: Table) -> dict[str, dict[str, Any]]:
    """An odd row joins the table's skipped ones. It is an error only if no good row is left."""
    found: dict[str, dict[str, Any]] = {}
    disputed = set()
    for row in table.rows:
        if row["symbol"].startswith("File Creation Time") or row["test"].upper() == "Y":
            continue
        try:
            symbol, fields = _symbol(row), _fields(row)
        except BadFile as odd:
            table.skipped.append(odd)
            continue
        earlier = found.setdefault(symbol, fields)
        if any(earlier.get(name) != fields.get(name) for name in ("close", "leverage")):
            table.skipped.append(
                row.error(f"{symbol} is listed twice, with different terms; neither is used")
            )
            disputed.add(symbol)
    found = {symbol: fields for symbol, fields in found.items() if symbol not in disputed}
    if not found:
        raise table.skipped[0] if table.skipped else BadFile(table.path, "it has a header but no symbols")
    return found


def _symbol(row: Row) -> str:
    try:
        check_holding(row.cells)
        return read_ticker(row.required("symbol"))
    except ValueError as error:
        raise row.error(str(error)) from None


def _fields(row: Row) -> dict[str, Any]:
    cells = {
        "close": _close(row),
        "leverage": _leverage(row),
        "name": printable(row["name"][:300]),
        "exchange": listing_exchange(row["exchange"]),
        "isin": row["isin"] if re.fullmatch("[A-Z]{2}[A-Z0-9]{9}[0-9]", row["isin"]) else "",
        "sector": "" if row["sector"].casefold() in _NO_VALUE else printable(row["sector"][:64]),
        "volume": _volume(row),
    }
    return {name: value for name, value in cells.items() if value}


def _close(row: Row) -> int | None:
    if row["close"].casefold() in _NO_VALUE:
        return None
    # Publishers' floats leave noise, such as 751424.989999999991.
    close = int((row.number("close") * DOLLAR).to_integral_value(ROUND_HALF_UP))
    if not 0 <= close <= MAX_PRICE:
        raise row.error(f"close: {row['close']!r} is not a price")
    return close


def _volume(row: Row) -> int | None:
    """It only sets how busy the crowd is, so one that cannot be read is left out rather than the row."""
    text = row["volume"].upper()
    scale = {"K": 10**3, "M": 10**6, "B": 10**9}.get(text[-1:], 1)
    try:
        volume = int(row.number("volume", whole=scale == 1, text=text.rstrip("KMB")) * scale) if text else 0
    except BadFile:
        return None
    return volume if 0 < volume < 10**12 else None


def _leverage(row: Row) -> Decimal | None:
    text = row["leverage"].casefold()
    if text in _NO_VALUE:
        return None
    leverage = row.number("leverage", text=text.strip("x× "))
    if not Decimal("0.01") <= abs(leverage) <= 100:
        raise row.error(f"leverage: {row['leverage']!r} is not from 0.01 to 100, or minus that")
    return -abs(leverage) if row["direction"].casefold() in ("short", "inverse", "bear") else leverage
