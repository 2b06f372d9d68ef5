"""Where recorded sales and quotes appear in the market."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from tws.broker.market import Market
from tws.broker.operations import print_sale
from tws.market.participants import Participants
from tws.model.calendar import Phase
from tws.model.prices import on_tick
from tws.model.records import ATS, PRIMARY
from tws.model.terms import Side
from tws.venues.ats.band import band_of
from tws.venues.instrument import Instrument, Print, Top
from tws.venues.order import Order

OnAts = list[tuple[Side, int, int]]  # the recorded orders that rest there: each side, price and size


class Display:
    """By day they are the primary exchange's. By night they move to the ATS, but for what it cannot take.

    Each appears in one place only, so the consolidated quote and tape are the recorded ones at any hour.
    """

    def __init__(self, market: Market) -> None:
        self._market = market
        self._timeline = market.timeline
        self._traders = Participants(market)
        self._lp_orders = defaultdict[tuple[Instrument, Side], dict[int, Order]](dict)  # by price

    def print(self, instrument: Instrument, price: int, size: int, *, fills: bool = True) -> None:
        """If it `fills`, the sale reaches shares that were routed to rest on the primary exchange."""
        on_ats = self._timeline.phase is Phase.OVERNIGHT and _ats_could_trade(instrument, price)
        venue = ATS if on_ats else PRIMARY
        if fills:
            print_sale(self._market, instrument, venue, price, size)
        else:
            self._market.tape.print(instrument, Print(price, size, venue, self._timeline.now))

    def withdraw(self, instrument: Instrument, sale: Top) -> None:
        """If a cancelled sale is the last one, the sale before it becomes the last again."""
        last, sales = instrument.last, self._market.tape.sales[instrument.symbol]
        if last is None or last.trade or (last.price, last.size) != sale:
            return
        if sales and sales[-1] is last:
            sales.pop()
        instrument.last = sales[-1] if sales else None
        if instrument.primary_close is last:
            instrument.primary_close = instrument.regular_close = instrument.last
        self._market.tape.touch(instrument)
        self._market.quotes.restate(instrument)

    def show(self, instrument: Instrument, bids: Sequence[Top], asks: Sequence[Top]) -> None:
        """Replace the recorded book. Each side has its best price first."""
        if self._timeline.phase is Phase.OVERNIGHT:
            bids = self._show_on_ats(instrument, Side.BUY, bids)
            asks = self._show_on_ats(instrument, Side.SELL, asks)
        instrument.show_primary(1, bids)
        instrument.show_primary(-1, asks)
        self._market.tape.touch(instrument)

    def remaining(self, instrument: Instrument, side: Side) -> dict[int, int]:
        """The shares at each price that were shown and that nobody has taken."""
        levels = dict(instrument.primary_levels(side.sign))
        for price, order in self._lp_orders[instrument, side].items():
            if order.is_open:
                levels[price] = order.leaves
        return levels

    def on_ats(self, instrument: Instrument) -> OnAts:
        return [
            (side, price, order.leaves)
            for side in Side
            for price, order in self._lp_orders[instrument, side].items()
            if order.is_open
        ]

    def put_back(self, instrument: Instrument, orders: OnAts) -> None:
        """After a restart. They go back even during a halt, because they had rested through it."""
        lp = self._traders.lps[0]
        for side, price, size in orders:
            if order := self._traders.enter(lp, side.sign, size, instrument, price, alo=True):
                self._lp_orders[instrument, side][price] = order

    @contextmanager
    def aside(self, instrument: Instrument, side: Side, limit: int) -> Iterator[None]:
        """Take the recorded orders within a limit off the ATS, or they would trade a second time."""
        orders = self._lp_orders[instrument, side]
        within = [
            (price, order.leaves)
            for price, order in orders.items()
            if order.is_open and price * side.sign >= limit * side.sign
        ]
        for price, _ in within:
            self._traders.cancel(orders[price])
        yield
        for price, size in within:
            orders[price] = self._place(instrument, side, price, size)

    def _show_on_ats(self, instrument: Instrument, side: Side, levels: Sequence[Top]) -> list[Top]:
        """Returns the levels that the ATS refuses."""
        orders, sizes = self._lp_orders[instrument, side], dict(levels)
        for price, order in list(orders.items()):
            if not order.is_open or order.leaves != sizes.get(price):
                self._traders.cancel(orders.pop(price))
        for price, size in levels:
            if price not in orders:
                orders[price] = self._place(instrument, side, price, size)
        return [level for level in levels if not orders[level[0]].is_open]

    def _place(self, instrument: Instrument, side: Side, price: int, size: int) -> Order:
        """The liquidity provider only adds, so showing a quote never fills a resting order."""
        return self._traders.place(self._traders.lps[0], side, size, instrument.symbol, price, alo=True)


def _ats_could_trade(instrument: Instrument, price: int) -> bool:
    low, high = band_of(instrument)
    return (
        low <= price <= high and on_tick(price) and not (instrument.listing.otc or instrument.listing.halted)
    )
