"""Finds the columns of a table of bars, including yfinance's, which has a set of them for each symbol."""

import re
from dataclasses import dataclass

from tws.files.table import bare_name, find_columns
from tws.market.replay.files.csv_file import TIME_HEADINGS, CsvFile
from tws.market.replay.files.timestamps import is_date_or_time

PRICES = ("open", "high", "low", "close")


def _names(word: str, *others: str) -> tuple[str, ...]:
    usual = (word, f"{word} price", f"price {word}", f"{word} px", f"px {word}", f"{word} usd", word[0])
    return (*usual, *others, f"adj {word}", f"adjusted {word}")


# The Polish headings are those of stooq.pl.
_FIELDS = {
    "open": _names("open", "opening price", "first", "otwarcie"),
    "high": _names("high", "day high", "highest price", "max", "najwyzszy"),
    "low": _names("low", "day low", "lowest price", "min", "najnizszy"),
    "close": _names(
        "close", "close last", "closing price", "close close price adjusted for splits", "last", "latest",
        "last price", "px last", "price", "zamkniecie",
    ),
    "volume": _names("volume", "vol", "total volume", "share volume", "shares", "qty", "size", "wolumen"),
}  # fmt: skip
STARTS = ("window start", "ts event", "start", "start time", "open time", "bar start", "time period start")
ENDS = ("window end", "end", "end time", "close time", "bar end")
_OTHERS = {
    "time": (*STARTS, *TIME_HEADINGS, *ENDS, "czas"),
    "date": ("date", "day", "trade date", "trading date", "dtyyyymmdd", "data"),
    "symbol": ("symbol", "ticker", "sym", "instrument", "stock"),
    "type": ("type",),
    "span": ("span", "per"),
    "rtype": ("rtype",),
    "instrument_id": ("instrument_id",),
    "bid": ("bid", "bid price"),
}
_NUMBERED = re.compile(r"^\d[a-z]?\. ")  # Alpha Vantage's `1. open`
_PAIR = re.compile(r"\('([^']*)', ?'([^']*)'\)")  # how pandas names a column that has two levels
_FIELD = r"(?i:open|high|low|close|volume|adj.?close)"
_TICKER = r"[A-Z]{1,5}(?:[.-][A-Z])?"
_YAHOO_SYMBOL = re.compile(r"(?i)\^?[A-Z][A-Z0-9.=-]*")
_JOINED = re.compile(rf"({_FIELD})[_. ]({_TICKER})|({_TICKER})[_. ]({_FIELD})")
_NOT_SYMBOLS = frozenset({"PRICE", "PX", "USD", "LAST", "MA", "ADJ", "BID", "ASK", "DAY", "PREV", "TOTAL"})


@dataclass(frozen=True)
class Header:
    last_line: int
    headings: list[str]
    places: dict[str, int]  # of the columns that are not prices or volume
    groups: dict[str, dict[str, int]]  # of those that are, by symbol, which is empty if the header has none


def find_header(csv_file: CsvFile) -> Header | None:
    """None unless the file has a header with an open, a high, a low and a close."""
    for separator, rows in csv_file.top_rows().items():
        for number in range(len(rows)):
            if header := _header_at(rows, number):
                csv_file.separator = separator
                return header
    return None


def _header_at(rows: list[tuple[int, list[str]]], number: int) -> Header | None:
    line, cells = rows[number]
    if len(cells) < len(PRICES) or not any(re.search(r"(?i)high|max|najwyzszy|^h$", cell) for cell in cells):
        return None
    below = rows[number + 1 :]
    headings, symbols = (list(column) for column in zip(*map(_split, cells), strict=True))
    labels_at = 0  # the column that names the rows of the header, and that holds the times below it
    if below and (found_below := _ticker_row(below[0][1])):
        (line, _), (labels_at, symbols) = below.pop(0), found_below
        headings = _filled([re.sub(r"\.\d+$", "", heading) for heading in headings])
        headings[labels_at : labels_at + 1] = [""]
    elif number and (found_above := _ticker_row(rows[number - 1][1])):
        labels_at, symbols = found_above
        headings[labels_at : labels_at + 1] = [""]
    if any(symbols) and below and (name := _name_of_times(below[0][1], labels_at, headings)):
        line, _ = below.pop(0)
        headings[labels_at : labels_at + 1] = [name]
    symbols = [*symbols, *[""] * (len(headings) - len(symbols))]
    groups = {}
    for symbol in dict.fromkeys(symbols):
        own = [heading if owner == symbol else "" for heading, owner in zip(headings, symbols, strict=False)]
        if (found := find_columns(own, _FIELDS)).keys() >= set(PRICES):
            groups[symbol] = found
    if not groups:
        return None
    places = find_columns(headings, _OTHERS)
    if "bid" in places and not any("clos" in heading.casefold() for heading in headings):
        return None  # these are quotes and sales, beside the day's open, high and low
    if not places.keys() & {"time", "date"} and below:
        # pandas leaves the column of times unnamed, or gives it a name of its own.
        used = {place for group in groups.values() for place in group.values()}
        for place, cell in enumerate(below[0][1][: len(headings)]):
            if (
                place not in used
                and re.match(r"$|unnamed|index", bare_name(headings[place]))
                and is_date_or_time(cell)
            ):
                places.setdefault("time", place)
    return Header(line, headings, places, groups)


def _split(cell: str) -> tuple[str, str]:
    """A heading, and any symbol that is part of it."""
    if match := _PAIR.fullmatch(cell):
        first, second = match.groups()
        return (second, first) if re.fullmatch(_FIELD, second) else (first, second)
    if (match := _JOINED.fullmatch(cell)) and (match[2] or match[3]) not in _NOT_SYMBOLS:
        return match[1] or match[4], match[2] or match[3]
    return _NUMBERED.sub("", cell), ""


def _ticker_row(cells: list[str]) -> tuple[int, list[str]] | None:
    """For `Ticker,AAPL,AAPL,…`, the place of its label and each column's symbol.

    Older versions of yfinance leave the first cell empty instead.
    """
    label_at = next((at for at, cell in enumerate(cells) if cell.casefold() in ("ticker", "symbols")), None)
    symbols = [
        cell if _YAHOO_SYMBOL.fullmatch(cell) and at != label_at else "" for at, cell in enumerate(cells)
    ]
    named = sum(map(bool, symbols))
    is_unlabelled = not cells[0] and len(PRICES) <= named == sum(map(bool, cells))
    if not named or len(cells) < len(PRICES) or (label_at is None and not is_unlabelled):
        return None
    symbols = _filled(symbols)
    symbols[label_at or 0] = ""
    return label_at or 0, symbols


def _name_of_times(cells: list[str], labels_at: int, headings: list[str]) -> str:
    """`Date` from the third row of yfinance's header, which has no prices. Empty for any other row."""
    has_prices = any(cell and re.fullmatch(_FIELD, name) for cell, name in zip(cells, headings, strict=False))
    name = "".join(cells[labels_at : labels_at + 1])
    return "" if has_prices or is_date_or_time(name) else name


def _filled(cells: list[str]) -> list[str]:
    """A workbook merges the cells of a heading that is repeated, which leaves all but the first empty."""
    filled: list[str] = []
    for cell in cells:
        filled.append(cell or (filled[-1] if filled else ""))
    return filled
