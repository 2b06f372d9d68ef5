"""A plain CSV of trades and quotes, such as `tws record` writes."""

from collections.abc import Callable, Collection, Iterator
from contextlib import suppress

from tws.files.table import in_dollars
from tws.files.text import BadFile
from tws.market.replay.choices import Choices
from tws.market.replay.files.csv_file import (
    NO_VALUE,
    TIME_HEADINGS,
    Cells,
    CsvFile,
    FractionalSize,
    price_reader,
    size_reader,
)
from tws.market.replay.files.doubts import Doubts
from tws.market.replay.files.file_names import NO_SYMBOL, day_in_name, symbol_in_name
from tws.market.replay.files.notices import Notices
from tws.market.replay.files.refusals import not_a_recording
from tws.market.replay.files.timestamps import is_month_first_a_guess, read_timestamp
from tws.market.replay.formats.conditions import OFF_MARKET_NOTICE, is_off_market_in_a_file, stood
from tws.market.replay.tick import ASSUMED_SIZE, NO_QUOTE, Sides, Tick, checked_symbol, sized
from tws.model.instructions import ROUND_LOT
from tws.model.prices import MAX_PRICE
from tws.model.times import SECOND
from tws.venues.instrument import Top


def _joined(firsts: str, seconds: str) -> tuple[str, ...]:
    return tuple(first + second for first in firsts.split(",") for second in seconds.split(","))


_SIZES = "size,sz,siz,qty,quantity,volume,vol,shares"
_COLUMNS = {
    "time": TIME_HEADINGS,
    "date": ("date", "day", "trade date"),
    "symbol": ("symbol", "ticker", "sym", "sym_root", "instrument", "stock"),
    "suffix": ("sym_suffix", "suffix"),
    "type": ("type", "event", "kind", "event type", "tick type", "record type"),
    "price": in_dollars("price", "px", *_joined("trade,last,sale,last sale,last trade,nls", "price,px,")),
    "size": (*_joined("trade,last,sale,", _SIZES), "size shares", "share volume", "nls share volume"),
    "bid": in_dollars(*_joined("bid,best bid", "price,px,"), "price bid"),
    "bid_size": (*_joined("bid,best bid", _SIZES), "bsize", "size bid"),
    "ask": in_dollars(*_joined("ask,offer,ofr,best ask,best offer", "price,px,"), "price ask"),
    "ask_size": (*_joined("ask,offer,ofr,best ask,best offer", _SIZES), "asize", "size ask"),
    "conditions": (*_joined(",sale,trade,special,tr_s", "conditions,condition,cond"), "c"),
    "correction": (*_joined(",trade", "correction,correction indicator,corr"), "tr_corr", "update", "u"),
    "polygon": ("sip_timestamp",),
    "span": ("span",),  # tws wrote the file, so its sizes are shares
}
_SIZE_OF = {"price": "size", "bid": "bid_size", "ask": "ask_size"}
_TYPES = {
    **dict.fromkeys(("trade", "t", "sale", "last", "print"), "trade"),
    **dict.fromkeys(("quote", "q", "bbo", "nbbo"), "quote"),
    **{kind: kind for kind in ("bid", "ask", "halt", "resume", "band", "history", "")},
}
_DISORDER = "its time is earlier than a row above it; sort the file by time, oldest first"
_FRACTIONS = "passed over {} sale(s) of less than one share"
_BY_SYMBOL = ", or pick one symbol with --only"


def is_type_of_tick(cell: str) -> bool:
    return _TYPES.get(cell.strip().casefold(), "") not in ("", "history")


def read_plain(
    csv_file: CsvFile, choices: Choices, only: Collection[str], notices: Notices
) -> Iterator[Tick]:
    """The rows of symbols that are not among `only` may be in any order."""
    reader, latest, above = _Reader(csv_file, choices, notices), 0, ""
    for line, cells in csv_file.rows(whole=False):
        if cells["type"] == "history":
            continue  # it was read with the bars
        try:
            tick = reader.tick(cells, line)
        except ValueError as error:
            raise BadFile(csv_file.path, str(error), line) from None
        # A late report or a correction may keep the time of the sale that it is about.
        if (not only or tick.symbol in only) and not tick.off_market:
            # Feeds stamp their symbols on separate clocks, so a little disorder is usual.
            if tick.time <= latest - SECOND:
                raise BadFile(csv_file.path, _DISORDER + _BY_SYMBOL * (tick.symbol != above), line)
            latest, above = max(latest, tick.time), tick.symbol
        yield tick


