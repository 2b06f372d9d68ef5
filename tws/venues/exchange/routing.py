"""Reaching other centres: sweeping their quotes, and resting there."""

from tws.model.instructions import ROUND_LOT
from tws.model.reasons import Reason
from tws.venues.exchange.book import BookSide, posting_of
from tws.venues.exchange.instructions import is_price_tested
from tws.venues.exchange.matcher import Matcher
from tws.venues.exchange.prices import Bounds, less_aggressive
from tws.venues.exchange.priority import reaches
from tws.venues.order import Order
from tws.venues.venue import becomes_too_dear, take_away


def sweep(matcher: Matcher, order: Order, bounds: Bounds) -> Reason | None:
    """Take the best price wherever it is, here first on a tie. Returns a reason if the rest is cancelled."""
    book, sign = matcher.book, order.sign
    while True:
        prices = book.prices(bounds)
        reach = matcher.reach_of(order, prices)
        assert reach is not None
        matcher.take(order, order.leaves, less_aggressive(sign, reach, prices.away_against(sign)), prices)
        quote = None if matcher.drop_if_reversing(order) else quote_within_limit(matcher, order, bounds)
        if quote is None:
            return None
        if bounds.is_collared(sign, quote[1]):
            return Reason.COLLAR
        if not becomes_too_dear(order, quote[1], matcher.reports):
            take_away(order, book.instrument, *quote, matcher.reports)


def quoted_to(matcher: Matcher, order: Order, bounds: Bounds) -> int:
    """How many shares of other centres' quotes a routable order could take now."""
    best = quote_within_limit(matcher, order, bounds)
    if best is None or bounds.is_collared(order.sign, best[1]):
        return 0
    edge = less_aggressive(order.sign, order.reach, bounds.edge(order.sign))
    quotes = matcher.book.instrument.away(-order.sign).values()
    return sum(size for price, size in quotes if reaches(order.sign, edge, price))


def fill_by_quotes(matcher: Matcher, side: BookSide) -> bool:
    """Fill shares resting at a centre whose own quote has come to their price. True if any did."""
    instrument, contra, filled = matcher.book.instrument, -side.sign, False
    for centre in list(side.away):
        if quote := instrument.away(contra).get(centre):
            taken = _fill_away(matcher, side, centre, quote[0], quote[1])
            instrument.use_away(centre, contra, taken)
            filled = filled or taken > 0
    return filled


def fill_by_print(matcher: Matcher, centre: str, price: int, size: int) -> None:
    """Fill shares resting at a centre that has traded through their price."""
    for side in matcher.book.sides.values():
        if centre in side.away:
            _fill_away(matcher, side, centre, price + side.sign, size)


def quote_within_limit(matcher: Matcher, order: Order, bounds: Bounds) -> tuple[str, int] | None:
    """The best other centre's quote, if the order may take it. A restricted short sale cannot hit a bid."""
    instrument = matcher.book.instrument
    quote = instrument.best_away(-order.sign)
    if quote is None or (instrument.listing.short_restricted and is_price_tested(order)):
        return None
    return quote if reaches(order.sign, order.reach, quote[1]) and bounds.is_in_bands(quote[1]) else None


def _fill_away(matcher: Matcher, side: BookSide, centre: str, price: int, size: int) -> int:
    book, bounds, left, filled = matcher.book, matcher.bounds(), size, dict[Order, None]()
    while left and (level := side.away[centre].best()) and reaches(side.sign, level.price, price):
        if not bounds.is_in_bands(level.price):
            break
        order, resting = next(iter(level.items()))
        if matcher.drop_if_reversing(order):
            continue
        qty = min(left, resting, matcher.tradable(order))
        left -= qty
        book.resize_away(order, centre, resting - qty)
        if qty == resting:
            _refresh_away(matcher, order, centre, left, bounds)
        book.forget_if_empty(order)
        order.fill(qty, level.price)
        matcher.reports.traded(order, None, level.price, qty, centre)
        filled[order] = None
    for order in filled:
        matcher.tidy(order, matcher.bounds())
    return size - left


def _refresh_away(matcher: Matcher, order: Order, centre: str, waiting: int, bounds: Bounds) -> None:
    """Send a centre more, from the reserve and then from our own display.

    The last round lot stays here, unless the centre has shares `waiting` to trade with it.
    """
    book, posting = matcher.book, posting_of(order)
    if not _may_send(matcher, order, centre, bounds):
        posting.away_lots.pop(centre, None)
        return
    spare = posting.dark + max(0, posting.shown - ROUND_LOT)
    size = min(posting.away_lots.get(centre, 0), max(spare, min(waiting, posting.dark + posting.shown)))
    from_dark = min(size, posting.dark)
    book.resize_dark(order, posting.dark - from_dark)
    book.resize_shown(order, posting.shown - (size - from_dark))
    book.resize_away(order, centre, size)


def _may_send(matcher: Matcher, order: Order, centre: str, bounds: Bounds) -> bool:
    """Shares sent to a centre are a new order there, so they face the checks on any routed order."""
    sign, prices = order.sign, matcher.book.prices(bounds)
    if bounds.is_collared(sign, order.reach):
        return False
    if prices.short_restricted and is_price_tested(order) and reaches(1, prices.bid, order.reach):
        return False
    quotes = matcher.book.instrument.away(-sign).items()
    return not any(other != centre and reaches(sign, order.reach, price) for other, (price, _) in quotes)
