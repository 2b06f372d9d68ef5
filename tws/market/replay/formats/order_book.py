"""The best prices of a book that is recorded order by order."""

from bisect import bisect_left, insort

from tws.market.replay.tick import Depth, Sides, sized
from tws.venues.instrument import Top

_LEVELS = 50  # of depth that are passed on


class _Side:
    def __init__(self, sign: int) -> None:
        self._sign = sign
        self._sizes: dict[int, int] = {}
        self._ranks: list[int] = []  # prices times the sign, so the best is last

    def change(self, price: int, shares: int) -> None:
        if price not in self._sizes:
            insort(self._ranks, price * self._sign)
        self._sizes[price] = self._sizes.get(price, 0) + shares
        if not self._sizes[price]:
            del self._sizes[price], self._ranks[bisect_left(self._ranks, price * self._sign)]

    def top(self) -> Top | None:
        if not self._ranks:
            return None
        price = self._ranks[-1] * self._sign
        return sized(price, self._sizes[price])

    def behind_the_best(self) -> list[Top]:
        prices = (rank * self._sign for rank in reversed(self._ranks[-_LEVELS:-1]))
        return [(price, self._sizes[price]) for price in prices]


class OrderBook:
    def __init__(self) -> None:
        self._sides = {1: _Side(1), -1: _Side(-1)}
        self._orders: dict[int, tuple[int, int, int]] = {}  # each one's sign, price and size

    def quote(self) -> Sides:
        return self._sides[1].top(), self._sides[-1].top()

    def depth(self) -> Depth:
        return self._sides[1].behind_the_best(), self._sides[-1].behind_the_best()

    def put(self, id: int, sign: int, price: int, size: int) -> None:
        """Add an order, or replace it. With no size, it is gone."""
        if old := self._orders.pop(id, None):
            self._sides[old[0]].change(old[1], -old[2])
        if size > 0:
            self._orders[id] = sign, price, size
            self._sides[sign].change(price, size)

    def reduce(self, id: int, shares: int) -> None:
        """A recording that begins in mid-session cancels orders that it never added."""
        if order := self._orders.get(id):
            self.put(id, order[0], order[1], order[2] - shares)
