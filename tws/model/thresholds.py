"""The clearly-erroneous thresholds of FINRA Rule 11892, on which bands, collars and reviews rest."""

from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from tws.model.prices import DOLLAR, tick_down, tick_up


@lru_cache(maxsize=1024)
def erroneous_range(price: int, leverage: Decimal, *, regular_hours: bool) -> tuple[int, int]:
    return range_around(price, erroneous_threshold(price, regular_hours=regular_hours), leverage)


def erroneous_threshold(price: int, *, regular_hours: bool) -> Fraction:
    """How far from `price`, as a share of it, a trade may be before it is clearly erroneous."""
    percent = 10 if price <= 25 * DOLLAR else 5 if price <= 50 * DOLLAR else 3
    return Fraction(percent if regular_hours else 2 * percent, 100)


def range_around(price: int, share: Fraction, leverage: Decimal) -> tuple[int, int]:
    """The valid prices within `share` of `price`, times the leverage: rounded inward, edges included."""
    reach = price * share * Fraction(abs(leverage))
    return tick_up(price - reach), tick_down(price + reach)
