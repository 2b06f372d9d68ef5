"""Market orders that the exchange could not finish, which the router tries again on a new quote."""

from bisect import bisect_left, bisect_right, insort
from collections import OrderedDict
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from tws.model.terms import MinQtyMethod, Routing
from tws.venues.exchange.instructions import is_price_tested, least_trade, routing_of
from tws.venues.exchange.venue import Exchange
from tws.venues.instrument import Instrument
from tws.venues.ladder import Ladder
from tws.venues.order import Order
from tws.venues.timeline import Timeline

by_place = attrgetter("kept_at")


class _Reach(NamedTuple):
    """What decides which shares an order can reach."""

    sign: int
    routing: Routing | None
    price_tested: bool
    adds_up_offers: bool  # if not, it needs its minimum from each offer


class _Kind(NamedTuple):
    """Orders of one kind can reach the same shares, and need as many to trade at all."""

    reach: _Reach
    least: int

    @classmethod
    def of(cls, order: Order) -> "_Kind":
        adds_up_offers = not order.terms.min_qty or order.terms.min_qty_method is MinQtyMethod.COMPOSITE
        reach = _Reach(order.sign, routing_of(order), is_price_tested(order), adds_up_offers)
        return cls(reach, least_trade(order, order.leaves))


class _Queue:
    """The orders of one kind, oldest first. One that is being tried again keeps its place here."""

    def __init__(self) -> None:
        self.tried_on: OrderedDict[Order, int] = OrderedDict()  # the number of the last quote that each found
        self.orders_on_the_way = self.shares_on_the_way = 0

    def add(self, order: Order, quote: int) -> None:
        is_last = not self.tried_on or next(reversed(self.tried_on)).kept_at < order.kept_at
        is_new, self.tried_on[order] = order not in self.tried_on, quote
        if is_new and not is_last:
            self.tried_on = OrderedDict(sorted(self.tried_on.items(), key=lambda item: item[0].kept_at))


class _Symbol:
    def __init__(self) -> None:
        self.queues: dict[_Kind, _Queue] = {}
        self.minimums: dict[_Reach, list[int]] = {}  # the `least` of each queue, in order
        self.on_the_way: dict[Order, int] = {}  # with their shares
        self.by_size: dict[_Reach, Ladder] = {}
        self.sizes: dict[Order, int] = {}  # as they are filed there
        self.market: object = None  # all that decides what the orders can trade
        self.quote = 0  # counts the changes to that
        self.done_with = 0  # the last quote that had nothing more for any order

    def add(self, kind: _Kind, order: Order, quote: int) -> None:
        if kind not in self.queues:
            self.queues[kind] = _Queue()
            insort(self.minimums.setdefault(kind.reach, []), kind.least)
        self.queues[kind].add(order, quote)
        self.resize(kind, order)

    def resize(self, kind: _Kind, order: Order) -> None:
        ladder = self.by_size.setdefault(kind.reach, Ladder(1))
        ladder.discard(order, self.sizes.get(order, 0))
        ladder.add(order, order.leaves, 1)
        self.sizes[order] = order.leaves

    def remove(self, kind: _Kind, order: Order) -> None:
        self.arrived(kind, order)
        self.by_size[kind.reach].discard(order, self.sizes.pop(order))
        del self.queues[kind].tried_on[order]
        if not self.queues[kind].tried_on:
            minimums = self.minimums[kind.reach]
            del self.queues[kind], minimums[bisect_left(minimums, kind.least)]
            if not minimums:
                del self.minimums[kind.reach]

    def largest(self, reach: _Reach) -> Order:
        ladder = self.by_size[reach]
        return next(iter(ladder.levels[ladder.best_rank]))

    def set_out(self, kind: _Kind, order: Order) -> None:
        self.on_the_way[order] = order.leaves
        self.queues[kind].orders_on_the_way += 1
        self.queues[kind].shares_on_the_way += order.leaves

    def arrived(self, kind: _Kind, order: Order) -> None:
        if shares := self.on_the_way.pop(order, 0):
            self.queues[kind].orders_on_the_way -= 1
            self.queues[kind].shares_on_the_way -= shares


