"""Says what a file that cannot be replayed seems to be, and what it lacks."""

import re

from tws.files.kinds import format_of, what_it_seems
from tws.files.table import find_columns
from tws.files.text import BadFile
from tws.market.replay.files.csv_file import CsvFile
from tws.market.replay.files.stream import Stream

_OTHER_FORMATS = (  # where each has its mark, the mark, and what to do
    (0, b"7z\xbc\xaf", "a 7z archive; unpack it"),
    (0, b"Rar!", "a RAR archive; unpack it"),
    (257, b"ustar", "a tar archive; unpack it"),
    (0, b"PAR1", "a packed Parquet file; unpack it"),
    (0, b"PK\x03\x04", "a packed zip or workbook; unpack it"),
    (0, b"ARROW1", "a Feather file; save it as Parquet or CSV"),
    (0, b"\x89HDF", "an HDF5 file; save it as Parquet or CSV"),
    (0, b"SQLite format", "a database; export its table as CSV"),
    (0, b"%PDF", "a PDF; a recording is a table, such as a CSV"),
    (0, b'{"', "JSON; export it as CSV"),
)
_BAR_COLUMNS = {
    "open": ("open", "open price"),
    "high": ("high", "high price"),
    "low": ("low", "low price"),
    "close": ("close", "close price", "close last", "last", "adj close"),
}
_TICK_COLUMNS = {
    "price": ("price", "last", "last price"),
    "bid": ("bid", "bid price"),
    "size": ("size", "bid size"),
}
_NUMBERS = re.compile(r"\s*-?[\d.]+(,-?[\d.]+){3,}\s")
_NEEDS = "It needs a header with a time, and open, high, low and close, or price and size, or bid and ask"


def refuse_other_formats(stream: Stream) -> None:
    for place, mark, advice in _OTHER_FORMATS:
        if stream.head.startswith(mark, place):
            raise BadFile(stream.path, f"this is {advice}")


def not_a_recording(csv_file: CsvFile) -> BadFile:
    return BadFile(csv_file.path, _problem(csv_file))


def _problem(csv_file: CsvFile) -> str:
    head = csv_file.head
    if "\x00" in head:
        return "this is not text, nor a Databento or IEX TOPS recording"
    if name := format_of(head):
        return f"this seems to be {name}; save it as CSV"
    if _NUMBERS.match(head):
        return (
            "it has no header. A LOBSTER or Lean file must not be renamed, because its name gives its "
            "symbol and date, as in AMZN_2012-06-21_34200000_57600000_message_1.csv; "
            "any other CSV needs a header row"
        )
    rows = [cells for rows in csv_file.top_rows().values() for _, cells in rows]
    found = max((find_columns(cells, _BAR_COLUMNS) for cells in rows or [[]]), key=len)
    if len(found) > 1 or ("close" in found and "clos" in head.casefold()):
        missing = " or ".join(name for name in _BAR_COLUMNS if name not in found)
        kind = "bars" if len(found) > 1 else "closing prices"
        return f"this seems to be a table of {kind}, but it has no {missing} column"
    if any(len(find_columns(cells, _TICK_COLUMNS)) > 1 for cells in rows):
        return "this seems to be a table of sales or quotes, but it has no time column"
    return f"this is not a recording. {what_it_seems(head)}. {_NEEDS}"
