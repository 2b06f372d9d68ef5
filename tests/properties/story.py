"""Compares two looks at an account, and allows only what requests and fills between them account for."""

from collections import Counter
from itertools import product

from tests.properties.look import outline
from tws.desk.events import Alert
from tws.model.events import Change, Correction, Fill, OrderUpdate, Swept
from tws.model.reasons import Reason
from tws.model.records import Status
from tws.model.terms import Route, TriggerMethod

_NO_WARNING = (" traded at ", "there was a gap")  # words of the alerts that say nothing of a lost order


class Story:
    """What has happened to one account since its trader last had a look at it."""

    def __init__(self, look):
        self.resized = {}  # by id, the largest size that the trader has changed it to
        self.turn_page(look)

    def turn_page(self, look):
        self.before = look
        self.has_asked = self.was_alerted = False
        self.changed = set()  # the ids of the orders that the trader has changed
        self.traded = Counter()  # by id
        self.added = Counter()  # the shares that fills and busts have added, by id, symbol and side
        self.sales = []  # those that the desk has heard, and that count toward a stop
        self._cancelled = {}  # by id, what it had `traded` when the trader cancelled it
        self._swept = set()  # the ids of those that were open at a `cancel all`
        self._held = set()  # the ids of those that the desk has held, if only for a moment
        self._told = {}  # by id, the order as the desk last announced it

    def granted(self, verb, subject=None, *_, qty=None):
        """The desk has accepted a request that begins with these words."""
        if verb == "cancel":
            self._cancelled[subject] = self.traded[subject]
        elif verb == "modify":
            self.changed.add(subject)
        if qty:
            self.resized[subject] = max(qty, self.resized.get(subject, 0))

    def hear_engine(self, event):
        if isinstance(event, Fill):
            self.traded[event.id] += event.qty
            self.added[event.id, event.symbol, event.side] += event.qty
        elif isinstance(event, Correction) and not event.corrected.shares:
            self.added[None, event.fill.symbol, event.fill.side.opposite] += event.fill.qty
        elif isinstance(event, Swept):
            self._swept |= {order.id for order in self.before.open if event.symbol in (None, order.symbol)}

    def end_step(self):
        """A fill can cross `cancel all` on its way to a venue, but by now that has arrived."""
        for id in self._swept:
            self._cancelled.setdefault(id, self.traded[id])

    def hear_desk(self, event):
        if isinstance(event, Alert):
            self.was_alerted |= not any(words in event.text for words in _NO_WARNING)
        elif isinstance(event, OrderUpdate):
            if event.change is Change.HELD:
                self._held.add(event.order.id)
            # A correction may be of an earlier trade date's order, whose id is now another's.
            self._told[event.order.id] = None if event.change is Change.CORRECTED else event.order

    def check(self, now, *, is_new_date):
        for order in now.orders.values():
            earlier, ticket = self.before.orders.get(order.id), now.tickets.get(order.id)
            if earlier is None:
                assert self.has_asked or is_the_engines(order), f"no one asked for this order: {order}"
            elif not (self.has_asked and (is_new_date or earlier.status is Status.REJECTED)):  # id used again
                self._check_ending(earlier, order, now)
                self._check_prices(earlier, order, ticket)
            if order.id not in now.brackets:  # an exit's size follows its entry
                self._check_size(order, ticket)
            self._check_told(order)

    def check_sales_were_heard(self, now):
        """Only fixed stops that are awake in every session, and that fire on one sale, are judged."""
        armed = {order.id for order in self.before.open if order.status is Status.ARMED}
        armed -= self.changed | self._held
        for sale, stop in product(self.sales, (order for order in now.open if order.id in armed)):
            spec, terms = now.tickets[stop.id].stop, stop.terms
            is_judged = terms.overnight and terms.route is Route.SMART and spec.method is TriggerMethod.LAST
            if is_judged and stop.status is Status.ARMED and stop.symbol == sale.symbol and not spec.trails:
                assert stop.side.sign * (sale.price - stop.stop) < 0, f"a stop missed its sale: {stop}"
        for sale, alert in product(self.sales, now.price_alerts):
            is_reached = sale.price >= alert.price if alert.above else sale.price <= alert.price
            assert not (is_reached and alert.symbol == sale.symbol), f"an alert missed its sale: {alert}"

    def _check_ending(self, earlier, order, now):
        if earlier.status is Status.FILLED and earlier.terms.is_exit and not earlier.triggered:
            return  # a target is sent again if it gets more shares
        if not earlier.is_open:
            assert not order.is_open, f"an ended order came back: {order}"
            assert not self.traded[order.id], f"an ended order traded: {order}"
        elif order.id in self._cancelled:
            assert not order.is_open, f"a cancelled order is still open: {order}"
            assert self.traded[order.id] == self._cancelled[order.id], f"a cancelled order traded: {order}"
        elif order.reason is Reason.REQUESTED:
            is_locked = any(map(is_the_engines, now.orders.values()))  # and stale orders are replaced
            assert self.has_asked or is_locked, f"no one asked to cancel this order: {order}"

    def _check_prices(self, earlier, order, ticket):
        if order.id in self.changed or not order.is_open or (ticket and ticket.work_to):
            return
        spec = ticket and ticket.stop
        if spec and spec.trails:
            has_loosened = earlier.stop and order.side.sign * (order.stop - earlier.stop) > 0
            assert not has_loosened, f"a trail loosened: {order}"
            return
        assert order.stop == earlier.stop, f"a stop moved by itself: {order}"
        if not spec or ticket.terms.price:  # the desk chooses the limit of a plain stop's order
            assert order.price == earlier.price, f"a limit moved by itself: {order}"

    def _check_size(self, order, ticket):
        asked_for = max((ticket or order).terms.qty, self.resized.get(order.id, 0))
        assert order.filled <= order.qty <= asked_for, f"an order is for more than {asked_for}: {order}"

    def _check_told(self, order):
        if told := self._told.get(order.id):
            news, listed = ((*outline(each), each.filled) for each in (told, order))
            assert news == listed, f"the last news of an order differs from the list: {told}\n{order}"


def is_the_engines(order):
    return order.id.startswith("max-loss")
