"""The price band outside which the ATS takes no order."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from tws.model.prices import format_price
from tws.model.reasons import Reason, Refusal
from tws.model.thresholds import erroneous_threshold, range_around
from tws.venues.instrument import Instrument

_CME_LIMIT = Fraction(7, 100)
_SHARE_OF_FINRA = Fraction(9, 10)


@lru_cache(maxsize=16384)
def outer_band(reference: int, leverage: Decimal) -> tuple[int, int]:
    finra = _SHARE_OF_FINRA * erroneous_threshold(reference, regular_hours=False)
    return range_around(reference, min(finra, _CME_LIMIT), leverage)


def band_of(instrument: Instrument) -> tuple[int, int]:
    outer = outer_band(instrument.listing.reference, instrument.listing.leverage)
    if instrument.narrowed is None:
        return outer
    # The reference may have moved since the band was narrowed.
    low, high = max(outer[0], instrument.narrowed[0]), min(outer[1], instrument.narrowed[1])
    return (low, high) if low <= high else outer


def outside_band(price: int, band: tuple[int, int]) -> Refusal:
    low, high = map(format_price, band)
    return Refusal(Reason.OUTSIDE_BAND, f"{format_price(price)} is outside the band, {low} to {high}", band)
