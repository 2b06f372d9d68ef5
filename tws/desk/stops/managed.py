"""An order that the desk looks after. The store saves these fields, so renaming one takes a migration."""

from enum import StrEnum, auto

from msgspec import Struct
from msgspec.structs import replace

from tws.model.calendar import TradingDay
from tws.model.prices import tick_down, tick_up
from tws.model.reasons import Reason
from tws.model.records import OrderRecord, Status
from tws.model.terms import Evidence, Terms, Tif
from tws.model.tickets import StopSpec, Ticket


class Stage(StrEnum):
    WAITING = auto()  # for its time or condition, or for its entry or the order that it follows to fill
    ARMED = auto()
    FIRED = auto()  # or due for another reason, and not sent yet
    SENT = auto()
    ENDED = auto()  # without being sent


UNSENT = frozenset({Stage.WAITING, Stage.ARMED, Stage.FIRED})

_STATUS = {
    Stage.WAITING: Status.HELD,
    Stage.ARMED: Status.ARMED,
    Stage.FIRED: Status.PENDING,
    Stage.SENT: Status.PENDING,
    Stage.ENDED: Status.CANCELLED,
}


class Amendment(Struct, frozen=True, kw_only=True):
    """What a trader wants changed in an order. A field that is None stays as it is."""

    price: int | None = None
    qty: int | None = None
    expires: int | None = None
    spec: StopSpec | None = None
    force: bool = False

    def applied_to(self, terms: Terms) -> Terms:
        changes = {"price": self.price, "qty": self.qty, "expires": self.expires}
        terms = replace(terms, **{name: value for name, value in changes.items() if value is not None})
        return terms if self.expires is None else replace(terms, tif=Tif.GTT)


