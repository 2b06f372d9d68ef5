"""What every reader yields."""

import re
from collections.abc import Sequence
from functools import lru_cache

from msgspec import Struct

from tws.model.prices import MAX_PRICE, format_price, tick_at, tick_down
from tws.model.symbols import is_symbol, normal_symbol
from tws.model.times import EARLIEST, LATEST, TIME_RANGE
from tws.venues.instrument import Top

Sides = tuple[Top | None, Top | None]  # the bid and the ask
Depth = tuple[list[Top], list[Top]]  # the bids and the asks behind the best ones, in order
NO_QUOTE: Sides = (None, None)
ASSUMED_SIZE = 1000  # of a quote whose size the recording does not give

_MAX_SIZE = 2**32
# The tape writes a preferred share, a right and a when-issued share with a small letter: ABpC, ABr, ABw.
_SMALL_SUFFIX = re.compile(r"([A-Z][A-Z.]*)(p[A-Z]?|r|)(w?)")


class Tick(Struct, gc=False):
    """One recorded row. Its sale comes before its quote, and what it leaves as None stays as it was."""

    time: int
    symbol: str
    sale: Top | None = None
    quote: Sides | None = None
    halted: bool | None = None
    short_restricted: bool | None = None
    bands: tuple[int, int] | None = None  # limit down and limit up
    depth: Depth | None = None  # goes with `quote`
    off_market: bool = False  # the sale's conditions say that its price was not the market's
    withdrawn: Top | None = None  # an earlier sale that has now been cancelled or corrected
    invented: bool = False  # a point on the path through a bar


def sized(price: int, size: int) -> Top:
    """A sale or one side of a quote. Like the other checks here, it raises ValueError with the cause."""
    if not 0 < price <= MAX_PRICE:
        raise ValueError(f"the price {format_price(price)} is not from 0.0001 to {format_price(MAX_PRICE)}")
    if not 0 < size < _MAX_SIZE:
        raise ValueError(f"the size {size} is not from 1 to {_MAX_SIZE - 1:,}")
    return price, size


def depth_of(levels: Sequence[Sides]) -> Depth:
    """From a bid and an ask for each level."""
    return [bid for bid, _ in levels if bid], [ask for _, ask in levels if ask]


def quote_around(price: int, size: int, before: Sides | None) -> Sides:
    """A quote one tick wide, for a sale that came without one.

    A sale that moves the price down was made at the bid, and one that moves it up was made at the ask.
    """
    bid, ask = before or NO_QUOTE
    if bid and ask and bid[0] <= price <= ask[0]:
        low = bid[0]
    elif ask and price > ask[0]:
        low = tick_down(price - 1)
    else:
        low = tick_down(price)
    return (low, size), (low + tick_at(low), size)


def checked_time(time: int) -> int:
    if not EARLIEST <= time < LATEST:
        raise ValueError(f"the time is out of range: {TIME_RANGE}")
    return time


@lru_cache(maxsize=32768)
def checked_symbol(text: str) -> str:
    symbol = normal_symbol(text)
    if match := _SMALL_SUFFIX.fullmatch(text):
        kind = ".RT" if match[2] == "r" else match[2].replace("p", "^")
        symbol = normal_symbol(match[1]) + kind + ".WI" * len(match[3])
    if not is_symbol(symbol):
        raise ValueError(f"{text!r} is not a symbol" if text else "the symbol is missing")
    return symbol
