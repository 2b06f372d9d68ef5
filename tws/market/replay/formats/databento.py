"""What Databento's records mean, whether they came as CSV or as DBN."""

from collections import defaultdict
from collections.abc import Iterator

from msgspec import Struct

from tws.market.replay.formats.order_book import OrderBook
from tws.market.replay.tick import NO_QUOTE, Depth, Sides, Tick, checked_time, sized
from tws.model.times import DAY, HOUR, MINUTE, SECOND
from tws.venues.instrument import Top, best_of

SCHEMAS = "mbo, mbp-1, mbp-10, tbbo, trades or ohlcv"
MBO, MBP_1, MBP_10, TRADES = 160, 1, 10, 0  # record types; tbbo shares mbp-1's
BAR_SPANS = {32: SECOND, 33: MINUTE, 34: HOUR, 35: DAY, 36: DAY}  # by record type

_NO_PRICE = 2**63 - 1
_BILLIONTHS = 100_000  # of a dollar, in $0.0001
_SIGNS = {"B": 1, "A": -1}
_ACTIONS = frozenset("ACMRTFN")
_SNAPSHOT, _TOP_OF_BOOK = 32, 64  # flags


class Entry(Struct, gc=False):
    """One record. A price of 0 is none."""

    kind: int
    event_time: int
    receipt_time: int
    publisher: int
    symbol: str
    action: str
    side: str
    price: int
    size: int
    flags: int
    order_id: int = 0
    quote: Sides = NO_QUOTE
    depth: Depth | None = None


def fixed_price(billionths: int) -> int:
    return 0 if billionths == _NO_PRICE else (billionths + _BILLIONTHS // 2) // _BILLIONTHS


def level(price: int, size: int) -> Top | None:
    return sized(price, size) if price and size else None


class Books:
    """Turns records into ticks. Where several venues publish a symbol, its quote is the best of theirs."""

    def __init__(self, *, with_depth: bool) -> None:
        self.with_depth = with_depth
        self._books: defaultdict[tuple[str, int], OrderBook] = defaultdict(OrderBook)
        self._quotes: defaultdict[str, dict[int, Sides]] = defaultdict(dict)

    def ticks(self, entry: Entry) -> Iterator[Tick]:
        if entry.action not in _ACTIONS:
            raise ValueError(f"{entry.action!r} is not an action")
        # A snapshot's orders keep the times at which they were first placed.
        time = checked_time(entry.receipt_time if entry.flags & _SNAPSHOT else entry.event_time)
        # A trade is a T. The F that follows it is the same trade, as the resting order saw it.
        sale = sized(entry.price, entry.size) if entry.action == "T" and entry.size else None
        if entry.kind == TRADES:
            yield Tick(time, entry.symbol, sale)
            return
        quote = self._best(entry, self._apply(entry) if entry.kind == MBO else entry.quote)
        if sale and entry.kind == MBP_1:
            # These records show the quote that the trade met, not the one that it left.
            yield Tick(time, entry.symbol, quote=quote)
        yield Tick(time, entry.symbol, sale, quote, depth=self._depth(entry) if self.with_depth else None)

    def _depth(self, entry: Entry) -> Depth | None:
        """Only a symbol with one publisher has any."""
        if len(self._quotes[entry.symbol]) > 1:
            return None
        return self._books[entry.symbol, entry.publisher].depth() if entry.kind == MBO else entry.depth

    def _apply(self, entry: Entry) -> Sides:
        book = self._books[entry.symbol, entry.publisher]
        if entry.action == "R":
            book = self._books[entry.symbol, entry.publisher] = OrderBook()
        elif entry.action == "C":
            book.reduce(entry.order_id, entry.size)
        elif entry.action in "AM":
            if entry.side not in _SIGNS:
                raise ValueError(f"an order's side is A or B, not {entry.side!r}")
            sign = _SIGNS[entry.side]
            # A venue that publishes only its best prices has, in effect, one order on each side.
            id = sign if entry.flags & _TOP_OF_BOOK else entry.order_id
            book.put(id, sign, entry.price, entry.size if entry.price else 0)
        return book.quote()

    def _best(self, entry: Entry, quote: Sides) -> Sides:
        quotes = self._quotes[entry.symbol]
        quotes[entry.publisher] = quote
        if len(quotes) == 1:
            return quote
        bids, asks = zip(*quotes.values(), strict=True)
        return best_of(1, bids), best_of(-1, asks)
