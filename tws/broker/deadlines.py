"""When open orders end. Orders that end together share one timer."""

from collections.abc import Callable

from tws.model.reasons import Reason
from tws.venues.order import Order
from tws.venues.timeline import Timeline, Timer, Turn


class Deadlines:
    def __init__(self, timeline: Timeline, expire: Callable[[Order, Reason], None]) -> None:
        self._timeline = timeline
        self._expire = expire
        self._due: dict[int, tuple[Timer, dict[Order, None]]] = {}

    def add(self, order: Order) -> None:
        if order.ends is None:
            return
        time = order.ends[0]
        if time not in self._due:
            self._due[time] = self._timeline.at(time, lambda: self._run(time), Turn.EXPIRY), {}
        self._due[time][1][order] = None

    def remove(self, order: Order) -> None:
        if order.ends is None or order.ends[0] not in self._due:
            return
        timer, orders = self._due[order.ends[0]]
        orders.pop(order, None)
        if not orders:
            self._timeline.cancel(timer)
            del self._due[order.ends[0]]

    def _run(self, time: int) -> None:
        for order in self._due.pop(time)[1]:
            assert order.ends is not None
            self._expire(order, order.ends[1])
