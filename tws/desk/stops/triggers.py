"""Finds the stops that a sale or a quote fires or moves, without looking at any other.

Stops with the same hours, method and side form a lane. A lane turns the market's events into one
stream of accepted prices, and keeps its stops sorted, so each price is compared with the nearest only.
"""

from bisect import bisect_left, insort
from collections import OrderedDict
from decimal import Decimal
from itertools import count
from typing import NamedTuple

from tws.desk.stops.conditions import Hours, is_near_quote, primary_is_valid, quoted_price
from tws.desk.stops.managed import ManagedOrder
from tws.model.calendar import Phase
from tws.model.events import QuoteUpdate, Sale
from tws.model.records import Quote
from tws.model.terms import TriggerMethod
from tws.model.times import LATEST, MINUTE

_PARTS = {TriggerMethod.LAST_OR_BID_ASK: (TriggerMethod.LAST, TriggerMethod.BID_ASK)}
_ON_SALES = (TriggerMethod.LAST, TriggerMethod.DOUBLE_LAST)
_DOUBLE = (TriggerMethod.DOUBLE_LAST, TriggerMethod.DOUBLE_BID_ASK)
_QUOTE_LAG = MINUTE  # how long a sale that was far from the quote waits for the quote to catch up


class Hit(NamedTuple):
    stop: ManagedOrder
    price: int
    fires: bool  # or else it is a new best for a trailing stop


class _Gate:
    """Stops sorted by a level. One is let in only by an event that came after it was armed."""

    def __init__(self) -> None:
        self._waiting: OrderedDict[ManagedOrder, tuple[int, int]] = OrderedDict()  # its tick, and its level
        self._entries: dict[ManagedOrder, tuple[int, int, ManagedOrder]] = {}
        self._sorted: list[tuple[int, int, ManagedOrder]] = []
        self._tiebreak = count()

    def __len__(self) -> int:
        return len(self._waiting) + len(self._entries)

    def add(self, stop: ManagedOrder, level: int, tick: int) -> None:
        self._waiting[stop] = tick, level

    def remove(self, stop: ManagedOrder) -> None:
        self._waiting.pop(stop, None)
        if entry := self._entries.pop(stop, None):
            del self._sorted[bisect_left(self._sorted, entry)]

    def move(self, stop: ManagedOrder, level: int) -> None:
        if stop in self._waiting:
            self._waiting[stop] = self._waiting[stop][0], level
        else:
            self.remove(stop)
            self._let_in(stop, level)

    def reached(self, level: int, tick: int) -> list[ManagedOrder]:
        """The stops at `level` or above, of those armed before `tick`."""
        while self._waiting and next(iter(self._waiting.values()))[0] < tick:
            stop, (_, its_level) = self._waiting.popitem(last=False)
            self._let_in(stop, its_level)
        if not self._sorted or self._sorted[-1][0] < level:
            return []
        return [entry[2] for entry in self._sorted[bisect_left(self._sorted, (level,)) :]]

    def _let_in(self, stop: ManagedOrder, level: int) -> None:
        entry = self._entries[stop] = level, next(self._tiebreak), stop
        insort(self._sorted, entry)


class _Lane:
    def __init__(self, hours: Hours, method: TriggerMethod, sign: int) -> None:
        self.phases: frozenset[Phase] = hours.value
        self.default_hours = hours is Hours.REGULAR
        self.method, self.sign = method, sign
        self.on_sales, self.double = method in _ON_SALES, method in _DOUBLE
        self.firing, self.trailing = _Gate(), _Gate()
        self.accepted_tick = 0
        self.previous: tuple[int, int] | None = None  # the last accepted price, and its tick
        self._previous_time = LATEST

    def accept(self, price: int, tick: int, hits: list[Hit], traded_at: int = LATEST) -> None:
        """A live sale may arrive late. It counts only for the stops that were armed when it was made."""
        sign, previous = self.sign, self.previous
        armed_by = min(traded_at, self._previous_time) if self.double else traded_at
        self._previous_time = traded_at
        self.accepted_tick, self.previous = tick, (price, tick)
        if not self.double:
            fired = self.firing.reached(-sign * price, tick)
        else:
            fired = (
                self.firing.reached(max(-sign * price, -sign * previous[0]), previous[1]) if previous else []
            )
        if fired:
            hits += [Hit(stop, price, True) for stop in fired if stop.armed_at <= armed_by]
        if moved := self.trailing.reached(sign * price + 1, tick):
            hits += [Hit(stop, price, False) for stop in moved if stop.armed_at <= traded_at]


