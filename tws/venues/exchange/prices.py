"""The prices that bound an order on the exchange. Everything is by sign: 1 for a buy, -1 for a sell."""

from typing import NamedTuple

from tws.model.calendar import Phase
from tws.model.prices import CENT, MAX_PRICE, step, tick_down, tick_up
from tws.model.terms import Peg
from tws.model.thresholds import erroneous_range
from tws.venues.instrument import Instrument

_CROSSED_MARKET_COLLAR = 5 * CENT  # or half a percent, whichever is more


def less_aggressive(sign: int, price: int, other: int | None) -> int:
    """The less aggressive of two prices."""
    return price if other is None or price * sign <= other * sign else other


class Bounds(NamedTuple):
    """Nothing trades outside these. They hold still for the whole of one order's turn."""

    low: int  # the collar and the limit up-limit down bands together
    high: int
    limit_down: int
    limit_up: int

    @classmethod
    def of(cls, instrument: Instrument, phase: Phase) -> "Bounds":
        listing, is_regular = instrument.listing, phase is Phase.REGULAR
        low, high = erroneous_range(instrument.mark, listing.leverage, regular_hours=is_regular)
        down, up = 0, MAX_PRICE
        if is_regular and listing.limit_down and listing.limit_up:
            down, up = tick_up(listing.limit_down), tick_down(listing.limit_up)
        return cls(max(low, down), min(high, up), down, up)

    def edge(self, sign: int) -> int:
        return self.high if sign > 0 else self.low

    def is_in_bands(self, price: int) -> bool:
        return self.limit_down <= price <= self.limit_up

    def is_collared(self, sign: int, price: int) -> bool:
        """Whether the price is within the bands, but more aggressive than the collar allows this side."""
        return self.is_in_bands(price) and price * sign > self.edge(sign) * sign


class Prices(NamedTuple):
    """The national best bid and offer, which includes our own displayed quote, and other centres' alone."""

    bid: int | None
    ask: int | None
    away_bid: int | None
    away_ask: int | None
    bounds: Bounds
    short_restricted: bool  # unlike the bounds, this can change within an order's turn

    @property
    def is_crossed(self) -> bool:
        return self.bid is not None and self.ask is not None and self.bid > self.ask

    @property
    def is_two_sided(self) -> bool:
        return self.bid is not None and self.ask is not None

    def away_against(self, sign: int) -> int | None:
        return self.away_ask if sign > 0 else self.away_bid

    def protection(self, sign: int) -> int | None:
        """The worst price at which an order that is no ISO may trade here."""
        if not self.is_crossed:
            return self.away_against(sign)
        best = self.ask if sign > 0 else self.bid
        assert best is not None
        return best + sign * max(_CROSSED_MARKET_COLLAR, best // 200)

    def shown_cap(self, sign: int, *, price_tested: bool = False) -> int:
        """The most aggressive price at which an order may be displayed."""
        away = self.away_against(sign)
        cap = less_aggressive(sign, self.bounds.edge(sign), away and step(away, -sign))
        if price_tested and self.short_restricted and self.bid:
            return max(cap, step(self.bid, 1))
        return cap

    def dark_cap(self, sign: int, peg: Peg | None, *, price_tested: bool = False) -> int | None:
        """The most aggressive rank of an order that is not displayed. None while it cannot trade."""
        if self.bid is None or self.ask is None or (peg and self.bid > self.ask):
            return None
        near, far = (self.bid, self.ask) if sign > 0 else (self.ask, self.bid)
        # A midpoint that needs a fifth decimal is rounded to the passive side.
        midpoint = (self.bid + self.ask + (sign < 0)) // 2
        cap = near if peg is Peg.PRIMARY or peg is Peg.DISC else less_aggressive(sign, midpoint, far)
        if price_tested:
            cap = less_aggressive(sign, cap, self.short_sale_floor())
        return less_aggressive(sign, cap, self.bounds.edge(sign))

    def short_sale_floor(self) -> int | None:
        """The lowest price at which a restricted short sale may trade, unless it is already displayed."""
        if not self.short_restricted or self.bid is None:
            return None
        midpoint = (self.bid + self.ask + 1) // 2 if self.ask and self.ask > self.bid else None
        return less_aggressive(1, step(self.bid, 1), midpoint)
