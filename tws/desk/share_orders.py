"""Orders for a share of a position, such as `sell half`. Together they never offer more than is held."""

from collections.abc import Iterable

from tws.desk.stops.managed import ManagedOrder
from tws.model.records import OrderRecord
from tws.model.terms import Terms


class ShareOrders:
    """One that had no exits to shrink went to the engine as a plain order, so it is remembered here."""

    def __init__(self) -> None:
        self._placed: set[tuple[str, int]] = set()  # with its time, because an id can be used again

    def add(self, order: OrderRecord) -> None:
        self._placed.add((order.id, order.placed_at))

    def replaced_by(
        self, terms: Terms, held: int, orders: Iterable[OrderRecord], managed: Iterable[ManagedOrder]
    ) -> list[OrderRecord]:
        """Those that must be cancelled to leave shares for this one. Of `orders`, the latest go first."""
        trims = {each.id for each in managed if each.ticket.trims}
        earlier = [
            order
            for order in orders
            if order.is_open
            and (order.symbol, order.side) == (terms.symbol, terms.side)
            and (order.id in trims or (order.id, order.placed_at) in self._placed)
        ]
        replaced = []
        while earlier and terms.qty + sum(order.qty - order.filled for order in earlier) > held:
            replaced.append(earlier.pop())
        return replaced
