"""Databento's binary encoding."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import chain, islice
from typing import Any

from tws.files.text import BadFile
from tws.market.replay.bars.rows import BarRows
from tws.market.replay.bars.series import Series
from tws.market.replay.choices import Choices
from tws.market.replay.files.notices import Notices
from tws.market.replay.files.stream import Stream, require
from tws.market.replay.formats.databento import (
    BAR_SPANS,
    MBO,
    MBP_1,
    MBP_10,
    SCHEMAS,
    TRADES,
    Books,
    Entry,
    fixed_price,
    level,
)
from tws.market.replay.tick import Sides, Tick, checked_symbol, depth_of
from tws.model.times import DAY

_SCHEMAS = (
    "mbo",
    "mbp-1",
    "mbp-10",
    "tbbo",
    "trades",
    *(f"ohlcv-{span}" for span in ("1s", "1m", "1h", "1d", "eod")),
)
_MAPPING = 22  # the type of the record that names an instrument in a live session
_LENGTHS = {MBO: 56, MBP_1: 80, MBP_10: 368, TRADES: 48, _MAPPING: 176} | dict.fromkeys(
    BAR_SPANS, 56
)  # bytes
_VERSION_1_LENGTHS = _LENGTHS | {_MAPPING: 80}
_SHORTEST = 16
_TRUNCATED = "the file is truncated"


def is_dbn(stream: Stream) -> bool:
    return stream.head.startswith(b"DBN") and stream.head[3:4] < b"\t"


class Dbn:
    """A file holds either ticks or bars."""

    def __init__(self, stream: Stream) -> None:
        self._path = stream.path
        self._records = _records(stream)
        self._first = list(islice(self._records, 1))
        self.is_bars = any(kind in BAR_SPANS for _, kind, _, _ in self._first)

    def ticks(self, choices: Choices) -> Iterator[Tick]:
        books = Books(with_depth=choices.wants_depth)
        for number, kind, record, symbol in chain(self._first, self._records):
            try:
                if kind not in BAR_SPANS:
                    yield from books.ticks(_entry(kind, record, symbol, books.with_depth))
            except ValueError as error:
                raise BadFile(f"{self._path}, record {number}", str(error)) from None

    def bars(self, choices: Choices, notices: Notices) -> list[Series]:
        rows, first_kind = BarRows(self._path, choices, notices), self._first[0][1]
        rows.span, rows.zone, rows.stamp, rows.has_several_venues = (
            BAR_SPANS[first_kind],
            "UTC",
            "start",
            True,
        )
        for _, kind, bar, symbol in chain(self._first, self._records):
            if kind == first_kind:
                open, high, low, close = map(fixed_price, (bar.open, bar.high, bar.low, bar.close))
                rows.add(symbol, (bar.ts_event, open, high, low, close, bar.volume, 0))
        return rows.series()


def _records(stream: Stream) -> Iterator[tuple[int, int, Any, str]]:
    """Each record's number, type, content and symbol.

    The decoder gets one record at a time, and only sound ones, because it panics at one that is too short.
    """
    dbn, file = require("databento-dbn", stream.path), stream.binary
    decoder, place = dbn.DBNDecoder(), "header"

    def decode(data: bytes) -> Any:
        decoder.write(data)
        if not (decoded := decoder.decode()):
            raise ValueError(_TRUNCATED)
        return decoded[0]

    try:
        prelude = file.read(8)
        header = decode(prelude + file.read(int.from_bytes(prelude[4:], "little")))
        if header.schema is not None and str(header.schema) not in _SCHEMAS:
            raise ValueError(f"its schema is {header.schema}, and must be {SCHEMAS}")
        names, lengths = _Names(header.mappings), _VERSION_1_LENGTHS if prelude[3] == 1 else _LENGTHS
        for number, words in enumerate(iter(lambda: file.read(1), b""), 1):
            place, length = f"record {number}", 4 * words[0]
            data = words + file.read(max(length, _SHORTEST) - 1)
            if len(data) < max(length, _SHORTEST):
                raise ValueError(_TRUNCATED)
            kind = data[1]
            if length < lengths.get(kind, _SHORTEST) + 8 * header.ts_out:
                raise ValueError(f"it is damaged: a record of type {kind} cannot be {length} bytes long")
            if kind == _MAPPING:
                record = decode(data)
                names.announced[record.instrument_id] = record.stype_out_symbol
            elif kind in lengths:
                record = decode(data)
                yield number, kind, record, names.of(record)
    except (ValueError, dbn.DBNError) as error:
        raise BadFile(f"{stream.path}, {place}", str(error)) from None


def _entry(kind: int, record: Any, symbol: str, with_depth: bool) -> Entry:
    entry = Entry(
        kind,
        record.ts_event,
        record.ts_recv,
        record.publisher_id,
        symbol,
        str(record.action),
        str(record.side),
        fixed_price(record.price),
        record.size,
        record.flags,
    )
    if kind == MBO:
        entry.order_id = record.order_id
    elif kind != TRADES:
        levels = record.levels
        entry.quote = _sides(levels[0])
        if with_depth:
            entry.depth = depth_of([_sides(pair) for pair in levels[1:]])
    return entry


def _sides(pair: Any) -> Sides:
    return level(fixed_price(pair.bid_px), pair.bid_sz), level(fixed_price(pair.ask_px), pair.ask_sz)


class _Names:
    """Records carry an instrument's number, which may mean another symbol on another day."""

    def __init__(self, mappings: dict[str, list[dict[str, Any]]]) -> None:
        self.announced: dict[int, str] = {}  # in the course of a live session
        self._spans: defaultdict[str, list[tuple[date, date, str]]] = defaultdict(list)
        for asked, spans in mappings.items():
            for span in spans:
                number, symbol = (asked, span["symbol"]) if asked.isdecimal() else (span["symbol"], asked)
                self._spans[number].append((span["start_date"], span["end_date"], symbol))

    def of(self, record: Any) -> str:
        if symbol := self.announced.get(record.instrument_id):
            return checked_symbol(symbol)
        day = date(1970, 1, 1) + timedelta(getattr(record, "ts_recv", record.ts_event) // DAY)
        for first, end, symbol in self._spans.get(str(record.instrument_id), ()):
            if first <= day < end:
                return checked_symbol(symbol)
        raise ValueError(f"the file names no symbol for instrument {record.instrument_id} on {day}")
