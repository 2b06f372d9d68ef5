"""What queries return. A record's `type` on the wire is its tag."""

from datetime import date
from decimal import Decimal
from enum import StrEnum, auto

from msgspec import Struct

from tws.model.prices import Price
from tws.model.reasons import Reason
from tws.model.symbols import Symbol
from tws.model.terms import Side, Terms
from tws.model.times import Time

ATS = "ATS"
IEX = "IEX"
PRIMARY = "PRIMARY"
ASSIGNMENT = "ASSIGNMENT"  # the venue of a stock trade that an option assignment books
DEFAULT_ACCOUNT = "trader"
ERROR_ACCOUNT = "error"


class Record(Struct, frozen=True, kw_only=True, tag_field="type"):
    pass


class Status(StrEnum):
    HELD = auto()
    PENDING = auto()
    ARMED = auto()
    WORKING = auto()
    FILLED = auto()
    CANCELLED = auto()
    REJECTED = auto()


ENDED = frozenset({Status.FILLED, Status.CANCELLED, Status.REJECTED})


class View(StrEnum):
    """Whose orders a quote is made from."""

    CONSOLIDATED = "consolidated"
    ATS = "ats"
    NO_LP = "no-lp"
    ROUTER = "router"
    IEX = "iex"


class OrderRecord(Record, frozen=True, kw_only=True, tag="order"):
    account: str
    id: str
    symbol: Symbol
    side: Side
    qty: int
    filled: int = 0
    price: Price | None = None
    avg_price: Decimal | None = None
    status: Status
    reason: Reason | None = None
    stop: Price | None = None
    triggered: bool = False
    triggered_at: Time | None = None
    message: str | None = None  # `reason`, in words
    low: Price | None = None  # the band that rejected it
    high: Price | None = None
    venue: str | None = None
    ranked: Price | None = None  # where it ranks, when that is not at its limit
    short: bool = False
    expires: Time | None = None
    commission: Decimal = Decimal("0.00")
    placed_at: Time
    updated_at: Time
    terms: Terms  # as first sent; `qty`, `price` and `expires` above follow changes

    @property
    def key(self) -> str:
        """What the engine knows this order by."""
        return self.terms.wire_id or self.id

    @property
    def is_open(self) -> bool:
        return self.status not in ENDED


class Quote(Record, frozen=True, kw_only=True, tag="quote"):
    symbol: Symbol
    bid: Price | None = None
    bid_size: int | None = None
    ask: Price | None = None
    ask_size: int | None = None
    last: Price | None = None
    last_size: int | None = None


class Position(Record, frozen=True, kw_only=True, tag="position"):
    account: str
    symbol: Symbol
    qty: int = 0
    avg_price: Decimal | None = None
    realized: Decimal = Decimal("0.00")  # before commission
    commission: Decimal = Decimal("0.00")

    def unrealized(self, mark: Decimal) -> Decimal:
        return self.qty * (mark - (self.avg_price or 0))


class Listing(Record, frozen=True, kw_only=True, tag="listing"):
    symbol: Symbol
    reference: Price
    name: str = ""
    leverage: Decimal = Decimal(1)
    otc: bool = False
    no_short: bool = False
    halted: bool = False
    short_restricted: bool = False
    limit_down: Price | None = None
    limit_up: Price | None = None
    stale: bool = False  # a live market has no current prices for it
    exchange: str = ""  # where it is listed, as IBKR names it
    isin: str = ""
    sector: str = ""
    volume: int | None = None  # shares on a usual day


class AccountKind(StrEnum):
    CUSTOMER = auto()
    LP = auto()


class Profile(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What the operator decides about an account."""

    kind: AccountKind = AccountKind.CUSTOMER
    affiliated: bool = False
    unaffiliated_only: bool = False
    no_overnight: bool = False
    cash: Decimal | None = None  # what was paid in; without it, buying power has no limit
    margin: Decimal = Decimal(2)
    commission_rate: Decimal = Decimal("0.005")
    commission_minimum: Decimal = Decimal(1)

    def commission_on(self, filled: int) -> Decimal:
        """The whole commission on an order that has filled this much."""
        return max(self.commission_minimum, self.commission_rate * filled) if filled else Decimal(0)


class AccountRecord(Record, frozen=True, kw_only=True, tag="account"):
    account: str
    profile: Profile
    killed: bool = False
    cash: Decimal
    equity: Decimal
    buying_power: Decimal | None
    day_profit: Decimal = Decimal("0.00")  # the equity less the opening equity
    opening_equity: Decimal = Decimal("0.00")  # as this trade date began
    max_loss: Decimal | None = None
    locked: bool = False  # for the rest of the trade date, because its loss reached `max_loss`


class Bar(Record, frozen=True, kw_only=True, tag="bar"):
    time: Time  # its start
    open: Price
    high: Price
    low: Price
    close: Price
    volume: int
    notional: Price  # the sum of price times size
    trades: int


class BarPrices(StrEnum):
    """Which prices a bar is made from."""

    TRADES = auto()
    BID = auto()
    ASK = auto()
    MIDPOINT = auto()


class SaleTick(Record, frozen=True, kw_only=True, tag="sale_tick"):
    time: Time
    price: Price
    size: int
    venue: str


class QuoteTick(Record, frozen=True, kw_only=True, tag="quote_tick"):
    time: Time
    bid: Price | None = None
    bid_size: int | None = None
    ask: Price | None = None
    ask_size: int | None = None

    def price(self, prices: BarPrices) -> int | None:
        if prices is BarPrices.MIDPOINT:
            return (self.bid + self.ask) // 2 if self.bid and self.ask else None
        return self.bid if prices is BarPrices.BID else self.ask


class DaySummary(Record, frozen=True, kw_only=True, tag="day_summary"):
    """How a symbol has traded so far on this trade date, in all of its sessions."""

    symbol: Symbol
    previous_close: Price
    open: Price | None = None
    high: Price | None = None
    low: Price | None = None
    last: Price | None = None
    volume: int = 0
    usual_volume: int | None = None  # on a whole trade date
    regular_open: Price | None = None


class Token(Record, frozen=True, kw_only=True, tag="token"):
    id: str
    account: str
    token: str | None = None  # shown once, when it is issued


class Assignment(Record, frozen=True, kw_only=True, tag="assignment"):
    account: str
    contract: str
    quantity: int
    start: int | None  # the draw; none when there is one holder
    shares: int  # negative when sold
    price: Price | None  # the strike, when shares change hands
    cash: Decimal  # negative when debited


class Review(Record, frozen=True, kw_only=True, tag="review"):
    """A trader's request that a fill be looked at, beside the clearly-erroneous thresholds."""

    account: str
    trade: str
    symbol: Symbol
    side: Side
    qty: int
    price: Price
    time: Time
    note: str = ""
    reference: Price  # the sale before it, or else the symbol's reference
    threshold_low: Price
    threshold_high: Price
    erroneous: bool
    outcome: str | None = None  # "bust" or "reprice", once the operator has acted


class Statement(Record, frozen=True, kw_only=True, tag="statement"):
    """Heads the orders, fills and positions of one trade date."""

    account: str
    trade_date: date
