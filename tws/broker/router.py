"""Takes each order to a venue, holds it while it has none, and moves it on when one closes."""

from collections.abc import Callable, Mapping
from functools import partial

from tws.broker.accounts import Account
from tws.broker.bookkeeper import Bookkeeper
from tws.broker.kept_orders import KeptOrders
from tws.broker.routing_rules import check_again, sweep_by_night
from tws.broker.tape import Tape
from tws.model.calendar import Phase
from tws.model.checks import check_not_halted
from tws.model.events import Change
from tws.model.instructions import check_instructions
from tws.model.reasons import Reason, Refusal
from tws.model.records import Status
from tws.model.terms import Route
from tws.model.venue_rules import ATS_RULES
from tws.venues.ats.venue import Ats
from tws.venues.centres import Centres
from tws.venues.exchange.instructions import hours_of, queues
from tws.venues.exchange.venue import Exchange
from tws.venues.instrument import Instrument
from tws.venues.order import Order
from tws.venues.reversal import reason_to_drop, tradable
from tws.venues.timeline import Timeline
from tws.venues.venue import Venue, by_receipt

_CANCELS_AT_ONCE = 500


class Router:
    """An open order is in one place: held, on its way to a venue, at a venue, or kept for another try."""

    def __init__(
        self,
        timeline: Timeline,
        bookkeeper: Bookkeeper,
        tape: Tape,
        instruments: Mapping[str, Instrument],
        accounts: Mapping[str, Account],
    ) -> None:
        self._timeline = timeline
        self._bookkeeper = bookkeeper
        self._instruments = instruments
        self._accounts = accounts
        self.traded, self.changed, self.touched = bookkeeper.traded, bookkeeper.report, tape.touch
        self.ats, self.exchange, self.centres = (
            Ats(timeline, self),
            Exchange(timeline, self),
            Centres(timeline, self),
        )
        self._venues: dict[str | None, Venue] = {v.name: v for v in (self.ats, self.exchange, self.centres)}
        self._held: dict[Order, None] = {}
        self._on_the_way: set[Order] = set()
        self._kept: dict[str, KeptOrders] = {}  # by symbol
        # How many of real accounts' messages have had to travel to a venue, and how many got there.
        self.sent = self.arrived = 0
        self.on_entry: list[Callable[[Order], None]] = []

    def plan(self, order: Order) -> tuple[Venue | None, Status]:
        """Where the order goes now and how it will stand there, or raise Refusal."""
        terms, instrument = order.terms, self._instruments[order.terms.symbol]
        venue = self._venue_for(order, instrument)
        status = venue.admit(order, instrument, order.price) if venue else Status.HELD
        if terms.route is not Route.ATS:
            check_instructions(terms)
        if venue is None and terms.is_immediate:
            raise Refusal(Reason.MARKET_CLOSED, f"no venue is open to this {terms.tif} order")
        return venue, status

    def send(self, order: Order, venue: Venue | None, status: Status, change: Change) -> None:
        order.venue, order.status = venue.name if venue else None, status
        order.has_worked = order.has_worked or venue is not None
        self._bookkeeper.report(order, change)
        if venue is None:
            order.received = order.received or self._timeline.stamp()
            self._held[order] = None
        elif venue.delay:
            self._set_out(order)
        else:
            self._enter(order, venue)

    def send_at_once(self, order: Order, instrument: Instrument) -> bool:
        """Enter a simulated trader's order, as if it had set out in time to arrive now. False if refused."""
        venue: Venue = self.ats if order.terms.route is Route.ATS else self.exchange
        try:
            order.status = venue.admit(order, instrument, order.price)
        except Refusal:
            return False
        order.venue = venue.name
        self._bookkeeper.open(order)
        venue.enter(order, instrument)
        self.touched(instrument)
        return True

    def entering(self, order: Order) -> None:
        if self.on_entry and order.status is Status.WORKING and not self._accounts[order.account].simulated:
            for listener in self.on_entry:
                listener(order)

    def reach(self, order: Order, action: Callable[[], None]) -> None:
        """Do something to an order, after as long as its venue takes to get a message."""
        venue = self._venues.get(order.venue)
        if venue is None or not venue.delay:
            action()
        else:
            self._after(venue.delay, order, action)

    def withdraw(self, order: Order) -> None:
        """Take an open order out of wherever it is."""
        symbol = order.terms.symbol
        if venue := self._venue_holding(order):
            venue.withdraw(order)
            self.touched(self._instruments[symbol])
        else:
            self._held.pop(order, None)
            self._on_the_way.discard(order)
            self._stop_keeping(order)

    def cancel(self, order: Order, reason: Reason) -> None:
        self.withdraw(order)
        self._bookkeeper.cancel(order, reason)

    def cancel_many(self, orders: list[Order], reason: Reason) -> None:
        """Cancel one account's orders. Very many go in batches, so that the engine can serve in between."""

        def cancel(batch: list[Order]) -> None:
            for order in batch:
                if order.is_open:
                    self.cancel(order, reason)

        travelling = [order for order in orders if order.venue == self.exchange.name]
        others = [order for order in orders if order.venue != self.exchange.name]
        cancel(others[:_CANCELS_AT_ONCE])
        later = others[_CANCELS_AT_ONCE:] + travelling
        for start in range(0, len(later), _CANCELS_AT_ONCE):
            batch = later[start : start + _CANCELS_AT_ONCE]
            self._after(self.exchange.delay, batch[0], partial(cancel, batch))

    def admit_change(self, order: Order, price: int | None, expires: int | None) -> Status:
        venue = self._venue_holding(order)
        if venue is None:
            return order.status
        if venue is self.ats and self._is_barred_by_night(order):
            raise Refusal(Reason.NOT_PERMITTED, "this account has not accepted the overnight risk notice")
        # On the exchange, an expiry time changes the hours in which an order trades.
        before, order.expires = order.expires, expires or order.expires
        try:
            return venue.admit(order, self._instruments[order.terms.symbol], price)
        finally:
            order.expires = before

    def amend(self, order: Order, price: int | None, leaves: int, status: Status) -> None:
        """Make a change that was admitted. Its venue says whether the order keeps its place."""
        venue, instrument = self._venue_holding(order), self._instruments[order.terms.symbol]
        if venue is None:
            self._amend_waiting(order, price, leaves)
        elif status is order.status and venue.amend(order, instrument, price, leaves):
            self._bookkeeper.report(order, Change.MODIFIED)
        else:
            shown_at = order.posting.shown_price if order.posting and order.posting.shown else None
            venue.withdraw(order)
            if price != order.price or status is not order.status:
                order.ranked = None
            order.price, order.leaves, order.status = price, leaves, status
            self._bookkeeper.report(order, Change.MODIFIED)
            if shown_at:
                self.entering(order)
                self.exchange.enter(order, instrument, shown_at)
            else:
                self._enter(order, venue)
        self.touched(instrument)

    def mark_short(self, order: Order, short: bool) -> None:
        """A correction has changed the position under an open sale. It keeps its place."""
        order.short = short
        self._bookkeeper.report(order, Change.CORRECTED)
        if order.posting and not order.posting.queued:
            self.exchange.refile(order)
        elif kept := self._kept.get(order.terms.symbol):
            kept.revise(order, keeps_place=True)

    def closable_by(self, order: Order) -> int:
        return self._accounts[order.account].closable_by(order)

    def gave_up(self, order: Order, reason: Reason) -> None:
        terms = order.terms
        tries_again = terms.route is Route.SMART and terms.is_market and not terms.is_immediate
        if tries_again and reason in (Reason.IOC, Reason.COLLAR):
            self._keep(order)
            self._bookkeeper.report(order, None)
        else:
            self._bookkeeper.cancel(order, reason)

    def refresh(self, instrument: Instrument) -> None:
        """React to a symbol's new quote or sale."""
        if instrument.symbol in self._bookkeeper.moved_positions:
            self._fit_to_positions(instrument)
        self.exchange.refresh(instrument)
        self.centres.refresh(instrument)
        if kept := self._kept.get(instrument.symbol):
            for order in kept.take_due():
                self._bookkeeper.report(order, None)
                self._set_out(order)

    def open_next(self) -> bool:
        """Let in the oldest order that was waiting for trading to start. False if there is none."""
        order = self.ats.next_to_open() or self.exchange.next_to_open()
        if order is None:
            return False
        if order.venue == self.ats.name and self._is_barred_by_night(order):
            self._return(order, Reason.NOT_PERMITTED)
        elif reason := check_again(order, self._accounts[order.account], self._instruments):
            self._bookkeeper.cancel(order, reason)
        else:
            self._open(order)
        return True

    def take_back(self) -> None:
        """The phase has changed: deal with the orders that their venues can no longer work."""
        returned = [] if self._timeline.phase in ATS_RULES.takes_orders else self.ats.close()
        returned += self.exchange.end_session()
        for order in self.centres.orders():
            if self._venue_for(order, self._instruments[order.terms.symbol]) is not self.centres:
                self.centres.withdraw(order)
                returned.append(order)
        for order in returned:
            self._return(order, Reason.SESSION_END)

    def release(self, symbol: str | None = None) -> None:
        """Send on the held orders that a venue will now take, in order of receipt."""
        for order in sorted((o for o in self._held if symbol in (None, o.terms.symbol)), key=by_receipt):
            self._release(order)

    def restore(self, orders: list[Order]) -> None:
        for order in orders:
            if order.terms.reduce_only:
                self._bookkeeper.note_position(self._accounts[order.account], order.terms.symbol)
        self._held = {order: None for order in orders if order.venue is None}
        for venue in self._venues.values():
            at_venue = [order for order in orders if self._venue_holding(order) is venue]
            venue.restore([(order, self._instruments[order.terms.symbol]) for order in at_venue])
        for order in orders:
            if order.is_kept:
                self._keep(order)
            elif order.venue == self.exchange.name and order.posting is None:
                self._set_out(order)

    def _venue_for(self, order: Order, instrument: Instrument) -> Venue | None:
        terms, phase, is_otc = order.terms, self._timeline.phase, instrument.listing.otc
        if terms.route is not Route.SMART:
            return self.ats if terms.route is Route.ATS else self.exchange
        by_night = terms.overnight and not self._is_barred_by_night(order)
        if is_otc and phase is Phase.OVERNIGHT and (by_night or (terms.outside_rth and not terms.overnight)):
            return None if terms.is_market else self.centres
        if phase in ATS_RULES.takes_orders and by_night and not is_otc:
            return self.ats
        if phase in hours_of(order):
            return self.centres if is_otc else self.exchange
        return self.exchange if queues(order, phase) and not is_otc else None

    def _is_barred_by_night(self, order: Order) -> bool:
        """The account may have withdrawn from the overnight risk notice since it placed the order."""
        return self._accounts[order.account].state.profile.no_overnight

    def _after(self, delay: int, order: Order, action: Callable[[], None]) -> None:
        is_real = not self._accounts[order.account].simulated
        self.sent += is_real

        def arrive() -> None:
            self.arrived += is_real
            action()

        self._timeline.at(self._timeline.now + delay, arrive)

    def _fit_to_positions(self, instrument: Instrument) -> None:
        """Cut reduce-only orders to the position. In a halt they can be cancelled, but a cut must wait."""
        moved, symbol = self._bookkeeper.moved_positions, instrument.symbol
        is_halted = instrument.listing.halted
        for account in moved[symbol] if is_halted else moved.pop(symbol):
            for order in list(account.reducing[symbol]):
                closable = account.closable_by(order)
                if order.is_open and not closable:
                    self.cancel(order, reason_to_drop(order))
                elif order.is_open and order.leaves > closable and not is_halted:
                    account.reserve(order, closable - order.leaves)
                    self.amend(order, order.price, closable, order.status)

    def _amend_waiting(self, order: Order, price: int | None, leaves: int) -> None:
        """Change an order that is at no venue. A new price or a larger size loses its place here too."""
        keeps_place = price == order.price and leaves <= order.leaves
        order.price, order.leaves = price, leaves
        if not keeps_place:
            order.received = self._timeline.stamp()
        if kept := self._kept.get(order.terms.symbol):
            kept.revise(order, keeps_place=keeps_place)
        self._bookkeeper.report(order, Change.MODIFIED)
        if order in self._held:
            self._release(order)

    def _keep(self, order: Order) -> None:
        symbol = order.terms.symbol
        if symbol not in self._kept:
            self._kept[symbol] = KeptOrders(self.exchange, self._instruments[symbol])
        self._kept[symbol].keep(order)

    def _stop_keeping(self, order: Order) -> None:
        if kept := self._kept.get(order.terms.symbol):
            kept.discard(order)

    def _venue_holding(self, order: Order) -> Venue | None:
        if order.venue == self.exchange.name and order.posting is None:
            return None
        return self._venues.get(order.venue)

    def _open(self, order: Order) -> None:
        instrument, order.status = self._instruments[order.terms.symbol], Status.WORKING
        self._bookkeeper.report(order, Change.OPENED)
        self.entering(order)
        if order.venue == self.exchange.name:
            self.exchange.work(order, instrument)
        else:
            sweep_by_night(order, instrument, self.ats, self)
            if order.leaves:
                self.ats.work(order)
        self.touched(instrument)

    def _release(self, order: Order) -> None:
        if self._instruments[order.terms.symbol].listing.halted:
            return
        try:
            venue, status = self.plan(order)
        except Refusal as refusal:
            # An order stays held if it has worked elsewhere, or if only the next venue can take it.
            if refusal.reason is Reason.OUTSIDE_BAND and not order.has_worked:
                del self._held[order]
                self._bookkeeper.close(order)
                self._bookkeeper.reject(order, refusal)
            return
        if venue is None:
            return
        del self._held[order]
        if reason := check_again(order, self._accounts[order.account], self._instruments):
            self._bookkeeper.cancel(order, reason)
        else:
            self.send(order, venue, status, Change.ROUTED)

    def _set_out(self, order: Order) -> None:
        self._on_the_way.add(order)
        self.reach(order, partial(self._arrive, order))

    def _arrive(self, order: Order) -> None:
        """The session may have changed, or the symbol been halted, while the order was on its way."""
        if order not in self._on_the_way:
            return
        if not tradable(order, self.closable_by):
            self.cancel(order, reason_to_drop(order))
            return
        self._on_the_way.remove(order)
        venue, instrument = self._venues[order.venue], self._instruments[order.terms.symbol]
        try:
            check_not_halted(instrument.listing)
            status = venue.admit(order, instrument, order.price)
        except Refusal as refusal:
            self._return(order, refusal.reason)
            return
        if status is not order.status:
            order.status = status
            self._bookkeeper.report(order, Change.OPENED)
        self._enter(order, venue)
        if not order.is_open:
            self._stop_keeping(order)

    def _enter(self, order: Order, venue: Venue) -> None:
        instrument = self._instruments[order.terms.symbol]
        self.entering(order)
        if venue is self.ats and order.status is Status.WORKING:
            sweep_by_night(order, instrument, self.ats, self)
        if order.leaves:
            venue.enter(order, instrument)
        self.touched(instrument)

    def _return(self, order: Order, reason: Reason) -> None:
        order.ranked = order.posting = None
        self._stop_keeping(order)
        if order.terms.route is Route.SMART and not order.terms.is_immediate:
            self.send(order, None, Status.HELD, Change.HELD)
        else:
            self._bookkeeper.cancel(order, reason)
