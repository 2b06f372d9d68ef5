"""Armed stops, sorted so that a price is compared with the nearest only."""

from bisect import bisect_left, insort
from collections import OrderedDict
from itertools import count

from tws.desk.stops.managed import ManagedOrder


class Pack:
    """Stops that are sorted as one: a single stop, or trailing stops that share a best price.

    A new high moves every trail that is behind it, and from then on they all move together.
    """

    __slots__ = ("best", "stops")

    def __init__(self, stop: ManagedOrder) -> None:
        self.stops = {stop: None}
        self.best = stop.best


class Gate:
    """Packs, sorted by the price level at which they react.

    A new pack waits outside the sorted list until the next tick, so that no earlier sale can fire it.
    """

    def __init__(self) -> None:
        self._waiting: OrderedDict[Pack, tuple[int, int]] = OrderedDict()  # its tick, and its level
        self._entries: dict[Pack, tuple[int, int, Pack]] = {}
        self._sorted: list[tuple[int, int, Pack]] = []
        self._tiebreak = count()

    def add(self, pack: Pack, level: int, tick: int) -> None:
        self._waiting[pack] = tick, level

    def remove(self, pack: Pack) -> None:
        self._waiting.pop(pack, None)
        if entry := self._entries.pop(pack, None):
            del self._sorted[bisect_left(self._sorted, entry)]

    def move(self, pack: Pack, level: int) -> None:
        if pack in self._waiting:
            self._waiting[pack] = self._waiting[pack][0], level
        else:
            self.remove(pack)
            self._let_in(pack, level)

    def reached(self, level: int, tick: int) -> list[Pack]:
        """The packs at `level` or above, of those armed before `tick`."""
        while self._waiting and next(iter(self._waiting.values()))[0] < tick:
            pack, (_, its_level) = self._waiting.popitem(last=False)
            self._let_in(pack, its_level)
        if not self._sorted or self._sorted[-1][0] < level:
            return []
        return [entry[2] for entry in self._sorted[bisect_left(self._sorted, (level,)) :]]

    def highest(self) -> int | None:
        """The highest level of all, including those of the packs that have yet to be let in."""
        levels = [level for _, level in self._waiting.values()]
        return max(levels + [entry[0] for entry in self._sorted[-1:]], default=None)

    def _let_in(self, pack: Pack, level: int) -> None:
        entry = self._entries[pack] = level, next(self._tiebreak), pack
        insort(self._sorted, entry)
