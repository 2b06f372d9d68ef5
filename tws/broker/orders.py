"""What an account asks for: placing, changing and cancelling orders."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack

from msgspec.structs import replace

from tws.broker import account_checks
from tws.broker.accounts import Account
from tws.broker.amendments import Amendments
from tws.broker.bookkeeper import Bookkeeper
from tws.broker.buying_power import account_record
from tws.broker.change_set import Archive, ChangeSet
from tws.broker.order_ids import OrderIds
from tws.broker.room import Room, may_need_room
from tws.broker.router import Router
from tws.model import checks
from tws.model.commands import Modify, Preview
from tws.model.events import Change, Swept
from tws.model.prices import tick_down
from tws.model.reasons import Reason, Refusal
from tws.model.records import AccountRecord
from tws.model.terms import Terms
from tws.venues.instrument import Instrument
from tws.venues.order import Order, new_order
from tws.venues.reversal import reason_to_drop
from tws.venues.timeline import Timeline


class Attempt:
    """A change or a cancel. Its outcome is known once it has reached the order's venue."""

    refusal: Refusal | None = None


class Orders:
    def __init__(
        self,
        timeline: Timeline,
        changes: ChangeSet,
        archive: Archive,
        bookkeeper: Bookkeeper,
        router: Router,
        amendments: Amendments,
        instrument: Callable[[str], Instrument],
        instruments: Mapping[str, Instrument],
    ) -> None:
        self._timeline = timeline
        self._changes = changes
        self.ids = OrderIds(timeline, changes, archive)
        self._bookkeeper = bookkeeper
        self._router = router
        self._amendments = amendments
        self._instrument = instrument
        self._instruments = instruments
        self.any_taken = False

    def get(self, account: Account, id: str) -> Order:
        order = self.ids.find(account, id)
        if order is None:
            raise Refusal(Reason.UNKNOWN_ORDER, f"{account.name} has no order {id}")
        return order

    def place(self, account: Account, terms: Terms, heard: int | None = None) -> Order:
        """The order, rejected or not. Raises Refusal only when its id cannot be used.

        `heard` is the account's last event that the desk knew of. A later fill in the order's group limits
        the order as if it had been resting.
        """
        checks.check_ids(terms)
        if earlier := self.ids.retried(account, terms):
            return earlier
        order = self._draft(account, terms.id or self.ids.make(account), terms)
        order.overtaken = heard is not None and account.group_filled_since(heard, order)
        try:
            self._check_alone(account, order)
            leaving = {} if account.simulated else self._check_beside_others(account, order)
            venue, status = self._router.plan(order)
        except Refusal as refusal:
            if refusal.reason is Reason.NO_POSITION:
                self._bookkeeper.open(order)
                self._bookkeeper.cancel(order, reason_to_drop(order))
            else:
                self._bookkeeper.reject(order, refusal)
            return order
        for other, reason in leaving.items():
            self._router.cancel(other, reason)
        self.any_taken = self.any_taken or not account.simulated
        order.ends = checks.end_of_life(terms, terms.expires, order.placed_at)
        self._bookkeeper.open(order)
        self._router.send(order, venue, status, Change.ACCEPTED)
        return order

    def preview(self, account: Account, request: Preview) -> AccountRecord:
        terms = request.order
        order = self._draft(account, terms.id or "", terms)
        cancelled = account.open.values() if request.alone else {*map(account.find_open, request.without)}
        with ExitStack() as pretending:
            for other in cancelled:
                if other and other.terms.symbol == terms.symbol:
                    pretending.enter_context(account.reserving(other, -other.leaves))
            self._check_alone(account, order)
            if request.at_venue:
                self._router.plan(order)
            account_checks.check_new_order(account, order, self._instruments)
            pretending.enter_context(account.reserving(order, order.leaves))
            return account_record(account, self._instruments)

    def modify(self, account: Account, change: Modify, heard: int | None = None) -> Attempt:
        """With `may_end`, a `qty` no greater than what has filled by the time it arrives ends the order."""
        order = self._open_order(account, change.id)

        def apply() -> None:
            if change.may_end and change.qty is not None and 0 < change.qty <= order.filled:
                self._router.withdraw(order)
                self._bookkeeper.end_as_filled(order)
            else:
                self._amendments.modify(account, order, change, heard)

        return self._attempt(order, apply)

    def cancel(self, account: Account, id: str, reason: Reason = Reason.REQUESTED) -> Attempt:
        order = self._open_order(account, id)
        return self._attempt(order, lambda: self._router.cancel(order, reason))

    def cancel_all(self, account: Account, symbol: str | None) -> None:
        """Cancel the account's orders, and tell whoever holds its stops to cancel those."""
        if symbol is not None:
            self._instrument(symbol)
        seq = account.state.sweeps[symbol or ""] = account.next_seq()
        self._changes.account_states[account.state] = None
        self._changes.events.append(
            Swept(time=self._timeline.now, account=account.name, seq=seq, symbol=symbol)
        )
        orders = [order for order in account.open.values() if symbol in (None, order.terms.symbol)]
        self._router.cancel_many(account, orders)

    def set_killed(self, account: Account, killed: bool) -> None:
        account.state.killed = killed
        self._bookkeeper.report_account(account)
        if killed:
            self.cancel_all(account, None)

    def _draft(self, account: Account, id: str, terms: Terms) -> Order:
        return new_order(account.name, account.party, id, terms, self._timeline.now)

    def _open_order(self, account: Account, id: str) -> Order:
        order = self.get(account, id)
        _check_still_open(order)
        return order

    def _attempt(self, order: Order, action: Callable[[], None]) -> Attempt:
        attempt = Attempt()

        def arrive() -> None:
            try:
                _check_still_open(order)
                action()
            except Refusal as refusal:
                attempt.refusal = refusal

        self._router.reach(order, arrive)
        return attempt

    def _check_beside_others(self, account: Account, order: Order) -> dict[Order, Reason]:
        """Returns the open orders that must be cancelled for it, each with the reason."""
        if not may_need_room(order):
            account_checks.check_new_order(account, order, self._instruments)
            return {}
        with Room(account, order, self._instruments) as room:
            room.take_shares()
            room.take_buying_power()
        return room.leaving

    def _check_alone(self, account: Account, order: Order) -> None:
        """The checks that cancelling the account's other orders would not help it to pass."""
        terms, state = order.terms, account.state
        if state.killed:
            raise Refusal(Reason.KILLED, checks.KILLED)
        instrument = self._instrument(terms.symbol)
        if account.simulated and terms.is_immediate and terms.price:
            # A recording's contra order stops just short of its print, which may be between ticks.
            terms = replace(terms, price=tick_down(terms.price))
        market = instrument.mark if account.simulated else self._router.market_price(terms, instrument)
        checks.check_order(terms, instrument.listing, state.profile, market, order.placed_at)
        if not account.simulated:
            account_checks.cut_to_position(account, order)
            order.valued_at = checks.share_value(terms.side, terms.price, market)


def basket_order(basket: Sequence[Terms]) -> list[int]:
    """The order in which to enter a basket: as written, but larger first where all else ranks equal."""
    equals: defaultdict[object, list[int]] = defaultdict(list)
    for index, terms in enumerate(basket):
        equals[terms.symbol, terms.side, terms.price, terms.hidden].append(index)
    sequence = list(range(len(basket)))
    for slots in equals.values():
        for slot, index in zip(slots, sorted(slots, key=lambda index: -basket[index].qty), strict=True):
            sequence[slot] = index
    return sequence


def _check_still_open(order: Order) -> None:
    if not order.is_open:
        raise Refusal(Reason.TOO_LATE, f"{order.id} is already {order.status}")
