"""What the engine announces. Market events are public; account events are numbered and private."""

from datetime import date
from decimal import Decimal
from enum import StrEnum, auto

from tws.model.calendar import Phase
from tws.model.prices import Price
from tws.model.records import AccountRecord, Assignment, Listing, OrderRecord, Position, Quote, Record, View
from tws.model.symbols import Symbol
from tws.model.terms import Side
from tws.model.times import Time


class Event(Record, frozen=True, kw_only=True):
    time: Time


class Sale(Event, frozen=True, kw_only=True, tag="sale"):
    symbol: Symbol
    price: Price
    size: int
    venue: str
    traded_at: Time | None = None  # in a live market, when it really happened; `time` is when it arrived


class QuoteUpdate(Event, frozen=True, kw_only=True, tag="quote_update"):
    view: View
    quote: Quote
    # The consolidated view carries the primary exchange's quote too, so that stops see both at once.
    primary_bid: Price | None = None
    primary_ask: Price | None = None
    snapshot: bool = False  # says how things stand, rather than that the bid or ask has changed


class ListingUpdate(Event, frozen=True, kw_only=True, tag="listing_update"):
    listing: Listing


class Headline(Event, frozen=True, kw_only=True, tag="headline"):
    """News of a company in the simulated market. It goes to those who subscribe to the symbol."""

    symbol: Symbol
    text: str


class PhaseChange(Event, frozen=True, kw_only=True, tag="phase"):
    phase: Phase


class ClockUpdate(Event, frozen=True, kw_only=True, tag="clock"):
    manual: bool
    speed: float  # engine seconds to a real one; 0 while paused or manual
    progress: float | None = None  # how much of a recording has played, from 0 to 1
    gap_since: Time | None = None  # the engine did not run from then until now, as when the computer sleeps
    seed: str | None = None  # the crowd's, in digits, because JSON may not hold so large a number exactly
    actual_speed: float | None = None  # while the engine cannot keep up with `speed`


class FeedState(StrEnum):
    CONNECTING = auto()
    LIVE = auto()
    SILENT = auto()
    DOWN = auto()


class FeedStatus(Event, frozen=True, kw_only=True, tag="feed"):
    """How a live market's feed stands. Only a live engine sends it: on connecting, and at each change."""

    feed: str
    quote_delay: int  # seconds
    sale_delay: int
    state: FeedState
    why: str = ""  # it is silent or down
    left_out: tuple[Symbol, ...] = ()  # they are wanted, but the plan has no room for them

    @property
    def is_lost(self) -> bool:
        return self.state in (FeedState.SILENT, FeedState.DOWN)


class AccountEvent(Event, frozen=True, kw_only=True):
    account: str
    seq: int


class Change(StrEnum):
    ACCEPTED = auto()
    REJECTED = auto()
    ROUTED = auto()
    HELD = auto()
    OPENED = auto()
    MODIFIED = auto()
    REPRICED = auto()
    TRADED = auto()
    CANCELLED = auto()
    CORRECTED = auto()
    ARMED = auto()
    TRAILED = auto()
    TRIGGERED = auto()


class OrderUpdate(AccountEvent, frozen=True, kw_only=True, tag="order_update"):
    change: Change
    order: OrderRecord


class Liquidity(StrEnum):
    ADD = auto()
    REMOVE = auto()


class Fill(AccountEvent, frozen=True, kw_only=True, tag="fill"):
    id: str
    symbol: Symbol
    side: Side
    qty: int
    price: Price
    liquidity: Liquidity
    venue: str
    trade: str
    commission: Decimal
    trade_date: date
    key: str  # what the engine knows the order by
    correction: str | None = None  # in a list of fills: "bust" or "reprice"

    @property
    def shares(self) -> int:
        """The shares that count toward the position, which is none after a bust."""
        return 0 if self.correction == "bust" else self.qty


class Correction(AccountEvent, frozen=True, kw_only=True, tag="correction"):
    """A bust or a new price. An order update follows, with the order's corrected totals."""

    fill: Fill  # as it stood before
    corrected: Fill  # its `correction` says which this is
    recharged: tuple[Fill, ...] = ()  # the order's other fills whose commission a bust has changed


class PositionUpdate(AccountEvent, frozen=True, kw_only=True, tag="position_update"):
    position: Position
    cash: Decimal


class AccountUpdate(AccountEvent, frozen=True, kw_only=True, tag="account_update"):
    record: AccountRecord


class Assigned(AccountEvent, frozen=True, kw_only=True, tag="assigned"):
    assignment: Assignment
    underlying: Symbol
    position: int  # in the underlying, afterwards


class Swept(AccountEvent, frozen=True, kw_only=True, tag="swept"):
    """Everything was cancelled, in one symbol or in all. Whoever holds the stops does likewise."""

    symbol: Symbol | None


class Snapshot(Event, frozen=True, kw_only=True, tag="snapshot"):
    """An account as of event `seq`: its open orders, and the latest of this trade date's others."""

    seq: int
    record: AccountRecord
    orders: list[OrderRecord]
    fills: list[Fill]
    positions: list[Position]
    sweeps: dict[str, int]  # the number of the last `swept` event for each symbol, "" for all


class Lease(Event, frozen=True, kw_only=True, tag="lease"):
    """Who holds an account's stops."""

    account: str
    holder: str | None
    yours: bool
    epoch: int  # greater for each new holder
