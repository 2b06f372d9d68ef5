"""An order as the engine holds it. The store saves these fields, so renaming one takes a migration."""

from decimal import Decimal
from enum import IntEnum

from msgspec import Struct

from tws.model.prices import MAX_PRICE, average_price, money
from tws.model.reasons import Reason
from tws.model.records import ENDED, AccountKind, OrderRecord, Profile, Status
from tws.model.terms import Terms
from tws.venues.timeline import Due


class Party(IntEnum):
    """Whose order it is, as far as the ATS's matching cares. Fixed when the order is placed."""

    CUSTOMER = 0
    UNAFFILIATED_ONLY = 1
    LP = 2
    AFFILIATED_LP = 3

    @classmethod
    def of(cls, profile: Profile) -> "Party":
        if profile.kind is AccountKind.LP:
            return cls.AFFILIATED_LP if profile.affiliated else cls.LP
        return cls.UNAFFILIATED_ONLY if profile.unaffiliated_only else cls.CUSTOMER


class Lock(Struct, frozen=True):
    """Another centre's quote has locked or crossed a resting order, which is waiting to re-sweep."""

    due: Due
    crossed_since: int | None = None


class Posting(Struct, omit_defaults=True):
    """Where an order's open shares sit on the day exchange."""

    queued: bool = False  # for the opening
    shown: int = 0
    shown_price: int = 0
    shown_stamp: int = 0
    dark: int = 0
    dark_stamp: int = 0
    away: dict[str, int] = {}
    away_lots: dict[str, int] = {}
    lock: Lock | None = None


class QueuePlace(Struct, frozen=True):
    """Where a resting order stands among recorded or live orders, with `--fills queue`."""

    price: int
    stamp: int  # of the order's priority at its venue; with a new one, it goes to the back
    ahead: int | None = None  # unknown until the size at this price is shown
    joined_behind: int = 0


class Order(Struct, eq=False, gc=False, omit_defaults=True):
    account: str
    id: str
    terms: Terms
    party: Party
    sign: int  # 1 to buy, -1 to sell
    price: int | None
    leaves: int
    placed_at: int
    updated_at: int
    expires: int | None = None
    status: Status = Status.HELD
    filled: int = 0
    notional: int = 0
    commission: Decimal = Decimal(0)
    ends: tuple[int, Reason] | None = None
    short: bool = False
    valued_at: int = 0  # the price at which it ties up buying power
    too_dear: bool = False  # its account cannot afford for it to open a position, so it may only close one
    venue: str | None = None
    has_worked: bool = False
    is_kept: bool = False  # by the router, until a new quote: a market order that found too little
    overtaken: bool = False  # a fill in its group has limited it, since it was placed or changed
    kept_at: int = 0  # its place among such orders, which it does not lose by being tried again
    received: int = 0  # by its venue
    revised: int = 0  # the last change that kept its place on the exchange
    arrives: Due | None = None  # while it is on its way to the exchange
    posting: Posting | None = None
    place: QueuePlace | None = None
    ranked: int | None = None
    reason: Reason | None = None
    message: str | None = None
    band: tuple[int, int] | None = None
    row: int = 0  # its place among all the orders ever stored

    @property
    def key(self) -> str:
        return self.terms.wire_id or self.id

    @property
    def qty(self) -> int:
        return self.filled + self.leaves

    @property
    def reach(self) -> int:
        """Its limit or, for a market order, a price more aggressive than any limit."""
        return self.price or (MAX_PRICE + 1 if self.sign > 0 else 0)

    @property
    def newness(self) -> int:
        """For anti-internalization, any revision makes an order the newer."""
        return max(self.received, self.revised)

    @property
    def latest_stamp(self) -> int:
        posting = self.posting or Posting()
        return max(self.newness, self.kept_at, posting.shown_stamp, posting.dark_stamp)

    @property
    def is_open(self) -> bool:
        return self.status not in ENDED

    def fill(self, qty: int, price: int) -> None:
        self.leaves -= qty
        self.filled += qty
        self.notional += qty * price

    def record(self) -> OrderRecord:
        terms, trigger = self.terms, self.terms.trigger
        low, high = self.band or (None, None)
        return OrderRecord(
            account=self.account,
            id=self.id,
            symbol=terms.symbol,
            side=terms.side,
            qty=self.qty,
            filled=self.filled,
            price=self.price,
            avg_price=average_price(self.notional, self.filled),
            status=self.status,
            reason=self.reason,
            stop=trigger.stop if trigger else None,
            triggered=trigger is not None,
            triggered_at=trigger.time if trigger else None,
            message=self.message,
            low=low,
            high=high,
            venue=self.venue,
            ranked=self.ranked,
            short=self.short,
            expires=self.expires,
            commission=money(self.commission),
            placed_at=self.placed_at,
            updated_at=self.updated_at,
            terms=terms,
        )


def new_order(account: str, party: Party, id: str, terms: Terms, now: int) -> Order:
    return Order(account, id, terms, party, terms.side.sign, terms.price, terms.qty, now, now, terms.expires)