class _Reader:
    def __init__(self, csv_file: CsvFile, choices: Choices, notices: Notices) -> None:
        self._path, self._notices = csv_file.path, notices
        self._headings = headings = csv_file.choose(_COLUMNS)
        self._symbol, self._day = choices.symbol or symbol_in_name(self._path), day_in_name(self._path)
        self._check_columns(csv_file)
        self._time_column = "time" if "time" in headings else "date"
        heading = headings[self._time_column].casefold()
        self._zone = "UTC" if "utc" in heading or "gmt" in heading else choices.zone
        self._lot = ROUND_LOT if choices.lots else 1
        self._has_quotes = bool(headings.keys() & {"bid", "ask"})
        mark = csv_file.decimal_mark([*_SIZE_OF, *_SIZE_OF.values()])
        self._read_price, self._read_size = price_reader(mark), size_reader(mark)
        self._quotes: dict[str, Sides] = {}
        self._doubts = Doubts()
        self._announce_assumptions(csv_file.sample()[:1], choices)

    def tick(self, cells: Cells, line: int) -> Tick:
        time = self._time(cells, self._zone)
        root = cells["symbol"] if "symbol" in self._headings else self._symbol
        tick = Tick(time, checked_symbol(f"{root} {cells['suffix']}" if cells["suffix"] else root))
        match kind := _TYPES.get(cells["type"].casefold()):
            case "trade":
                tick.sale = self._sale(cells, line)
            case "quote":
                tick.quote = self._side(cells, "bid"), self._side(cells, "ask")
            case "bid" | "ask":
                bid, ask = self._quotes.get(tick.symbol, NO_QUOTE)
                top = self._side(cells, kind) or self._side(cells, "price")
                tick.quote = (top, ask) if kind == "bid" else (bid, top)
            case "halt" | "resume":
                tick.halted = kind == "halt"
            case "band":
                tick.bands = self._bands(cells)
            case "":
                tick.sale = self._sale(cells, line)
                quote = self._side(cells, "bid"), self._side(cells, "ask")
                if any(quote) or (self._has_quotes and not self._has_price(cells)):
                    tick.quote = quote
            case _:
                raise ValueError(f"{cells['type']!r} is not trade, quote, bid, ask, halt, resume or band")
        if tick.quote:
            self._quotes[tick.symbol] = tick.quote
        elif kind in ("trade", "") and not self._has_price(cells):
            raise ValueError("a trade needs a price above zero, and a size")
        if tick.sale:
            tick.off_market = self._is_off_market(cells, line)
        self._doubts.see(tick)
        return tick

    def _check_columns(self, csv_file: CsvFile) -> None:
        present, line = self._headings.keys(), csv_file.header_line
        if not (present & {"time", "date"} and present & _SIZE_OF):
            raise not_a_recording(csv_file)
        if "price" in present and "size" not in present:
            problem = "this seems to be a list of sales, but it needs the column size"
            raise BadFile(self._path, problem, line)
        if "symbol" not in present and not self._symbol:
            raise BadFile(self._path, f"this is a table of ticks, but {NO_SYMBOL}", line)

    def _announce_assumptions(self, first_rows: list[Cells], choices: Choices) -> None:
        notices, path = self._notices, self._path
        if any(side in self._headings and _SIZE_OF[side] not in self._headings for side in ("bid", "ask")):
            notices.tell(
                path, f"its quotes have no sizes, so each is taken to be for {ASSUMED_SIZE:,} shares"
            )
        if not (choices.lots or "span" in self._headings):
            notices.check_later(path, self._doubts.check_sizes)
        for cells in first_rows:
            if is_month_first_a_guess(written := cells["date"] or cells["time"]):
                notices.tell(path, f"{written!r} is read month first; write dates as YYYY-MM-DD to be sure")
            with suppress(ValueError):
                if not self._zone and self._time(cells, "") != self._time(cells, "UTC"):
                    notices.check_later(path, self._doubts.check_zone)

    def _time(self, cells: Cells, zone: str) -> int:
        return read_timestamp(cells[self._time_column], cells["date"] or self._day, zone)

    def _is_off_market(self, cells: Cells, line: int) -> bool:
        if cells["correction"] and not stood(cells["correction"]):
            self._notices.count(self._path, "passed over {} sale(s) that were cancelled or corrected", line)
            return True
        conditions = cells["conditions"]
        if conditions and is_off_market_in_a_file(conditions, from_polygon="polygon" in self._headings):
            self._notices.count(self._path, OFF_MARKET_NOTICE, line)
            return True
        return False

    def _has_price(self, cells: Cells) -> bool:
        """The tape publishes some prices, such as a corrected close, as trades of no shares."""
        return bool(self._number(cells, "price", self._read_price))

    def _sale(self, cells: Cells, line: int) -> Top | None:
        try:
            size = self._number(cells, "size", self._read_size)
        except FractionalSize as fraction:
            size = fraction.whole_shares
            what = "left out the fraction of a share in {} sale(s)" if size else _FRACTIONS
            self._notices.count(self._path, what, line)
        return self._top(cells, "price", size)

    def _side(self, cells: Cells, column: str) -> Top | None:
        if _SIZE_OF[column] not in self._headings:
            price = self._number(cells, column, self._read_price)
            return sized(price, ASSUMED_SIZE) if price else None
        size = self._number(cells, _SIZE_OF[column], self._read_size)
        return self._top(cells, column, size and size * self._lot)

    def _bands(self, cells: Cells) -> tuple[int, int]:
        down, up = (self._number(cells, column, self._read_price) or 0 for column in ("bid", "ask"))
        if not 0 < down < up <= MAX_PRICE:
            raise ValueError("a band has its limit down as the bid, below its limit up as the ask")
        return down, up

    def _top(self, cells: Cells, column: str, size: int | None) -> Top | None:
        """A price with its size. With no price, or a zero for either, there is none."""
        price = self._number(cells, column, self._read_price)
        if price and size is None:
            raise ValueError(f"{self._headings[_SIZE_OF[column]]} is missing")
        if size and price is None:
            raise ValueError(f"{self._headings.get(column, column)} is missing")
        return sized(price, size) if price and size else None

    def _number(self, cells: Cells, column: str, read: Callable[[str], int]) -> int | None:
        text = cells[column]
        try:
            return None if text.casefold() in NO_VALUE else read(text)
        except ValueError as error:
            error.args = (f"{self._headings[column]}: {error}",)
            raise
