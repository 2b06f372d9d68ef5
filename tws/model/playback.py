"""The commands and records that ask about a recording, and about how its ticks fill orders."""

from tws.model.commands import AccountCommand, Command, OperatorCommand
from tws.model.prices import Price
from tws.model.records import Record
from tws.model.symbols import Symbol
from tws.model.times import Time


class GetReplay(Command, frozen=True, kw_only=True, tag="get_replay"):
    """The answer is empty unless a recording is playing."""


class Replay(Record, frozen=True, kw_only=True, tag="replay"):
    symbols: list[Symbol]  # those that it has listed so far, the busiest first
    invented: list[Symbol]  # those whose prices are paths through bars
    ends_at: Time | None = None  # its last event; in a long recording of ticks, known once it has played
    bar_seconds: int | None = None  # the length of its shortest bars, if it has nothing finer


class GetRecordedBars(OperatorCommand, frozen=True, kw_only=True, tag="get_recorded_bars"):
    """The recording's own bars that hold these past times. A run's report is checked against them."""

    symbol: Symbol
    times: list[Time]


class RecordedBar(Record, frozen=True, kw_only=True, tag="recorded_bar"):
    symbol: Symbol
    start: Time
    end: Time
    open: Price
    high: Price
    low: Price
    close: Price


class ExplainOrder(AccountCommand, frozen=True, kw_only=True, tag="explain_order"):
    """The answer is empty unless recorded or live ticks fill orders."""

    id: str


class Explanation(Record, frozen=True, kw_only=True, tag="explanation"):
    fills: list[str]  # a sentence for each
    waiting: str  # what its open shares are waiting for, if they are resting
