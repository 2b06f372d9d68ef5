"""Keeps an order's limit at the quote until it has filled, so that it never rests far through the market."""

from collections import defaultdict
from collections.abc import Iterable

from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import ManagedOrder
from tws.desk.stops.registry import Registry
from tws.desk.stops.watcher import MarketFacts
from tws.model.closing import touch_for, within_band
from tws.model.commands import Modify
from tws.model.prices import format_price, step, tick_down, tick_up
from tws.model.protocol import Reply
from tws.model.records import OrderRecord, Quote, Status
from tws.model.terms import Route, Terms
from tws.model.times import MINUTE

_Top = tuple[int | None, int | None]  # a price, and the size at it


def opening_price(terms: Terms, quote: Quote, otherwise: int, limit: int) -> int:
    """The first limit of an order that will be worked.

    A directed order cannot reach a quote that is elsewhere. So it first takes what its own venue has within
    the limit, and comes back to the quote as soon as the engine has answered.
    """
    if terms.route is not Route.SMART:
        return limit
    sign = terms.side.sign
    return _within(sign, touch_for(sign, quote) or otherwise, limit)


def describe_work(order: OrderRecord, limit: int) -> str:
    bound = "above" if order.side.sign > 0 else "below"
    return (
        f"the desk is working {order.qty - order.filled:,} {order.symbol} at the quote, "
        f"and will not {order.side} {bound} {format_price(limit)}"
    )


class Worker:
    def __init__(self, market: MarketFacts) -> None:
        self._market = market
        # By symbol, each order with the far side of the quote as it was when the order was last priced.
        self._orders: defaultdict[str, dict[ManagedOrder, _Top | None]] = defaultdict(dict)
        # For each order, the quotes that it has gone after in this minute, and since its last fill.
        self._tried: dict[ManagedOrder, tuple[tuple[int, int], set[object]]] = {}

    def is_working(self, symbol: str) -> bool:
        return bool(self._orders.get(symbol))

    def on_quote(self, quote: Quote) -> Iterable[ManagedOrder]:
        """Returns the orders that may need a new price."""
        orders = self._orders.get(quote.symbol, {})
        for managed, top in orders.items():
            if top != _far_side(managed.sign, quote):
                orders[managed] = None
        return orders

    def on_refused(self, lifecycle: Lifecycle, managed: ManagedOrder, reply: Reply) -> None:
        """If the ATS's band is tighter than the order's limit, the band's edge becomes its limit."""
        if managed.work_to and reply.low and reply.high:
            edge = within_band(managed.work_to, reply.low, reply.high)
            managed.work_to = _within(managed.sign, edge, managed.work_to)
            lifecycle.save(managed)

    def forget(self, managed: ManagedOrder) -> None:
        self._orders.get(managed.terms.symbol, {}).pop(managed, None)
        self._tried.pop(managed, None)

    def work(self, lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder) -> None:
        order, orders = registry.order_of(managed), self._orders[managed.terms.symbol]
        if managed.work_to is None or managed.reason or order is None or not order.is_open:
            orders.pop(managed, None)
            return
        if registry.unanswered(managed) or order.price is None:
            return
        if is_first := managed not in orders:
            lifecycle.tell(managed, f"{managed.id}: {describe_work(order, managed.work_to)}")
        priced_at = orders.setdefault(managed, None)
        if order.status is not Status.WORKING or lifecycle.is_halted(managed):
            return
        quote = self._market.consolidated(order.symbol).quote
        top = orders[managed] = _far_side(managed.sign, quote)
        is_new = top != priced_at and not is_first and self._is_untried(managed, order, top, lifecycle.now)
        price = _next_price(managed, order.price, quote, is_new=is_new)
        if is_first and order.price == managed.work_to and managed.terms.route is not Route.SMART:
            price = _retreat(managed, quote)
        if price != order.price:
            lifecycle.request(managed, Modify(id=order.key, price=price))

    def _is_untried(self, managed: ManagedOrder, order: OrderRecord, top: _Top, now: int) -> bool:
        """False if it has already gone after this quote and filled nothing.

        Two worked orders that may not trade with each other would otherwise chase each other for ever. A
        routed order can take any other quote, so it knows such an order by its size, whatever its price.
        """
        touch, size = top
        if touch is None or managed.sign * touch > managed.sign * (managed.work_to or touch):
            return True  # it will not go after this one
        period, mark = (now // MINUTE, order.filled), size if managed.terms.route is Route.SMART else top
        if managed not in self._tried or self._tried[managed][0] != period:
            self._tried[managed] = period, set()
        tried = self._tried[managed][1]
        if mark in tried:
            return False
        tried.add(mark)
        return True


def _next_price(managed: ManagedOrder, price: int, quote: Quote, *, is_new: bool) -> int:
    assert managed.work_to is not None
    sign, limit = managed.sign, managed.work_to
    touch = touch_for(sign, quote)
    if touch is None or sign * touch > sign * limit:
        # There is nothing to take, so it keeps up with the others on its own side.
        near = touch_for(-sign, quote)
        return _within(sign, max(price, near or price, key=lambda each: sign * each), limit)
    touch = _within(sign, touch, limit)
    if not is_new:
        return max(price, touch, key=lambda each: sign * each)
    if touch != price or managed.terms.route is not Route.SMART:
        return touch
    # Another centre has come to its price. Only a change makes the router look there again.
    return step(price, -sign if price == limit else sign)


def _retreat(managed: ManagedOrder, quote: Quote) -> int:
    """Where a directed order rests once it has taken what it could at its limit."""
    assert managed.work_to is not None
    sign, limit = managed.sign, managed.work_to
    touch = touch_for(sign, quote)
    if touch is None or sign * touch > sign * limit:
        touch = quote.last or limit
    return _within(sign, touch, limit)


def _far_side(sign: int, quote: Quote) -> _Top:
    return (quote.ask, quote.ask_size) if sign > 0 else (quote.bid, quote.bid_size)


def _within(sign: int, price: int, limit: int) -> int:
    return min(tick_up(price), limit) if sign > 0 else max(tick_down(price), limit)
