"""Keeping a book right as the market moves. Each search finds only the orders that it will move."""

from tws.venues.exchange import resweep, routing
from tws.venues.exchange.book import Book, BookSide, posting_of
from tws.venues.exchange.matcher import Matcher
from tws.venues.exchange.prices import Prices
from tws.venues.exchange.recheck import Recheck
from tws.venues.order import Order


def reprice(matcher: Matcher, recheck: Recheck) -> None:
    """Move orders to where the market now allows. A trade moves the collar, so it starts again after one."""
    book, sides = matcher.book, matcher.book.sides.values()
    while True:
        bounds = matcher.bounds()
        for side in sides:
            for order in side.shown.beyond(bounds.edge(side.sign)):
                matcher.slide(order, bounds)
        prices = book.prices(bounds)
        # Orders that must give way do so first, so that no other moves up to a price that is about to go.
        if crossed := _crossed(book, prices):
            if not _fill_away(matcher):
                for order in crossed:
                    matcher.slide(order, bounds)
        elif not (
            any(_slide_forward(matcher, side, prices) for side in sides)
            or _show_again(matcher, book.sides[1], prices)
            or _fill_away(matcher)
            or recheck.run(prices)
        ):
            break
    for side in sides:
        _report_dark_ranks(matcher, side, prices)
        resweep.watch_for_locks(matcher, side, prices)


def _crossed(book: Book, prices: Prices) -> list[Order]:
    """While other centres cross each other, the displayed orders that they cross give way."""
    bid, ask = prices.away_bid, prices.away_ask
    if bid is None or ask is None or bid <= ask:
        return []
    return book.sides[1].shown.beyond(ask) + book.sides[-1].shown.beyond(bid)


def _fill_away(matcher: Matcher) -> bool:
    return any(routing.fill_by_quotes(matcher, side) for side in matcher.book.sides.values() if side.away)


def _slide_forward(matcher: Matcher, side: BookSide, prices: Prices) -> bool:
    """Let slid orders move toward their limits, in priority, each as a newly active order."""
    book, sign = matcher.book, side.sign
    free = [
        order
        for price_tested, slid in side.slid.items()
        if slid.ranks
        for order in slid.behind(prices.shown_cap(sign, price_tested=price_tested))
    ]
    free.sort(key=lambda order: (-sign * posting_of(order).shown_price, posting_of(order).shown_stamp))
    moved = False
    for order in free:
        if not (order.posting and order.posting.shown):
            continue  # an earlier order's trade has changed it
        # It stays in the book meanwhile, or pegs would meet it at a midpoint that never was.
        prices = book.prices(prices.bounds)
        if matcher.take(order, order.leaves, matcher.reach_of(order, prices), prices):
            if order.is_open or matcher.bounds() != prices.bounds:
                return True
            moved = True
        elif matcher.display_price(order, prices) != posting_of(order).shown_price:
            matcher.slide(order, prices.bounds)
            moved = True
    return moved


def _show_again(matcher: Matcher, side: BookSide, prices: Prices) -> bool:
    """Display the bids that had no price to slide to, once there is one. True if there were any."""
    if not side.unshown or matcher.display_price(next(iter(side.unshown)), prices) is None:
        return False
    for order in list(side.unshown):
        matcher.refill_if_short(order, prices.bounds)
    return True


def _report_dark_ranks(matcher: Matcher, side: BookSide, prices: Prices) -> None:
    sign = side.sign
    for peg, ladder in side.dark.items():
        if not side.told[peg]:
            continue
        caps = {
            (tested, prices.dark_cap(sign, peg, price_tested=tested))
            for tested in ((False, True) if sign < 0 else (False,))
        }
        if side.told[peg] - caps:
            mildest = min(sign * cap for _, cap in side.told[peg] | caps if cap is not None) * sign
            for order in ladder.beyond(mildest):
                if not posting_of(order).shown:
                    matcher.report_rank(order, prices)
        side.told[peg] = caps if ladder.ranks else set()
