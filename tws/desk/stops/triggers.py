"""Finds the stops that a sale or a quote fires or moves, without looking at any other.

Stops with the same hours, method and side form a lane. A lane turns the market's events into one
stream of accepted prices, and keeps its stops sorted, so each price is compared with the nearest only.
"""

from decimal import Decimal
from typing import NamedTuple

from tws.desk.stops.conditions import Hours, is_near_quote, primary_is_valid, quoted_price, trailed_stop
from tws.desk.stops.gates import Gate, Pack
from tws.desk.stops.managed import ManagedOrder
from tws.model.calendar import Phase
from tws.model.events import QuoteUpdate, Sale
from tws.model.prices import MAX_PRICE
from tws.model.quiet import ALWAYS_QUIET, Quiet
from tws.model.records import Quote
from tws.model.terms import TriggerMethod
from tws.model.times import LATEST, MINUTE

_PARTS = {TriggerMethod.LAST_OR_BID_ASK: (TriggerMethod.LAST, TriggerMethod.BID_ASK)}
_ON_SALES = (TriggerMethod.LAST, TriggerMethod.DOUBLE_LAST)
_DOUBLE = (TriggerMethod.DOUBLE_LAST, TriggerMethod.DOUBLE_BID_ASK)
_QUOTE_LAG = MINUTE  # how long a sale that was far from the quote waits for the quote to catch up


class Fired(NamedTuple):
    stop: ManagedOrder
    price: int


class NewBest(NamedTuple):
    """A price that is beyond the best that these trailing stops have seen."""

    packs: list[Pack]
    price: int
    traded_at: int


Hit = Fired | NewBest


class _Lane:
    def __init__(self, hours: Hours, method: TriggerMethod, sign: int) -> None:
        self.phases: frozenset[Phase] = hours.value
        self.default_hours = hours is Hours.REGULAR
        self.method, self.sign = method, sign
        self.on_sales, self.double = method in _ON_SALES, method in _DOUBLE
        self.firing, self.trailing = Gate(), Gate()
        self.settled_tick = 0  # of the last price that it accepted, or gave up on
        self.doubted_tick = 0  # of the last sale that was ever too far from the quote
        self.previous: tuple[int, int] | None = None  # the last accepted price, and its tick
        self._previous_time = LATEST

    def accept(self, price: int, tick: int, hits: list[Hit], traded_at: int = LATEST) -> None:
        """A live sale may arrive late. It counts only for the stops that were armed when it was made."""
        sign, previous = self.sign, self.previous
        armed_by = min(traded_at, self._previous_time) if self.double else traded_at
        self._previous_time = traded_at
        self.settled_tick, self.previous = tick, (price, tick)
        level = -sign * price
        if not self.double:
            reached = self.firing.reached(level, tick)
        elif previous:
            level = max(level, -sign * previous[0])
            reached = self.firing.reached(level, previous[1])
        else:
            reached = []
        for pack in reached:
            levels = {stop: -sign * (stop.stop or 0) for stop in pack.stops}
            for stop in pack.stops:
                if levels[stop] >= level and stop.armed_at <= armed_by:
                    hits.append(Fired(stop, price))
                    del levels[stop]
            if levels:
                self.firing.move(pack, max(levels.values()))
        if behind := self.trailing.reached(sign * price + 1, tick):
            hits.append(NewBest(behind, price, traded_at))

    def quiet(self) -> Quiet | None:
        """The prices that fire and move nothing. None if one would break off a double that has begun."""
        firing, trailing = self.firing.highest(), self.trailing.highest()
        if firing is None:
            return ALWAYS_QUIET
        if self.sign < 0:
            low, high = firing + 1, MAX_PRICE if trailing is None else -trailing
        else:
            low, high = trailing or 1, -firing - 1
        if low > high or (self.double and self.previous and not low <= self.previous[0] <= high):
            return None
        if self.on_sales:
            return Quiet(lowest_sale=low, highest_sale=high)
        return Quiet(lowest_quote=low, highest_quote=high)


