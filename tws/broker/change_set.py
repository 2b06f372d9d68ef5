"""How the broker uses storage without doing I/O: a set of changes to write, and an archive to read."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import Protocol

from msgspec import Struct

from tws.broker.accounts import AccountState, Holding
from tws.model.events import Event, Fill, Sale
from tws.model.records import Profile, Review
from tws.model.terms import Side
from tws.venues.instrument import Instrument, Print
from tws.venues.order import Order
from tws.venues.timeline import Due


class Trade(Struct, kw_only=True):
    """A trade in which a real account took part. The store saves these fields."""

    number: int
    symbol: str
    sale: Print
    previous: Print | None  # the last sale before it
    previous_here: Print | None  # at its venue in this session; for the primary exchange, in regular hours
    reference: int
    leverage: Decimal
    outsider: Side | None  # the side of another centre or of the crowd, whose trade always stands
    busted: bool = False
    cause: str | None = None  # the recorded or live tick that filled a resting order, in words

    @property
    def id(self) -> str:
        return f"T{self.number}"


class Cancels(Struct, frozen=True, eq=False):
    """Some of the cancels of a `cancel all`, on their way to a venue. The store saves these fields."""

    account: str
    keys: list[str]
    arrives: Due


@dataclass
class ChangeSet:
    """Everything that has happened since it was last taken: events to send, and facts to store."""

    events: list[Event] = field(default_factory=list)
    unheard: list[Sale] = field(default_factory=list)  # they came before `events`, and go to no subscriber
    orders: dict[Order, None] = field(default_factory=dict)
    account_states: dict[AccountState, None] = field(default_factory=dict)
    holdings: dict[Holding, None] = field(default_factory=dict)
    instruments: dict[Instrument, None] = field(default_factory=dict)
    cancels: dict[Cancels, bool] = field(default_factory=dict)  # each with whether it has arrived
    trades: list[Trade] = field(default_factory=list)
    fills: list[Fill] = field(default_factory=list)
    reviews: list[Review] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)  # of things that may be done only once

    @property
    def has_facts(self) -> bool:
        """Whether there is anything to store. There always is when an account has an event."""
        of_accounts = self.orders or self.account_states or self.holdings or self.cancels
        return bool(of_accounts or self.instruments or self.reviews)

    def clear(self) -> None:
        self.events = []
        for facts in (self.orders, self.account_states, self.holdings, self.instruments, self.cancels):
            facts.clear()
        for rows in (self.unheard, self.trades, self.fills, self.reviews, self.marks):
            rows.clear()


class Archive(Protocol):
    """What has been stored. Only open orders are kept in memory."""

    def order(self, account: str, id: str) -> Order | None:
        """The latest order with this id or wire id."""

    def trade(self, id: str) -> Trade | None: ...

    def trades_in(self, symbol: str, first: int, last: int) -> list[Trade]:
        """The symbol's trades with numbers from `first` to `last`, busted or not."""

    def trades_during(self, symbol: str, start: int, end: int) -> list[Trade]:
        """The symbol's trades from `start` up to `end`, busted or not."""

    def profiles(self, account: str) -> list[tuple[int, Profile]]:
        """Each profile that the account has had, with the number of the event that gave it."""

    def fills_of_trade(self, id: str) -> list[Fill]: ...

    def fills_in(self, account: str, symbol: str) -> list[Fill]: ...

    def order_of_fill(self, fill: Fill) -> Order | None: ...

    def reviews(self, trade: str | None = None) -> list[Review]: ...

    def has_mark(self, mark: str) -> bool: ...


def fills_in(archive: Archive, changes: ChangeSet, account: str, symbol: str) -> list[Fill]:
    """An account's stored fills in a symbol, with the corrections that are not stored yet."""
    unsaved = {fill.seq: fill for fill in changes.fills if fill.account == account}
    return [unsaved.get(fill.seq, fill) for fill in archive.fills_in(account, symbol)]
