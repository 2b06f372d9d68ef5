"""Book recheck: orders that are not displayed take what a change has brought within their reach.

Neither side ranks beyond the midpoint, so all of a side's rechecking orders meet the same offers, at one
price. Minimum quantities can leave many of them locked there. A `Stalemate` remembers why none could trade,
so that they are tried again only after a change that could make a difference.
"""

from bisect import bisect_left, insort
from collections.abc import Iterable
from heapq import merge

from tws.model.limits import MAX_QTY
from tws.model.terms import Peg
from tws.venues.exchange.book import posting_of
from tws.venues.exchange.instructions import least_trade
from tws.venues.exchange.matcher import Matcher
from tws.venues.exchange.prices import Prices
from tws.venues.exchange.priority import Minimums, Offer, Tier, least_total, reaches, walk
from tws.venues.order import Order
from tws.venues.reversal import Closable, tradable

_RECHECKED = (None, Peg.MID, Peg.DISC)


class Stalemate:
    """The offers at one price, and what a further one would have to be for an order to trade."""

    def __init__(self, conditions: object, offers: Iterable[Offer]) -> None:
        self.conditions = conditions
        self.offering: dict[Order, list[Offer]] = {}
        self._offers: list[Offer] = []  # in priority
        self._any_size: list[Offer] = []  # those of them that have no minimum quantity
        self._met: set[Offer] = set()  # those that made a difference to some order's try
        self._last_met: Offer | None = None
        self._helping: dict[Order, int] = {}  # the shares taken off the shortfall since the last try
        self._shares = 0
        self._least = MAX_QTY  # the smallest minimum quantity of any offer
        self._most_left = 0  # the most shares that an order still wanted when the offers ran out
        self._shortfall = MAX_QTY + 1  # the fewest further shares that such an order needed
        for offer in offers:
            self._add(offer)

    def lets_trade(self, order: Order, closable_by: Closable) -> bool:
        """Whether the order can trade with the offers. If it cannot, what it lacks is remembered."""
        left = wanted = _wanted(order, closable_by)
        least = least_total(order, wanted)
        lacks = least - self._shares
        self._helping.clear()
        if lacks <= 0:
            minimums = Minimums(self._least, self._any_size)
            steps, left, blocker = walk(order, wanted, self._offers, minimums, closable_by)
            lacks = least - (wanted - left)
            if steps and lacks <= 0:
                return True
            for offer in filter(None, (*(step.offer for step in steps), blocker)):
                self._met.add(offer)
                self._last_met = max(self._last_met or offer, offer)
            if blocker:
                return False
        self._most_left = max(self._most_left, left)
        self._shortfall = min(self._shortfall, lacks if least else least_trade(order, left))
        return False

    def survives(self, offer: Offer) -> bool:
        """Take in a new offer. False if it goes before one that was met, or might let an order trade."""
        if self._last_met and offer < self._last_met:
            return False
        self._add(offer)
        if least_trade(offer.order, offer.size) <= self._most_left:
            self._shortfall -= offer.size
            self._helping[offer.order] = offer.size
        return self._shortfall > 0

    def survives_without(self, order: Order) -> bool:
        """Take out an order's offers. False if that might clear the way for another order."""
        gone = self.offering.pop(order)
        for offer in gone:
            del self._offers[bisect_left(self._offers, offer)]
            if not order.terms.min_qty:
                del self._any_size[bisect_left(self._any_size, offer)]
            self._shares -= offer.size
        self._shortfall += self._helping.pop(order, 0)
        return self._met.isdisjoint(gone)

    def _add(self, offer: Offer) -> None:
        insort(self._offers, offer)
        self.offering.setdefault(offer.order, []).append(offer)
        self._shares += offer.size
        if offer.order.terms.min_qty:
            self._least = min(self._least, least_trade(offer.order, offer.order.leaves))
        else:
            insort(self._any_size, offer)


