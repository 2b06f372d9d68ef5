"""The price band outside which the ATS takes no order, as the operator has left it."""

from tws.model.band import outer_band
from tws.venues.instrument import Instrument


def band_of(instrument: Instrument) -> tuple[int, int]:
    outer = outer_band(instrument.listing.reference, instrument.listing.leverage)
    if instrument.narrowed is None:
        return outer
    # The reference may have moved since the band was narrowed.
    low, high = max(outer[0], instrument.narrowed[0]), min(outer[1], instrument.narrowed[1])
    return (low, high) if low <= high else outer
