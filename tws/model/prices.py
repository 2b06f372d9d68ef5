"""Prices are whole numbers of $0.0001 inside, and decimal strings outside."""

import re
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor
from typing import Annotated

from msgspec import Meta

from tws.model.reasons import Reason, Refusal

DOLLAR = 10_000
CENT = 100
MAX_PRICE = 30_000_000 * DOLLAR

Price = Annotated[
    int,
    Meta(extra={"wire": "price"}, extra_json_schema={"format": "decimal", "examples": ["255.70"]}),
]

TICK_RULE = "a price is positive, in whole cents from $1.00 and in $0.0001 below"

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d{0,30})(?:\.(\d{0,30}))?", re.ASCII)
_MICRO = Decimal("0.000001")


def tick_at(price: int) -> int:
    return CENT if price >= DOLLAR else 1


def on_tick(price: int) -> bool:
    return 0 < price <= MAX_PRICE and (price % CENT == 0 or price < DOLLAR)


def bad_price(text: str) -> Refusal:
    return Refusal(Reason.BAD_PRICE, f"{text} is not a valid price: {TICK_RULE}")


def tick_down(price: int | Fraction) -> int:
    """The highest valid price at or below `price`, or the lowest that there is."""
    whole = max(floor(price), 1)
    return whole - whole % tick_at(whole)


def tick_up(price: int | Fraction) -> int:
    """The lowest valid price at or above `price`."""
    whole = max(ceil(price), 1)
    return whole + -whole % tick_at(whole)


def step(price: int, ticks: int) -> int:
    """The valid price that is so many ticks above `price`, or below it."""
    for _ in range(abs(ticks)):
        price = tick_up(price + 1) if ticks > 0 else tick_down(price - 1)
    return price


@lru_cache(maxsize=8192)
def parse_price(text: str) -> int:
    """Read a decimal number of dollars exactly.

    Raises ValueError if it is no number, and Refusal if it is finer than $0.0001.
    """
    match = _DECIMAL.fullmatch(text)
    if match is None:
        raise ValueError(f"{text!r} is not a price")
    sign, whole, fraction = match[1], match[2], (match[3] or "").rstrip("0")
    if len(fraction) > 4:
        raise bad_price(text)
    units = int(whole or 0) * DOLLAR + int(fraction.ljust(4, "0"))
    return -units if sign == "-" else units


@lru_cache(maxsize=8192)
def format_price(price: int) -> str:
    """Two decimals, or as many as it takes to be exact."""
    whole, fraction = divmod(abs(price), DOLLAR)
    digits = f"{fraction:04d}"
    return f"{'-' if price < 0 else ''}{whole}.{digits[:2]}{digits[2:].rstrip('0')}"


def dollars(units: int) -> Decimal:
    """A price, or a price times a quantity, as money."""
    return Decimal(format_price(units))


@lru_cache(maxsize=1024)
def money(amount: Decimal) -> Decimal:
    """An amount as it is reported: rounded to six decimals, and written with two or more."""
    whole, fraction = f"{amount.quantize(_MICRO, ROUND_HALF_UP) + 0:f}".split(".")
    return Decimal(f"{whole}.{fraction[:2]}{fraction[2:].rstrip('0')}")


def average_price(notional: int, qty: int) -> Decimal | None:
    return money(Decimal(notional) / (qty * DOLLAR)) if qty else None
