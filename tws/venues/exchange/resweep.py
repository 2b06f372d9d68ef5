"""Routing a resting order again, once another centre has locked or crossed it for long enough."""

from collections.abc import Iterable
from functools import partial

from msgspec.structs import replace

from tws.model.reasons import Reason
from tws.model.times import MILLISECOND
from tws.venues.exchange.book import BookSide
from tws.venues.exchange.instructions import is_price_tested
from tws.venues.exchange.matcher import Matcher
from tws.venues.exchange.prices import Prices
from tws.venues.exchange.priority import reaches
from tws.venues.exchange.routing import quote_within_limit, sweep
from tws.venues.order import Lock, Order
from tws.venues.venue import take_away

RESWEEP_AFTER = 750 * MILLISECOND


def watch_for_locks(matcher: Matcher, side: BookSide, prices: Prices) -> None:
    """Start the wait of each re-sweeping order that another centre has locked, and end the others'."""
    away = prices.away_against(side.sign)
    if away is not None and not prices.bounds.is_in_bands(away):
        away = None
    for order in sorted(_to_look_at(side, away, prices), key=lambda o: (-side.sign * o.reach, o.received)):
        if _is_locked(order, away, prices):
            _wait(matcher, order, is_crossed=order.price != away)
        else:
            _end_wait(matcher, order)


def end_waits(matcher: Matcher) -> None:
    """A halt ends every wait to re-sweep."""
    for side in matcher.book.sides.values():
        for order in list(side.locked):
            _end_wait(matcher, order)
        side.watched_at = None


def begin_wait(matcher: Matcher, order: Order, lock: Lock) -> None:
    timer = matcher.timeline.when(lock.due, partial(_resweep, matcher, order))
    matcher.book.sides[order.sign].locked[order] = lock, timer


def _wait(matcher: Matcher, order: Order, *, is_crossed: bool) -> None:
    locked, now = matcher.book.sides[order.sign].locked, matcher.timeline.now
    if order not in locked:
        begin_wait(matcher, order, Lock(matcher.timeline.after(RESWEEP_AFTER)))
    lock, timer = locked[order]
    if is_crossed != (lock.crossed_since is not None):
        lock = replace(lock, crossed_since=now if is_crossed else None)
        locked[order] = lock, timer
    _store(matcher, order, lock)


def _end_wait(matcher: Matcher, order: Order) -> None:
    if wait := matcher.book.sides[order.sign].locked.pop(order, None):
        matcher.timeline.cancel(wait[1])
        _store(matcher, order, None)


def _store(matcher: Matcher, order: Order, lock: Lock | None) -> None:
    if order.posting and order.posting.lock != lock:
        order.posting.lock = lock
        matcher.reports.changed(order, None)


def _to_look_at(side: BookSide, away: int | None, prices: Prices) -> Iterable[Order]:
    """While the other centres' price stands, only an order that has come, gone or changed needs a look."""
    orders, side.unwatched = side.unwatched, {}
    market = (away, prices.short_restricted) if prices.is_two_sided else None
    if market is None or market != side.watched_at:
        orders.update(dict.fromkeys(side.locked))
        for is_tested, ladder in side.resweeping.items():
            if away is not None and not (is_tested and prices.short_restricted):
                orders.update((order, None) for level in ladder.down_to(away) for order in level)
    side.watched_at = market
    return orders


def _is_locked(order: Order, away: int | None, prices: Prices) -> bool:
    """Whether the order is resting, and may take another centre's quote at this price."""
    posting = order.posting
    if away is None or posting is None or posting.queued or not reaches(order.sign, order.reach, away):
        return False
    if prices.short_restricted and is_price_tested(order):
        return False
    return prices.is_two_sided or posting.shown > 0


def _resweep(matcher: Matcher, order: Order) -> None:
    book, bounds, now = matcher.book, matcher.bounds(), matcher.timeline.now
    side = book.sides[order.sign]
    crossed_for = now - (side.locked[order][0].crossed_since or now)
    _end_wait(matcher, order)
    if order not in book.orders:
        return
    side.unwatched[order] = None
    matcher.reports.touched(book.instrument)
    matcher.reports.revalue(order)
    if matcher.drop_if_reversing(order):
        return
    if crossed_for >= RESWEEP_AFTER:
        # All of it goes, and what comes back is a new order.
        book.remove(order)
        order.received = matcher.timeline.stamp()
        if reason := sweep(matcher, order, bounds):
            matcher.drop(order, reason)
        elif order.is_open:
            matcher.post(order, bounds)
        return
    # Only the quoted size goes, and the rest keeps its place.
    while matcher.tradable(order) and (quote := quote_within_limit(matcher, order, bounds)):
        if bounds.is_collared(order.sign, quote[1]):
            matcher.drop(order, Reason.COLLAR)
            return
        book.shrink(order, min(matcher.tradable(order), book.instrument.away(-order.sign)[quote[0]][1]))
        take_away(order, book.instrument, *quote, matcher.reports)
    matcher.tidy(order, bounds)
