"""Keeping a book right as the market moves. Each search finds only the orders that it will move."""

from tws.model.terms import Peg
from tws.venues.exchange import routing
from tws.venues.exchange.book import BookSide, posting_of
from tws.venues.exchange.matcher import Matcher
from tws.venues.exchange.prices import Prices, less_aggressive
from tws.venues.exchange.priority import dark_offers, reaches
from tws.venues.order import Order


def reprice(matcher: Matcher) -> None:
    """Move orders to where the market now allows. A trade moves the collar, so it starts again after one."""
    book, sides = matcher.book, matcher.book.sides.values()
    while True:
        bounds = matcher.bounds()
        for side in sides:
            for order in side.shown.beyond(bounds.edge(side.sign)):
                _pull_back(matcher, order, book.prices(bounds))
        prices = book.prices(bounds)
        if not (
            any(_slide_forward(matcher, side, prices) for side in sides)
            or any(routing.fill_by_quotes(matcher, side) for side in sides if side.away)
            or _slide_if_crossed(matcher, prices)
            or _recheck(matcher, prices)
        ):
            break
    for side in sides:
        _report_dark_ranks(matcher, side, prices)
        routing.watch_for_locks(matcher, side, prices)


def _pull_back(matcher: Matcher, order: Order, prices: Prices) -> None:
    """Show a displayed order at the most aggressive price that is still allowed."""
    size = posting_of(order).shown + matcher.book.recall(order)
    matcher.book.show(order, matcher.display_price(order, prices), size, matcher.timeline.stamp())
    matcher.report_rank(order, prices)


def _slide_if_crossed(matcher: Matcher, prices: Prices) -> bool:
    """While other centres cross each other, displayed orders that they cross give way. True if any did."""
    book, bid, ask = matcher.book, prices.away_bid, prices.away_ask
    if bid is None or ask is None or bid <= ask:
        return False
    crossed = book.sides[1].shown.beyond(ask) + book.sides[-1].shown.beyond(bid)
    for order in crossed:
        _pull_back(matcher, order, book.prices(prices.bounds))
    return bool(crossed)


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
        before = posting_of(order).shown_price
        # Its own quote still counts, or pegs would meet it at a midpoint that never was.
        prices = book.prices(prices.bounds)
        book.remove(order)
        traded = matcher.take(order, order.leaves, matcher.reach_of(order, prices), prices)
        if order.is_open:
            matcher.post(order, prices.bounds)
        if traded:
            return True
        moved = moved or posting_of(order).shown_price != before
    return moved


def _recheck(matcher: Matcher, prices: Prices) -> bool:
    """Let orders that are not displayed take what they can now reach. Returns whether one did.

    Each side goes in priority. Of the two at the front, the newer is the one that removes liquidity.
    """
    queues = [queue for sign in (1, -1) if (queue := _candidates(matcher, sign, prices))]
    while queues:
        queue = max(queues, key=lambda queue: posting_of(queue[-1]).dark_stamp)
        order = queue.pop()
        limit = matcher.reach_of(order, prices)
        cap = prices.dark_cap(order.sign, None)
        if limit is not None and matcher.take(
            order, posting_of(order).dark, less_aggressive(order.sign, limit, cap), prices
        ):
            return True
        queues = [queue for queue in queues if queue]
    return False


def _candidates(matcher: Matcher, sign: int, prices: Prices) -> list[Order]:
    """The orders that might trade with the other side's best, the first in priority last."""
    side = matcher.book.sides[sign]
    kinds = [peg for peg in (None, Peg.MID, Peg.DISC) if side.dark[peg].ranks]
    target = _best_price(matcher.book.sides[-sign], prices) if kinds else None
    if target is None:
        return []
    found = []
    for peg in kinds:
        cap = _active_cap(prices, sign, peg)
        if (
            cap is not None
            and reaches(sign, cap, target)
            and (peg is not Peg.DISC or matcher.is_stable(sign))
        ):
            found += [
                (o.worseness, peg is Peg.DISC, o.stamp, o.order)
                for o in dark_offers(side.dark[peg], cap, target)
            ]
    return [entry[-1] for entry in sorted(found, reverse=True)]


def _best_price(side: BookSide, prices: Prices) -> int | None:
    ranks = side.shown.ranks[-1:]
    for peg, ladder in side.dark.items():
        if ladder.ranks and (cap := _active_cap(prices, side.sign, peg)) is not None:
            ranks.append(min(ladder.ranks[-1], cap * side.sign))
    return max(ranks) * side.sign if ranks else None


def _active_cap(prices: Prices, sign: int, peg: Peg | None) -> int | None:
    """The furthest that an order of this kind will go, discretion included."""
    return prices.dark_cap(sign, Peg.MID if peg is Peg.DISC else peg)


def _report_dark_ranks(matcher: Matcher, side: BookSide, prices: Prices) -> None:
    for peg, ladder in side.dark.items():
        if not side.told[peg]:
            continue
        cap = prices.dark_cap(side.sign, peg)
        caps = side.told[peg] | {cap}
        if len(caps) > 1:
            mildest = min(side.sign * each for each in caps if each is not None) * side.sign
            for order in ladder.beyond(mildest):
                if not posting_of(order).shown:
                    matcher.report_rank(order, prices)
        side.told[peg] = {cap} if ladder.ranks else set()
