"""Databento's binary encoding."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from typing import Any

from tws.files.text import BadFile
from tws.market.replay.databento import MBO, MBP_1, MBP_10, SCHEMAS, TRADES, Books, Entry, fixed_price, level
from tws.market.replay.stream import Stream, require
from tws.market.replay.tick import Tick, checked_symbol
from tws.model.times import DAY

_KINDS = {"MBOMsg": MBO, "MBP1Msg": MBP_1, "MBP10Msg": MBP_10, "TradeMsg": TRADES}
_SCHEMAS = ("mbo", "mbp-1", "mbp-10", "tbbo", "trades")


def is_dbn(stream: Stream) -> bool:
    return stream.head.startswith(b"DBN") and stream.head[3:4] < b"\t"


def read_dbn(stream: Stream) -> Iterator[Tick]:
    dbn = require("databento-dbn", stream.path)
    kinds = {getattr(dbn, name): kind for name, kind in _KINDS.items()}
    decoder, books, names = dbn.DBNDecoder(), Books(), _Names()
    number = 0  # the header is record 0
    try:
        while data := stream.binary.read1():
            decoder.write(data)
            for record in decoder.decode():
                if (kind := kinds.get(type(record))) is not None:
                    yield from books.ticks(_entry(kind, record, names.of(record)))
                elif isinstance(record, dbn.SymbolMappingMsg):
                    names.announced[record.instrument_id] = record.stype_out_symbol
                elif isinstance(record, dbn.Metadata):
                    if record.schema is not None and str(record.schema) not in _SCHEMAS:
                        raise ValueError(f"its schema is {record.schema}, and must be {SCHEMAS}")
                    names.load(record.mappings)
                number += 1
        if decoder.buffer() or not number:
            raise ValueError("the file is truncated")
    except (ValueError, dbn.DBNError) as error:
        raise BadFile(f"{stream.path}, {f'record {number}' if number else 'header'}", str(error)) from None


def _entry(kind: int, record: Any, symbol: str) -> Entry:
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
        top = record.levels[0]
        entry.quote = level(fixed_price(top.bid_px), top.bid_sz), level(fixed_price(top.ask_px), top.ask_sz)
    return entry


class _Names:
    """Records carry an instrument's number, which may mean another symbol on another day."""

    def __init__(self) -> None:
        self.announced: dict[int, str] = {}  # in the course of a live session
        self._spans: defaultdict[str, list[tuple[date, date, str]]] = defaultdict(list)

    def load(self, mappings: dict[str, list[dict[str, Any]]]) -> None:
        for asked, spans in mappings.items():
            for span in spans:
                number, symbol = (asked, span["symbol"]) if asked.isdecimal() else (span["symbol"], asked)
                self._spans[number].append((span["start_date"], span["end_date"], symbol))

    def of(self, record: Any) -> str:
        if symbol := self.announced.get(record.instrument_id):
            return checked_symbol(symbol)
        day = date(1970, 1, 1) + timedelta(record.ts_recv // DAY)
        for first, end, symbol in self._spans.get(str(record.instrument_id), ()):
            if first <= day < end:
                return checked_symbol(symbol)
        raise ValueError(f"the file names no symbol for instrument {record.instrument_id} on {day}")
