"""An order's turn in one symbol: trading with the book, and then taking its place in it."""

from collections.abc import Iterator
from contextlib import ExitStack

from tws.model.events import Change
from tws.model.instructions import ROUND_LOT
from tws.model.prices import step
from tws.model.reasons import Reason
from tws.model.records import IEX, PRIMARY
from tws.model.terms import Peg, Routing
from tws.venues.exchange.book import Book, posting_of
from tws.venues.exchange.instructions import is_displayable, is_price_tested, least_trade, routing_of
from tws.venues.exchange.prices import Bounds, Prices, less_aggressive
from tws.venues.exchange.priority import Minimums, Offer, Step, Tier, least_total, offers, plan
from tws.venues.order import Order
from tws.venues.reversal import reason_to_drop, tradable
from tws.venues.timeline import Timeline
from tws.venues.venue import Reports, becomes_too_dear

_RESTS = (Routing.REST, Routing.REST_RESWEEP)
_LOWEST_PRICE = 1


class Matcher:
    def __init__(self, book: Book, timeline: Timeline, reports: Reports) -> None:
        self.book = book
        self.timeline = timeline
        self.reports = reports

    def bounds(self) -> Bounds:
        return Bounds.of(self.book.instrument, self.timeline.phase)

    def is_stable(self, sign: int) -> bool:
        return not self.book.instrument.crumbling.is_unstable(sign, self.timeline.now)

    def reach_of(self, order: Order, prices: Prices, *, sweeps: bool = False) -> int | None:
        """The worst price at which it may trade as the active order. None if it may not."""
        sign, peg = order.sign, order.terms.peg
        reach = less_aggressive(sign, order.reach, prices.bounds.edge(sign))
        if peg:
            cap = prices.dark_cap(sign, Peg.MID if peg is Peg.DISC else peg)
            if cap is None:
                return None
            reach = less_aggressive(sign, reach, cap)
        if is_price_tested(order):
            reach = less_aggressive(sign, reach, prices.short_sale_floor())
        return reach if sweeps else less_aggressive(sign, reach, prices.protection(sign))

    def offers_to(
        self, sign: int, limit: int, prices: Prices, *, any_size: bool = False, skips_cap: int | None = None
    ) -> Iterator[Offer]:
        """What the book has for an active order of this sign, within `limit`, in priority."""
        side, is_stable = self.book.sides[-sign], self.is_stable(-sign)
        return offers(side, prices, limit, is_stable=is_stable, any_size=any_size, skips_cap=skips_cap)

    def steps(self, order: Order, wanted: int, limit: int, prices: Prices) -> list[Step]:
        sign, least = order.sign, self.book.sides[-order.sign].least_minimum()
        minimums = Minimums(least, self.offers_to(sign, limit, prices, any_size=True)) if least > 1 else None
        return plan(order, wanted, self.offers_to(sign, limit, prices), minimums, self.reports.closable_by)

    def take(self, order: Order, wanted: int, limit: int | None, prices: Prices) -> bool:
        """Trade up to `wanted` shares within `limit`. True if anything traded or was cancelled."""
        acted, until = False, order.leaves - wanted
        # A reserve that could not trade, in a one-sided market, can once it has been displayed.
        while limit is not None and order.is_open and order.leaves > until:
            steps = self.steps(order, order.leaves - until, limit, prices)
            if not steps:
                break
            if self.drop_if_reversing(order):
                return True
            if (most := self.tradable(order)) < order.leaves - until:
                until = order.leaves - most
                continue
            acted, least = True, least_total(order, order.leaves - until)
            if dear := self._first_too_dear(order, steps, least, prices):
                self.drop_if_reversing(dear)
                continue
            # The fills that make up a minimum are one sale, so only a later one can be called off.
            after_minimum = order.leaves - least
            for each in steps:
                if order.leaves <= after_minimum and self._is_called_off(order, each, prices):
                    break
                self._execute(order, each)
            for resting in dict.fromkeys(each.offer.order for each in steps):
                self.tidy(resting, prices.bounds)
            self.tidy(order, prices.bounds)
            if self._has_become_restricted(prices):
                prices = prices._replace(short_restricted=True)
                if is_price_tested(order):
                    limit = less_aggressive(order.sign, limit, prices.short_sale_floor())
        return acted

    def post(self, order: Order, bounds: Bounds) -> None:
        self.book.add(order)
        size = min(order.leaves, order.terms.show or order.leaves) if is_displayable(order) else 0
        self._arrange(order, order.leaves, size, bounds, may_rest_away=True)

    def slide(self, order: Order, bounds: Bounds) -> None:
        """Display an order at the most aggressive price that is allowed. Its reserve keeps its place."""
        posting = posting_of(order)
        size = posting.shown + self.book.recall(order)
        self._arrange(order, size + posting.dark, size, bounds, may_rest_away=True)

    def display_price(self, order: Order, prices: Prices) -> int | None:
        """None if every price would lock an offer, which is so when the offer is the lowest price."""
        sign, own = order.sign, self.book.sides[-order.sign].top()
        if sign > 0 and prices.ask == _LOWEST_PRICE:
            return None
        price = less_aggressive(
            sign, order.reach, prices.shown_cap(sign, price_tested=is_price_tested(order))
        )
        return less_aggressive(sign, price, own and step(own[0], -sign))

    def report_rank(self, order: Order, prices: Prices) -> None:
        posting, peg, tested = posting_of(order), order.terms.peg, is_price_tested(order)
        rank = posting.shown_price if posting.shown else prices.dark_cap(order.sign, peg, price_tested=tested)
        if not posting.shown:
            self.book.sides[order.sign].told[peg].add((tested, rank))
        if rank is not None and less_aggressive(order.sign, rank, order.reach) == order.price:
            rank = None
        moved, order.ranked = rank != order.ranked, rank
        self.reports.changed(order, Change.REPRICED if moved else None)

    def drop(self, order: Order, reason: Reason) -> None:
        if order.posting:
            self.book.remove(order)
        self.reports.gave_up(order, reason)

    def tradable(self, order: Order) -> int:
        return tradable(order, self.reports.closable_by)

    def drop_if_reversing(self, order: Order) -> bool:
        """Drop an order that could trade only by reversing its position. Returns whether it is gone."""
        if order.is_open and not self.tradable(order):
            self.drop(order, reason_to_drop(order))
        return not order.is_open

    def tidy(self, order: Order, bounds: Bounds) -> None:
        """After an order has lost shares, check its minimum quantity and refill its display."""
        if self.drop_if_reversing(order):
            return
        if order.leaves < least_trade(order, order.leaves):
            self.drop(order, Reason.MIN_QUANTITY)
        elif order.posting:
            self.refill_if_short(order, bounds)

    def refill_if_short(self, order: Order, bounds: Bounds) -> None:
        """Display more from the reserve, with a new time. Less than a round lot is not displayed."""
        book, posting = self.book, posting_of(order)
        if posting.shown >= ROUND_LOT or not is_displayable(order):
            return
        here = posting.shown + posting.dark
        if here < ROUND_LOT:
            here += book.recall(order)
        show = order.terms.show
        self._arrange(
            order, here, min(here, show - sum(posting.away_lots.values())) if show else here, bounds
        )

    def _arrange(
        self, order: Order, shares: int, size: int, bounds: Bounds, *, may_rest_away: bool = False
    ) -> None:
        """Of the order's `shares` that are not resting away, display `size` and keep the rest in reserve."""
        book, unshown = self.book, self.book.sides[order.sign].unshown
        price = self.display_price(order, book.prices(bounds)) if size >= ROUND_LOT else None
        unshown.pop(order, None)
        if price is None:
            book.resize_shown(order, 0)
            if size >= ROUND_LOT:
                unshown[order] = None
        else:
            rests_away = may_rest_away and routing_of(order) in _RESTS and price == order.price
            here = self._rest_away(order, size) if rests_away and bounds.is_in_bands(price) else size
            book.show(order, price, here, self.timeline.stamp())
            shares -= size
        book.resize_dark(order, shares, self.timeline.stamp())
        self.report_rank(order, book.prices(bounds))

    def _first_too_dear(self, active: Order, steps: list[Step], least: int, prices: Prices) -> Order | None:
        """Value the orders in these steps again, until one turns out to be beyond its buying power."""
        trades = [each for each in steps if each.qty]
        if not trades:
            return None
        worth = _opening_price(trades, least, self.reports.closable_by(active))
        if active.sign < 0:  # a hidden bid's better price must not count, or a cancel would reveal it
            worth = min(worth, max(self.book.instrument.mark, prices.bid or 0))
        if becomes_too_dear(active, worth, self.reports):
            return active
        with ExitStack() as earlier_fills:
            for each in trades:
                resting, price = each.offer.order, each.offer.price
                if becomes_too_dear(resting, price, self.reports):
                    return resting
                earlier_fills.enter_context(self.reports.having_closed(resting, each.qty, price))
        return None

    def _is_called_off(self, active: Order, each: Step, prices: Prices) -> bool:
        """Whether the active order's earlier fills have ruled this one out."""
        if self._has_become_restricted(prices) and _has_short_sale(active, each):
            return True
        return active.sign > 0 and each.qty > 0 and becomes_too_dear(active, each.offer.price, self.reports)

    def _has_become_restricted(self, prices: Prices) -> bool:
        """Whether a sale has started the short-sale restriction since these prices were taken."""
        return self.book.instrument.listing.short_restricted and not prices.short_restricted

    def _execute(self, active: Order, each: Step) -> None:
        offer, qty, book = each.offer, each.qty, self.book
        resting = offer.order
        if each.would_reverse:
            self.drop_if_reversing(resting)
            return
        if not qty:
            older = min(active, resting, key=lambda order: order.newness)
            if older.is_open:
                self.drop(older, Reason.SELF_TRADE)
            return
        if offer.tier is Tier.SHOWN:
            book.resize_shown(resting, offer.size - qty)
        else:
            book.resize_dark(resting, offer.size - qty)
        book.forget_if_empty(resting)
        if active.posting:
            book.shrink(active, qty)
        resting.fill(qty, offer.price)
        active.fill(qty, offer.price)
        self.reports.traded(resting, active, offer.price, qty, IEX)

    def _rest_away(self, order: Order, displayed: int) -> int:
        """Share the display among the centres in round lots. Returns our part, which is never the smaller."""
        instrument, posting, lots = self.book.instrument, posting_of(order), displayed // ROUND_LOT
        centres = list(dict.fromkeys([PRIMARY, *instrument.bids, *instrument.asks]))[: lots - 1]
        each, spare = divmod(lots, len(centres) + 1)
        for place, centre in enumerate(centres, 1):
            posting.away_lots[centre] = (each + (place < spare)) * ROUND_LOT
            self.book.resize_away(order, centre, posting.away_lots[centre])
        return displayed - sum(posting.away.values())


def _opening_price(trades: list[Step], least: int, closable: int) -> int:
    """The average price of the shares that open a position, in the fills that cannot be called off.

    Those are the first fill, and any more that it takes to trade `least` shares.
    """
    traded = shares = cost = 0
    for each in trades:
        traded += each.qty
        opening = min(each.qty, max(0, traded - closable))
        shares, cost = shares + opening, cost + opening * each.offer.price
        if traded >= least:
            break
    return cost // shares if shares else trades[0].offer.price


def _has_short_sale(active: Order, each: Step) -> bool:
    return is_price_tested(active) or is_price_tested(each.offer.order)
