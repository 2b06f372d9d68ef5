"""Book recheck: orders that are not displayed take what a change has brought within their reach.

Neither side ranks beyond the midpoint, so all of a side's rechecking orders meet the same offers, at one
price. If none of them can trade, a `Stalemate` remembers why.
"""

from heapq import merge

from tws.model.terms import Peg
from tws.venues.exchange.book import posting_of
from tws.venues.exchange.instructions import is_price_tested
from tws.venues.exchange.matcher import Matcher
from tws.venues.exchange.prices import Prices
from tws.venues.exchange.priority import Offer, Tier, reaches
from tws.venues.exchange.stalemate import Stalemate
from tws.venues.order import Order
from tws.venues.reversal import Closable, tradable

_RECHECKED = (None, Peg.MID, Peg.DISC)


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

    def rules_out(self, order: Order, limit: int | None, prices: Prices) -> bool:
        """Whether a new order cannot trade because it meets a stalemate's offers, and no others."""
        stalemate, sign = self._stalemates.get(order.sign), order.sign
        if stalemate is None or limit is None or self._matcher.book.sides[-sign].changed:
            return False
        price = prices.dark_cap(sign, None)
        if price is None or stalemate.conditions != self._conditions(sign, price, prices):
            return False
        if not reaches(sign, limit, price):
            return False
        if limit != price and any(self._matcher.offers_to(sign, limit, prices, skips_cap=price)):
            return False
        return not stalemate.would_trade(order, order.leaves, self._closable_by)

    def _first_able(self, sign: int, prices: Prices) -> Order | None:
        matcher, side = self._matcher, self._matcher.book.sides[sign]
        stalemate, price = self._stalemates.pop(sign, None), prices.dark_cap(sign, None)
        if price is None or not any(side.dark[peg].best_rank >= price * sign for peg in _RECHECKED):
            return None
        conditions = self._conditions(sign, price, prices)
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
        for order in candidates:
            if stalemate.lets_trade(order, _wanted(order, self._closable_by), self._closable_by):
                return order
        self._stalemates[sign] = stalemate
        return None

    def _conditions(self, sign: int, price: int, prices: Prices) -> object:
        """While these stay the same, so do the kinds of order that may trade at the price."""
        return (
            price,
            reaches(-sign, prices.dark_cap(-sign, None), price),
            prices.is_crossed,
            prices.bid == prices.ask,
            prices.short_restricted,
            self._lost_discretion(1),
            self._lost_discretion(-1),
        )

    def _holds(self, stalemate: Stalemate, sign: int, price: int, prices: Prices) -> bool:
        """Whether the orders that could not trade still cannot, after the changes on this other side."""
        for order in self._matcher.book.sides[sign].changed:
            posting = order.posting
            if order in stalemate.offering and (posting or not stalemate.survives_without(order)):
                return False
            if posting is None or not reaches(sign, order.reach, price):
                continue
            if posting.shown and reaches(sign, posting.shown_price, price):
                return False
            tier = self._tier_at(order, price, prices) if posting.dark else None
            if tier and not stalemate.survives(
                Offer(-sign * price, tier, posting.dark_stamp, posting.dark, order)
            ):
                return False
        return True

    def _tier_at(self, order: Order, price: int, prices: Prices) -> Tier | None:
        """How an order whose limit reaches the price offers its dark shares there. None if it does not."""
        sign, peg, tested = order.sign, order.terms.peg, is_price_tested(order)
        if reaches(sign, prices.dark_cap(sign, peg, price_tested=tested), price):
            return Tier.DARK
        has_discretion = peg is Peg.DISC and self._matcher.is_stable(sign)
        midpoint = prices.dark_cap(sign, Peg.MID, price_tested=tested)
        return Tier.DISCRETION if has_discretion and reaches(sign, midpoint, price) else None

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