class Triggers:
    """The armed stops in one symbol."""

    def __init__(self, update: QuoteUpdate) -> None:
        self.update = update  # the consolidated quote, as it stands
        self.sale: Sale | None = None
        self._sale_tick = self._tick = 0
        self._sale_phase = Phase.CLOSED
        self._quote_at_sale = update.quote
        self._lanes: dict[tuple[Hours, TriggerMethod, int], _Lane] = {}
        self._lanes_of: dict[ManagedOrder, list[_Lane]] = {}

    def __len__(self) -> int:
        return len(self._lanes_of)

    def add(self, stop: ManagedOrder, hours: Hours) -> None:
        assert stop.spec is not None
        assert stop.stop is not None
        keys = [(hours, method, stop.sign) for method in _PARTS.get(stop.spec.method, (stop.spec.method,))]
        lanes = [self._lanes.get(key) or self._lanes.setdefault(key, _Lane(*key)) for key in keys]
        self._lanes_of[stop] = lanes
        for lane in lanes:
            lane.firing.add(stop, -stop.sign * stop.stop, self._tick)
            if stop.best is not None:
                lane.trailing.add(stop, stop.sign * stop.best, self._tick)

    def moved(self, stop: ManagedOrder) -> None:
        assert stop.stop is not None
        assert stop.best is not None
        for lane in self._lanes_of[stop]:
            lane.firing.move(stop, -stop.sign * stop.stop)
            lane.trailing.move(stop, stop.sign * stop.best)

    def remove(self, stop: ManagedOrder) -> None:
        for lane in self._lanes_of.pop(stop, ()):
            lane.firing.remove(stop)
            lane.trailing.remove(stop)

    def on_sale(self, sale: Sale, phase: Phase, leeway: Decimal) -> list[Hit]:
        """Check a sale against the quote as it stood before it."""
        self._tick = self._sale_tick = self._tick + 1
        self.sale, self._sale_phase, self._quote_at_sale = sale, phase, self.update.quote
        hits: list[Hit] = []
        for lane in self._lanes.values():
            if lane.on_sales:
                if phase not in lane.phases:
                    lane.previous = None
                self._offer_sale(lane, phase, leeway, hits)
        return hits

    def on_quote(self, update: QuoteUpdate, phase: Phase, leeway: Decimal) -> list[Hit]:
        before, self.update = self.update.quote, update
        hits: list[Hit] = []
        if update.snapshot:
            # A correction may have undone the sale that was waiting for a quote to confirm it.
            if self.sale and self.sale.price != update.quote.last:
                self.sale = None
            return hits
        self._tick += 1
        sale = self.sale
        is_old = sale is not None and update.time > sale.time + _QUOTE_LAG
        if (
            sale
            and is_old
            and not is_near_quote(sale.price, self._quote_at_sale, leeway, default_hours=False)
        ):
            self.sale = None
        for lane in self._lanes.values():
            if lane.on_sales:
                self._offer_sale(lane, phase, leeway, hits)
            else:
                self._offer_quote(lane, before, phase, hits)
        return hits

    def _is_open(self, lane: _Lane, phase: Phase) -> bool:
        return phase in lane.phases and (not lane.default_hours or primary_is_valid(self.update))

    def _offer_sale(self, lane: _Lane, phase: Phase, leeway: Decimal, hits: list[Hit]) -> None:
        sale = self.sale
        if (
            sale is not None
            and lane.accepted_tick != self._sale_tick
            and self._sale_phase in lane.phases
            and self._is_open(lane, phase)
            and is_near_quote(sale.price, self.update.quote, leeway, default_hours=lane.default_hours)
        ):
            lane.accept(sale.price, self._sale_tick, hits, sale.traded_at or LATEST)

    def _offer_quote(self, lane: _Lane, before: Quote, phase: Phase, hits: list[Hit]) -> None:
        quote = self.update.quote
        price = quoted_price(lane.method, lane.sign, quote)
        if price is None or not self._is_open(lane, phase):
            lane.previous = None
        elif not lane.double or _is_new(lane.sign, before, quote):
            lane.accept(price, self._tick, hits)


def _is_new(sign: int, before: Quote, after: Quote) -> bool:
    """A new price, or a larger size, is a new bid or ask."""
    if sign > 0:
        return after.bid != before.bid or (after.bid_size or 0) > (before.bid_size or 0)
    return after.ask != before.ask or (after.ask_size or 0) > (before.ask_size or 0)
