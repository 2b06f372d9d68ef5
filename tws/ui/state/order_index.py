"""An account's orders as the panes want them, kept up by events so that a frame never reads them all."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from tws.model.records import OrderRecord


def is_unfired_stop(order: OrderRecord) -> bool:
    return order.stop is not None and not order.triggered


def level_of(order: OrderRecord) -> int | None:
    """The price at which an open order is drawn."""
    return order.stop if is_unfired_stop(order) else order.ranked or order.price


class OrderIndex:
    def __init__(self) -> None:
        self.version = 0
        self.load([])

    def load(self, orders: Iterable[OrderRecord]) -> None:
        self.by_id: dict[str, OrderRecord] = {}
        self.open: dict[str, OrderRecord] = {}
        self._open_by_symbol: defaultdict[str, dict[str, OrderRecord]] = defaultdict(dict)
        self._levels: defaultdict[str, dict[int, dict[str, OrderRecord]]] = defaultdict(dict)
        self._lists: dict[bool, list[str]] = {}
        self.open_stops = 0
        self.version += 1
        for order in orders:
            self.put(order)

    def put(self, order: OrderRecord) -> None:
        before = self.by_id.get(order.id)
        if before is None or _place_of(before) != _place_of(order):
            self._lists.clear()
        if before and self.open.pop(order.id, None):
            del self._open_by_symbol[before.symbol][order.id]
            self.open_stops -= is_unfired_stop(before)
            levels, level = self._levels[before.symbol], level_of(before)
            if level:
                del levels[level][order.id]
                if not levels[level]:
                    del levels[level]
        self.by_id[order.id] = order
        if order.is_open:
            self.open[order.id] = self._open_by_symbol[order.symbol][order.id] = order
            self.open_stops += is_unfired_stop(order)
            if level := level_of(order):
                self._levels[order.symbol].setdefault(level, {})[order.id] = order
        self.version += 1

    def open_in(self, symbol: str) -> Iterable[OrderRecord]:
        return self._open_by_symbol[symbol].values()

    def levels(self, symbol: str) -> Mapping[int, Mapping[str, OrderRecord]]:
        """Open orders by the price at which they are drawn, and then by id."""
        return self._levels[symbol]

    def ids(self, *, stops_only: bool = False) -> list[str]:
        """Open orders and then the others, each newest first."""
        if stops_only not in self._lists:
            ids = [id for id, order in reversed(self.by_id.items()) if order.stop or not stops_only]
            self._lists[stops_only] = sorted(ids, key=self.open.__contains__, reverse=True)
        return self._lists[stops_only]


def _place_of(order: OrderRecord) -> tuple[bool, bool]:
    return order.is_open, order.stop is None
