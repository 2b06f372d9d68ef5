"""What the client returns. Prices and money are exact decimals, and times know their zone."""

from dataclasses import asdict, dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, TypeVar

import msgspec

from tws.model import wire
from tws.model.records import Record

T = TypeVar("T")


class Refused(Exception):
    """The engine would not do it. `reason` is a code such as `outside_band`."""

    def __init__(self, reason: str, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message

    def __str__(self) -> str:
        return f"{self.message} ({self.reason})"


@dataclass(frozen=True, kw_only=True)
class Quote:
    """The top of the book and the last sale. Whatever is absent is None."""

    symbol: str
    bid: Decimal | None
    bid_size: int | None
    ask: Decimal | None
    ask_size: int | None
    last: Decimal | None
    last_size: int | None


@dataclass(frozen=True, kw_only=True)
class Sale:
    """A trade between anyone, on any venue."""

    symbol: str
    price: Decimal
    size: int
    venue: str
    time: datetime


@dataclass(frozen=True, kw_only=True)
class Order:
    """An order as it stood at one moment. `price` is its limit; `reason` says why it ended unfilled."""

    id: str
    symbol: str
    side: Literal["buy", "sell"]
    qty: int
    filled: int
    price: Decimal | None
    avg_price: Decimal | None
    status: Literal["held", "pending", "armed", "working", "filled", "cancelled", "rejected"]
    reason: str | None
    stop: Decimal | None = None


@dataclass(frozen=True, kw_only=True)
class Fill:
    """The account's side of a trade. `id` is its order's; `correction` is set once it has been corrected."""

    id: str
    symbol: str
    side: Literal["buy", "sell"]
    qty: int
    price: Decimal
    commission: Decimal
    liquidity: Literal["add", "remove"]
    venue: str
    trade: str
    time: datetime
    correction: Literal["bust", "reprice"] | None


@dataclass(frozen=True, kw_only=True)
class Position:
    """At average cost, before commission. `qty` is negative when short."""

    symbol: str
    qty: int
    avg_price: Decimal | None
    realized: Decimal


@dataclass(frozen=True, kw_only=True)
class Account:
    """`buying_power` is None if the account has no limit."""

    account: str
    cash: Decimal
    equity: Decimal
    buying_power: Decimal | None


@dataclass(frozen=True, kw_only=True)
class Bar:
    """The sales from `time` up to `end`. The `time` of a day or a week is midnight on its first date."""

    symbol: str
    time: datetime
    end: datetime
    open: Decimal
    high: Decimal
    low: Decimal
    close: Decimal
    volume: int


@dataclass(frozen=True, kw_only=True)
class RoundTrip:
    """A position from flat to flat. `r` is `net` as a multiple of what its first stop risked."""

    id: str
    symbol: str
    side: Literal["long", "short"]
    qty: int
    opened_at: datetime
    closed_at: datetime
    trade_date: date
    entry: Decimal
    exit: Decimal
    gross: Decimal
    commission: Decimal
    net: Decimal
    r: Decimal | None
    best: Decimal | None
    worst: Decimal | None
    note: str | None


@dataclass(frozen=True, kw_only=True)
class Stats:
    """What the closed round trips add up to. A figure that would need a division by zero is None."""

    trades: int
    wins: int
    losses: int
    net: Decimal
    win_rate: Decimal | None
    profit_factor: Decimal | None
    max_drawdown: Decimal
    expectancy: Decimal | None
    average_win: Decimal | None
    average_loss: Decimal | None
    average_r: Decimal | None
    average_seconds_held: int | None
    gross: Decimal
    commission: Decimal

    def __str__(self) -> str:
        return "\n".join(f"{name:<21}{_figure(value):>14}" for name, value in asdict(self).items())


def _figure(value: Decimal | int | None) -> str:
    return "-" if value is None else f"{value:,.2f}" if isinstance(value, Decimal) else f"{value:,}"


def public(record: Record, kind: type[T]) -> T:
    return msgspec.convert(wire.to_json_value(record), kind)
