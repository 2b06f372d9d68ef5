"""Reads a caller's values as the engine would read them in JSON."""

from datetime import datetime
from decimal import Decimal
from math import isfinite
from numbers import Real
from typing import SupportsInt, TypeVar

from msgspec import Struct
from msgspec.structs import replace

from tws.client._background import public_errors
from tws.desk.language.bars import read_span
from tws.model import wire
from tws.model.bar_sizes import BarSize
from tws.model.prices import Price
from tws.model.terms import Terms, TriggerMethod
from tws.model.tickets import StopSpec, Ticket, with_exits
from tws.model.times import LATEST, from_datetime

T = TypeVar("T")
Amount = Decimal | str | int
Quantity = SupportsInt

_PRICES = ("price", "stop", "trail", "profit", "loss")


class Change(Struct, kw_only=True):
    id: str
    price: Price | None
    qty: int | None
    stop: Price | None


class Links(Struct, kw_only=True):
    """What the desk is to do around an order."""

    stop: Price | None
    trail: Price | None
    trail_percent: Decimal | None
    trigger: TriggerMethod
    reduce_only: bool
    profit: Price | None
    loss: Price | None
    oca: str | None

    def around(self, terms: Terms) -> Ticket:
        stop = StopSpec(
            price=self.stop,
            trail=self.trail,
            trail_percent=self.trail_percent,
            method=self.trigger,
            reduce_only=self.reduce_only,
        )
        is_stop = self.stop is not None or stop.trails
        if not is_stop and self.trigger is not TriggerMethod.LAST and not self.loss:
            raise ValueError("trigger is for stops")
        if self.reduce_only and not is_stop:
            terms = replace(terms, reduce_only=True)
        ticket = Ticket(terms=terms, stop=stop if is_stop else None, oca=self.oca)
        return with_exits(ticket, self.profit, self.loss, self.trigger)


def valid(kind: type[T], **fields: object) -> T:
    for name, value in fields.items():
        if name in _PRICES and value is not None:
            fields[name] = _price(value)
        elif name in ("qty", "count"):
            fields[name] = _whole(value)
        elif isinstance(value, datetime):
            fields[name] = value.isoformat()
    with public_errors():
        return wire.from_json_value(fields, kind)


def bar_size(span: str, regular_hours: bool) -> BarSize:
    return BarSize(read_span(span), regular_hours, by_trade_date=True)


def time_limit(until: datetime | None) -> int:
    if not isinstance(until, datetime | None):
        raise TypeError("until is a datetime with a time zone")
    if until is not None and until.utcoffset() is None:
        raise ValueError("until needs a time zone")
    return LATEST - 1 if until is None else min(from_datetime(until), LATEST - 1)


def _price(price: object) -> str:
    if isinstance(price, float):
        raise TypeError(f"a float is not an exact price; write Decimal('{price}') or '{price}'")
    return f"{price:f}" if isinstance(price, Decimal) else str(price)


def _whole(number: object) -> object:
    """A whole number of any type as an `int`. Anything else is left, to be refused."""
    if isinstance(number, int) or not isinstance(number, Real | Decimal):
        return number
    is_finite = number.is_finite() and isfinite(number) if isinstance(number, Decimal) else isfinite(number)
    return whole if is_finite and (whole := round(number)) == number else number
