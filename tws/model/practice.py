"""The commands and records of practising: the journal's facts, the loss limit, and attempts."""

from decimal import Decimal
from enum import StrEnum, auto
from typing import Annotated

from msgspec import Meta, Struct

from tws.model.commands import AccountCommand, Count, OperatorCommand
from tws.model.events import Event
from tws.model.limits import MAX_NOTE_LENGTH
from tws.model.records import Bar, Record
from tws.model.symbols import Symbol
from tws.model.times import Time

MILLIONTHS = 1_000_000  # of a dollar: the journal's unit of money, in which every commission is exact


class Cause(StrEnum):
    START = auto()
    REWIND = auto()
    RESET = auto()


class Attempt(Record, frozen=True, kw_only=True, tag="attempt"):
    """One try at the market. `rewind` and `reset` end one and begin the next."""

    number: int
    cause: Cause
    engine: str  # what the engine called itself then; a desk stores its stops under this name
    began_at: Time | None  # none for the first
    ended_at: Time | None  # none for the current one
    profit: Decimal  # the account's, after commission, with open positions at their last sales


class AttemptBegun(Event, frozen=True, kw_only=True, tag="attempt_begun"):
    """Its `time` is where the new attempt starts. The engine then closes every link to the old one."""

    number: int
    cause: Cause


class JournalFill(Struct, frozen=True, array_like=True, gc=False):
    """A fill as a row of plain numbers, because a journal may have to read a great many."""

    seq: int
    time: int  # nanoseconds
    symbol: str
    shares: int  # negative when sold, and 0 once it is busted
    price: int  # in $0.0001
    commission: int  # in millionths of a dollar
    trade: str
    id: str
    key: str
    # The range of the sales while the position was held, since the fill before. It is 0 to 0 if there were
    # none, and unknown for a fill that was stored before ranges were kept.
    low: int | None = None
    high: int | None = None


class JournalPage(Record, frozen=True, kw_only=True, tag="journal_page"):
    attempt: int
    engine: str
    revision: int  # it changes when a fill is corrected, so that the earlier pages must be read again
    fills: list[JournalFill]
    notes: list[tuple[int, str]]  # each with the number of the fill that it is attached to


class TradeChart(Record, frozen=True, kw_only=True, tag="trade_chart"):
    seconds: int
    bars: list[Bar]


class GetJournal(AccountCommand, frozen=True, kw_only=True, tag="get_journal"):
    """The next fills after event `since`, oldest first. By default they are the current attempt's."""

    attempt: Count | None = None
    since: Count = 0


class SetNote(AccountCommand, frozen=True, kw_only=True, tag="set_note"):
    """Attach a note to the fill with this event number. An empty one removes it."""

    seq: Count
    text: Annotated[str, Meta(max_length=MAX_NOTE_LENGTH)]
    attempt: Count | None = None


class GetTradeChart(AccountCommand, frozen=True, kw_only=True, tag="get_trade_chart"):
    """The bars around a round trip."""

    symbol: Symbol
    opened_at: Time
    closed_at: Time
    attempt: Count | None = None


class GetAttempts(AccountCommand, frozen=True, kw_only=True, tag="get_attempts"):
    pass


class SetMaxLoss(AccountCommand, frozen=True, kw_only=True, tag="set_max_loss"):
    amount: Decimal | None = None  # none turns it off


class BeginAttempt(OperatorCommand, frozen=True, kw_only=True, tag="begin_attempt"):
    """Rewind to `time` or, without one, reset: start again from now, with fresh cash."""

    time: Time | None = None
