"""One symbol's resting orders on the exchange.

A displayed order sits at the price at which it is shown. One that is not displayed sits at its limit,
and its rank is worked out when it is needed, as the less aggressive of that and a cap that follows the quote.
So a change of quote moves none of them, and they keep their relative priority.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from tws.model.prices import step
from tws.model.terms import Peg, Routing
from tws.venues.crumbling import Depth
from tws.venues.exchange.dark_ladder import DarkLadder
from tws.venues.exchange.instructions import is_price_tested, routing_of
from tws.venues.exchange.prices import Bounds, Prices, less_aggressive
from tws.venues.instrument import Instrument, Top, best_of
from tws.venues.ladder import Ladder
from tws.venues.order import Lock, Order, Posting
from tws.venues.timeline import Timer

DARK_KINDS = (None, Peg.MID, Peg.PRIMARY, Peg.DISC)
_RESWEEPS = (Routing.TAKE_RESWEEP, Routing.REST_RESWEEP)


class BookSide:
    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.shown = Ladder(sign)
        self.slid = {False: Ladder(sign), True: Ladder(sign)}  # by whether the short-sale test applies
        self.dark = {peg: DarkLadder(sign) for peg in DARK_KINDS}
        # The orders in `dark` again: those with a minimum quantity by that, and the others by limit.
        self.minimums = Ladder(-1)
        self.any_size = {peg: DarkLadder(sign) for peg in DARK_KINDS}
        self.unshown: dict[Order, None] = {}  # bids that cannot slide, because the offer is the lowest price
        self.changed: dict[Order, None] = {}  # since the last recheck
        # By peg, the caps that owners were last told of, each with whether the short-sale test applied.
        self.told: dict[Peg | None, set[tuple[bool, int | None]]] = {peg: set() for peg in DARK_KINDS}
        self.away: defaultdict[str, Ladder] = defaultdict(lambda: Ladder(sign))  # by centre
        self.resweeping = {False: Ladder(sign), True: Ladder(sign)}  # as `slid` is
        self.locked: dict[Order, tuple[Lock, Timer]] = {}  # the orders that are waiting to re-sweep
        self.watched_at: object = None  # how the market stood when `locked` was last brought up to date
        self.unwatched: dict[Order, None] = {}  # re-sweeping orders that have come, gone or changed since

    def top(self) -> Top | None:
        level = self.shown.best()
        return (level.price, level.size) if level else None

    def least_minimum(self) -> int:
        """No order in `dark` that has a minimum quantity will trade with fewer shares than this."""
        level = self.minimums.best()
        return level.price if level else 1

    def top_away(self) -> Top | None:
        levels = [ladder.best() for ladder in self.away.values()]
        return best_of(self.sign, [(level.price, level.size) for level in levels if level])


def posting_of(order: Order) -> Posting:
    assert order.posting is not None
    return order.posting


class Book:
    """Its methods keep an order's `posting` and the ladders in step."""

    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.sides = {1: BookSide(1), -1: BookSide(-1)}
        self.orders: dict[Order, bool] = {}  # each with whether it is filed under the short-sale test
        self._outgoing: dict[int, int] = {}  # by sign, the displayed price of an order that is being replaced

    def depth(self) -> Depth:
        (bid, bidders), (ask, offerers) = self._best(1), self._best(-1)
        return Depth(bid, ask, bidders, offerers)

    def prices(self, bounds: Bounds) -> Prices:
        away_bid, away_ask = self.instrument.best_away(1), self.instrument.best_away(-1)
        return Prices(
            self._best(1)[0],
            self._best(-1)[0],
            away_bid and away_bid[1],
            away_ask and away_ask[1],
            bounds,
            self.instrument.listing.short_restricted,
        )

    @contextmanager
    def replacing(self, sign: int, shown_price: int) -> Iterator[None]:
        """Count a changed order's old quote in the NBBO while the new one takes its turn.

        A change is one step. Without this, pegs would meet the order at a midpoint that never was.
        """
        away = self.instrument.best_away(-sign)
        self._outgoing[sign] = less_aggressive(sign, shown_price, away and step(away[1], -sign))
        try:
            yield
        finally:
            del self._outgoing[sign]

    def add(self, order: Order) -> None:
        """Register an order with the book, before any of its shares are placed."""
        order.posting = order.posting or Posting()
        tested = self.orders[order] = is_price_tested(order)
        if routing_of(order) in _RESWEEPS:
            side = self.sides[order.sign]
            side.resweeping[tested].add(order, order.reach, 1)
            side.unwatched[order] = None

    def refile(self, order: Order) -> None:
        """A change can turn a short sale into a plain one, or the reverse."""
        posting, side, tested = posting_of(order), self.sides[order.sign], self.orders[order]
        if tested == is_price_tested(order):
            return
        side.resweeping[tested].discard(order, order.reach)
        self.add(order)
        if posting.shown and posting.shown_price != order.price:
            side.slid[tested].discard(order, posting.shown_price)
            side.slid[not tested].add(order, posting.shown_price, 1)

    def remove(self, order: Order) -> None:
        self.shrink(order, order.leaves)

    def show(self, order: Order, price: int, size: int, stamp: int) -> None:
        """Display this many shares, behind all others at the price, in place of any displayed now."""
        self.resize_shown(order, 0)
        posting, side = posting_of(order), self.sides[order.sign]
        posting.shown, posting.shown_price, posting.shown_stamp = size, price, stamp
        side.shown.add(order, price, size)
        side.changed[order] = None
        if price != order.price:
            side.slid[self.orders[order]].add(order, price, 1)

    def resize_shown(self, order: Order, size: int) -> None:
        posting, side = posting_of(order), self.sides[order.sign]
        if not posting.shown:
            return
        posting.shown = size
        side.shown.resize(order, posting.shown_price, size)
        side.changed[order] = None
        if not size:
            side.slid[self.orders[order]].discard(order, posting.shown_price)

    def resize_dark(self, order: Order, size: int, stamp: int = 0) -> None:
        """`stamp` is for shares that have no place yet."""
        posting, side = posting_of(order), self.sides[order.sign]
        if not (posting.dark or size):
            return
        peg, minimum, limit = order.terms.peg, order.terms.min_qty, order.reach
        if posting.dark:
            side.dark[peg].resize(order, limit, size)
        else:
            posting.dark_stamp = stamp
            side.dark[peg].add(order, limit, size)
        if minimum:
            side.minimums.discard(order, min(minimum, posting.dark))
            if size:
                side.minimums.add(order, min(minimum, size), 1)
        elif not posting.dark:
            side.any_size[peg].add(order, limit, 1)
        elif not size:
            side.any_size[peg].resize(order, limit, 0)
        posting.dark = size
        side.changed[order] = None

    def resize_away(self, order: Order, centre: str, size: int) -> None:
        posting, ladder = posting_of(order), self.sides[order.sign].away[centre]
        if posting.away.pop(centre, 0):
            ladder.resize(order, order.reach, size)
        elif size:
            ladder.add(order, order.reach, size)
        if size:
            posting.away[centre] = size

    def recall(self, order: Order) -> int:
        """Cancel the shares that rest at other centres, and return how many they were."""
        posting = posting_of(order)
        recalled = sum(posting.away.values())
        for centre in list(posting.away):
            self.resize_away(order, centre, 0)
        posting.away_lots.clear()
        return recalled

    def shrink(self, order: Order, qty: int) -> None:
        """Take shares off an order, which keeps its place: the reserve first, and the displayed last."""
        posting = posting_of(order)
        from_dark = min(qty, posting.dark)
        self.resize_dark(order, posting.dark - from_dark)
        qty -= from_dark
        for centre, size in list(posting.away.items()):
            self.resize_away(order, centre, max(0, size - qty))
            qty = max(0, qty - size)
        self.resize_shown(order, posting.shown - qty)
        self.forget_if_empty(order)

    def forget_if_empty(self, order: Order) -> None:
        posting = posting_of(order)
        if not (posting.shown or posting.dark or posting.away):
            side = self.sides[order.sign]
            side.resweeping[self.orders.pop(order)].discard(order, order.reach)
            if order in side.locked:
                side.unwatched[order] = None
            side.unshown.pop(order, None)
            order.posting = None

    def _best(self, sign: int) -> tuple[int | None, int]:
        """The best protected price on a side, and how many centres quote it, this one included."""
        ranks = [price * sign for price, _ in self.instrument.away(sign).values()]
        ranks += self.sides[sign].shown.ranks[-1:]
        if sign in self._outgoing:
            ranks.append(self._outgoing[sign] * sign)
        if not ranks:
            return None, 0
        best = max(ranks)
        return best * sign, ranks.count(best)
