"""What every reader yields."""

from functools import lru_cache

from msgspec import Struct

from tws.model.prices import MAX_PRICE, format_price
from tws.model.symbols import is_symbol, normal_symbol
from tws.model.times import EARLIEST, LATEST, TIME_RANGE
from tws.venues.instrument import Top

Sides = tuple[Top | None, Top | None]  # the bid and the ask
Depth = tuple[list[Top], list[Top]]  # the bids and the asks behind the best ones, in order
NO_QUOTE: Sides = (None, None)
ASSUMED_SIZE = 1000  # of a quote whose size the recording does not give

_MAX_SIZE = 2**32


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


def checked_time(time: int) -> int:
    if not EARLIEST <= time < LATEST:
        raise ValueError(f"the time is out of range: {TIME_RANGE}")
    return time


@lru_cache(maxsize=32768)
def checked_symbol(text: str) -> str:
    symbol = normal_symbol(text)
    if not is_symbol(symbol):
        raise ValueError(f"{text!r} is not a symbol" if text else "the symbol is missing")
    return symbol
