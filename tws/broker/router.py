"""Takes each order to a venue, and holds it while it has none."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from functools import partial

from tws.broker.account_checks import check_again
from tws.broker.accounts import Account
from tws.broker.bookkeeper import Bookkeeper
from tws.broker.buying_power import revalue
from tws.broker.change_set import Cancels, ChangeSet
from tws.broker.kept_orders import KeptOrders, by_place
from tws.broker.routing_rules import choose_venue, sweep_by_night
from tws.broker.tape import Tape
from tws.broker.transit import Transit
from tws.model.checks import check_not_halted
from tws.model.events import Change
from tws.model.instructions import check_instructions
from tws.model.reasons import Reason, Refusal
from tws.model.records import Status, View
from tws.model.terms import Route, Terms
from tws.venues.ats.venue import Ats
from tws.venues.centres import Centres
from tws.venues.exchange.prices import Bounds
from tws.venues.exchange.venue import Exchange
from tws.venues.instrument import Instrument, best_of
from tws.venues.order import Order
from tws.venues.reversal import reason_to_drop, tradable
from tws.venues.timeline import Due, Timeline
from tws.venues.venue import Venue

_CANCELS_AT_ONCE = 500


class Router:
    """An open order is in one place: held, on its way to a venue, at a venue, or kept for another try."""

    def __init__(
        self,
        timeline: Timeline,
        changes: ChangeSet,
        bookkeeper: Bookkeeper,
        tape: Tape,
        instruments: Mapping[str, Instrument],
        accounts: Mapping[str, Account],
    ) -> None:
        self._timeline = timeline
        self._changes = changes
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
        self.held: dict[Order, None] = {}
        self.kept = KeptOrders(timeline, self.exchange)
        self.transit = Transit(timeline)
        self.on_entry: list[Callable[[Order], None]] = []

    def venue_for(self, order: Order) -> Venue | None:
        terms = order.terms
        if terms.route is not Route.SMART:
            return self.ats if terms.route is Route.ATS else self.exchange
        listing = self._instruments[terms.symbol].listing
        profile = self._accounts[order.account].state.profile
        return self._venues.get(choose_venue(order, listing, profile, self._timeline.phase))

    def venue_holding(self, order: Order) -> Venue | None:
        if order.venue == self.exchange.name and order.posting is None:
            return None
        return self._venues.get(order.venue)

    def market_price(self, terms: Terms, instrument: Instrument) -> int:
        """The last sale, or the quote that the order could trade at if that is higher."""
        mark = instrument.mark
        if terms.side.sign < 0:
            return max(mark, self.best_price(instrument, 1) or 0)
        if not terms.is_market:
            return mark
        offer = self.best_price(instrument, -1) or 0
        if not instrument.listing.otc:
            offer = min(offer, Bounds.of(instrument, self._timeline.phase).high)
        return max(mark, offer)

    def best_price(self, instrument: Instrument, sign: int) -> int | None:
        """The best displayed bid (1) or offer (-1) anywhere."""
        own = self.ats.top(instrument.symbol, sign, View.ATS), self.exchange.top(instrument.symbol, sign)
        best = best_of(sign, (*instrument.away(sign).values(), *own))
        return best[0] if best else None

    def plan(self, order: Order) -> tuple[Venue | None, Status]:
        """Where the order goes now and how it will stand there, or raise Refusal."""
        terms, instrument = order.terms, self._instruments[order.terms.symbol]
        venue = self.venue_for(order)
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
            self.held[order] = None
        elif venue.delay:
            self._set_out(order)
        else:
            self.enter(order, venue)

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

    def enter(self, order: Order, venue: Venue) -> None:
        instrument = self._instruments[order.terms.symbol]
        self.entering(order)
        if venue is self.ats and order.status is Status.WORKING:
            sweep_by_night(order, instrument, self.ats, self)
        if order.leaves:
            venue.enter(order, instrument)
        self.touched(instrument)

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
            self.transit.send(self._accounts[order.account], self._timeline.after(venue.delay), action)

    def withdraw(self, order: Order) -> None:
        """Take an open order out of wherever it is."""
        symbol = order.terms.symbol
        if venue := self.venue_holding(order):
            venue.withdraw(order)
            self.touched(self._instruments[symbol])
        else:
            self.held.pop(order, None)
            order.arrives = None
            self.kept.discard(order)

    def cancel(self, order: Order, reason: Reason) -> None:
        self.withdraw(order)
        self._bookkeeper.cancel(order, reason)

    def cancel_many(self, account: Account, orders: list[Order]) -> None:
        """Very many go in batches, so that the engine can serve in between."""
        travelling = [order for order in orders if order.venue == self.exchange.name]
        others = [order for order in orders if order.venue != self.exchange.name]
        self._cancel_if_open(others[:_CANCELS_AT_ONCE])
        later = others[_CANCELS_AT_ONCE:] + travelling
        for start in range(0, len(later), _CANCELS_AT_ONCE):
            keys = [order.key for order in later[start : start + _CANCELS_AT_ONCE]]
            cancels = Cancels(account.name, keys, self._timeline.after(self.exchange.delay))
            self._changes.cancels[cancels] = False
            self._send_cancels(cancels)

    def take_back(self, order: Order, reason: Reason) -> None:
        """Hold an order that has left its venue or, if it cannot go to another, cancel it for this reason."""
        order.ranked = order.posting = None
        self.kept.discard(order)
        if order.terms.route is Route.SMART and not order.terms.is_immediate:
            self.send(order, None, Status.HELD, Change.HELD)
        else:
            self._bookkeeper.cancel(order, reason)

    def passes_again(self, order: Order) -> bool:
        """Check an order that has waited, and is now in no venue's book. One that fails is cancelled."""
        market = self.market_price(order.terms, self._instruments[order.terms.symbol])
        if reason := check_again(self._accounts[order.account], order, self._instruments, market):
            self.kept.discard(order)
            self._bookkeeper.cancel(order, reason)
        return reason is None

    def closable_by(self, order: Order) -> int:
        return self._accounts[order.account].closable_by(order)

    def revalue(self, order: Order, price: int | None = None) -> None:
        account = self._accounts[order.account]
        if not account.simulated:
            market = price or self.market_price(order.terms, self._instruments[order.terms.symbol])
            revalue(order, account, self._instruments, market)
            self.changed(order, None)  # so that its new value is stored

    def having_closed(self, order: Order, qty: int, price: int) -> AbstractContextManager[None]:
        account = self._accounts[order.account]
        return account.having_closed(order, qty, price) if account.closable_by(order) else nullcontext()

    def gave_up(self, order: Order, reason: Reason) -> None:
        terms = order.terms
        tries_again = terms.route is Route.SMART and terms.is_market and not terms.is_immediate
        if tries_again and reason in (Reason.IOC, Reason.COLLAR):
            self.kept.keep(order, self._instruments[terms.symbol])
            self._bookkeeper.report(order, None)
        else:
            self._bookkeeper.cancel(order, reason)

    def refresh(self, instrument: Instrument) -> None:
        """React to a symbol's new quote or sale."""
        self.exchange.refresh(instrument)
        self.centres.refresh(instrument)
        for order in self.kept.take_due(instrument):
            was_short = order.short
            if self.passes_again(order):
                self._bookkeeper.report(order, None if order.short == was_short else Change.CORRECTED)
                self._set_out(order)
            else:
                self.touched(instrument)  # the next order may have its shares

    def restore(self, orders: list[Order], on_their_way: list[Cancels]) -> None:
        self.held = {order: None for order in orders if order.venue is None}
        for venue in self._venues.values():
            at_venue = [order for order in orders if self.venue_holding(order) is venue]
            venue.restore([(order, self._instruments[order.terms.symbol]) for order in at_venue])
        for order in sorted(orders, key=by_place):
            if order.is_kept:
                self.kept.keep(order, self._instruments[order.terms.symbol])
            elif order.venue == self.exchange.name and order.posting is None:
                self._set_out(order, order.arrives)
        for cancels in on_their_way:
            self._send_cancels(cancels)

    def _send_cancels(self, cancels: Cancels) -> None:
        account = self._accounts[cancels.account]
        orders = [account.open[key] for key in cancels.keys if key in account.open]

        def arrive() -> None:
            self._changes.cancels[cancels] = True
            self._cancel_if_open(orders)

        self.transit.send(account, cancels.arrives, arrive)

    def _cancel_if_open(self, orders: list[Order]) -> None:
        for order in orders:
            if order.is_open:
                self.cancel(order, Reason.REQUESTED)

    def _set_out(self, order: Order, arrives: Due | None = None) -> None:
        order.arrives = arrives or self._timeline.after(self.exchange.delay)
        self.transit.send(self._accounts[order.account], order.arrives, partial(self._arrive, order))

    def _arrive(self, order: Order) -> None:
        """The session may have changed, or the symbol been halted, while the order was on its way."""
        if order.arrives is None:
            return
        if not tradable(order, self.closable_by):
            self.cancel(order, reason_to_drop(order))
            return
        order.arrives = None
        venue, instrument = self._venues[order.venue], self._instruments[order.terms.symbol]
        try:
            check_not_halted(instrument.listing)
            status = venue.admit(order, instrument, order.price)
        except Refusal as refusal:
            self.take_back(order, refusal.reason)
            return
        if status is not order.status:
            order.status = status
            self._bookkeeper.report(order, Change.OPENED)
        self.enter(order, venue)
        if not order.is_open:
            self.kept.discard(order)
