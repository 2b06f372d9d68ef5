"""The price band outside which the ATS takes no order, before the operator has narrowed it."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from tws.model.prices import format_price
from tws.model.reasons import Reason, Refusal
from tws.model.thresholds import erroneous_threshold, range_around

_CME_LIMIT = Fraction(7, 100)
_SHARE_OF_FINRA = Fraction(9, 10)


@lru_cache(maxsize=16384)
def outer_band(reference: int, leverage: Decimal) -> tuple[int, int]:
    finra = _SHARE_OF_FINRA * erroneous_threshold(reference, regular_hours=False)
    return range_around(reference, min(finra, _CME_LIMIT), leverage)


def outside_band(price: int, band: tuple[int, int]) -> Refusal:
    low, high = map(format_price, band)
    return Refusal(Reason.OUTSIDE_BAND, f"{format_price(price)} is outside the band, {low} to {high}", band)
