"""Changes to open orders: those that an account asks for, and those that follow from its position."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from msgspec.structs import replace

from tws.broker import account_checks
from tws.broker.accounts import Account
from tws.broker.bookkeeper import Bookkeeper
from tws.broker.buying_power import can_afford_all, exposure
from tws.broker.openings import Openings
from tws.broker.room import Room
from tws.broker.router import Router
from tws.model import checks
from tws.model.commands import Modify
from tws.model.events import Change
from tws.model.reasons import Reason, Refusal
from tws.model.records import ATS, Listing, Status
from tws.venues.instrument import Instrument
from tws.venues.order import Order, new_order
from tws.venues.reversal import reason_to_drop, tradable
from tws.venues.timeline import Timeline


class Amendments:
    def __init__(
        self,
        timeline: Timeline,
        bookkeeper: Bookkeeper,
        router: Router,
        openings: Openings,
        instruments: Mapping[str, Instrument],
    ) -> None:
        self._timeline = timeline
        self._bookkeeper = bookkeeper
        self._router = router
        self._openings = openings
        self._instruments = instruments

    def modify(self, account: Account, order: Order, change: Modify, heard: int | None) -> None:
        """Raises Refusal, and then the order stays as it was.

        An overtaken order is free again once it is changed by a desk that has `heard` of its group's fills.
        """
        is_overtaken = order.overtaken and (heard is None or account.group_filled_since(heard, order))
        if is_overtaken and order.terms.exclusive:
            raise Refusal(Reason.TOO_LATE, f"another order in the group of {order.id} has already traded")
        changed, expires = self._as_changed(account, order, change), change.expires
        if not account.simulated:
            self._check_account(account, order, changed)
        status = self._admit(account, order, changed)

        if expires is not None:
            self._bookkeeper.deadlines.remove(order)
            order.expires, order.ends = expires, checks.end_of_life(order.terms, expires, self._timeline.now)
            self._bookkeeper.deadlines.add(order)
        account.reserve(order, -order.leaves)
        account.set_terms(order, changed.terms)
        account.reserve(changed, changed.leaves)
        order.valued_at = changed.valued_at
        if order.too_dear or changed.too_dear:
            # One that is freed to open a position is valued again before it trades at a higher price.
            is_limited = changed.too_dear or changed.leaves <= account.closable_by(order)
            account.set_too_dear(order, is_limited or not can_afford_all(account, self._instruments))
        order.short, order.overtaken = changed.short, is_overtaken
        self._apply(order, changed.price, changed.leaves, status)

    def fit_to_positions(self, instrument: Instrument) -> None:
        """Cut or cancel the orders that may only close the position. In a halt, a cut must wait."""
        moved, symbol = self._bookkeeper.moved_positions, instrument.symbol
        is_halted = instrument.listing.halted
        for account in moved[symbol] if is_halted else moved.pop(symbol):
            for order in account.beyond_position(symbol) + account.too_dear_to_trade(symbol):
                shares = tradable(order, account.closable_by)
                if order.is_open and not shares:
                    self._router.cancel(order, reason_to_drop(order))
                elif order.is_open and order.leaves > shares and not is_halted:
                    account.reserve(order, shares - order.leaves)
                    self._apply(order, order.price, shares, order.status)

    @contextmanager
    def marking_sales_again(self, account: Account, symbol: str) -> Iterator[None]:
        """Around a correction or an assignment, which changes the position under the account's open sales."""
        held = account.position(symbol)
        yield
        marks = account_checks.changed_short_marks(account, symbol, held)
        if self._make_room_for(account, [order for order, short in marks.items() if short]):
            marks = account_checks.changed_short_marks(account, symbol, held)
        for order, short in marks.items():
            if short != order.short:
                self._mark_short(order, short)

    def make_room_for_stops(self, account: Account, symbol: str) -> None:
        """Short sales have just been restricted or barred, so fired stops take the shares they need."""
        sales = [order for order in account.open.values() if order.short and order.terms.symbol == symbol]
        for stop in self._make_room_for(account, sales):
            self._mark_short(stop, False)

    def _make_room_for(self, account: Account, short_sales: list[Order]) -> list[Order]:
        """Returns the fired stops among them that now have shares of the position."""
        with_shares = []
        for stop in (sale for sale in short_sales if sale.terms.trigger):
            with Room(account, stop, self._instruments) as room:
                room.take_shares()
                if account_checks.is_beyond_position(account, stop):
                    continue
            for other, reason in room.leaving.items():
                self._router.cancel(other, reason)
            with_shares.append(stop)
        return with_shares

    def _as_changed(self, account: Account, order: Order, change: Modify) -> Order:
        """A copy of the order with the change made, after the checks that every order faces."""
        terms, instrument, now = order.terms, self._instruments[order.terms.symbol], self._timeline.now
        price, qty, expires = change.price, change.qty, change.expires
        if change.reduce_only is not None:
            terms = replace(terms, reduce_only=change.reduce_only)
        if change.stays_whole and qty and terms.min_qty and order.qty <= terms.min_qty < qty:
            terms = replace(terms, min_qty=qty)
        if price is not None:
            checks.check_price(price)
            if terms.is_market:
                raise Refusal(Reason.BAD_COMBINATION, "a market order has no price to change")
        changed = new_order(account.name, account.party, order.id, terms, now)
        changed.price, changed.expires = price or order.price, expires or order.expires
        changed.leaves, changed.short = (order.qty if qty is None else qty) - order.filled, order.short
        market = self._router.market_price(terms, instrument)
        changed.valued_at = checks.share_value(terms.side, changed.price, market)
        if _asks_no_more(order, changed.price, changed.leaves) and not self._takes_a_bid(order, changed):
            # A rise in the market must not keep an order from being made smaller.
            changed.valued_at = min(changed.valued_at, order.valued_at or changed.valued_at)
            changed.valued_at = max(changed.valued_at, changed.price or 0)
        checks.check_size(changed.leaves + order.filled, changed.valued_at)
        if changed.leaves <= 0:
            raise Refusal(Reason.BAD_QUANTITY, f"the new total must exceed the {order.filled:,} filled")
        if expires is not None:
            checks.check_expiry(expires, now)
        checks.check_not_halted(instrument.listing)
        account_checks.cut_to_position(account, changed)
        return changed

    def _takes_a_bid(self, order: Order, changed: Order) -> bool:
        """On the ATS a smaller sale is newly received, so it takes any bid that has crossed it meanwhile."""
        is_working = order.venue == ATS and order.status is Status.WORKING
        if not is_working or order.sign > 0 or order.terms.alo or changed.leaves == order.leaves:
            return False
        return (self._router.best_price(self._instruments[order.terms.symbol], 1) or 0) > order.reach

    def _check_account(self, account: Account, order: Order, changed: Order) -> None:
        instrument = self._instruments[order.terms.symbol]
        before = exposure(account, instrument)
        with account.reserving(order, -order.leaves):
            account_checks.check_not_locked(account, changed)
            changed.short = _is_short_once_changed(account, order, changed, instrument.listing)
            try:
                account_checks.check_buying_power(account, changed, self._instruments, before)
            except Refusal:
                if not _is_getting_out(account, order, changed):
                    raise
                # It keeps the buying power that it had, and from now on may only close the position.
                changed.valued_at = min(changed.valued_at, order.valued_at)
                changed.too_dear = not changed.terms.reduce_only

    def _admit(self, account: Account, order: Order, changed: Order) -> Status:
        venue = self._router.venue_holding(order)
        if venue is None:
            return order.status
        if venue.name == ATS and account.state.profile.no_overnight:
            raise Refusal(Reason.NOT_PERMITTED, checks.NO_OVERNIGHT)
        return venue.admit(changed, self._instruments[order.terms.symbol], changed.price)

    def _apply(self, order: Order, price: int | None, leaves: int, status: Status) -> None:
        """Make a change that was admitted. The order's venue says whether it keeps its place."""
        router, instrument = self._router, self._instruments[order.terms.symbol]
        venue = router.venue_holding(order)
        if venue is None:
            self._apply_while_waiting(order, price, leaves)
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
                router.entering(order)
                router.exchange.enter(order, instrument, shown_at)
            else:
                router.enter(order, venue)
        router.touched(instrument)

    def _apply_while_waiting(self, order: Order, price: int | None, leaves: int) -> None:
        """The order is at no venue. A new price or a larger size loses its place here too."""
        keeps_place = _asks_no_more(order, price, leaves)
        order.price, order.leaves = price, leaves
        if not keeps_place:
            order.received = self._timeline.stamp()
        self._router.kept.revise(order, keeps_place=keeps_place)
        self._bookkeeper.report(order, Change.MODIFIED)
        self._openings.release_order(order)

    def _mark_short(self, order: Order, short: bool) -> None:
        """The order keeps its place, unless there are no shares to borrow for it."""
        instrument = self._instruments[order.terms.symbol]
        if short and instrument.listing.no_short and not order.terms.reduce_only:
            self._router.cancel(order, Reason.NO_LOCATE)
            return
        order.short = short
        self._bookkeeper.report(order, Change.CORRECTED)
        if order.posting and not order.posting.queued:
            self._router.exchange.refile(order)
        self._router.kept.revise(order, keeps_place=True)
        self._router.touched(instrument)


def _is_short_once_changed(account: Account, order: Order, changed: Order, listing: Listing) -> bool:
    """A sale that does not grow keeps the shares that it had: held ones, or borrowed ones."""
    if changed.leaves <= order.leaves:
        if order.short:
            return account_checks.is_beyond_position(account, changed)
        if changed.leaves <= account.closable_by(order):
            return False
    return account_checks.is_short(account, changed, listing)


def _is_getting_out(account: Account, order: Order, changed: Order) -> bool:
    """Whether it is a fired stop or a reduce-only order that only closes the position, and does not grow."""
    is_protective = changed.terms.trigger is not None or changed.terms.reduce_only
    only_closes = order.too_dear or changed.leaves <= account.closable_by(order)
    return is_protective and only_closes and changed.leaves <= order.leaves


def _asks_no_more(order: Order, price: int | None, leaves: int) -> bool:
    return price == order.price and leaves <= order.leaves
