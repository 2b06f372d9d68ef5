"""The order that closes a position at the going price, in whichever session is open."""

from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from tws.model.calendar import Phase
from tws.model.limits import MAX_ORDER_DOLLARS, MAX_QTY
from tws.model.prices import DOLLAR, tick_down, tick_up
from tws.model.records import AccountKind, Profile, Quote
from tws.model.terms import Route, Side, Terms
from tws.model.venue_rules import ATS_RULES, EXCHANGE_RULES, OrderType, VenueRules, open_venue

THROUGH_PERCENT = Decimal(3)


def through(price: int, sign: int, percent: Decimal) -> int:
    """A limit so far through `price`, rounded to a tick toward it, but never to its passive side."""
    limit = price * (1 + sign * Fraction(percent) / 100)
    if sign > 0:
        return max(tick_down(floor(limit)), tick_up(price))
    return min(tick_up(ceil(limit)), tick_down(price))


def within_band(price: int, low: int, high: int) -> int:
    """The nearest limit to `price` that the ATS's band allows."""
    return min(max(price, tick_up(low)), tick_down(high))


def touch_for(sign: int, quote: Quote) -> int | None:
    """The price at which an order of this sign can trade at once: the ask for a buy, the bid for a sale."""
    return quote.ask if sign > 0 else quote.bid


def venue_for(profile: Profile, phase: Phase) -> VenueRules | None:
    """The venue that takes this account's orders now."""
    venue = open_venue(phase)
    return None if venue is ATS_RULES and profile.no_overnight else venue


def closing_terms(
    held: int, quote: Quote, mark: int, profile: Profile, phase: Phase, percent: Decimal = THROUGH_PERCENT
) -> Terms:
    """A market order where one can trade or must wait. At other times, a limit through the quote."""
    side, venue = Side.SELL if held > 0 else Side.BUY, venue_for(profile, phase)
    needs_limit = venue is not None and phase not in venue.order_types.get(OrderType.MARKET, ())
    touch = touch_for(side.sign, quote) or mark
    price = through(touch, side.sign, percent) if needs_limit else None
    return Terms(
        side=side,
        # Half of the largest order leaves room for the price to move before it is checked.
        qty=min(abs(held), MAX_QTY, max(1, MAX_ORDER_DOLLARS * DOLLAR // 2 // (price or mark))),
        symbol=quote.symbol,
        price=price,
        route=Route.SMART if profile.kind is AccountKind.CUSTOMER else (venue or EXCHANGE_RULES).route,
        overnight=venue is ATS_RULES,
        outside_rth=venue is EXCHANGE_RULES and needs_limit,
    )
