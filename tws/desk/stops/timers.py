"""A time for each of some managed orders, with the earliest at hand."""

from heapq import heapify, heappop, heappush
from itertools import count

from tws.desk.stops.managed import ManagedOrder


class Timers:
    def __init__(self) -> None:
        self._times: dict[ManagedOrder, int] = {}
        self._heap: list[tuple[int, int, ManagedOrder]] = []  # it may also hold times that were replaced
        self._tiebreak = count()

    def set(self, managed: ManagedOrder, time: int | None) -> None:
        if time is None:
            self._times.pop(managed, None)
        elif self._times.get(managed) != time:
            self._times[managed] = time
            heappush(self._heap, (time, next(self._tiebreak), managed))
        if len(self._heap) > 2 * len(self._times) + 64:
            self._heap = [entry for entry in self._heap if self._times.get(entry[2]) == entry[0]]
            heapify(self._heap)

    def earliest(self) -> int | None:
        while self._heap and self._times.get(self._heap[0][2]) != self._heap[0][0]:
            heappop(self._heap)
        return self._heap[0][0] if self._heap else None

    def pop_due(self, now: int) -> ManagedOrder | None:
        while self._heap and self._heap[0][0] <= now:
            time, _, managed = heappop(self._heap)
            if self._times.get(managed) == time:
                del self._times[managed]
                return managed
        return None
