"""One side's orders by price, then in order of arrival."""

from bisect import bisect_left, insort
from collections import OrderedDict
from collections.abc import Iterator

from tws.model.prices import MAX_PRICE
from tws.venues.order import Order

_NO_RANK = -MAX_PRICE - 2  # below any order's, even a market order's


class Level(OrderedDict[Order, int]):
    """The orders at one price, oldest first, with the shares that each has here."""

    __slots__ = ("price", "size")
    price: int
    size: int


class Ladder:
    """Prices are kept times the side's sign, so the best is last whether buying or selling."""

    __slots__ = ("best_rank", "levels", "ranks", "sign")

    def __init__(self, sign: int) -> None:
        self.sign = sign
        self.ranks: list[int] = []
        self.best_rank = _NO_RANK
        self.levels: dict[int, Level] = {}

    def add(self, order: Order, price: int, size: int) -> None:
        rank = price * self.sign
        level = self.levels.get(rank)
        if level is None:
            level = self.levels[rank] = Level()
            level.price, level.size = price, size
            insort(self.ranks, rank)
            self.best_rank = self.ranks[-1]
        else:
            level.size += size
        level[order] = size

    def resize(self, order: Order, price: int, size: int) -> None:
        """Leave the order in its place with this many shares. With none, it is gone."""
        rank = price * self.sign
        level = self.levels[rank]
        if size:
            level.size += size - level[order]
            level[order] = size
            return
        level.size -= level.pop(order)
        if not level:
            del self.levels[rank]
            del self.ranks[bisect_left(self.ranks, rank)]
            self.best_rank = self.ranks[-1] if self.ranks else _NO_RANK

    def discard(self, order: Order, price: int) -> None:
        if order in self.levels.get(price * self.sign, ()):
            self.resize(order, price, 0)

    def best(self) -> Level | None:
        return self.levels.get(self.best_rank)

    def down_to(self, price: int) -> Iterator[Level]:
        """The levels at `price` or more aggressive, best first."""
        floor = price * self.sign
        for rank in reversed(self.ranks):
            if rank < floor:
                return
            yield self.levels[rank]

    def beyond(self, price: int) -> list[Order]:
        """The orders that are more aggressive than `price`, in priority."""
        return [order for level in self.down_to(price + self.sign) for order in level]

    def behind(self, price: int) -> list[Order]:
        """The orders that are less aggressive than `price`, in priority."""
        ranks = self.ranks[: bisect_left(self.ranks, price * self.sign)]
        return [order for rank in reversed(ranks) for order in self.levels[rank]]

    def orders(self) -> list[Order]:
        return [order for level in self.levels.values() for order in level]
