"""The whole market as one object: commands and a time go in, and a set of changes comes out."""

from collections import Counter, deque
from collections.abc import Callable

from msgspec import Struct, ValidationError

from tws.broker.accounts import Account, AccountState, Holding
from tws.broker.amendments import Amendments
from tws.broker.bookkeeper import Bookkeeper
from tws.broker.change_set import Archive, Cancels, ChangeSet
from tws.broker.history import History
from tws.broker.openings import Openings
from tws.broker.orders import Orders
from tws.broker.phases import Phases
from tws.broker.quotes import QuotePublisher
from tws.broker.router import Router
from tws.broker.tape import Tape
from tws.model.commands import SetCrumbling
from tws.model.options import is_contract
from tws.model.quiet import Quiet
from tws.model.reasons import Reason, Refusal
from tws.model.records import ATS, IEX, Profile, Status
from tws.venues.centres import AWAY
from tws.venues.instrument import Instrument
from tws.venues.order import Order
from tws.venues.timeline import Timeline


class Recovered(Struct, frozen=True):
    """What the store had."""

    instruments: list[Instrument]
    account_states: list[tuple[AccountState, int]]  # each with its last event's number
    holdings: list[Holding]
    open_orders: list[Order]
    cancels: list[Cancels]
    last_trade: int
    any_taken: bool
    crumbling_model: SetCrumbling


def _check_whole(stored: Recovered) -> None:
    """Raise what unreadable rows raise if the rows contradict each other, because that is damage too."""
    symbols = {instrument.symbol for instrument in stored.instruments}
    accounts = {state.name for state, _ in stored.account_states}
    for order in stored.open_orders:
        if order.terms.symbol not in symbols:
            raise ValidationError(f"the order {order.id} is in {order.terms.symbol}, which is not listed")
        if order.venue not in (None, ATS, IEX, AWAY):
            raise ValidationError(f"the order {order.id} is at {order.venue}, which is not a venue")
        if _contradicts_itself(order):
            raise ValidationError(f"the order {order.id} does not match its own terms")
    for held in stored.holdings:
        if held.symbol not in symbols and not is_contract(held.symbol):  # options are held, but not listed
            raise ValidationError(f"{held.account} has a position in {held.symbol}, which is not listed")
    owners = {order.account for order in stored.open_orders} | {held.account for held in stored.holdings}
    if strangers := owners - accounts:
        raise ValidationError(f"it has an order or a position of {min(strangers)}, which is no account")


def _contradicts_itself(order: Order) -> bool:
    return (
        order.sign != order.terms.side.sign
        or (order.venue == ATS and order.price is None)
        or (order.venue is None and order.status is not Status.HELD)
    )


