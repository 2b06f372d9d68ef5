"""Market orders that the exchange could not finish, which the router tries again on a new quote."""

from collections import OrderedDict
from collections.abc import Iterator
from operator import attrgetter
from typing import NamedTuple

from tws.model.terms import Routing
from tws.venues.exchange.instructions import is_price_tested, least_trade, routing_of
from tws.venues.exchange.venue import Exchange
from tws.venues.instrument import Instrument
from tws.venues.order import Order
from tws.venues.timeline import Timeline

by_place = attrgetter("kept_at")


class _Kind(NamedTuple):
    """Orders of one kind can reach the same shares, and need as many to trade at all."""

    sign: int
    routing: Routing | None
    price_tested: bool
    least: int

    @classmethod
    def of(cls, order: Order) -> "_Kind":
        return cls(order.sign, routing_of(order), is_price_tested(order), least_trade(order, order.leaves))


class _Queue:
    """The orders of one kind, oldest first. One that is being tried again keeps its place here."""

    def __init__(self) -> None:
        self.tried_on: OrderedDict[Order, int] = OrderedDict()  # the number of the last quote that each found
        self.on_the_way: dict[Order, int] = {}  # with their shares
        self.shares_on_the_way = 0

    def add(self, order: Order, quote: int) -> None:
        is_last = not self.tried_on or next(reversed(self.tried_on)).kept_at < order.kept_at
        is_new, self.tried_on[order] = order not in self.tried_on, quote
        if is_new and not is_last:
            self.tried_on = OrderedDict(sorted(self.tried_on.items(), key=lambda item: item[0].kept_at))

    def set_out(self, order: Order) -> None:
        self.on_the_way[order] = order.leaves
        self.shares_on_the_way += order.leaves

    def arrived(self, order: Order) -> None:
        self.shares_on_the_way -= self.on_the_way.pop(order, 0)


class _Symbol:
    def __init__(self) -> None:
        self.queues: dict[_Kind, _Queue] = {}
        self.market: object = None  # all that decides what the orders can trade
        self.quote = 0  # counts the changes to that
        self.done_with = 0  # the last quote that had nothing more for any order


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
        self._file(order, self._current_quote(instrument)).arrived(order)

    def discard(self, order: Order) -> None:
        order.is_kept, order.kept_at = False, 0
        self._unfile(order)

    def revise(self, order: Order, *, keeps_place: bool) -> None:
        """The order has been changed, which may have made it one of another kind."""
        if order not in self._kinds or (keeps_place and self._kinds[order] == _Kind.of(order)):
            return
        self._unfile(order)
        if not keeps_place:
            order.kept_at = self._timeline.stamp()
        self._symbols[order.terms.symbol].done_with = 0
        queue = self._file(order, quote=0)
        if not order.is_kept:
            queue.set_out(order)

    def take_due(self, instrument: Instrument) -> list[Order]:
        """The orders to send now. They count as on their way until they are kept again or discarded."""
        symbol = self._symbols.get(instrument.symbol)
        if symbol is None or not symbol.queues or instrument.listing.halted:
            return []
        quote = self._current_quote(instrument)
        if quote == symbol.done_with:
            return []
        due = [order for kind in symbol.queues for order in self._due(instrument, kind, quote)]
        if not any(queue.on_the_way for queue in symbol.queues.values()):
            symbol.done_with = quote
        return sorted(due, key=by_place)

    def _due(self, instrument: Instrument, kind: _Kind, quote: int) -> Iterator[Order]:
        queue = self._symbols[instrument.symbol].queues[kind]
        if len(queue.on_the_way) == len(queue.tried_on):
            return
        shares = self._exchange.shares_for(next(iter(queue.tried_on)), instrument) - queue.shares_on_the_way
        for order, tried_on in queue.tried_on.items():
            if shares < kind.least:
                return
            if order.is_kept and tried_on != quote and self._exchange.would_trade(order, instrument):
                shares -= order.leaves
                order.is_kept = False
                queue.set_out(order)
                yield order

    def _file(self, order: Order, quote: int) -> _Queue:
        kind = self._kinds[order] = _Kind.of(order)
        queue = self._symbols[order.terms.symbol].queues.setdefault(kind, _Queue())
        queue.add(order, quote)
        return queue

    def _unfile(self, order: Order) -> None:
        if kind := self._kinds.pop(order, None):
            queues = self._symbols[order.terms.symbol].queues
            queues[kind].arrived(order)
            del queues[kind].tried_on[order]
            if not queues[kind].tried_on:
                del queues[kind]

    def _current_quote(self, instrument: Instrument) -> int:
        symbol = self._symbols.setdefault(instrument.symbol, _Symbol())
        own = [self._exchange.top(instrument.symbol, sign) for sign in (1, -1)]
        market = dict(instrument.bids), dict(instrument.asks), own, instrument.mark, instrument.listing
        if market != symbol.market:
            symbol.market, symbol.quote = market, symbol.quote + 1
        return symbol.quote
