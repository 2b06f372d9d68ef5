"""A ladder of orders that are not displayed, which can also be read in order of time."""

from bisect import bisect_left, insort
from collections.abc import Iterator
from heapq import heappop, heappush

from tws.model.prices import MAX_PRICE
from tws.venues.ladder import Ladder, Level
from tws.venues.order import Order

_ABOVE_ALL = MAX_PRICE + 2


class DarkLadder(Ladder):
    """Orders whose limits are beyond a cap all rank at the cap, so only time sets their priority.

    To find the oldest without looking at every limit, the levels that were last asked for are also kept in
    order of their first order's time. A new cap adds or removes only the levels that it has passed.
    """

    __slots__ = ("_by_age", "_floor")

    def __init__(self, sign: int) -> None:
        super().__init__(sign)
        self._floor = _ABOVE_ALL
        self._by_age: list[tuple[int, int]] = []  # the time and the rank of each level from the floor up

    def add(self, order: Order, price: int, size: int) -> None:
        super().add(order, price, size)
        rank = price * self.sign
        if rank >= self._floor and len(self.levels[rank]) == 1:
            self._file(rank)

    def resize(self, order: Order, price: int, size: int) -> None:
        rank = price * self.sign
        is_refiled = not size and rank >= self._floor
        if is_refiled:
            self._unfile(rank)
        super().resize(order, price, size)
        if is_refiled and rank in self.levels:
            self._file(rank)

    def oldest_first(self, price: int) -> Iterator[Order]:
        """The orders at `price` or more aggressive."""
        self._move_floor(price * self.sign)
        begun: list[tuple[int, Order, Iterator[Order]]] = []  # each level's next order, and those behind it

        def queue_next(orders: Iterator[Order]) -> None:
            if order := next(orders, None):
                heappush(begun, (_stamp_of(order), order, orders))

        def take_oldest() -> Order:
            _, order, behind = heappop(begun)
            queue_next(behind)
            return order

        for stamp, rank in self._by_age:
            while begun and begun[0][0] < stamp:
                yield take_oldest()
            queue_next(iter(self.levels[rank]))
        while begun:
            yield take_oldest()

    def short_of(self, cap: int, *, down_to: int) -> Iterator[Level]:
        """The levels that are less aggressive than `cap`, best first."""
        start, end = (bisect_left(self.ranks, price * self.sign) for price in (down_to, cap))
        return (self.levels[self.ranks[index]] for index in reversed(range(start, end)))

    def _move_floor(self, floor: int) -> None:
        start, end = sorted(bisect_left(self.ranks, rank) for rank in (floor, self._floor))
        if start < end:
            self._by_age = self._by_age.copy()  # the orders from the old floor may still be being read
        for rank in self.ranks[start:end]:
            if floor < self._floor:
                self._file(rank)
            else:
                self._unfile(rank)
        self._floor = floor

    def _file(self, rank: int) -> None:
        insort(self._by_age, self._entry(rank))

    def _unfile(self, rank: int) -> None:
        del self._by_age[bisect_left(self._by_age, self._entry(rank))]

    def _entry(self, rank: int) -> tuple[int, int]:
        return _stamp_of(next(iter(self.levels[rank]))), rank


def _stamp_of(order: Order) -> int:
    assert order.posting is not None
    return order.posting.dark_stamp
