"""Why orders at the midpoint cannot trade with the offers there.

Minimum quantities can leave many orders locked at one price. A `Stalemate` remembers what they lack, so that
they are tried again only after a change that could make a difference.
"""

from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from tws.model.limits import MAX_QTY
from tws.venues.exchange.instructions import Group, group_of, least_trade
from tws.venues.exchange.priority import Minimums, Offer, least_total, plan, walk
from tws.venues.order import Order
from tws.venues.reversal import Closable


@dataclass(slots=True)
class _Need:
    """What further offers must bring, before any of the orders that ran out of offers can trade."""

    most_left: int = 0  # the most shares that such an order still wanted
    shortfall: int = MAX_QTY + 1  # the fewest further shares that such an order needed
    helping: dict[Order, int] = field(default_factory=dict)  # taken off the shortfall since the last try

    def include(self, left: int, shortfall: int) -> None:
        self.most_left, self.shortfall = max(self.most_left, left), min(self.shortfall, shortfall)
        self.helping.clear()

    def count(self, offer: Offer) -> None:
        if least_trade(offer.order, offer.size) <= self.most_left:
            self.shortfall -= offer.size
            self.helping[offer.order] = offer.size


class Stalemate:
    """The offers at one price, and what a further one would have to be for an order to trade."""

    def __init__(self, conditions: object, offers: Iterable[Offer]) -> None:
        self.conditions = conditions
        self.offering: dict[Order, list[Offer]] = {}
        self._offers: list[Offer] = []  # in priority
        self._any_size: list[Offer] = []  # those of them that have no minimum quantity
        self._least = MAX_QTY  # the smallest minimum quantity of any offer
        self._shares = 0
        self._shares_by_group: Counter[Group | None] = Counter()
        self._met: set[Offer] = set()  # those that made a difference to some order's try
        self._last_met: Offer | None = None
        # A group's own offers cannot make up its minimums, so a group that has offers here has its own need.
        self._needs: defaultdict[Group | None, _Need] = defaultdict(_Need)
        for offer in offers:
            self._add(offer)

    def would_trade(self, order: Order, wanted: int, closable_by: Closable) -> bool:
        """Whether the order can trade with the offers."""
        if least_total(order, wanted) > self._shares - self._own_shares(order):
            return False
        return bool(plan(order, wanted, self._offers, Minimums(self._least, self._any_size), closable_by))

    def lets_trade(self, order: Order, wanted: int, closable_by: Closable) -> bool:
        """Like `would_trade`, but if the order cannot trade, what it lacks is remembered."""
        left, least, own_shares = wanted, least_total(order, wanted), self._own_shares(order)
        lacks = least - (self._shares - own_shares)
        if lacks <= 0:
            minimums = Minimums(self._least, self._any_size)
            steps, left, blocker = walk(order, wanted, self._offers, minimums, closable_by)
            lacks = least - (wanted - left)
            if steps and lacks <= 0:
                return True
            met = (step.offer for step in steps if step.qty or step.would_reverse)
            for offer in filter(None, (*met, blocker)):
                self._met.add(offer)
                self._last_met = max(self._last_met or offer, offer)
            if blocker:
                return False
        need = self._needs[group_of(order) if least and own_shares else None]
        need.include(left, lacks if least else least_trade(order, left))
        return False

    def survives(self, offer: Offer) -> bool:
        """Take in a new offer. False if it goes before one that was met, or might let an order trade."""
        if self._last_met and offer < self._last_met:
            return False
        self._add(offer)
        for group, need in self._needs.items():
            if group is None or group != group_of(offer.order):
                need.count(offer)
        return all(need.shortfall > 0 for need in self._needs.values())

    def survives_without(self, order: Order) -> bool:
        """Take out an order's offers. False if that might clear the way for another order."""
        gone = self.offering.pop(order)
        for offer in gone:
            del self._offers[bisect_left(self._offers, offer)]
            if not order.terms.min_qty:
                del self._any_size[bisect_left(self._any_size, offer)]
            self._shares -= offer.size
            self._shares_by_group[group_of(order)] -= offer.size
        for need in self._needs.values():
            need.shortfall += need.helping.pop(order, 0)
        return self._met.isdisjoint(gone)

    def _own_shares(self, order: Order) -> int:
        """The shares on offer from its own group, which it never trades with."""
        group = group_of(order)
        return self._shares_by_group[group] if group else 0

    def _add(self, offer: Offer) -> None:
        insort(self._offers, offer)
        self.offering.setdefault(offer.order, []).append(offer)
        self._shares += offer.size
        self._shares_by_group[group_of(offer.order)] += offer.size
        if offer.order.terms.min_qty:
            self._least = min(self._least, least_trade(offer.order, offer.order.leaves))
        else:
            insort(self._any_size, offer)
