"""The ATS's session: what it admits, the pending period, matching and the close."""

from collections import defaultdict

from tws.model.band import outside_band
from tws.model.calendar import Phase, is_always_open, next_start
from tws.model.reasons import Reason, Refusal
from tws.model.records import ATS, Status, View
from tws.model.terms import Tif
from tws.model.times import describe_time
from tws.model.venue_rules import ATS_RULES
from tws.venues.ats.band import band_of
from tws.venues.ats.book import Book, Match
from tws.venues.instrument import Instrument, Top
from tws.venues.order import Order
from tws.venues.reversal import reason_to_drop, tradable
from tws.venues.timeline import Timeline
from tws.venues.venue import Reports, by_receipt

_PENDING, _WORKING, _IOC = Status.PENDING, Status.WORKING, Tif.IOC
_STATUS_ON_ENTRY = {
    phase: _WORKING if phase in ATS_RULES.trades else _PENDING for phase in ATS_RULES.takes_orders
}


class Ats:
    name = ATS
    delay = 0

    def __init__(self, timeline: Timeline, reports: Reports) -> None:
        self._timeline = timeline
        self._reports = reports
        self._books: defaultdict[str, Book] = defaultdict(Book)
        self._pending: dict[Order, Instrument] = {}
        self._bands: dict[Instrument, tuple[int, int]] = {}  # fixed for the night, but for `enforce_band`

    def admit(self, order: Order, instrument: Instrument, price: int | None) -> Status:
        terms, status = order.terms, _STATUS_ON_ENTRY.get(self._timeline.phase)
        if status is None:
            if is_always_open():
                raise Refusal(Reason.MARKET_CLOSED, "the ATS never opens, because it is always regular hours")
            opens = describe_time(next_start(self._timeline.now, ATS_RULES.takes_orders))
            raise Refusal(Reason.MARKET_CLOSED, f"the ATS is closed; it takes orders from {opens}")
        if price is None or terms.peg:
            raise Refusal(Reason.LIMIT_ONLY, "the ATS takes only limit orders; give a price")
        if objection := ATS_RULES.objection(terms):
            raise Refusal(Reason.BAD_COMBINATION, objection)
        if status is _PENDING and terms.tif is _IOC:
            raise Refusal(Reason.MARKET_CLOSED, "nothing trades on the ATS before 20:00, so ioc cannot")
        low, high = self._bands.get(instrument) or self._note_band(instrument)
        if not low <= price <= high:
            raise outside_band(price, (low, high))
        return status

    def enter(self, order: Order, instrument: Instrument) -> None:
        order.received = self._timeline.stamp()
        if order.status is _PENDING:
            self._pending[order] = instrument
        else:
            self.work(order)

    def amend(self, order: Order, instrument: Instrument, price: int | None, leaves: int) -> bool:
        # Any change of price or size, even a decrease, makes the order newly received.
        return price == order.price and leaves == order.leaves

    def withdraw(self, order: Order) -> None:
        if order.status is _PENDING:
            del self._pending[order]
        else:
            assert order.price is not None
            self._books[order.terms.symbol].ladder_of(order).resize(order, order.price, 0)

    def restore(self, orders: list[tuple[Order, Instrument]]) -> None:
        for order, instrument in sorted(orders, key=lambda pair: pair[0].received):
            if order.status is Status.PENDING:
                self._pending[order] = instrument
            else:
                assert order.price is not None
                self._books[instrument.symbol].ladder_of(order).add(order, order.price, order.leaves)

    def top(self, symbol: str, sign: int, view: View) -> Top | None:
        book = self._books.get(symbol)
        return book.top(sign, view) if book else None

    def due_to_open(self) -> list[Order]:
        """The pending orders, oldest first, once trading has started. The router brings them in."""
        return list(self._pending) if self._timeline.phase is Phase.OVERNIGHT else []

    def orders(self) -> list[Order]:
        """All that are here, in order of receipt."""
        resting = (order for book in self._books.values() for order in book.orders())
        return sorted((*self._pending, *resting), key=by_receipt)

    def close(self) -> None:
        self._books.clear()
        self._bands.clear()

    def enforce_band(self, instrument: Instrument) -> None:
        """Cancel the orders that the band, as it now is, leaves outside."""
        self._bands.pop(instrument, None)
        for order in self.orders_outside_band(instrument):
            self.withdraw(order)
            self._reports.gave_up(order, Reason.OUTSIDE_BAND)

    def orders_outside_band(self, instrument: Instrument) -> list[Order]:
        low, high = band_of(instrument)
        book = self._books.get(instrument.symbol)
        outside = book.outside(low, high) if book else []
        outside += [
            order
            for order, item in self._pending.items()
            if item is instrument and not low <= (order.price or 0) <= high
        ]
        return sorted(outside, key=by_receipt)

    def _note_band(self, instrument: Instrument) -> tuple[int, int]:
        return self._bands.setdefault(instrument, band_of(instrument))

    def work(self, order: Order) -> None:
        """Match the order, and rest what is left. It keeps its receipt time."""
        terms, limit = order.terms, order.price
        assert limit is not None
        book = self._books[terms.symbol]
        matches = None if terms.alo else book.matches(order, limit)
        while matches:
            matches = self._trade(order, limit, matches)
        if not order.leaves:
            return
        if order.too_dear and not tradable(order, self._reports.closable_by):
            self._reports.gave_up(order, reason_to_drop(order))
        elif terms.tif is _IOC:
            self._reports.gave_up(order, Reason.IOC)
        else:
            book.ladder_of(order).add(order, limit, order.leaves)

    def take(self, order: Order, limit: int) -> None:
        """Trade as much of the order as the book has within `limit`, and leave the rest to the router."""
        matches = self._books[order.terms.symbol].matches(order, limit)
        while matches:
            matches = self._trade(order, limit, matches)

    def _trade(self, order: Order, limit: int, matches: list[Match]) -> list[Match]:
        """Returns new matches if these counted on shares that could not trade."""
        closable_by = self._reports.closable_by
        wanted = tradable(order, closable_by)
        for rank, ladder, resting in matches:
            price, qty = abs(rank), min(wanted, tradable(resting, closable_by))
            if qty:
                resting.fill(qty, price)
                order.fill(qty, price)
                ladder.resize(resting, price, resting.leaves)
                self._reports.traded(resting, order, price, qty, ATS)
            if not (wanted := wanted - qty):
                break
            if resting.leaves:
                self.withdraw(resting)
                self._reports.gave_up(resting, reason_to_drop(resting))
                return self._books[order.terms.symbol].matches(order, limit)
        return []
