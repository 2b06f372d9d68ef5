"""Takes each order to a venue, holds it while it has none, and moves it on when one closes."""

from collections.abc import Callable, Mapping

from tws.broker.accounts import Account
from tws.broker.clerk import Clerk
from tws.broker.tape import Tape
from tws.model.calendar import ATS_TAKES_ORDERS, EXCHANGE_TRADES, Phase
from tws.model.events import Change
from tws.model.reasons import Reason, Refusal
from tws.model.records import Status
from tws.model.terms import Route, Tif
from tws.venues.ats.venue import Ats
from tws.venues.centres import Centres
from tws.venues.instrument import Instrument
from tws.venues.order import Order
from tws.venues.timeline import Timeline
from tws.venues.venue import Venue, take_away


class Router:
    def __init__(
        self,
        timeline: Timeline,
        clerk: Clerk,
        tape: Tape,
        instruments: Mapping[str, Instrument],
        accounts: Mapping[str, Account],
    ) -> None:
        self._timeline = timeline
        self._clerk = clerk
        self._instruments = instruments
        self._accounts = accounts
        self.traded, self.changed, self.touched = clerk.traded, clerk.report, tape.touch
        self.ats = Ats(timeline, self)
        self.centres = Centres(timeline, self)
        self._venues: dict[str | None, Venue] = {venue.name: venue for venue in (self.ats, self.centres)}
        self._held: dict[Order, None] = {}
        # How many of real accounts' messages have had to travel to a venue, and how many got there.
        self.sent = self.arrived = 0

    def plan(self, order: Order) -> tuple[Venue | None, Status]:
        """Where the order goes now and how it will stand there, or raise Refusal."""
        instrument = self._instruments[order.terms.symbol]
        venue = self._venue_for(order, instrument)
        if venue:
            return venue, venue.admit(order, instrument, order.price)
        if order.terms.is_immediate:
            raise Refusal(Reason.MARKET_CLOSED, f"no venue is open to this {order.terms.tif} order")
        return None, Status.HELD

    def send(self, order: Order, venue: Venue | None, status: Status, change: Change) -> None:
        order.venue, order.status = venue.name if venue else None, status
        order.has_worked = order.has_worked or venue is not None
        self._clerk.report(order, change)
        if venue is None:
            self._held[order] = None
        else:
            self._enter(order, venue)

    def reach(self, order: Order, action: Callable[[], None]) -> None:
        """Do something to an order, after as long as its venue takes to get a message."""
        action()

    def withdraw(self, order: Order) -> None:
        if order.venue is None:
            del self._held[order]
        else:
            self._venues[order.venue].withdraw(order)
            self.touched(self._instruments[order.terms.symbol])

    def cancel(self, order: Order, reason: Reason) -> None:
        self.withdraw(order)
        self._clerk.cancel(order, reason)

    def admit_change(self, order: Order, price: int | None) -> Status:
        if order.venue is None:
            return Status.HELD
        return self._venues[order.venue].admit(order, self._instruments[order.terms.symbol], price)

    def amend(self, order: Order, price: int | None, leaves: int, status: Status) -> None:
        """Make a change that was admitted. Its venue says whether the order keeps its place."""
        venue, instrument = self._venues.get(order.venue), self._instruments[order.terms.symbol]
        if venue is None or venue.amend(order, instrument, price, leaves):
            order.price, order.leaves = price, leaves
            self._clerk.report(order, Change.MODIFIED)
            self.touched(instrument)
        else:
            self.withdraw(order)
            order.price, order.leaves = price, leaves
            self.send(order, venue, status, Change.MODIFIED)

    def gave_up(self, order: Order, reason: Reason) -> None:
        self._clerk.cancel(order, reason)

    def refresh(self, instrument: Instrument) -> None:
        """React to a symbol's new quote or sale."""
        self.centres.refresh(instrument)

    def take_back(self) -> None:
        """The phase has changed: deal with the orders that their venues can no longer work."""
        returned = [] if self._timeline.phase in ATS_TAKES_ORDERS else self.ats.close()
        for order in self.centres.orders():
            if self._venue_for(order, self._instruments[order.terms.symbol]) is not self.centres:
                self.centres.withdraw(order)
                returned.append(order)
        for order in returned:
            self._return(order, Reason.SESSION_END)

    def release(self, symbol: str | None = None) -> None:
        """Send on the held orders that a venue will now take."""
        for order in [order for order in self._held if symbol in (None, order.terms.symbol)]:
            if self._instruments[order.terms.symbol].listing.halted:
                continue
            try:
                venue, status = self.plan(order)
            except Refusal as refusal:
                # An order that has worked elsewhere, or that only the next venue can take, waits for it.
                if refusal.reason is Reason.OUTSIDE_BAND and not order.has_worked:
                    del self._held[order]
                    self._clerk.close(order)
                    self._clerk.reject(order, refusal)
                continue
            if venue:
                del self._held[order]
                self.send(order, venue, status, Change.ROUTED)

    def restore(self, orders: list[Order]) -> None:
        self._held = {order: None for order in orders if order.venue is None}
        for name, venue in self._venues.items():
            venue.restore([(o, self._instruments[o.terms.symbol]) for o in orders if o.venue == name])

    def _venue_for(self, order: Order, instrument: Instrument) -> Venue | None:
        terms, phase = order.terms, self._timeline.phase
        if terms.route is Route.ATS:
            return self.ats
        if terms.route is Route.IEX:
            raise Refusal(Reason.MARKET_CLOSED, "the exchange is closed")
        if phase in ATS_TAKES_ORDERS:
            if not terms.overnight:
                return None
            if instrument.listing.otc:
                return self.centres if phase is Phase.OVERNIGHT else None
            return self.ats
        extended = terms.outside_rth or order.expires or terms.tif in (Tif.IOC, Tif.SYS)
        if phase is Phase.REGULAR or (phase in EXCHANGE_TRADES and extended and not terms.is_market):
            return self.centres
        return None

    def _enter(self, order: Order, venue: Venue) -> None:
        terms, instrument = order.terms, self._instruments[order.terms.symbol]
        may_sweep = terms.route is Route.SMART and not (terms.alo or terms.hidden)
        if may_sweep and venue is self.ats and order.status is Status.WORKING:
            self._sweep_by_night(order, instrument)
        if order.leaves:
            venue.enter(order, instrument)
        self.touched(instrument)

    def _sweep_by_night(self, order: Order, instrument: Instrument) -> None:
        """Take other centres' quotes within the limit, each after all that the ATS has at its price."""
        while order.leaves and (quote := instrument.best_away(-order.sign)):
            centre, price = quote
            if price * order.sign > order.reach * order.sign:
                return
            self.ats.take(order, price)
            if order.leaves:
                take_away(order, instrument, centre, price, self)

    def _return(self, order: Order, reason: Reason) -> None:
        order.ranked = order.posting = None
        if order.terms.route is Route.SMART and not order.terms.is_immediate:
            self.send(order, None, Status.HELD, Change.HELD)
        else:
            self._clerk.cancel(order, reason)
