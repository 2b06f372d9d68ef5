"""What a client can ask of the engine. A command's base class says who may send it."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from msgspec import Meta, Struct

from tws.model.prices import Price
from tws.model.quiet import Quiet
from tws.model.records import PRIMARY, BarPrices, Profile, View
from tws.model.symbols import Symbol
from tws.model.terms import Terms
from tws.model.times import Time

Count = Annotated[int, Meta(ge=0, le=2**53)]
Weight = Annotated[float, Meta(ge=-1e18, le=1e18)]


class Command(Struct, frozen=True, kw_only=True, tag_field="type", forbid_unknown_fields=True):
    """Anyone with a token."""


class AccountCommand(Command, frozen=True, kw_only=True):
    """The account's own token, or the operator acting as it."""


class OperatorCommand(Command, frozen=True, kw_only=True):
    """The operator alone."""


# Market data


class GetQuote(Command, frozen=True, kw_only=True, tag="get_quote"):
    symbol: Symbol
    venue: View = View.CONSOLIDATED
    exclude_lp: bool = False


class FindSymbols(Command, frozen=True, kw_only=True, tag="find_symbols"):
    """Listings whose symbol starts with `text` or whose name holds it, the exact symbol first."""

    text: str = ""
    limit: Count = 20


class GetBars(Command, frozen=True, kw_only=True, tag="get_bars"):
    """The last `count` bars before `end`, oldest first."""

    symbol: Symbol
    seconds: Count = 60  # up to a day, or else a week
    count: Count = 300
    end: Time | None = None
    prices: BarPrices = BarPrices.TRADES
    regular_hours: bool = False
    by_trade_date: bool = False  # a daily bar is a trade date, rather than midnight to midnight


class GetTicks(Command, frozen=True, kw_only=True, tag="get_ticks"):
    """The last `count` sales or quotes before `end`, or the first `count` from `start`. Oldest first."""

    symbol: Symbol
    quotes: bool = False
    count: Count = 100
    start: Time | None = None
    end: Time | None = None


class GetSummaries(Command, frozen=True, kw_only=True, tag="get_summaries"):
    """The trade date so far, for these symbols or else for all: with the crowd, for the 300 busiest."""

    symbols: list[Symbol] = []


class Subscribe(Command, frozen=True, kw_only=True, tag="subscribe"):
    """Stream these symbols' sales, listings and quotes, starting with how they stand.

    The consolidated quote always comes. `venue` adds one venue's, in place of any chosen before.
    """

    symbols: list[Symbol]
    venue: View = View.CONSOLIDATED
    exclude_lp: bool = False


class Unsubscribe(Command, frozen=True, kw_only=True, tag="unsubscribe"):
    symbols: list[Symbol]


class Guard(Command, frozen=True, kw_only=True, tag="guard"):
    """Name the symbols in which this desk holds stops, so that a stepped clock waits for it."""

    symbols: list[Symbol]
    wake_at: Time | None = None  # the desk has something to send then, so it is told the time


class Ack(Command, frozen=True, kw_only=True, omit_defaults=True, tag="ack"):
    """The desk has sent all that a frame caused. There is no reply.

    A recording's `quiet` ticks may be left out, and a snapshot sent in their place. That holds until the
    desk is next sent a tick in the symbol, or anything else that it could react to.
    """

    sync: Count
    quiet: dict[Symbol, Quiet] = {}


class GetClock(Command, frozen=True, kw_only=True, tag="get_clock"):
    pass


# An account


class Attach(AccountCommand, frozen=True, kw_only=True, tag="attach"):
    """Stream the account's events: those after `since`, then a snapshot, then each new one."""

    since: Count | None = None


class ClaimStops(AccountCommand, frozen=True, kw_only=True, tag="claim_stops"):
    """Ask to be the one desk that holds the account's stops. A `lease` event answers."""

    holder: Annotated[str, Meta(max_length=200)]
    instance: Annotated[str, Meta(max_length=200)]  # lets a desk take over from its own dead link


class GuardVenues(AccountCommand, frozen=True, kw_only=True, tag="guard_venues"):
    """Stream each venue's own quote too, from how it stands now until the symbol is no longer guarded."""

    symbol: Symbol


class ReserveIds(AccountCommand, frozen=True, kw_only=True, tag="reserve_ids"):
    """Keep other orders from taking the ids of those that the desk holds."""

    ids: list[Annotated[str, Meta(max_length=64)]]
    replace: bool = False  # free all that were reserved before


class Place(AccountCommand, frozen=True, kw_only=True, tag="place"):
    order: Terms


class PlaceBasket(AccountCommand, frozen=True, kw_only=True, tag="place_basket"):
    """Orders that share one receipt time."""

    orders: list[Terms]


class Preview(AccountCommand, frozen=True, kw_only=True, omit_defaults=True, tag="preview"):
    """Check an order without placing it. Returns the account as if it were open."""

    order: Terms
    alone: bool = False  # as if the account's other orders in the symbol had been cancelled
    without: list[str] = []  # as if only these had been
    at_venue: bool = False  # it is also rejected if its venue would not take it, for its hours or its band


# Defaults are left out, because an older engine refuses a field that it does not know.
class Modify(AccountCommand, frozen=True, kw_only=True, tag="modify", omit_defaults=True):
    id: str
    price: Price | None = None
    qty: int | None = None
    expires: Time | None = None
    may_end: bool = False  # a `qty` no greater than what has filled ends the order, and is not refused
    reduce_only: bool | None = None  # None leaves it as it is
    stays_whole: bool = False  # a minimum quantity that is the whole order grows with `qty`