class Market:
    def __init__(self, now: int, archive: Archive) -> None:
        self.timeline = timeline = Timeline(now)
        self.changes = changes = ChangeSet()
        self.archive = archive
        self.instruments: dict[str, Instrument] = {}
        self.accounts: dict[str, Account] = {}
        self.tape = Tape(timeline, changes)
        self.bookkeeper = Bookkeeper(
            timeline, changes, self.tape, self.instruments, self.accounts, self._expire
        )
        self.router = Router(timeline, changes, self.bookkeeper, self.tape, self.instruments, self.accounts)
        self.openings = Openings(timeline, self.bookkeeper, self.router, self.instruments, self.accounts)
        self.amendments = Amendments(timeline, self.bookkeeper, self.router, self.openings, self.instruments)
        self.quotes = QuotePublisher(timeline, changes, self.router, self.tape)
        self.history = History(timeline, self.tape)
        self.orders = Orders(
            timeline,
            changes,
            archive,
            self.bookkeeper,
            self.router,
            self.amendments,
            self.instrument,
            self.instruments,
        )
        self.heading_for = now  # where the clock is going, so that a source can skip detail on the way
        self.guarded: Counter[str] = Counter()  # how many desks hold stops in each symbol
        self.quiet_until = 0  # a recording may play a run of quiet ticks in one step, as far as this time
        self.quiet_for: Callable[[str], Quiet | None] = lambda _: None  # what a symbol's subscribers can miss
        self.moved: dict[Instrument, None] = {}  # whose quotes or sales may have changed since a commit
        self.on_attention: list[Callable[[Instrument], None]] = []
        self.on_relisting: list[Callable[[Instrument], None]] = []
        self._beforehand: deque[Callable[[], None]] = deque()
        self._afterwards: deque[Callable[[], None]] = deque()
        self.phases = Phases(timeline, changes, self.tape, self.quotes, self.openings, self.settle)
        self.on_phase = self.phases.on_phase

    def restore(self, stored: Recovered) -> None:
        """Load facts. Nothing is matched again, so a later fix to a rule cannot rewrite history."""
        _check_whole(stored)
        for instrument in stored.instruments:
            self.instruments[instrument.symbol] = instrument
            if instrument.in_play:
                self.tape.active[instrument] = None
        for state, seq in stored.account_states:
            self.accounts[state.name] = Account(state)
            self.accounts[state.name].seq = seq
        for holding in stored.holdings:
            self.accounts[holding.account].holdings[holding.symbol] = holding
        for order in stored.open_orders:
            self.bookkeeper.open(order)
            self.bookkeeper.note_position(self.accounts[order.account], order.terms.symbol)
            self.timeline.last_stamp = max(self.timeline.last_stamp, order.latest_stamp)
            self.tape.touch(self.instruments[order.terms.symbol])
        self.router.restore(stored.open_orders, stored.cancels)
        if stored.open_orders:
            self.phases.resume()
        self.bookkeeper.last_trade = stored.last_trade
        self.orders.any_taken = stored.any_taken
        self.router.exchange.crumbling_model = stored.crumbling_model

    def instrument(self, symbol: str) -> Instrument:
        try:
            return self.instruments[symbol]
        except KeyError:
            raise Refusal(Reason.UNKNOWN_SYMBOL, f"{symbol} is not listed") from None

    def account(self, name: str) -> Account:
        account = self.accounts.get(name)
        if account is None or account.simulated:
            raise Refusal(Reason.UNKNOWN_ACCOUNT, f"there is no account {name}")
        return account

    def simulated_account(self, name: str, profile: Profile) -> Account:
        """An account for the crowd or a recording. The ~ keeps it apart from any real name."""
        return self.accounts.setdefault(
            f"~{name}", Account(AccountState(f"~{name}", profile), simulated=True)
        )

    def attend(self, symbol: str) -> None:
        """Tell the crowd or the recording that someone is looking at this symbol, or trading it."""
        if self.on_attention and symbol in self.instruments:
            for listener in self.on_attention:
                listener(self.instruments[symbol])
            self.settle()

    def tell_source(self, instrument: Instrument) -> None:
        """The operator has listed this symbol again, halted or resumed it, or narrowed its band."""
        for listener in self.on_relisting:
            listener(instrument)

    def before_venues_react(self, action: Callable[[], None]) -> None:
        """Have a source put up its quotes first, so that no order is priced or matched without them."""
        self._beforehand.append(action)

    def after_command(self, action: Callable[[], None]) -> None:
        """Have a source act once the venues have reacted to this command, and before quotes are announced."""
        self._afterwards.append(action)

    def has_stake(self, symbol: str) -> bool:
        """Whether a real account has an order here or a loss limit on a position, or a desk a stop."""
        return self.guarded[symbol] > 0 or any(
            (symbol, 1) in account.interest
            or (symbol, -1) in account.interest
            or (account.state.max_loss is not None and account.position(symbol) != 0)
            for account in self.accounts.values()
        )

    def step(self, until: int) -> bool:
        """Run the next thing that is due by `until`. With none, move to `until` and return False."""
        ran = self.timeline.run_next(until)
        if ran:
            self.settle()
        return ran

    def settle(self) -> None:
        """End a command: let the venues react to it, then announce the quotes that it leaves."""
        if self.phases.is_ending_session or self.timeline.is_expiry_due:
            return  # orders whose hours are over must not trade
        while self._beforehand:
            self._beforehand.popleft()()
        touched, moved = self.tape.touched, dict[Instrument, None]()
        while touched or self._afterwards:
            if not touched:
                self._afterwards.popleft()()
                continue
            instrument = next(iter(touched))
            del touched[instrument]
            moved[instrument] = None
            if instrument.symbol in self.bookkeeper.moved_positions:
                self.amendments.fit_to_positions(instrument)
            if instrument in self.tape.shorts_barred:
                self.tape.shorts_barred.remove(instrument)
                for account in self.accounts.values():
                    self.amendments.make_room_for_stops(account, instrument.symbol)
            self.router.refresh(instrument)
        self.moved.update(moved)
        self.quotes.announce(moved)

    def rewind(self, time: int) -> None:
        if self.orders.any_taken:
            raise Refusal(Reason.BAD_TIME, "the clock cannot go backward once an order has been taken")
        for account in self.accounts.values():
            for order in list(account.open.values()):
                self.router.cancel(order, Reason.SESSION_END)
        self.tape.forget()
        self.phases.go_back_to(time)
        self.settle()

    def _expire(self, order: Order, reason: Reason) -> None:
        self.router.cancel(order, reason)
