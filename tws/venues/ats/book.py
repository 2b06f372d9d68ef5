"""One symbol's resting orders on the ATS.

Each side has four ladders, in the order of their priority at one price: displayed customers,
displayed LPs, hidden customers, hidden LPs. A view of the book is a choice of ladders, and so is
what an LP may trade with, which is why it never has to step over another LP's order.
"""

from operator import itemgetter

from tws.model.records import View
from tws.venues.instrument import Top, best_of
from tws.venues.ladder import Ladder
from tws.venues.order import Order, Party

_MAY_MEET = {
    Party.CUSTOMER: frozenset({Party.CUSTOMER, Party.LP, Party.AFFILIATED_LP}),
    Party.UNAFFILIATED_ONLY: frozenset({Party.LP}),
    Party.LP: frozenset({Party.CUSTOMER, Party.UNAFFILIATED_ONLY}),
    Party.AFFILIATED_LP: frozenset({Party.CUSTOMER}),
}
_LPS = frozenset({Party.LP, Party.AFFILIATED_LP})
_VIEWS = {View.ATS: slice(2), View.NO_LP: slice(1), View.ROUTER: slice(4)}

Match = tuple[int, Ladder, Order]  # a resting order, with its rank and where it is


class Book:
    __slots__ = ("_contra", "_sides")

    def __init__(self) -> None:
        self._sides = {sign: [Ladder(sign) for _ in range(4)] for sign in (1, -1)}
        self._contra = {
            sign: {party: _ladders_open_to(party, self._sides[-sign]) for party in Party} for sign in (1, -1)
        }

    def ladder_of(self, order: Order) -> Ladder:
        return self._sides[order.sign][2 * order.terms.hidden + (order.party in _LPS)]

    def top(self, sign: int, view: View) -> Top | None:
        levels = [ladder.best() for ladder in self._sides[sign][_VIEWS[view]]]
        return best_of(sign, [(level.price, level.size) for level in levels if level])

    def matches(self, order: Order, limit: int) -> list[Match]:
        """Enough resting orders to fill `order` within `limit`, in priority."""
        found: list[Match] = []
        floor = -limit * order.sign
        for ladder in self._contra[order.sign][order.party]:
            if ladder.best_rank >= floor:
                _collect(order, ladder, floor, found)
        if len(found) > 1:
            # The sort is stable, so one price keeps the order of the ladders, and of time within each.
            found.sort(key=itemgetter(0), reverse=True)
        return found

    def orders(self) -> list[Order]:
        return [order for side in self._sides.values() for ladder in side for order in ladder.orders()]

    def outside(self, low: int, high: int) -> list[Order]:
        edges = {1: (high, low), -1: (low, high)}
        return [
            order
            for sign, (aggressive, passive) in edges.items()
            for ladder in self._sides[sign]
            for order in ladder.beyond(aggressive) + ladder.behind(passive)
        ]


def _ladders_open_to(party: Party, ladders: list[Ladder]) -> list[Ladder]:
    meets = _MAY_MEET[party]
    return [ladder for index, ladder in enumerate(ladders) if (meets & _LPS if index % 2 else meets - _LPS)]


def _collect(order: Order, ladder: Ladder, floor: int, found: list[Match]) -> None:
    wanted, account, meets = order.leaves, order.account, _MAY_MEET[order.party]
    for rank in reversed(ladder.ranks):
        if rank < floor:
            return
        for resting in ladder.levels[rank]:
            if resting.account != account and resting.party in meets:
                found.append((rank, ladder, resting))
                wanted -= resting.leaves
                if wanted <= 0:
                    return
