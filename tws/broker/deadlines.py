"""When open orders end. Orders that end together share one timer."""

from collections.abc import Callable
from itertools import islice

from tws.model.reasons import Reason
from tws.venues.order import Order
from tws.venues.timeline import Timeline, Timer, Turn

_AT_ONCE = 500  # very many end in batches, so that the engine can keep its links alive in between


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
        orders = self._due.pop(time)[1]
        batch = list(islice(orders, _AT_ONCE))
        if len(batch) < len(orders):
            self._due[time] = self._timeline.at(time, lambda: self._run(time), Turn.EXPIRY), orders
        for order in batch:
            assert order.ends is not None
            self._expire(order, order.ends[1])
