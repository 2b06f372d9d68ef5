"""Connected clients: what each has asked to hear, and what is waiting to go to it."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from tws.broker.market import Market
from tws.engine.tokens import Caller
from tws.model.commands import Ack
from tws.model.events import AccountEvent, Event, Headline, Lease, ListingUpdate, QuoteUpdate, Sale
from tws.model.protocol import Frame
from tws.model.quiet import ALWAYS_QUIET, Quiet
from tws.model.records import Record, View
from tws.venues.instrument import Instrument
from tws.venues.timeline import Timer

_VENUE_VIEWS = View.ATS, View.NO_LP, View.IEX  # all that any client may see


class Session:
    """One client of any interface. `deliver` must not block, and `hang_up` ends the connection."""

    def __init__(
        self, caller: Caller, deliver: Callable[[Frame], None], hang_up: Callable[[str], None]
    ) -> None:
        self.caller = caller
        self.deliver = deliver
        self.hang_up = hang_up
        self.is_open = True
        self.is_revoked = False
        self.unanswered = 0
        self.outbox: list[Record] = []
        self.told_time = 0
        self.accounts: set[str] = set()
        self.views: dict[str, View] = {}  # beside the consolidated one, by symbol
        self.guarded: frozenset[str] = frozenset()
        self.guarded_venues: set[str] = set()  # the guarded symbols in which it hears every venue's quote
        self.may_react = False  # to something in the outbox
        self.synced = self.acked = 0
        self.is_lagging = False  # it missed a deadline, and is not waited for until it catches up
        self.alarm: Timer | None = None
        self.quiet: dict[str, Quiet] = {}  # the ticks that it has said it can miss, by symbol
        self.is_in_step = False  # it has been sent nothing to react to since it was last asked to acknowledge
        self.awaited: frozenset[str] = frozenset()  # while it steps the clock to a tick in one of these

    def acknowledge(self, ack: Ack) -> None:
        self.acked = ack.sync
        self.is_lagging = self.is_lagging and self.acked != self.synced
        if ack.quiet and self.is_in_step and self.acked == self.synced:
            self.quiet |= {symbol: quiet for symbol, quiet in ack.quiet.items() if symbol in self.guarded}


class Holder(NamedTuple):
    session: Session
    name: str
    instance: str


class Sessions:
    def __init__(self, market: Market) -> None:
        self._market = market
        self.all: dict[Session, None] = {}
        self._by_account: defaultdict[str, dict[Session, None]] = defaultdict(dict)
        self._by_symbol: defaultdict[str, dict[Session, None]] = defaultdict(dict)
        self._holders: dict[str, Holder] = {}
        self.with_mail: dict[Session, None] = {}
        self.any_may_react = False
        market.quiet_for = self._quiet_for

    def remove(self, session: Session) -> None:
        session.is_open = False
        del self.all[session]
        self.guard(session, ())
        self.clear_alarm(session)
        for symbol in list(session.views):
            self.unsubscribe(session, symbol)
        for account in session.accounts:
            del self._by_account[account][session]
        for account in [account for account, holder in self._holders.items() if holder.session is session]:
            del self._holders[account]
            self._market.accounts[account].reserved_ids.clear()
            self._announce_lease(account)

    def post(self, session: Session, message: Record, *, may_react: bool = False) -> None:
        session.outbox.append(message)
        self.with_mail[session] = None
        if may_react:
            session.quiet.clear()
            self._expect_reaction(session)

    def distribute(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, QuoteUpdate):
                self._to_subscribers(event, event.quote.symbol, event.view)
            elif isinstance(event, Sale | Headline):
                self._to_subscribers(event, event.symbol)
            elif isinstance(event, AccountEvent):
                for session in self._by_account[event.account]:
                    session.awaited = frozenset()
                    self.post(session, event, may_react=bool(session.guarded))
            elif isinstance(event, ListingUpdate):
                self._to_subscribers(event, event.listing.symbol)
            else:
                for session in self.all:
                    self.post(session, event, may_react=bool(session.guarded))

    def attach(self, session: Session, account: str) -> None:
        session.accounts.add(account)
        self._by_account[account][session] = None

    def subscribe(self, session: Session, instrument: Instrument, view: View) -> None:
        symbol, feed = instrument.symbol, self._market.quotes
        self.unsubscribe(session, symbol)
        session.views[symbol] = view
        self._by_symbol[symbol][session] = None
        self.post(session, ListingUpdate(time=self._market.timeline.now, listing=instrument.listing))
        for watched in dict.fromkeys((View.CONSOLIDATED, view)):
            feed.watch(instrument, watched)
            self.post(session, feed.snapshot(instrument, watched))

    def unsubscribe(self, session: Session, symbol: str) -> None:
        if symbol in session.views:
            for watched in {View.CONSOLIDATED, session.views.pop(symbol)}:
                self._market.quotes.unwatch(symbol, watched)
            del self._by_symbol[symbol][session]

    def guard(self, session: Session, symbols: Iterable[str]) -> None:
        self._market.guarded.subtract(session.guarded)
        session.guarded, session.quiet, session.is_in_step = frozenset(symbols), {}, False
        self._market.guarded.update(session.guarded)
        for symbol in session.guarded_venues - session.guarded:
            session.guarded_venues.remove(symbol)
            for view in _VENUE_VIEWS:
                self._market.quotes.unwatch(symbol, view)

    def guard_venues(self, session: Session, instrument: Instrument) -> None:
        symbol, feed = instrument.symbol, self._market.quotes
        if symbol in session.guarded and symbol not in session.guarded_venues:
            session.guarded_venues.add(symbol)
            for view in _VENUE_VIEWS:
                feed.watch(instrument, view)
        for view in _VENUE_VIEWS:
            self.post(session, feed.snapshot(instrument, view))

    def clear_alarm(self, session: Session) -> None:
        if session.alarm:
            self._market.timeline.cancel(session.alarm)
            session.alarm = None

    def has_lease(self, session: Session, account: str, epoch: int) -> bool:
        holder = self._holders.get(account)
        is_holder = holder is not None and holder.session is session
        return is_holder and epoch == self._market.accounts[account].state.lease_epoch

    def claim(self, session: Session, account: str, name: str, instance: str) -> None:
        """Give the session the account's stops, unless another desk has them."""
        holder = self._holders.get(account)
        if holder and holder.instance != instance:
            self.post(session, self._lease(account, session))
            return
        state = self._market.accounts[account].state
        state.lease_epoch += 1
        self._market.changes.account_states[state] = None
        self._holders[account] = Holder(session, name, instance)
        self.attach(session, account)
        self._announce_lease(account)

    def _to_subscribers(self, event: Event, symbol: str, view: View = View.CONSOLIDATED) -> None:
        for session in self._by_symbol.get(symbol, ()):
            if view is View.CONSOLIDATED:
                self.post(session, event)
                self._note_tick(session, event, symbol)
            elif symbol in session.guarded_venues and view in _VENUE_VIEWS:
                is_tick = isinstance(event, QuoteUpdate) and not event.snapshot
                self.post(session, event, may_react=is_tick)
            elif session.views[symbol] is view:
                self.post(session, event)

    def _note_tick(self, session: Session, event: Event, symbol: str) -> None:
        if symbol in session.awaited:
            session.awaited = frozenset()
        # The snapshot that follows quiet ticks fires nothing, so the engine need not wait for the desk.
        is_harmless = symbol in session.quiet and isinstance(event, QuoteUpdate) and event.snapshot
        if symbol in session.guarded and not is_harmless:
            session.quiet.pop(symbol, None)
            self._expect_reaction(session)

    def _expect_reaction(self, session: Session) -> None:
        session.may_react = self.any_may_react = True
        session.is_in_step = False

    def _quiet_for(self, symbol: str) -> Quiet | None:
        """None if any subscriber needs every tick."""
        quiet = ALWAYS_QUIET
        for session in self._by_symbol.get(symbol, ()):
            if symbol not in session.quiet or symbol in session.awaited:
                return None
            quiet &= session.quiet[symbol]
        return quiet

    def _announce_lease(self, account: str) -> None:
        for session in self._by_account[account]:
            self.post(session, self._lease(account, session))

    def _lease(self, account: str, reader: Session) -> Lease:
        holder = self._holders.get(account)
        return Lease(
            time=self._market.timeline.now,
            account=account,
            holder=holder.name if holder else None,
            yours=holder is not None and holder.session is reader,
            epoch=self._market.accounts[account].state.lease_epoch,
        )
