"""A plain CSV of trades and quotes, such as `tws record` writes."""

from collections.abc import Callable, Collection, Iterator

from tws.files.text import BadFile
from tws.market.replay.csv_file import Cells, CsvFile, price_reader, size_reader
from tws.market.replay.tick import NO_QUOTE, Sides, Tick, checked_symbol, sized
from tws.market.replay.timestamps import is_month_first_a_guess, read_timestamp
from tws.model.times import SECOND
from tws.venues.instrument import Top


def _joined(firsts: str, seconds: str) -> tuple[str, ...]:
    return tuple(first + second for first in firsts.split(",") for second in seconds.split(","))


_SIZES = "size,sz,siz,qty,quantity,volume,vol,shares"
_COLUMNS = {
    "time": (
        *_joined("timestamp,datetime,time,ts", ",ns,us,ms,utc,et,est"),
        *("sip_timestamp", "participant_timestamp", "ts_event", "time_m", "epoch", "t"),
    ),
    "date": ("date", "day", "trade date"),
    "symbol": ("symbol", "ticker", "sym", "sym_root", "instrument", "stock"),
    "suffix": ("sym_suffix", "suffix"),
    "type": ("type", "event", "kind", "event type", "tick type", "record type"),
    "price": ("price", "px", *_joined("trade,last,sale", "price,px,")),
    "size": (*_joined("trade,last,sale,", _SIZES),),
    "bid": (*_joined("bid,best bid", "price,px,"), "price bid"),
    "bid_size": (*_joined("bid,best bid", _SIZES), "bsize", "size bid"),
    "ask": (*_joined("ask,offer,ofr,best ask,best offer", "price,px,"), "price ask"),
    "ask_size": (*_joined("ask,offer,ofr,best ask,best offer", _SIZES), "asize", "size ask"),
}
_SIZE_OF = {"price": "size", "bid": "bid_size", "ask": "ask_size"}
_TYPES = {
    **dict.fromkeys(("trade", "t", "sale", "last", "print"), "trade"),
    **dict.fromkeys(("quote", "q", "bbo", "nbbo"), "quote"),
    **{kind: kind for kind in ("bid", "ask", "halt", "resume", "")},
}
_NO_VALUE = frozenset({"", "-", "na", "n/a", "#n/a", "null", "none", "nan"})
_DISORDER = "its time is earlier than a row above it; sort the file by time, oldest first"
_BY_SYMBOL = ", or pick one symbol with --only"


def read_plain(csv_file: CsvFile, warn: Callable[[str], None], only: Collection[str] = ()) -> Iterator[Tick]:
    """The rows of symbols that are not among `only` may be in any order."""
    reader, latest, above = _Reader(csv_file), 0, ""
    for cells in csv_file.sample()[:1]:
        if is_month_first_a_guess(written := cells["date"] or cells["time"]):
            warn(f"{csv_file.path}: {written!r} is read month first; write dates as YYYY-MM-DD to be sure")
    for line, cells in csv_file.rows(whole=False):
        try:
            tick = reader.tick(cells)
        except ValueError as error:
            raise BadFile(csv_file.path, str(error), line) from None
        if not only or tick.symbol in only:
            # Feeds stamp their symbols on separate clocks, so a little disorder is usual.
            if tick.time <= latest - SECOND:
                raise BadFile(csv_file.path, _DISORDER + _BY_SYMBOL * (tick.symbol != above), line)
            latest, above = max(latest, tick.time), tick.symbol
        yield tick


class _Reader:
    def __init__(self, csv_file: CsvFile) -> None:
        self._headings = headings = csv_file.choose(_COLUMNS)
        self._symbol, self._day = csv_file.symbol_in_name, csv_file.day_in_name
        if not (headings.keys() & {"time", "date"} and headings.keys() & _SIZE_OF):
            raise BadFile(
                csv_file.path,
                "this is not a LOBSTER, Databento or IEX TOPS recording, nor a CSV whose header has "
                "time and symbol, with price and size or with bid, bid_size, ask and ask_size",
            )
        missing = [size for price, size in _SIZE_OF.items() if price in headings and size not in headings]
        missing += [] if "symbol" in headings or self._symbol else ["symbol"]
        if missing:
            raise BadFile(csv_file.path, f"it needs the column {' and '.join(missing)}", csv_file.header_line)
        self._time_column = "time" if "time" in headings else "date"
        self._zone = "UTC" if "utc" in headings[self._time_column].casefold() else ""
        self._has_quotes = bool(headings.keys() & {"bid", "ask"})
        mark = csv_file.decimal_mark([*_SIZE_OF, *_SIZE_OF.values()])
        self._read_price, self._read_size = price_reader(mark), size_reader(mark)
        self._quotes: dict[str, Sides] = {}

    def tick(self, cells: Cells) -> Tick:
        time = read_timestamp(cells[self._time_column], cells["date"] or self._day, self._zone)
        root = cells["symbol"] if "symbol" in self._headings else self._symbol
        tick = Tick(time, checked_symbol(f"{root} {cells['suffix']}" if cells["suffix"] else root))
        match kind := _TYPES.get(cells["type"].casefold()):
            case "trade":
                tick.sale = self._top(cells, "price")
            case "quote":
                tick.quote = self._top(cells, "bid"), self._top(cells, "ask")
            case "bid" | "ask":
                bid, ask = self._quotes.get(tick.symbol, NO_QUOTE)
                top = self._top(cells, kind) or self._top(cells, "price")
                tick.quote = (top, ask) if kind == "bid" else (bid, top)
            case "halt" | "resume":
                tick.halted = kind == "halt"
            case "":
                tick.sale = self._top(cells, "price")
                quote = self._top(cells, "bid"), self._top(cells, "ask")
                if any(quote) or (self._has_quotes and not tick.sale):
                    tick.quote = quote
            case _:
                raise ValueError(f"{cells['type']!r} is not trade, quote, bid, ask, halt or resume")
        if tick.quote:
            self._quotes[tick.symbol] = tick.quote
        elif not tick.sale and tick.halted is None and not self._is_notice(cells):
            raise ValueError("a trade needs a price above zero, and a size")
        return tick

    def _is_notice(self, cells: Cells) -> bool:
        """The tape publishes some prices, such as a corrected close, as trades of no shares."""
        return bool(self._number(cells, "price", self._read_price))

    def _top(self, cells: Cells, column: str) -> Top | None:
        """A price with its size. With no price, or a zero for either, there is none."""
        price = self._number(cells, column, self._read_price)
        size = self._number(cells, _SIZE_OF[column], self._read_size)
        if price and size is None:
            raise ValueError(f"{self._headings[_SIZE_OF[column]]} is missing")
        if size and price is None:
            raise ValueError(f"{self._headings.get(column, column)} is missing")
        return sized(price, size) if price and size else None

    def _number(self, cells: Cells, column: str, read: Callable[[str], int]) -> int | None:
        text = cells[column]
        try:
            return None if text.casefold() in _NO_VALUE else read(text)
        except ValueError as error:
            raise ValueError(f"{self._headings[column]}: {error}") from None
