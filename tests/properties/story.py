"""What a trader means, checked against what the desk shows.

Nothing here asks the desk what size or status an order should have. It compares two looks at the list of
orders, and allows only the differences that the trader's requests and the engine's fills account for.
"""

from collections import Counter
from itertools import product

from tests.properties.choices import SYMBOLS
from tws.desk.events import Alert
from tws.model.events import Correction, Fill, OrderUpdate
from tws.model.reasons import Reason
from tws.model.records import Status
from tws.model.terms import Side

_IN_DUE_COURSE = (Reason.EXPIRED, Reason.SESSION_END)
_NO_WARNING = (" traded at ", "there was a gap")  # alerts that say nothing of a lost stop


def unfilled(order):
    return order.qty - order.filled if order.is_open else 0


def outline(order):
    return order.status, unfilled(order), order.filled, order.price, order.expires


class Look:
    """One account, as its trader sees it."""

    def __init__(self, trader):
        self.orders = {order.id: order for order in trader.orders()}
        self.open = [order for order in self.orders.values() if order.is_open]
        self.positions = {symbol: trader.blotter.position(symbol).qty for symbol in SYMBOLS}
        self.is_locked = trader.blotter.account.locked
        # Of the desk's own records, only the tickets as they were given and their links are used.
        managed = trader.managed()
        self.tickets = {each.id: each.ticket for each in managed}
        self.groups = {each.id: each.oca for each in managed if each.oca}
        self.brackets = {each.id: each.parent for each in managed if each.parent}
        ids = {each.nonce: each.id for each in managed}
        self.entries = {id: ids[nonce] for id, nonce in self.brackets.items() if nonce in ids}
        self.leaders = {each.id: ids[each.after] for each in managed if each.after in ids}

    def closable(self, symbol, side):
        return max(0, -side.sign * self.positions[symbol])

    def rivals(self, id):
        return [other for other, group in self.groups.items() if group == self.groups.get(id) and other != id]


