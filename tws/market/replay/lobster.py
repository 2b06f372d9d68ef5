"""LOBSTER: a file of messages, and a file with the book after each of them. Neither has a header."""

import re
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from itertools import zip_longest
from pathlib import Path

from tws.files.text import BadFile, sniff_encoding
from tws.market.replay.moments import nanoseconds
from tws.market.replay.stream import Stream
from tws.market.replay.tick import Sides, Tick, checked_symbol, checked_time, sized
from tws.model.times import SECOND, eastern

_NAME = re.compile(r"(.+?)_(\d{4}-\d\d-\d\d)_(?:.*_)?(message|orderbook)(?:_\d+)?")
_ROW = re.compile(r"\s*-?[\d.]+(,-?[\d.]+){3}")
_ORDERS, _TRADES, _HALT = (1, 2, 3), (4, 5, 6), 7
_RESUMES = 1  # a halt's price; -1 begins it, and 0 lets quoting start again
_NO_PRICE = 9_999_999_999
_MESSAGE_CELLS = ("time", "type", "order id", "size", "price", "side")
_BOOK_CELLS = ("ask", "ask size", "bid", "bid size")


def is_lobster(stream: Stream) -> bool:
    return _ROW.match(stream.head[:400].decode(sniff_encoding(stream.head), "ignore")) is not None


def pair_name(path: Path) -> Path:
    """The same for both files of a pair."""
    match = _NAME.match(path.name)
    return path.with_name(match[0].replace("orderbook", "message")) if match else path


def read_lobster(given: Stream) -> Iterator[Tick]:
    match = _NAME.match(given.path.name)
    try:
        if match is None:
            raise ValueError
        symbol, midnight = checked_symbol(match[1]), checked_time(eastern(date.fromisoformat(match[2]), 0))
    except ValueError:
        raise BadFile(
            given.path,
            "it has no header. A LOBSTER file's name gives its symbol and date, as in "
            "AMZN_2012-06-21_34200000_57600000_message_1.csv; any other CSV needs a header row",
        ) from None
    with closing(Stream(_other_file(given.path, match))) as other:
        messages, books = (given, other) if match[3] == "message" else (other, given)
        yield from _ticks(messages, books, symbol, midnight)


def _other_file(path: Path, name: re.Match[str]) -> Path:
    other = "orderbook" if name[3] == "message" else "message"
    stem = name[0][: name.start(3)] + other + name[0][name.end(3) :]
    expected = path.with_name(stem + path.name[name.end() :])
    # The two need not be packed alike.
    for found in (expected, *sorted(path.parent.glob(f"{stem}.*"))):
        if found.exists():
            return found
    raise BadFile(path, f"LOBSTER files come in pairs, and {expected.name} is not beside it")


def _ticks(messages: Stream, books: Stream, symbol: str, midnight: int) -> Iterator[Tick]:
    latest = midnight
    for message, book in zip_longest(_rows(messages, len(_MESSAGE_CELLS)), _rows(books, len(_BOOK_CELLS))):
        if message is None or book is None:
            short, longer = (messages, books) if message is None else (books, messages)
            problem = f"it is truncated: it ends here, and {longer.path.name} goes on"
            raise BadFile(short.path, problem, (message or book)[0])
        try:
            tick = _message(message[1], symbol, midnight)
            if tick.time < latest:
                raise ValueError("its time is earlier than that of the row above")
        except ValueError as error:
            raise BadFile(messages.path, _cause(error, message[1], _MESSAGE_CELLS), message[0]) from None
        try:
            tick.quote = _quote(book[1])
        except ValueError as error:
            raise BadFile(books.path, _cause(error, book[1], _BOOK_CELLS), book[0]) from None
        latest = tick.time
        yield tick


def _rows(stream: Stream, wanted: int) -> Iterator[tuple[int, list[str]]]:
    """The first cells of each row, which must be as wide as the first row."""
    width = 0
    for line, text in enumerate(stream.text(), 1):
        cells = text.count(",") + 1
        width = width or max(wanted, cells)
        if cells == width:
            yield line, text.split(",", wanted)
        elif text.strip(", \n\x1a"):
            problem = "it is cut short" if cells < width else "it is too long"
            raise BadFile(stream.path, f"{problem}: {cells} cells in place of {width}", line)


def _message(cells: list[str], symbol: str, midnight: int) -> Tick:
    seconds, _, decimals = cells[0].partition(".")
    kind, size, price, _side = int(cells[1]), int(cells[3]), int(cells[4]), int(cells[5])
    if not 0 <= int(seconds) < 24 * 60 * 60:
        raise ValueError(f"{cells[0]} is not a number of seconds after midnight")
    tick = Tick(midnight + int(seconds) * SECOND + nanoseconds(decimals), symbol)
    if kind in _TRADES:
        # An auction in which nothing crossed is reported with no size.
        tick.sale = sized(price, size) if size else None
    elif kind == _HALT:
        tick.halted = price != _RESUMES
    elif kind not in _ORDERS:
        raise ValueError(f"{kind} is not a type of message; they go from 1 to 7")
    return tick


def _quote(cells: list[str]) -> Sides:
    ask, ask_size, bid, bid_size = int(cells[0]), int(cells[1]), int(cells[2]), int(cells[3])
    return (
        sized(bid, bid_size) if bid_size and bid != -_NO_PRICE else None,
        sized(ask, ask_size) if ask_size and ask != _NO_PRICE else None,
    )


def _cause(error: ValueError, cells: list[str], names: tuple[str, ...]) -> str:
    for name, cell in zip(names, map(str.strip, cells), strict=False):
        if not re.fullmatch(r"\d+\.?\d*" if name == "time" else r"-?\d+", cell):
            return f"{name}: {cell!r} is not a {'number' if name == 'time' else 'whole number'}"
    return str(error)
