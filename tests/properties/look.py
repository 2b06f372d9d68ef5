"""One account at one moment, as its trader sees it."""

from tests.properties.choices import SYMBOLS


def unfilled(order):
    return order.qty - order.filled if order.is_open else 0


def outline(order):
    return order.status, unfilled(order), order.price, order.expires


class Look:
    """Of the desk's own records it has only the tickets as they were given, and how they are linked."""

    def __init__(self, trader):
        self.orders = {order.id: order for order in trader.orders()}
        self.open = [order for order in self.orders.values() if order.is_open]
        self.positions = {symbol: trader.blotter.position(symbol).qty for symbol in SYMBOLS}
        self.price_alerts = list(trader.alerts.watching)
        managed = trader.managed()
        ids = {each.nonce: each.id for each in managed}
        # These are by the id of an order. The exits of `protect` have a bracket, but no entry.
        self.tickets = {each.id: each.ticket for each in managed}
        self.worked = {each.id: each.work_to for each in managed if each.work_to}  # to this limit
        self.groups = {each.id: each.oca for each in managed if each.oca}
        self.brackets = {each.id: each.parent for each in managed if each.parent}
        self.entries = {each.id: ids[each.parent] for each in managed if each.parent in ids}
        self.leaders = {each.id: ids[each.after] for each in managed if each.after in ids}

    def open_on(self, symbol, side):
        return [order for order in self.open if (order.symbol, order.side) == (symbol, side)]

    def closable(self, symbol, side):
        return max(0, -side.sign * self.positions[symbol])

    def has_fired(self, id):
        return id in self.orders and self.orders[id].triggered

    def rivals(self, id):
        """The other orders of its group."""
        return _others(self.groups, id)

    def siblings(self, id):
        """The other exits of its bracket."""
        return _others(self.brackets, id)


def _others(sets, id):
    return [other for other, name in sets.items() if name == sets.get(id) and other != id]