class KeptOrders:
    """Only as many go as the market can fill, oldest first."""

    def __init__(self, timeline: Timeline, exchange: Exchange) -> None:
        self._timeline = timeline
        self._exchange = exchange
        self._symbols: dict[str, _Symbol] = {}
        self._kinds: dict[Order, _Kind] = {}

    def keep(self, order: Order, instrument: Instrument) -> None:
        """Hold the order until the quote changes."""
        order.is_kept, order.kept_at = True, order.kept_at or self._timeline.stamp()
        if self._kinds.get(order) != _Kind.of(order):
            self._unfile(order)
        kind = self._file(order, self._current_quote(instrument))
        self._symbols[instrument.symbol].arrived(kind, order)

    def discard(self, order: Order) -> None:
        order.is_kept, order.kept_at = False, 0
        self._unfile(order)

    def revise(self, order: Order, *, keeps_place: bool) -> None:
        """The order has been changed, which may have made it one of another kind."""
        if order not in self._kinds:
            return
        if keeps_place and self._kinds[order] == _Kind.of(order):
            self._symbols[order.terms.symbol].resize(self._kinds[order], order)
            return
        self._unfile(order)
        if not keeps_place:
            order.kept_at = self._timeline.stamp()
        symbol, kind = self._symbols[order.terms.symbol], self._file(order, quote=0)
        symbol.done_with = 0
        if not order.is_kept:
            symbol.set_out(kind, order)

    def take_due(self, instrument: Instrument) -> list[Order]:
        """The orders to send now. They count as on their way until they are kept again or discarded."""
        symbol = self._symbols.get(instrument.symbol)
        if symbol is None or not symbol.queues or instrument.listing.halted:
            return []
        quote = self._current_quote(instrument)
        if quote == symbol.done_with or len(symbol.on_the_way) == len(symbol.sizes):
            return []
        due: list[Order] = []
        for reach, minimums in symbol.minimums.items():
            largest = symbol.largest(reach)
            shares = most = self._exchange.shares_for(largest, instrument)
            if shares and not reach.adds_up_offers:
                most = self._exchange.largest_offer(largest, instrument)
            for least in minimums[: bisect_right(minimums, most)]:
                due += self._due(instrument, _Kind(reach, least), shares)
        if not symbol.on_the_way:
            symbol.done_with = quote
        return sorted(due, key=by_place)

    def _due(self, instrument: Instrument, kind: _Kind, shares: int) -> Iterator[Order]:
        symbol = self._symbols[instrument.symbol]
        queue = symbol.queues[kind]
        if len(queue.tried_on) == queue.orders_on_the_way:
            return
        shares -= queue.shares_on_the_way
        for order, tried_on in queue.tried_on.items():
            if shares < kind.least:
                return
            if order.is_kept and tried_on != symbol.quote and self._exchange.would_trade(order, instrument):
                shares -= order.leaves
                order.is_kept = False
                symbol.set_out(kind, order)
                yield order

    def _file(self, order: Order, quote: int) -> _Kind:
        kind = self._kinds[order] = _Kind.of(order)
        self._symbols[order.terms.symbol].add(kind, order, quote)
        return kind

    def _unfile(self, order: Order) -> None:
        if kind := self._kinds.pop(order, None):
            self._symbols[order.terms.symbol].remove(kind, order)

    def _current_quote(self, instrument: Instrument) -> int:
        symbol = self._symbols.setdefault(instrument.symbol, _Symbol())
        own = [self._exchange.top(instrument.symbol, sign) for sign in (1, -1)]
        market = dict(instrument.bids), dict(instrument.asks), own, instrument.mark, instrument.listing
        if market != symbol.market:
            symbol.market, symbol.quote = market, symbol.quote + 1
        return symbol.quote