class Claim(Struct, kw_only=True, omit_defaults=True):
    """How much an order shrinks when another closes the same shares.

    It loses `shares` for every `out_of` shares that the other order fills, beyond its first `spare`. If the
    claim has replaced another, `earlier` is what it had lost by then, and to how many of those first shares.
    """

    shares: int
    out_of: int
    by_group: bool = False  # it comes of their group's rule, and not of the other order being a trim
    spare: int = 0
    earlier: tuple[int, int] = (0, 0)
    taken: int = 0  # the shares lost so far, stored because the other order is forgotten after its trade date

    def of(self, filled: int) -> int:
        """Rounded up, so that the two orders together never trade too much."""
        lost, to = self.earlier
        lost = -(-lost * filled // to) if filled < to else lost  # a bust gives shares back
        return lost - (-self.shares * max(0, filled - self.spare) // self.out_of)


class Progress(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """How far a worked order has got. With it, the next desk neither repeats nor misses a move."""

    key: str  # of the order at the engine
    price: int  # as last heard
    asked: int | None = None  # the price that the desk has asked for since
    went_after: tuple[int, int, int] | None = None  # a quote's price and size, and the shares filled by then
    rested_with: int | None = None  # the shares filled when it last came to rest, unless it has moved since
    rested_before: int | None = None  # what `rested_with` was before its latest move, in case that is refused


class ManagedOrder(Struct, eq=False, kw_only=True, omit_defaults=True):
    """A stop, a bracket's entry or exit, a member of a group, or an order that is deferred or worked.

    Shares that were already held stand in a bracket as an entry that is never sent or shown.
    """

    account: str
    id: str
    nonce: str  # never used twice for this account; its wire ids are made from it
    ticket: Ticket  # as first given, to recognise a retry
    terms: Terms  # what it will send, after any changes
    spec: StopSpec | None = None
    parent: str | None = None  # the nonce of its entry
    size: int | None = None  # its own size before any claims; without one, an exit covers all of its entry
    covers_part_fills: bool = False  # if not, an exit with a size waits for its entry to fill in full
    excess: int = 0  # by how many shares the trader has made an exit larger than its entry
    opens: bool = False  # it has been able to open a position, so its exits are there to close one
    claims: dict[str, Claim] = {}  # those that shrink this order, by the other order's nonce
    cover_claims: dict[str, Claim] = {}  # those that shrink all of its exits
    basis: int | None = None  # for a trim, it changes when its claims must be staked again
    after: str | None = None  # the nonce of an order that must fill in full before this one starts
    oca: str | None = None
    stage: Stage
    serial: int  # its place in the order of arming
    seq: int  # the account's last event when it was placed, to tell whether a `cancel all` came later
    placed_at: int
    updated_at: int
    armed_at: int = 0
    ends: tuple[int, Reason] | None = None
    exits_expire: int | None = None  # the `gtt` time that its exits have followed it to, if that has changed
    stop: int | None = None
    best: int | None = None  # the best price that a trailing stop has seen
    evidence: Evidence | None = None
    released_at: int | None = None  # when its time came, or its condition was met
    work_to: int | None = None  # its order is kept at the quote, but never beyond this price
    progress: Progress | None = None
    sends: list[Terms] = []
    resend: Terms | None = None  # what is to follow the paused order that has the same wire id
    filled: int = 0  # as last heard, so that a bust is noticed even if no desk was running
    reason: Reason | None = None
    message: str | None = None
    alerted: bool = False  # that its order has ended unfilled
    is_restricted: bool = False  # the trader has been told that the short-sale restriction holds it back
    done_at: int | None = None  # when it, and the rest of its bracket, had ended

    @property
    def sign(self) -> int:
        return self.terms.side.sign

    @property
    def number(self) -> list[int]:
        """Its place in the order of placing, which unlike `serial` never changes."""
        return [int(part) for part in self.nonce.split(".")]

    @property
    def is_deferred(self) -> bool:
        return self.released_at is None and self.ticket.is_deferred

    @property
    def has_fired(self) -> bool:
        """A deferred order that is neither a stop nor a target fires when it is released."""
        if self.spec or self.released_at is None:
            return self.evidence is not None
        return not self.is_target

    @property
    def is_target(self) -> bool:
        """Whether it is an exit that rests at a venue for as long as it has shares to cover."""
        if not self.parent or self.spec or self.is_deferred:
            return False
        return not (self.ticket.is_deferred and (self.terms.is_market or self.terms.is_immediate))

    @property
    def follows_fills(self) -> bool:
        """Whether this exit covers its entry's shares as they fill, and does not wait for all of them."""
        return self.size is None or self.covers_part_fills

    @property
    def may_be_trimmed(self) -> bool:
        """Whether its order rests at a venue, and would give up shares to a sale of a fraction."""
        return self.stage is Stage.SENT and not self.has_fired and bool(self.parent or self.oca)

    @property
    def is_exclusive(self) -> bool:
        """Whether the engine is to keep it from trading after a fill in its group."""
        ticket = self.ticket
        return bool(self.oca) and self.parent is None and (ticket.oca_blocks or not ticket.oca_reduces)

    @property
    def has_protective_exits(self) -> bool:
        return self.opens or self.ticket.held

    @property
    def keys(self) -> list[str]:
        return [terms.wire_id or self.id for terms in self.sends]

    @property
    def limit(self) -> int | None:
        """The limit of the order that it becomes, if it has one of its own."""
        if self.spec is None or self.spec.offset is None or self.stop is None:
            return self.terms.price
        limit = self.stop + self.sign * self.spec.offset
        return tick_down(limit) if self.sign > 0 else tick_up(limit)

    def is_paused(self, order: OrderRecord | None) -> bool:
        """Whether its last `order` was cancelled only for now, and will be sent again if it is needed."""
        may_return = (self.parent or self.claims) and not self.reason and self.done_at is None
        if order is None:  # only the desk that watches it has the record of an earlier trade date's order
            return bool(may_return and self.resend and self.resend.wire_id == self.keys[-1])
        return bool(may_return) and order.reason is Reason.LINKED

    def terms_after(self, order: OrderRecord) -> Terms:
        """Those of the order that would follow its last one. They have no shares until it is given some."""
        if self.resend and self.resend.wire_id == order.terms.wire_id:
            return self.resend
        return Amendment(price=order.price, qty=0, expires=order.expires).applied_to(order.terms)

    def is_of(self, day: TradingDay) -> bool:
        return day.has_order(self.placed_at, self.done_at)

    def record(self) -> OrderRecord:
        """Its record while the engine has no order for it."""
        return OrderRecord(
            account=self.account,
            id=self.id,
            symbol=self.terms.symbol,
            side=self.terms.side,
            qty=self.terms.qty,
            price=self.limit,
            status=Status.HELD if self.is_paused(None) else _STATUS[self.stage],
            reason=self.reason,
            message=self.message,
            stop=self.stop,
            triggered=self.evidence is not None,
            triggered_at=self.evidence.time if self.evidence else None,
            short=self.terms.short,
            expires=self.terms.expires,
            placed_at=self.placed_at,
            updated_at=self.updated_at,
            terms=self.terms,
        )