class Triggers:
    """The armed stops in one symbol."""

    def __init__(self, update: QuoteUpdate) -> None:
        self.update = update  # the consolidated quote, as it stands
        self.sale: Sale | None = None
        self._sale_tick = self._tick = 0
        self._sale_phase = Phase.CLOSED
        self._lanes: dict[tuple[Hours, TriggerMethod, int], _Lane] = {}
        self._pack_of: dict[ManagedOrder, Pack] = {}
        self._lanes_of: dict[Pack, list[_Lane]] = {}

    def __len__(self) -> int:
        return len(self._pack_of)

    def add(self, stop: ManagedOrder, hours: Hours) -> None:
        assert stop.spec is not None
        assert stop.stop is not None
        keys = [(hours, method, stop.sign) for method in _PARTS.get(stop.spec.method, (stop.spec.method,))]
        lanes = [self._lanes.get(key) or self._lanes.setdefault(key, _Lane(*key)) for key in keys]
        pack = self._pack_of[stop] = Pack(stop)
        self._lanes_of[pack] = lanes
        for lane in lanes:
            lane.firing.add(pack, -stop.sign * stop.stop, self._tick)
            if stop.best is not None:
                lane.trailing.add(pack, stop.sign * stop.best, self._tick)

    def remove(self, stop: ManagedOrder) -> None:
        if pack := self._pack_of.pop(stop, None):
            del pack.stops[stop]
            if not pack.stops:
                self._drop(pack)

    def trail(self, hit: NewBest) -> tuple[list[ManagedOrder], list[ManagedOrder]]:
        """Returns the stops that have a new best price, and those of them that it has tightened."""
        price, moved, tightened = hit.price, list[ManagedOrder](), list[ManagedOrder]()
        for pack in self._merged([pack for pack in hit.packs if self._is_behind(pack, hit)]):
            lanes, pack.best = self._lanes_of[pack], price
            sign, levels = lanes[0].sign, []
            for stop in pack.stops:
                assert stop.spec is not None
                assert stop.stop is not None
                stop.best, trailed = price, trailed_stop(stop.spec, sign, price)
                if sign * trailed < sign * stop.stop:
                    stop.stop = trailed
                    tightened.append(stop)
                levels.append(-sign * stop.stop)
            moved += pack.stops
            for lane in lanes:
                lane.firing.move(pack, max(levels))
                lane.trailing.move(pack, sign * price)
        return moved, tightened

    def on_sale(self, sale: Sale, phase: Phase, leeway: Decimal) -> list[Hit]:
        """Check a sale against the quote as it stood before it."""
        self._tick = self._sale_tick = self._tick + 1
        self.sale, self._sale_phase = sale, phase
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
            if self.sale and self.sale.price != update.quote.last:
                self._forget_sale()
            return hits
        self._tick += 1
        is_old = self.sale is not None and update.time > self.sale.time + _QUOTE_LAG
        for lane in self._lanes.values():
            if lane.on_sales:
                if is_old and lane.doubted_tick == self._sale_tick:
                    lane.settled_tick = self._sale_tick
                self._offer_sale(lane, phase, leeway, hits)
            else:
                self._offer_quote(lane, before, phase, hits)
        return hits

    def quiet(self) -> Quiet | None:
        """The ticks that would leave every stop as it is. None while a sale awaits a quote."""
        quiet = ALWAYS_QUIET
        for lane in self._lanes.values():
            is_offered = self.sale is not None and lane.on_sales and self._sale_phase in lane.phases
            if (is_offered and lane.settled_tick != self._sale_tick) or not (in_lane := lane.quiet()):
                return None
            quiet &= in_lane
        return quiet

    def _forget_sale(self) -> None:
        """A correction has undone the last sale, so no quote may confirm it, and it starts no double."""
        self.sale = None
        for lane in self._lanes.values():
            if lane.on_sales and lane.previous and lane.previous[1] == self._sale_tick:
                lane.previous = None

    def _is_behind(self, pack: Pack, hit: NewBest) -> bool:
        """An earlier hit of the same event may have fired its stops, or moved them further."""
        if not pack.stops or pack.best is None or self._lanes_of[pack][0].sign * (pack.best - hit.price) <= 0:
            return False
        late = (
            [stop for stop in pack.stops if stop.armed_at > hit.traded_at] if hit.traded_at < LATEST else []
        )
        if len(late) == len(pack.stops):
            return False
        for stop in late:
            self._leave(stop, pack)
        return True

    def _leave(self, stop: ManagedOrder, pack: Pack) -> None:
        del pack.stops[stop]
        own = self._pack_of[stop] = Pack(stop)
        self._lanes_of[own] = self._lanes_of[pack]
        for lane in self._lanes_of[own]:
            lane.firing.move(own, -lane.sign * (stop.stop or 0))
            lane.trailing.move(own, lane.sign * (stop.best or 0))

    def _merged(self, packs: list[Pack]) -> list[Pack]:
        """Join packs that now share a best price.

        A stop that is in two lanes keeps its own pack, because it may still be waiting to enter the other.
        """
        alone = [pack for pack in packs if len(self._lanes_of[pack]) > 1]
        together = sorted((p for p in packs if len(self._lanes_of[p]) == 1), key=lambda p: -len(p.stops))
        for pack in together[1:]:
            together[0].stops |= pack.stops
            self._pack_of |= dict.fromkeys(pack.stops, together[0])
            pack.stops = {}
            self._drop(pack)
        return together[:1] + alone

    def _drop(self, pack: Pack) -> None:
        for lane in self._lanes_of.pop(pack):
            lane.firing.remove(pack)
            lane.trailing.remove(pack)

    def _is_open(self, lane: _Lane, phase: Phase) -> bool:
        return phase in lane.phases and (not lane.default_hours or primary_is_valid(self.update))

    def _offer_sale(self, lane: _Lane, phase: Phase, leeway: Decimal, hits: list[Hit]) -> None:
        sale = self.sale
        if sale is None or lane.settled_tick == self._sale_tick or self._sale_phase not in lane.phases:
            return
        if not is_near_quote(sale.price, self.update.quote, leeway, default_hours=lane.default_hours):
            lane.doubted_tick = self._sale_tick
        elif self._is_open(lane, phase):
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
