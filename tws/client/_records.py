"""What the client returns. Prices and money are exact decimals, and times know their zone."""

from dataclasses import dataclass
from datetime import datetime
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


def public(record: Record, kind: type[T]) -> T:
    return msgspec.convert(wire.to_json_value(record), kind)
