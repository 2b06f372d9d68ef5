"""Kibot's and FirstRateData's files have no header, so their columns are told from their first rows."""

import re

from tws.market.replay.files.csv_file import CsvFile
from tws.market.replay.files.timestamps import is_date_or_time

_CLOCK = re.compile(r"\d\d?:\d\d.*")
_BAR = ["open", "high", "low", "close", "volume"]
_TICKS = {2: ["price", "size"], 4: ["price", "bid", "ask", "size"]}  # by how many numbers a row has
_NEAR = 2  # a sale is within this factor of its quote


def supply_header(csv_file: CsvFile) -> None:
    """Do so if the file begins with rows of a known layout."""
    for separator, rows in csv_file.top_rows().items():
        if rows and (headings := _headings([cells for _, cells in rows[:20]])):
            csv_file.assume_header(headings, separator)
            return


def _headings(rows: list[list[str]]) -> list[str] | None:
    first = rows[0]
    if len(first) < 4 or not is_date_or_time(first[0]):
        return None
    times = ["date", "time"] if _CLOCK.fullmatch(first[1]) else ["time"]
    try:
        numbers = [[float(cell.replace(",", ".")) for cell in cells[len(times) :] if cell] for cells in rows]
    except ValueError:
        return None
    count = len(numbers[0])
    numbers = [row for row in numbers if len(row) == count]
    if 4 <= count <= 6 and 2 * sum(map(_is_bar, numbers)) > len(numbers):
        return [*times, *_BAR, "other"][: len(times) + count]
    if len(times) == 2 and count in _TICKS and all(map(_is_tick, numbers)):
        return [*times, *_TICKS[count]]
    return None


def _is_bar(numbers: list[float]) -> bool:
    open, high, low, close = numbers[:4]
    return low <= min(open, close) and max(open, close) <= high


def _is_tick(numbers: list[float]) -> bool:
    price, *quote, size = numbers
    return size.is_integer() and all(not side or price / _NEAR < side < price * _NEAR for side in quote)
