"""The prices within which a symbol's ticks can change nothing, so that nobody needs to hear of them."""

from typing import Self

from msgspec import Struct

from tws.model.prices import MAX_PRICE, Price
from tws.model.times import LATEST, Time


class Quiet(Struct, frozen=True, kw_only=True, omit_defaults=True, forbid_unknown_fields=True):
    """Each range includes its ends. The range for quotes holds both the bid and the ask."""

    lowest_sale: Price = 1
    highest_sale: Price = MAX_PRICE
    lowest_quote: Price = 1
    highest_quote: Price = MAX_PRICE
    until: Time = LATEST - 1  # a tick at this time or later is never quiet

    @classmethod
    def between(cls, low: int, high: int) -> Self:
        return cls(lowest_sale=low, highest_sale=high, lowest_quote=low, highest_quote=high)

    def __and__(self, other: "Quiet") -> "Quiet":
        return Quiet(
            lowest_sale=max(self.lowest_sale, other.lowest_sale),
            highest_sale=min(self.highest_sale, other.highest_sale),
            lowest_quote=max(self.lowest_quote, other.lowest_quote),
            highest_quote=min(self.highest_quote, other.highest_quote),
            until=min(self.until, other.until),
        )


ALWAYS_QUIET = Quiet()
