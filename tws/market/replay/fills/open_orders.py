"""Real accounts' open orders by symbol, found cheaply enough to ask at every tick."""

from collections.abc import Mapping

from tws.broker.accounts import Account
from tws.broker.market import Market
from tws.model.terms import Side
from tws.venues.order import Order

BySide = Mapping[Side, list[Order]]
_NONE: BySide = {}
_Form = tuple[int, int | None, int]  # when its venue received an order, its price and its size


class OpenOrders:
    def __init__(self, market: Market) -> None:
        self._all = market.accounts
        self._counted = 0
        self._real: list[Account] = []
        self._version = -1
        self._by_symbol: dict[str, dict[Side, list[Order]]] = {}
        self._since: dict[Order, tuple[_Form, int]] = {}

    def of(self, symbol: str) -> BySide:
        """The sides that have orders, each with the most aggressive limit first."""
        if len(self._all) != self._counted:
            self._counted = len(self._all)
            self._real = [account for account in self._all.values() if not account.simulated]
        # Whatever changes an order is a numbered event of its account.
        version = 0
        for account in self._real:
            version += account.seq
        if version != self._version:
            self._version = version
            self._index()
        return self._by_symbol.get(symbol, _NONE)

    def since(self, order: Order) -> int:
        """From when an order that `of` gave has stood as it does now. It is never too early."""
        return self._since[order][1]

    def _index(self) -> None:
        self._by_symbol = {}
        orders = [order for account in self._real for order in account.open.values()]
        before, self._since = self._since, {}
        for order in orders:
            form, known = (order.received, order.price, order.qty), before.get(order)
            self._since[order] = known if known and known[0] == form else (form, order.updated_at)
        for order in sorted(orders, key=lambda order: -order.sign * order.reach):
            self._by_symbol.setdefault(order.terms.symbol, {}).setdefault(order.terms.side, []).append(order)
