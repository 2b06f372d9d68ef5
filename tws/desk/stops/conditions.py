"""The three conditions on which a stop fires: the hours, the price, and a sale near the quote."""

from decimal import Decimal
from enum import Enum
from fractions import Fraction

from msgspec import Struct

from tws.desk.stops.managed import ManagedOrder
from tws.model.calendar import Phase
from tws.model.events import QuoteUpdate
from tws.model.prices import tick_down, tick_up
from tws.model.records import Listing, Quote
from tws.model.terms import Route, Terms, Tif, TriggerMethod
from tws.model.tickets import StopSpec
from tws.model.venue_rules import ANY_VENUE_TRADES, ATS_RULES, EXCHANGE_RULES

SALE_METHODS = frozenset({TriggerMethod.LAST, TriggerMethod.DOUBLE_LAST, TriggerMethod.LAST_OR_BID_ASK})


class Hours(Enum):
    """The phases in which a stop may fire."""

    REGULAR = frozenset({Phase.REGULAR})
    ANY = ANY_VENUE_TRADES
    ATS = ATS_RULES.trades
    EXCHANGE = EXCHANGE_RULES.trades
    FROM_THE_OPEN = frozenset({Phase.REGULAR, Phase.POST_MARKET})

    @classmethod
    def of(cls, terms: Terms, listing: Listing) -> "Hours":
        if terms.route is Route.ATS:
            return cls.ATS
        if not (terms.outside_rth or terms.overnight or listing.otc):
            return cls.REGULAR
        return cls.EXCHANGE if terms.route is Route.IEX else cls.ANY


def hours_of(stop: ManagedOrder, listing: Listing) -> Hours:
    """An exit also fires in the hours that its time in force gives to its entry and its target."""
    hours = Hours.of(stop.terms, listing)
    if stop.parent and hours is Hours.REGULAR and stop.terms.tif in (Tif.SYS, Tif.GTT, Tif.GTX):
        return Hours.FROM_THE_OPEN if stop.terms.tif is Tif.GTX else Hours.EXCHANGE
    return hours


class Conditions(Struct, frozen=True):
    """Which of an armed stop's three conditions hold now."""

    hours: bool  # (a): its hours, and by default a valid quote on the primary exchange
    price: bool  # (b): the price that it watches is at or beyond the stop
    quote: bool  # (c): the last sale is near the quote; always so for a quote method
    watched: int | None  # the price that it watches
    wakes_at: int | None  # when its hours next begin, if they have not


def primary_is_valid(update: QuoteUpdate) -> bool:
    bid, ask = update.primary_bid, update.primary_ask
    return bid is not None and ask is not None and bid <= ask


def is_near_quote(price: int, quote: Quote, leeway: Decimal, *, default_hours: bool) -> bool:
    low, high = quote.bid, quote.ask
    if not default_hours and low is not None and high is not None and low > high:
        low, high = high, low
    above_low = low is None or price >= low or 100 * price >= low * (100 - leeway)
    return above_low and (high is None or price <= high or 100 * price <= high * (100 + leeway))


def quoted_price(method: TriggerMethod, sign: int, quote: Quote) -> int | None:
    """What a quote method watches: the bid for a buy, the ask for a sell, or the midpoint."""
    if method is not TriggerMethod.MID:
        return quote.bid if sign > 0 else quote.ask
    if quote.bid is None or quote.ask is None:
        return None
    # Half of $0.0001 is rounded short of the stop, so that the comparison stays exact.
    return (quote.bid + quote.ask + (sign < 0)) // 2


def middle(sign: int, quote: Quote) -> int:
    """The middle of the sides that exist, on a tick toward a stop of this sign."""
    sides = [price for price in (quote.bid, quote.ask) if price is not None]
    price = Fraction(sum(sides), len(sides))
    return tick_up(price) if sign > 0 else tick_down(price)


def trailed_stop(spec: StopSpec, sign: int, best: int) -> int:
    if spec.trail is not None:
        return max(1, best + sign * spec.trail)
    stop = best * (1 + sign * Fraction(spec.trail_percent or 0) / 100)
    return tick_up(stop) if sign > 0 else tick_down(stop)
