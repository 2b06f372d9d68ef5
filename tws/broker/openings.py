"""Moves orders on when a session begins or ends, a halt is over, or a symbol's terms change."""

from collections.abc import Callable, Iterator, Mapping

from tws.broker.accounts import Account
from tws.broker.bookkeeper import Bookkeeper
from tws.broker.router import Router
from tws.broker.routing_rules import sweep_by_night
from tws.model.events import Change
from tws.model.reasons import Reason, Refusal
from tws.model.records import ATS, Status
from tws.model.terms import Route
from tws.model.venue_rules import ATS_RULES, EXCHANGE_RULES
from tws.venues.instrument import Instrument
from tws.venues.order import Order
from tws.venues.timeline import Timeline
from tws.venues.venue import by_receipt


class Openings:
    def __init__(
        self,
        timeline: Timeline,
        bookkeeper: Bookkeeper,
        router: Router,
        instruments: Mapping[str, Instrument],
        accounts: Mapping[str, Account],
    ) -> None:
        self._timeline = timeline
        self._bookkeeper = bookkeeper
        self._router = router
        self._instruments = instruments
        self._accounts = accounts

    def out_of_hours(self) -> list[Order]:
        """The orders that their venues can no longer work, now that the phase has changed."""
        router = self._router
        on_ats = [] if self._timeline.phase in ATS_RULES.takes_orders else router.ats.orders()
        away = [order for order in router.centres.orders() if router.venue_for(order) is not router.centres]
        return on_ats + router.exchange.out_of_hours() + away

    def end_session_of(self, order: Order) -> None:
        if order.is_open:
            self._take_back(order, Reason.SESSION_END)

    def close_venues(self) -> None:
        """Have each venue that is closed forget its session. Its orders have already left."""
        if self._timeline.phase not in ATS_RULES.takes_orders:
            self._router.ats.close()
        if self._timeline.phase not in EXCHANGE_RULES.trades:
            self._router.exchange.close()

    def let_in(self, settle: Callable[[], None], symbol: str | None = None) -> Iterator[Order]:
        """Open the pending orders that can now trade, oldest first, and then send on the held ones.

        Yields each order once it has been dealt with. The market settles before each one opens.
        """
        settle()
        for order in self._router.ats.due_to_open() + self._router.exchange.due_to_open():
            if order.status is Status.PENDING and not self._instruments[order.terms.symbol].listing.halted:
                self._open(order)
                settle()
                yield order
        for order in self._held_in(symbol):
            self.release_order(order)
            yield order

    def release(self, symbol: str | None = None) -> None:
        """Send on the held orders that a venue will now take, in order of receipt."""
        for order in self._held_in(symbol):
            self.release_order(order)

    def release_order(self, order: Order) -> None:
        router = self._router
        if order not in router.held or self._instruments[order.terms.symbol].listing.halted:
            return
        try:
            venue, status = router.plan(order)
        except Refusal as refusal:
            # An order stays held if it has worked elsewhere, or if only the next venue can take it.
            if refusal.reason is Reason.OUTSIDE_BAND and not order.has_worked:
                router.withdraw(order)
                self._bookkeeper.close(order)
                self._bookkeeper.reject(order, refusal)
            return
        if venue is not None:
            router.withdraw(order)
            if router.passes_again(order):
                router.send(order, venue, status, Change.ROUTED)

    def follow_reference(self, instrument: Instrument) -> None:
        """Apply the band of a new reference. An order carried from an earlier session sits the night out."""
        router = self._router
        for order in router.ats.orders_outside_band(instrument):
            if order.terms.route is Route.SMART and order.placed_at < self._timeline.day.ats_accepts:
                self._take_back(order, Reason.OUTSIDE_BAND)
        router.ats.enforce_band(instrument)

    def leave_venues(self, symbol: str) -> None:
        """Take back all of a symbol's orders, because it now trades elsewhere."""
        orders = (order for account in self._accounts.values() for order in account.open.values())
        for order in sorted((o for o in orders if o.venue and o.terms.symbol == symbol), key=by_receipt):
            self._take_back(order, Reason.UNKNOWN_SYMBOL)

    def _open(self, order: Order) -> None:
        """Let a pending order into its venue's book. It keeps its receipt time."""
        router, instrument = self._router, self._instruments[order.terms.symbol]
        router.withdraw(order)
        if order.venue == ATS and self._accounts[order.account].state.profile.no_overnight:
            router.take_back(order, Reason.NOT_PERMITTED)
        elif router.passes_again(order):
            order.status = Status.WORKING
            self._bookkeeper.report(order, Change.OPENED)
            router.entering(order)
            if order.venue != ATS:
                router.exchange.work(order, instrument)
                return
            sweep_by_night(order, instrument, router.ats, router)
            if order.leaves:
                router.ats.work(order)

    def _held_in(self, symbol: str | None) -> list[Order]:
        return sorted((o for o in self._router.held if symbol in (None, o.terms.symbol)), key=by_receipt)

    def _take_back(self, order: Order, reason: Reason) -> None:
        self._router.withdraw(order)
        self._router.take_back(order, reason)