class Recheck:
    def __init__(self, matcher: Matcher) -> None:
        self._matcher = matcher
        self._closable_by = matcher.reports.closable_by
        self._stalemates: dict[int, Stalemate] = {}  # by the sign of the orders that cannot trade

    def run(self, prices: Prices) -> bool:
        """Let one order trade, if any can. If each side has one, the newer removes liquidity."""
        able = [found for sign in (1, -1) if (found := self._first_able(sign, prices))]
        for side in self._matcher.book.sides.values():
            side.changed.clear()
        if not able:
            return False
        order = max(able, key=lambda order: posting_of(order).dark_stamp)
        wanted = _wanted(order, self._closable_by)
        return self._matcher.take(order, wanted, prices.dark_cap(order.sign, None), prices)

    def _first_able(self, sign: int, prices: Prices) -> Order | None:
        matcher, side = self._matcher, self._matcher.book.sides[sign]
        stalemate, price = self._stalemates.pop(sign, None), prices.dark_cap(sign, None)
        if price is None or not any(side.dark[peg].best_rank >= price * sign for peg in _RECHECKED):
            return None
        # While these stay the same, so do the kinds of order that may trade at the price.
        conditions = (
            price,
            reaches(-sign, prices.dark_cap(-sign, None), price),
            prices.is_crossed,
            prices.bid == prices.ask,
            prices.short_restricted,
            self._lost_discretion(1),
            self._lost_discretion(-1),
        )
        if stalemate and stalemate.conditions == conditions and self._holds(stalemate, -sign, price, prices):
            candidates = sorted((o for o in side.changed if self._may_take(o, price, prices)), key=_turn)
        elif next(matcher.offers_to(sign, price, prices), None) is None:
            return None
        else:
            kinds = (side.dark[peg].oldest_first(price) for peg in _RECHECKED)
            in_turn = (o for o in merge(*kinds, key=_turn) if self._may_take(o, price, prices))
            # Usually the first can trade, and then there is no need to go through all of the offers.
            first = next(in_turn, None)
            if first and matcher.steps(first, _wanted(first, self._closable_by), price, prices):
                return first
            stalemate = Stalemate(conditions, matcher.offers_to(sign, price, prices))
            candidates = [first, *in_turn] if first else []
        able = next((each for each in candidates if stalemate.lets_trade(each, self._closable_by)), None)
        if able is None:
            self._stalemates[sign] = stalemate
        return able

    def _holds(self, stalemate: Stalemate, sign: int, price: int, prices: Prices) -> bool:
        """Whether the orders that could not trade still cannot, after the changes on this other side."""
        for order in self._matcher.book.sides[sign].changed:
            posting = order.posting
            if order in stalemate.offering and (posting or not stalemate.survives_without(order)):
                return False
            if posting is None or not reaches(sign, order.reach, price):
                continue
            if prices.is_crossed or prices.bid == prices.ask:
                return False
            tier = self._tier_at(order, price, prices) if posting.dark else None
            if tier and not stalemate.survives(
                Offer(-sign * price, tier, posting.dark_stamp, posting.dark, order)
            ):
                return False
        return True

    def _tier_at(self, order: Order, price: int, prices: Prices) -> Tier | None:
        """How an order whose limit reaches the price offers its dark shares there. None if it does not."""
        sign, peg = order.sign, order.terms.peg
        if reaches(sign, prices.dark_cap(sign, peg), price):
            return Tier.DARK
        has_discretion = peg is Peg.DISC and self._matcher.is_stable(sign)
        return (
            Tier.DISCRETION
            if has_discretion and reaches(sign, prices.dark_cap(sign, Peg.MID), price)
            else None
        )

    def _lost_discretion(self, sign: int) -> bool:
        """Whether a side has discretionary pegs that a crumbling quote is holding back."""
        pegs = self._matcher.book.sides[sign].dark[Peg.DISC]
        return bool(pegs.ranks) and not self._matcher.is_stable(sign)

    def _may_take(self, order: Order, price: int, prices: Prices) -> bool:
        peg = order.terms.peg
        return (
            order.posting is not None
            and order.posting.dark > 0
            and peg in _RECHECKED
            and (peg is not Peg.DISC or self._matcher.is_stable(order.sign))
            and reaches(order.sign, self._matcher.reach_of(order, prices), price)
        )


def _wanted(order: Order, closable_by: Closable) -> int:
    """An order that is too dear rests with more shares than it may trade. With none, a try drops it."""
    dark = posting_of(order).dark
    return min(dark, tradable(order, closable_by) or dark) if order.too_dear else dark


def _turn(order: Order) -> tuple[bool, int]:
    """Orders are rechecked oldest first, and discretionary pegs last."""
    return order.terms.peg is Peg.DISC, posting_of(order).dark_stamp
