"""Accounts, and what they hold. The store saves these fields, so renaming one takes a migration."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import takewhile

from msgspec import Struct

from tws.broker.interest import Interest
from tws.model.calendar import Phase
from tws.model.events import Fill
from tws.model.prices import dollars, money
from tws.model.records import Position, Profile
from tws.model.terms import Terms
from tws.venues.instrument import Print
from tws.venues.order import Order, Party
from tws.venues.reversal import tradable

_FINEST = Decimal("1e-12")
_GROUP_FILLS_KEPT = 1000  # far more than can happen while a desk's command is on its way


class Holding(Struct, eq=False):
    """A position at average cost."""

    account: str
    symbol: str
    qty: int = 0
    cost: Decimal = Decimal(0)  # of the shares held; negative when short
    realized: Decimal = Decimal(0)
    commission: Decimal = Decimal(0)

    def book(self, shares: int, price: int) -> None:
        """Add a purchase, or a sale if `shares` is negative."""
        if shares * self.qty < 0:
            closed = -self.qty if abs(shares) >= abs(self.qty) else shares
            # Closing the last share releases all of the cost, so rounding never adds up.
            released = (self.cost * closed / -self.qty).quantize(_FINEST)
            self.realized -= dollars(closed * price) + released
            self.cost -= released
            self.qty += closed
            shares -= closed
        self.cost += dollars(shares * price)
        self.qty += shares

    def record(self) -> Position:
        return Position(
            account=self.account,
            symbol=self.symbol,
            qty=self.qty,
            avg_price=money(self.cost / self.qty) if self.qty and self.cost else None,
            realized=money(self.realized),
            commission=money(self.commission),
        )


def replay_fills(account: str, symbol: str, fills: Iterable[Fill]) -> Holding:
    """The position that these fills add up to, with any that were busted left out."""
    holding = Holding(account, symbol)
    for fill in fills:
        if fill.correction != "bust":
            holding.book(fill.side.sign * fill.qty, fill.price)
            holding.commission += fill.commission
    return holding


class Situation(Struct, frozen=True):
    """All that could make another try at closing a position go differently from the last."""

    phase: Phase
    held: int
    touch: int | None
    last: Print | None
    band: tuple[int, int]
    waits_for: str | None  # the open order that holds the next one back


class ClosingTries(Struct, frozen=True):
    """How far the engine has got with closing one position of a locked account."""

    swept: tuple[Phase, int] | None = None  # the minute of its last sweep
    rested: tuple[tuple[Phase, int], int] | None = None  # that of its last other order, with the position
    situation: Situation | None = None  # when its last timer was set
    next_look: int | None = None


class AccountState(Struct, eq=False):
    """The part of an account that is neither an order nor a position."""

    name: str
    profile: Profile
    flow: Decimal = Decimal(0)  # cash from trading, less commission
    killed: bool = False
    ids_made: int = 0
    ids_to_skip: set[int] = set()  # numbers of the ids still to be made that a desk has reserved
    lease_epoch: int = 0
    sweeps: dict[str, int] = {}
    day_start: Decimal | None = None  # all that it had made or lost when this trade date began
    max_loss: Decimal | None = None
    locked: bool = False
    locking_limit: Decimal | None = None  # what `max_loss` was when it was last reached
    lock_in_doubt: bool = False  # one of its trades has been corrected since
    closing: dict[str, ClosingTries] = {}  # by symbol, while it is locked
    profile_since: int | None = None  # its last event under an earlier profile, if that is known


class Account:
    def __init__(self, state: AccountState, *, simulated: bool = False) -> None:
        self.state = state
        self.name = state.name
        self.simulated = simulated  # the crowd's accounts are not stored, and get no events
        self.seq = 0
        self.holdings: dict[str, Holding] = {}
        self.open: dict[str, Order] = {}  # by key
        self.aliases: dict[str, Order] = {}  # by id, where that is not the key
        self.giving_way: dict[Order, None] = {}  # the open orders that give way to a stop, oldest first
        self.reducing: dict[str, dict[Order, None]] = {}  # the open reduce-only orders, by symbol
        self.too_dear: dict[Order, None] = {}  # the open orders that have been marked so
        self._exclusive: dict[str | None, dict[Order, None]] = {}  # the open exclusive orders, by group
        self._group_fills: deque[tuple[int, Order]] = deque(maxlen=_GROUP_FILLS_KEPT)  # with their `seq`
        self.reserved_ids: set[str] = set()  # of orders that a desk holds
        self.interest: dict[tuple[str, int], Interest] = {}  # by symbol and sign

    @property
    def party(self) -> Party:
        return Party.of(self.state.profile)

    @property
    def cash(self) -> Decimal:
        return (self.state.profile.cash or 0) + self.state.flow

    @property
    def opening_equity(self) -> Decimal:
        """Money that is paid in during the day counts as if it had been there from the start."""
        return Decimal((self.state.profile.cash or 0) + (self.state.day_start or 0))

    def next_seq(self) -> int:
        self.seq += 1
        return self.seq

    def holding(self, symbol: str) -> Holding:
        if symbol not in self.holdings:
            self.holdings[symbol] = Holding(self.name, symbol)
        return self.holdings[symbol]

    def position(self, symbol: str) -> int:
        return self.holdings[symbol].qty if symbol in self.holdings else 0

    def unsold(self, symbol: str, beside: Terms | None = None) -> int:
        """The shares that are held and not on offer, as a new order `beside` the others would find them."""
        held, offers = self.position(symbol), self.interest.get((symbol, -1))
        return held - offers.against(held, beside=beside) if offers else held

    def closable_by(self, order: Order) -> int:
        return max(0, -order.sign * self.position(order.terms.symbol))

    def overtaken_by(self, order: Order) -> list[Order]:
        """The other open orders of its group that its fill limits. Ask before the fill is booked."""
        rivals = dict(self._exclusive.get(order.terms.group, {}))
        if self.closable_by(order) and (interest := self.interest.get((order.terms.symbol, order.sign))):
            rivals |= {self.open[key]: None for key in interest.members(order.terms.group)}
        return [rival for rival in rivals if rival is not order]

    def overtake(self, order: Order) -> None:
        order.overtaken = True
        if order.terms.reduce_only and not self.simulated:
            self.interest[order.terms.symbol, order.sign].allow_for(order)

    def beyond_position(self, symbol: str) -> list[Order]:
        """The reduce-only orders that may no longer trade all of their shares, oldest first."""
        held = self.position(symbol)
        sides = {sign: side for sign in (1, -1) if (side := self.interest.get((symbol, sign)))}
        if all(side.position_needed <= max(0, -sign * held) for sign, side in sides.items()):
            return []
        for side in sides.values():
            side.position_needed = 0
        reducing = self.reducing.get(symbol, {})
        for order in reducing:
            sides[order.sign].allow_for(order)
        return [order for order in reducing if tradable(order, self.closable_by) < order.leaves]

    def too_dear_to_trade(self, symbol: str) -> list[Order]:
        """The orders that may only close shares for lack of buying power, and have none left to close."""
        return [o for o in self.too_dear if o.terms.symbol == symbol and not tradable(o, self.closable_by)]

    def note_group_fill(self, order: Order) -> None:
        """Call it before the fill is booked, which makes it the account's next event."""
        self._group_fills.append((self.seq + 1, order))

    def group_filled_since(self, seq: int, order: Order) -> bool:
        """Whether another order of its group has had a fill after this event."""
        recent = takewhile(lambda fill: fill[0] > seq, reversed(self._group_fills))
        return any(other.terms.group == order.terms.group and other is not order for _, other in recent)

    def find_open(self, id: str) -> Order | None:
        return self.open.get(id) or self.aliases.get(id)

    def track(self, order: Order) -> None:
        self.open[order.key] = order
        if order.terms.wire_id:
            self.aliases[order.id] = order
        if order.terms.gives_way:
            self.giving_way[order] = None
        if order.too_dear:
            self.too_dear[order] = None
        if order.terms.reduce_only:
            self.reducing.setdefault(order.terms.symbol, {})[order] = None
        if order.terms.exclusive:
            self._exclusive.setdefault(order.terms.group, {})[order] = None
        self.reserve(order, order.leaves)

    def forget(self, order: Order) -> None:
        del self.open[order.key]
        if self.aliases.get(order.id) is order:
            del self.aliases[order.id]
        self.giving_way.pop(order, None)
        self.too_dear.pop(order, None)
        if order.terms.reduce_only:
            del self.reducing[order.terms.symbol][order]
        if order.terms.exclusive:
            del self._exclusive[order.terms.group][order]
            if not self._exclusive[order.terms.group]:
                del self._exclusive[order.terms.group]
        self.reserve(order, -order.leaves)

    def set_terms(self, order: Order, terms: Terms) -> None:
        """An open order may have become reduce-only, or stopped being so."""
        if terms.reduce_only:
            self.reducing.setdefault(terms.symbol, {})[order] = None
        elif order.terms.reduce_only:
            del self.reducing[terms.symbol][order]
        order.terms = terms

    def set_too_dear(self, order: Order, too_dear: bool) -> None:
        order.too_dear = too_dear
        if too_dear:
            self.too_dear[order] = None
        else:
            self.too_dear.pop(order, None)

    def reserve(self, order: Order, qty: int) -> None:
        """Count so many more of the order's shares as open, or fewer."""
        if self.simulated or not qty:
            return
        side = order.terms.symbol, order.sign
        interest = self.interest.get(side) or self.interest.setdefault(side, Interest())
        interest.add(order, qty)
        if not interest.qty:
            del self.interest[side]

    @contextmanager
    def reserving(self, order: Order, qty: int) -> Iterator[None]:
        """Like `reserve`, but only for a while."""
        self.reserve(order, qty)
        try:
            yield
        finally:
            self.reserve(order, -qty)

    @contextmanager
    def having_closed(self, order: Order, qty: int, price: int) -> Iterator[None]:
        """For a while, count as made the part of a planned fill that closes the position."""
        shares, holding = min(qty, self.closable_by(order)), self.holding(order.terms.symbol)

        def fill(shares: int) -> None:
            order.leaves -= shares
            self.reserve(order, -shares)
            holding.qty += order.sign * shares
            self.state.flow -= dollars(order.sign * shares * price)

        fill(shares)
        try:
            yield
        finally:
            fill(-shares)

    def commission_on(self, filled: int) -> Decimal:
        return self.state.profile.commission_on(filled)
