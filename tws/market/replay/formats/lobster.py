"""LOBSTER: a file of messages, and a file with the book after each of them. Neither comes with a header."""

import re
from collections.abc import Iterator
from contextlib import closing
from datetime import date
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path

from tws.files.text import BadFile, sniff_encoding
from tws.market.replay.files.archive import files_beside
from tws.market.replay.files.stream import Stream
from tws.market.replay.files.timestamps import nanoseconds
from tws.market.replay.tick import Depth, Sides, Tick, checked_symbol, checked_time, depth_of, sized
from tws.model.times import SECOND, eastern
from tws.venues.instrument import Top

_NAME = re.compile(r"(.+?)_(\d{4}-\d\d-\d\d)_(?:.*_)?(message|orderbook)(?:_\d+)?")
_ROW = re.compile(r"\s*-?[\d.]+(,-?[\d.]+){3}")
_ORDERS, _TRADES, _HALT = (1, 2, 3), (4, 5, 6), 7
_RESUMES = 1  # a halt's price; -1 begins it, and 0 lets quoting start again
_NO_PRICE = 9_999_999_999
_MESSAGE_CELLS = ("time", "type", "order id", "size", "price", "side")
_BOOK_CELLS = ("ask", "ask size", "bid", "bid size")
# A row mostly repeats the cells of the rows just above it, and looking one up is quicker than reading it.
_REMEMBERED = 1024
_whole = lru_cache(maxsize=_REMEMBERED)(int)


def is_lobster(stream: Stream) -> bool:
    """The file must have kept its name. A header that someone has added is allowed for."""
    lines = stream.head.decode(sniff_encoding(stream.head), "ignore").split("\n", 2)
    return bool(_NAME.match(stream.path.name)) and any(map(_ROW.match, lines[:2]))


def pair_name(path: Path) -> Path:
    """The same for both files of a pair."""
    match = _NAME.match(path.name)
    return path.with_name(match[0].replace("orderbook", "message")) if match else path


def read_lobster(given: Stream, *, with_depth: bool) -> Iterator[Tick]:
    match = _NAME.match(given.path.name)
    assert match is not None
    try:
        symbol, midnight = checked_symbol(match[1]), checked_time(eastern(date.fromisoformat(match[2]), 0))
    except ValueError as error:
        raise BadFile(given.path, f"a LOBSTER file's name gives its symbol and date, but {error}") from None
    with closing(Stream(_other_file(given.path, match))) as other:
        messages, books = (given, other) if match[3] == "message" else (other, given)
        yield from _ticks(messages, books, symbol, midnight, with_depth)


def _other_file(path: Path, name: re.Match[str]) -> Path:
    other = "orderbook" if name[3] == "message" else "message"
    stem = name[0][: name.start(3)] + other + name[0][name.end(3) :]
    expected = path.with_name(stem + path.name[name.end() :])
    # The two need not be packed alike.
    if found := [file for file in files_beside(path) if file.name.startswith(f"{stem}.") or file == expected]:
        return expected if expected in found else found[0]
    raise BadFile(path, f"LOBSTER files come in pairs, and {expected.name} is not beside it")


def _ticks(messages: Stream, books: Stream, symbol: str, midnight: int, with_depth: bool) -> Iterator[Tick]:
    latest = midnight
    for message, book in zip_longest(_rows(messages, _MESSAGE_CELLS), _rows(books, _BOOK_CELLS)):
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
            if with_depth and len(book[1]) > len(_BOOK_CELLS):
                tick.depth = _depth(book[1][-1].split(","))
        except ValueError as error:
            raise BadFile(books.path, _cause(error, book[1], _BOOK_CELLS), book[0]) from None
        latest = tick.time
        yield tick


def _rows(stream: Stream, names: tuple[str, ...]) -> Iterator[tuple[int, list[str]]]:
    """The first cells of each row. A book keeps its width, but a message may add who placed the order."""
    least = len(names)
    most = least + 1 if names is _MESSAGE_CELLS else 0
    for line, raw in enumerate(stream.text(), 1):
        text = raw.rstrip(", \n\x1a")
        if not text or (line == 1 and text.lstrip('"')[:1].isalpha()):
            continue
        cells = text.count(",") + 1
        if not most:
            least = most = max(least, cells)
        if not least <= cells <= most:
            problem = "it is cut short" if cells < least else "it is too long"
            raise BadFile(stream.path, f"{problem}: {cells} cells in place of {least}", line)
        yield line, text.split(",", len(names))


def _message(cells: list[str], symbol: str, midnight: int) -> Tick:
    whole, _, decimals = cells[0].partition(".")
    seconds, kind, size, price = _whole(whole), _whole(cells[1]), _whole(cells[3]), _whole(cells[4])
    _whole(cells[5])  # the side is not used, but must be a number
    if not 0 <= seconds < 24 * 60 * 60:
        raise ValueError(f"{cells[0]} is not a number of seconds after midnight")
    tick = Tick(midnight + seconds * SECOND + nanoseconds(decimals), symbol)
    if kind in _TRADES:
        # An auction in which nothing crossed is reported with no size.
        tick.sale = sized(price, size) if size else None
    elif kind == _HALT:
        tick.halted = price != _RESUMES
    elif kind not in _ORDERS:
        raise ValueError(f"{kind} is not a type of message; they go from 1 to 7")
    return tick


def _quote(cells: list[str]) -> Sides:
    return _side(cells[2], cells[3], -_NO_PRICE), _side(cells[0], cells[1], _NO_PRICE)


@lru_cache(maxsize=_REMEMBERED)
def _side(price: str, size: str, empty: int) -> Top | None:
    top = int(price), int(size)
    return sized(*top) if top[1] and top[0] != empty else None


def _depth(cells: list[str]) -> Depth:
    width = len(_BOOK_CELLS)
    levels = [_quote(cells[at : at + width]) for at in range(0, len(cells) - width + 1, width)]
    return depth_of(levels)


def _cause(error: ValueError, cells: list[str], names: tuple[str, ...]) -> str:
    for name, cell in zip(names, map(str.strip, cells), strict=False):
        if not re.fullmatch(r"\d+\.?\d*" if name == "time" else r"-?\d+", cell):
            return f"{name}: {cell!r} is not a {'number' if name == 'time' else 'whole number'}"
    return str(error)
