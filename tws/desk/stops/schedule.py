"""Watches the clock and the market for orders that are to be sent, or cancelled, on a condition."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from tws.desk.settings import Settings
from tws.desk.stops.conditions import SALE_METHODS, Hours, is_near_quote, quoted_price
from tws.desk.stops.managed import ManagedOrder
from tws.desk.stops.timers import Timers
from tws.desk.stops.watcher import MarketFacts
from tws.model.calendar import next_start, phase_at
from tws.model.conditions import Condition, PriceTest, Test, TimeTest
from tws.model.terms import TriggerMethod

_SALES_ONLY = (TriggerMethod.LAST, TriggerMethod.DOUBLE_LAST)


class Schedule:
    def __init__(self, market: MarketFacts, settings: Settings) -> None:
        self._market = market
        self._settings = settings
        self._timers = Timers()
        self._by_symbol: defaultdict[str, dict[ManagedOrder, None]] = defaultdict(dict)

    def watch(self, managed: ManagedOrder, now: int) -> None:
        """Watch for whatever the order is still waiting for."""
        self.forget(managed)
        ticket = managed.ticket
        conditions = [ticket.cancel_when, ticket.send_when if managed.is_deferred else None]
        times = [ticket.not_before or 0]
        for condition in filter(None, conditions):
            times += condition.times
            if condition.price_tests:
                times.append(next_start(now, _hours_of(condition).value))
            for test in condition.price_tests:
                self._by_symbol[test.symbol][managed] = None
        self._timers.set(managed, min((time for time in times if time > now), default=None))

    def forget(self, managed: ManagedOrder) -> None:
        self._timers.set(managed, None)
        for symbol in managed.ticket.symbols:
            if symbol in self._by_symbol:
                self._by_symbol[symbol].pop(managed, None)

    def next_time(self) -> int | None:
        return self._timers.earliest()

    def pop_due(self, now: int) -> ManagedOrder | None:
        return self._timers.pop_due(now)

    def watching(self, symbol: str) -> Iterable[ManagedOrder]:
        orders = self._by_symbol.get(symbol)
        return list(orders) if orders else ()

    def may_start(self, managed: ManagedOrder, now: int) -> bool:
        ticket = managed.ticket
        return now >= (ticket.not_before or 0) and (
            not ticket.send_when or self._is_met(ticket.send_when, managed, now)
        )

    def must_cancel(self, managed: ManagedOrder, now: int) -> bool:
        condition = managed.ticket.cancel_when
        return condition is not None and self._is_met(condition, managed, now)

    def _is_met(self, condition: Condition, managed: ManagedOrder, now: int) -> bool:
        hours = _hours_of(condition)
        return any(
            all(self._holds(test, hours, managed.placed_at, now) for test in tests)
            for tests in condition.any_of
        )

    def _holds(self, test: Test, hours: Hours, placed_at: int, now: int) -> bool:
        if isinstance(test, TimeTest):
            return (now >= test.time) is test.after
        listing = self._market.listings[test.symbol]
        if phase_at(now) not in hours.value or listing.halted or listing.stale:
            return False
        sign = 1 if test.above else -1
        return any(sign * price >= sign * test.price for price in self._prices(test, sign, placed_at))

    def _prices(self, test: PriceTest, sign: int, placed_at: int) -> Iterator[int]:
        """As for a stop, a sale far from the quote does not count."""
        quote, leeway = self._market.consolidated(test.symbol).quote, self._settings.leeway
        counts = test.method in SALE_METHODS and self._market.last_sale_counts(test.symbol, placed_at)
        last = quote.last if counts else None
        if last and is_near_quote(last, quote, leeway, default_hours=False):
            yield last
        if test.method not in _SALES_ONLY and (quoted := quoted_price(test.method, sign, quote)):
            yield quoted


def _hours_of(condition: Condition) -> Hours:
    return Hours.ANY if condition.outside_rth else Hours.REGULAR
