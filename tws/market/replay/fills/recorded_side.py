"""One side of a recorded book, and what the trader has taken from it."""

from msgspec import Struct

from tws.venues.instrument import Top


class RecordedSide(Struct):
    sign: int
    levels: list[Top] = []  # as recorded, the best first
    taken: dict[int, int] = {}
    offered: list[Top] = []

    def size_at(self, price: int) -> int | None:
        """The shares shown at a price. None if it lies behind all that the recording shows."""
        for level, size in self.levels:
            if level == price:
                return size
            if level * self.sign < price * self.sign:
                return 0
        return None if self.levels else 0

    def replace(self, levels: list[Top]) -> None:
        """Shares that were taken stay taken, until the recording shows that they would have gone anyway."""
        self.levels = levels
        for price, taken in list(self.taken.items()):
            shown = self.size_at(price)
            if shown == 0:
                del self.taken[price]
            elif shown is not None:
                self.taken[price] = min(taken, shown)

    def take(self, price: int, shares: int) -> None:
        if shares > 0:
            self.taken[price] = self.taken.get(price, 0) + shares

    def renew(self) -> None:
        """Forget what was taken."""
        self.taken.clear()

    def is_whole(self, remaining: list[Top]) -> bool:
        """Whether nothing has been taken, given the levels that remain in the market."""
        return not self.taken and remaining == self.levels

    def untaken(self) -> list[Top]:
        if not self.taken:
            return self.levels
        left = ((price, size - self.taken.get(price, 0)) for price, size in self.levels)
        return [level for level in left if level[1] > 0]

    def offer(self) -> list[Top]:
        """The levels to show in the market. Pass what remains of them to `count_taken` before the next."""
        self.offered = self.untaken()
        return self.offered

    def count_taken(self, remaining: dict[int, int]) -> None:
        for price, size in self.offered:
            self.take(price, size - remaining.get(price, 0))
        self.offered = []