class Cancel(AccountCommand, frozen=True, kw_only=True, tag="cancel"):
    id: str
    linked: bool = False  # by a bracket or a group, not by the trader


class CancelAll(AccountCommand, frozen=True, kw_only=True, tag="cancel_all"):
    symbol: Symbol | None = None


class Kill(AccountCommand, frozen=True, kw_only=True, tag="kill"):
    pass


class Unkill(AccountCommand, frozen=True, kw_only=True, tag="unkill"):
    pass


class GetAccount(AccountCommand, frozen=True, kw_only=True, tag="get_account"):
    pass


class GetOrder(AccountCommand, frozen=True, kw_only=True, tag="get_order"):
    id: str


class GetOrders(AccountCommand, frozen=True, kw_only=True, tag="get_orders"):
    """The orders with these ids, however old. Without ids, those that are open or ended on this trade date.

    Those come oldest first, and `offset` and `limit` choose a page of them.
    """

    ids: list[str] | None = None
    offset: Count = 0
    limit: Count | None = None


class GetFills(AccountCommand, frozen=True, kw_only=True, tag="get_fills"):
    trade_date: date | None = None


class GetPositions(AccountCommand, frozen=True, kw_only=True, tag="get_positions"):
    pass


class GetEvents(AccountCommand, frozen=True, kw_only=True, tag="get_events"):
    since: Count = 0
    limit: Count = 1000


class GetAudit(AccountCommand, frozen=True, kw_only=True, tag="get_audit"):
    id: str


class GetStatement(AccountCommand, frozen=True, kw_only=True, tag="get_statement"):
    trade_date: date | None = None


class RequestReview(AccountCommand, frozen=True, kw_only=True, tag="request_review"):
    trade: str
    note: Annotated[str, Meta(max_length=500)] = ""


# The operator


class ListSymbol(OperatorCommand, frozen=True, kw_only=True, tag="list"):
    symbol: Symbol
    close: Price
    name: Annotated[str, Meta(max_length=300)] = ""
    leverage: Decimal = Decimal(1)
    otc: bool = False
    no_short: bool = False
    exchange: Annotated[str, Meta(max_length=64)] = ""  # where it is listed, as IBKR names it
    isin: Annotated[str, Meta(max_length=64)] = ""
    sector: Annotated[str, Meta(max_length=64)] = ""
    volume: Count | None = None  # shares on a usual day


class SetAccount(OperatorCommand, frozen=True, kw_only=True, tag="set_account"):
    name: str
    profile: Profile


class SetClock(OperatorCommand, frozen=True, kw_only=True, tag="set_clock"):
    time: Time


class StepClock(OperatorCommand, frozen=True, kw_only=True, tag="step_clock"):
    """Move a stopped clock until this link is sent a tick in one of the symbols, or an account's event.

    It goes no further than `until`, or than the end of a recording.
    """

    symbols: list[Symbol]
    until: Time


class SetSpeed(OperatorCommand, frozen=True, kw_only=True, tag="set_speed"):
    speed: float  # 0 pauses


class NarrowBand(OperatorCommand, frozen=True, kw_only=True, tag="band"):
    symbol: Symbol
    low: Price
    high: Price


class SetHalt(OperatorCommand, frozen=True, kw_only=True, tag="halt"):
    symbol: Symbol
    halted: bool


class SetLuld(OperatorCommand, frozen=True, kw_only=True, tag="luld"):
    symbol: Symbol
    low: Price
    high: Price


class SetShortRestriction(OperatorCommand, frozen=True, kw_only=True, tag="ssr"):
    symbol: Symbol
    on: bool


class SetCrumbling(OperatorCommand, frozen=True, kw_only=True, tag="crumbling"):
    """The exchange's crumbling-quote formula. The filing gives no values, so these defaults are ours."""

    # A constant, then weights: centres at the near and far best prices, and the same a millisecond ago.
    coefficients: tuple[Weight, Weight, Weight, Weight, Weight] = (
        -2.39515,
        -0.76504,
        0.07599,
        0.38374,
        0.14466,
    )
    threshold: Annotated[float, Meta(ge=0, le=1)] = 0.32
    median_spread: Price = 200


class TapeQuote(OperatorCommand, frozen=True, kw_only=True, tag="tape_quote"):
    symbol: Symbol
    bid: Price | None = None
    bid_size: Count = 0
    ask: Price | None = None
    ask_size: Count = 0
    centre: str = PRIMARY


class TapeTrade(OperatorCommand, frozen=True, kw_only=True, tag="tape_trade"):
    symbol: Symbol
    size: Count
    price: Price
    centre: str = PRIMARY


class CorrectTrade(OperatorCommand, frozen=True, kw_only=True, tag="correct_trade"):
    trade: str
    price: Price | None = None  # none busts it


class GetReviews(OperatorCommand, frozen=True, kw_only=True, tag="get_reviews"):
    pass


class OptionHolding(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    account: str
    contract: str
    quantity: int  # negative when short


class ExerciseNotice(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    contract: str
    quantity: int
    multiplier: int = 100
    settlement_price: Price | None = None  # makes it cash-settled


class Assign(OperatorCommand, frozen=True, kw_only=True, tag="assign"):
    holdings: list[OptionHolding]
    notices: list[ExerciseNotice]
    start: int | None = None


class IssueToken(OperatorCommand, frozen=True, kw_only=True, tag="issue_token"):
    account: str


class RevokeToken(OperatorCommand, frozen=True, kw_only=True, tag="revoke_token"):
    """By a token's id, or all of an account's by its name."""

    id: str


class GetTokens(OperatorCommand, frozen=True, kw_only=True, tag="get_tokens"):
    pass
