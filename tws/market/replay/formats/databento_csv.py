"""Databento's CSV, with its prices and times either written out or as raw integers."""

from collections.abc import Callable, Iterator

from tws.files.text import BadFile
from tws.market.replay.choices import Choices
from tws.market.replay.files.csv_file import Cells, CsvFile, price_reader
from tws.market.replay.files.file_names import symbol_in_name
from tws.market.replay.files.timestamps import read_timestamp
from tws.market.replay.formats.databento import (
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

_REQUIRED = ("ts_event", "action", "side", "price", "size")
_TOP = ("bid_px_00", "bid_sz_00", "ask_px_00", "ask_sz_00")
_OTHERS = ("ts_recv", "publisher_id", "instrument_id", "flags", "order_id", "symbol")
_MARKS = ("rtype", "bid_px_01", "bid_pb_00")  # of the format, of mbp-10, and of the consolidated schemas
_COLUMNS = {name: (name,) for name in (*_REQUIRED, *_TOP, *_OTHERS, *_MARKS)}
_BEHIND = [f"{number:02}" for number in range(1, 10)]  # the levels of mbp-10 behind the best
_DEPTH_COLUMNS = {name[:-2] + n: (name[:-2] + n,) for name in _TOP for n in _BEHIND}
_RAW_PRICE_DIGITS = 6  # the lowest price, $0.0001, is 100000 billionths


def is_databento(csv_file: CsvFile) -> bool:
    present = csv_file.choose(_COLUMNS)
    return "ts_event" in present and bool(present.keys() & {"rtype", "action"})


def read_databento_csv(csv_file: CsvFile, choices: Choices) -> Iterator[Tick]:
    columns = _COLUMNS | _DEPTH_COLUMNS if choices.wants_depth else _COLUMNS
    present = csv_file.choose(columns).keys()
    symbol = choices.symbol or symbol_in_name(csv_file.path)
    if "bid_px_00" in present:
        kind = MBP_10 if "bid_px_01" in present else MBP_1
    else:
        kind = MBO if "order_id" in present else TRADES
    if missing := [name for name in _REQUIRED + _TOP * (kind in (MBP_1, MBP_10)) if name not in present]:
        raise BadFile(
            csv_file.path, f"it has no {missing[0]}; the schema must be {SCHEMAS}", csv_file.header_line
        )
    if "bid_pb_00" in present:
        raise BadFile(
            csv_file.path, f"its schema is consolidated, and must be {SCHEMAS}", csv_file.header_line
        )
    if "symbol" not in present and not symbol:
        problem = "it has no symbol column; export it with map_symbols, or give --replay-symbol"
        raise BadFile(csv_file.path, problem, csv_file.header_line)
    books, read_dollars = (
        Books(with_depth=choices.wants_depth),
        price_reader(csv_file.decimal_mark(["price"])),
    )
    instrument = None
    for line, cells in csv_file.rows(whole=True):
        try:
            if "symbol" not in present:
                if cells["instrument_id"] != (instrument := instrument or cells["instrument_id"]):
                    raise ValueError("a second instrument begins here; export the file with map_symbols")
                cells["symbol"] = symbol
            yield from books.ticks(_entry(kind, cells, read_dollars))
        except ValueError as error:
            raise BadFile(csv_file.path, str(error), line) from None


def _entry(kind: int, cells: Cells, read_dollars: Callable[[str], int]) -> Entry:
    def whole(column: str) -> int:
        text = cells[column].removesuffix(".0") or "0"
        if not text.isdecimal():
            raise ValueError(f"{column}: {text!r} is not a whole number")
        return int(text)

    def price(column: str) -> int:
        text = cells[column]
        if len(text) >= _RAW_PRICE_DIGITS and text.isdecimal():
            return fixed_price(int(text))
        try:
            return 0 if text.casefold() in ("", "nan") else read_dollars(text)
        except ValueError as error:
            raise ValueError(f"{column}: {error}") from None

    def sides(n: str) -> Sides:
        return level(price(f"bid_px_{n}"), whole(f"bid_sz_{n}")), level(
            price(f"ask_px_{n}"), whole(f"ask_sz_{n}")
        )

    return Entry(
        kind,
        read_timestamp(cells["ts_event"], zone="UTC"),
        read_timestamp(cells["ts_recv"] or cells["ts_event"], zone="UTC"),
        whole("publisher_id"),
        checked_symbol(cells["symbol"]),
        cells["action"],
        cells["side"],
        price("price"),
        whole("size"),
        whole("flags"),
        whole("order_id"),
        sides("00"),
        depth_of([sides(n) for n in _BEHIND]) if kind == MBP_10 and "ask_sz_09" in cells else None,
    )
