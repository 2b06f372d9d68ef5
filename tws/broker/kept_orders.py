"""Market orders that the exchange could not finish, which the router tries again on a new quote."""

from itertools import count
from typing import NamedTuple

from tws.model.terms import Routing
from tws.venues.exchange.instructions import is_price_tested, routing_of
from tws.venues.exchange.venue import Exchange
from tws.venues.instrument import Instrument
from tws.venues.order import Order


class _Kind(NamedTuple):
    """Orders of one kind can reach the same shares."""

    sign: int
    routing: Routing | None
    price_tested: bool


class _Entry:
    __slots__ = ("kind", "place", "tried_on")

    def __init__(self, kind: _Kind, place: int) -> None:
        self.kind = kind
        self.place = place
        self.tried_on = 0  # the number of the quote that it last found


class KeptOrders:
    """One symbol's. Only as many go as the market can fill, oldest first, and each keeps its place."""

    def __init__(self, exchange: Exchange, instrument: Instrument) -> None:
        self._exchange = exchange
        self._instrument = instrument
        self._entries: dict[Order, _Entry] = {}
        self._queues: dict[_Kind, dict[Order, _Entry]] = {}
        self._places = count()
        self._quotes: object = None
        self._quote_number = 0
        self._on_the_way: set[Order] = set()
        self._done_with = 0  # the number of the last quote that had nothing more for any order

    def keep(self, order: Order) -> None:
        if order not in self._entries:
            entry = self._entries[order] = _Entry(_kind_of(order), next(self._places))
            self._queues.setdefault(entry.kind, {})[order] = entry
        self._entries[order].tried_on, order.is_kept = self._current_quote(), True
        self._on_the_way.discard(order)

    def discard(self, order: Order) -> None:
        order.is_kept = False
        self._on_the_way.discard(order)
        self._unfile(order)

    def revise(self, order: Order, *, keeps_place: bool) -> None:
        """The order has been changed, which may have turned a short sale into a plain one, or the reverse."""
        entry = self._entries.get(order)
        if entry is None or (keeps_place and entry.kind == _kind_of(order)):
            return
        self._unfile(order)
        entry.kind, entry.place = _kind_of(order), entry.place if keeps_place else next(self._places)
        self._entries[order] = entry
        queue = self._queues.get(entry.kind, {}) | {order: entry}
        self._queues[entry.kind] = dict(sorted(queue.items(), key=lambda item: item[1].place))

    def take_due(self) -> list[Order]:
        """The orders to send now. They count as on their way until they are kept again or discarded."""
        if not self._entries or self._instrument.listing.halted:
            return []
        quote, due = self._current_quote(), []
        if quote == self._done_with:
            return []
        for queue in self._queues.values():
            shares = self._exchange.shares_for(next(iter(queue)), self._instrument)
            for order, entry in queue.items():
                if shares <= 0:
                    break
                if order in self._on_the_way:
                    shares -= order.leaves
                elif entry.tried_on != quote and self._exchange.would_trade(order, self._instrument):
                    shares -= order.leaves
                    order.is_kept = False
                    self._on_the_way.add(order)
                    due.append(order)
        if not self._on_the_way:
            self._done_with = quote
        return sorted(due, key=lambda order: self._entries[order].place)

    def _unfile(self, order: Order) -> None:
        if entry := self._entries.pop(order, None):
            del self._queues[entry.kind][order]
            if not self._queues[entry.kind]:
                del self._queues[entry.kind]

    def _current_quote(self) -> int:
        instrument = self._instrument
        own = [self._exchange.top(instrument.symbol, sign) for sign in (1, -1)]
        quotes = dict(instrument.bids), dict(instrument.asks), own, instrument.mark, instrument.listing
        if quotes != self._quotes:
            self._quotes, self._quote_number = quotes, self._quote_number + 1
        return self._quote_number


def _kind_of(order: Order) -> _Kind:
    return _Kind(order.sign, routing_of(order), is_price_tested(order))