class Story:
    """What has happened to one account since its trader last had a look at it."""

    def __init__(self, trader):
        self._asked_for = {}  # by id, the most shares that the trader has asked for
        self.turn_page(Look(trader))

    def turn_page(self, look):
        self.before = look
        self._has_asked = self._has_swept = self.was_alerted = False
        self._changed = set()  # the ids of the orders that the trader has changed or cancelled
        self._cancelled = {}  # by id, the shares that it had traded since the last look when it was cancelled
        self._traded = Counter()  # by id
        self._added = Counter()  # the shares that fills and busts have added, by id, symbol and side
        self._told = {}  # by id, the order as the desk last announced it

    def asked(self, verb, subject=None, *_, qty=0, ok=True):
        """The trader has made a request, which begins with these words."""
        self._has_asked = True
        if ok and verb in ("modify", "cancel"):
            self._changed.add(subject)
            self._asked_for[subject] = max(self._asked_for.get(subject, 0), qty)
        if verb == "protect":
            self._changed |= {order.id for order in self.before.open if order.stop}
        if ok and verb == "cancel":
            self._cancelled[subject] = self._traded[subject]

    def swept(self, symbol):
        self._has_swept = True
        for order in self.before.open:
            if symbol in (None, order.symbol):
                self._cancelled.setdefault(order.id, self._traded[order.id])

    def hear_engine(self, event):
        if isinstance(event, Fill):
            self._traded[event.id] += event.qty
            self._added[event.id, event.symbol, event.side] += event.qty
        elif isinstance(event, Correction) and not event.corrected.shares:
            self._added[None, event.fill.symbol, event.fill.side.opposite] += event.fill.qty

    def hear_desk(self, event):
        if isinstance(event, Alert):
            self.was_alerted |= not any(words in event.text for words in _NO_WARNING)
        elif isinstance(event, OrderUpdate):
            self._told[event.order.id] = event.order

    def check(self, now, *, is_new_date):
        """On a new trade date, an id may have been given to another order."""
        for order in now.orders.values():
            earlier = self.before.orders.get(order.id)
            if earlier is None or (self._has_asked and (is_new_date or earlier.status is Status.REJECTED)):
                self._check_asked_for(order)
            else:
                self._check_ending(earlier, order)
                self._check_prices(earlier, order, now.tickets.get(order.id))
            self._check_size(order, now)
            self._check_told(order)
        for symbol, side in product(SYMBOLS, Side):
            self._check_still_covered(now, symbol, side)
        self.turn_page(now)

    def _check_asked_for(self, order):
        assert self._has_asked or order.id.startswith("max-loss"), f"no one asked for this order: {order}"
        self._asked_for[order.id] = 0
        self._changed.add(order.id)

    def _check_ending(self, earlier, order):
        if not earlier.is_open:
            assert not order.is_open, f"an ended order came back: {order}"
            assert not self._traded[order.id], f"an ended order traded: {order}"
        elif order.id in self._cancelled:
            assert not order.is_open, f"a cancelled order is still open: {order}"
            assert self._traded[order.id] == self._cancelled[order.id], f"a cancelled order traded: {order}"
        elif order.reason is Reason.REQUESTED:
            assert order.id.startswith("max-loss") or self._has_asked, f"no one cancelled this order: {order}"

    def _check_prices(self, earlier, order, ticket):
        if order.id in self._changed or not order.is_open:
            return
        spec = ticket and ticket.stop
        if spec and spec.trails and earlier.stop and order.stop:
            assert order.side.sign * (order.stop - earlier.stop) <= 0, f"a trail loosened: {order}"
        elif not (ticket and ticket.work_to) and not (spec and (spec.trails or not ticket.terms.price)):
            assert (order.price, order.stop) == (earlier.price, earlier.stop), f"a price moved: {order}"

    def _check_size(self, order, now):
        assert order.filled <= order.qty, f"an order filled more than its size: {order}"
        if order.id in self._changed:
            ticket = now.tickets.get(order.id, order)
            self._asked_for[order.id] = max(self._asked_for.get(order.id, 0), order.qty, ticket.terms.qty)
        if order.id not in now.brackets:  # an exit's size follows its entry
            assert order.qty <= self._asked_for.get(order.id, order.qty), f"an order grew by itself: {order}"

    def _check_told(self, order):
        if told := self._told.get(order.id):
            assert outline(told) == outline(order), f"the last news differs from the list: {told}\n{order}"

    def _check_still_covered(self, now, symbol, side):
        """Shares come to have no stop only if they were opened without one, or the trader knows why."""
        before = self.before
        stops = {
            order.id
            for look in (before, now)
            for order in look.open
            if (order.symbol, order.side) == (symbol, side) and self._must_stay(order.id, now)
        }
        protected = {now.entries.get(id) for id in stops if _covers_its_entry(now.tickets.get(id))}
        opened = sum(
            shares
            for (id, *where), shares in self._added.items()
            if where == [symbol, side.opposite] and (id is None or id not in protected)
        )
        if any(self._traded[id] and order.terms.gives_way for id, order in now.orders.items()):
            opened += len(stops)  # each stop's part of a fraction is rounded up
        was_bare, is_bare = (_bare(look, symbol, side, stops) for look in (before, now))
        assert is_bare <= was_bare + opened or self.was_alerted, (
            f"shares have lost their stop: {is_bare} are bare, and {was_bare + opened} should be at most\n"
            + "\n".join(str(now.orders.get(id)) for id in stops)
        )

    def _must_stay(self, id, now):
        """Whether it is a stop that nothing has given the desk leave to cut, but a smaller position."""
        order, ticket = now.orders.get(id), now.tickets.get(id)
        siblings = [
            now.tickets[exit] for exit, bracket in now.brackets.items() if bracket == now.brackets.get(id)
        ]
        if any(exit.is_deferred and not exit.stop for exit in siblings):
            return False  # a timed exit takes the stop's place
        if not (ticket and ticket.stop) or ticket.cancel_when or id in now.entries.values():
            return False
        was_changed = id in self._changed and id in self.before.orders
        has_ended = order.reason in _IN_DUE_COURSE or order.reason is Reason.REQUESTED
        return not (was_changed or has_ended or any(self._traded[rival] for rival in now.rivals(id)))


def _covers_its_entry(ticket):
    return ticket and ticket.share is None and not ticket.is_deferred and ticket.terms.id is None


def _bare(look, symbol, side, stops):
    cover = sum(unfilled(o) for o in look.open if o.id in stops and (o.status == "armed" or o.triggered))
    return max(0, look.closable(symbol, side) - cover)
