"""What the ticket offers: only what a venue would take, for this account and symbol, at this hour."""

from enum import StrEnum
from typing import NamedTuple

from tws.model.calendar import Phase
from tws.model.instructions import ROUND_LOT
from tws.model.limits import MAX_QTY
from tws.model.records import AccountKind, Profile
from tws.model.terms import Route, Tif
from tws.model.venue_rules import ATS_RULES, EXCHANGE_RULES, VENUES, OrderType
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData

_BEFORE_THE_CLOSE = (Phase.PRE_MARKET, Phase.REGULAR)


class TicketType(StrEnum):
    LIMIT = "limit"
    MARKET = "market"
    STOP = "stop"
    STOP_LIMIT = "stop limit"
    TRAIL = "trail"
    TRAIL_LIMIT = "trail limit"
    PEG_PRIMARY = "peg primary"
    PEG_MID = "peg mid"
    PEG_DISC = "peg disc"

    @property
    def is_stop(self) -> bool:
        return self.startswith(("stop", "trail"))

    @property
    def is_peg(self) -> bool:
        return self.startswith("peg")


class Situation(NamedTuple):
    """The hour, the account and the symbol, which together decide what can be offered."""

    phase: Phase
    profile: Profile
    otc: bool

    @classmethod
    def of(cls, symbol: str, data: MarketData, account: AccountView) -> "Situation":
        listing = data.market.listings.get(symbol)
        return cls(data.market.phase, account.trader.blotter.account.profile, bool(listing and listing.otc))

    @property
    def allows_overnight(self) -> bool:
        return not (self.profile.no_overnight or self.otc)


def step_size(qty: int, lots: int) -> int:
    """By round lots, and below one by tens of shares."""
    for _ in range(abs(lots)):
        unit = ROUND_LOT if qty >= ROUND_LOT + (lots < 0) else 10
        qty = (qty // unit + 1) * unit if lots > 0 else (qty - 1) // unit * unit
    return max(1, min(qty, MAX_QTY))


def routes(situation: Situation, *, is_stop: bool) -> list[Route]:
    """The routes on offer. A stop may name a venue that is closed, because it waits at the desk."""
    offered = {
        Route.SMART: situation.profile.kind is AccountKind.CUSTOMER,
        Route.ATS: situation.allows_overnight and situation.phase in ATS_RULES.takes_orders,
        Route.IEX: not situation.otc and situation.phase in EXCHANGE_RULES.trades,
    }
    found = [route for route, is_offered in offered.items() if is_offered]
    if is_stop and not situation.otc:
        later = [Route.ATS, Route.IEX] if situation.allows_overnight else [Route.IEX]
        found += [route for route in later if route not in found]
    return found or [Route.ATS]


def is_for_exchange(situation: Situation, route: Route) -> bool:
    return route is Route.IEX or (
        route is Route.SMART and situation.phase in EXCHANGE_RULES.trades and not situation.otc
    )


def is_for_ats(situation: Situation, route: Route, *, overnight: bool) -> bool:
    return route is Route.ATS or (
        route is Route.SMART and overnight and situation.phase in ATS_RULES.takes_orders
    )


def kinds(situation: Situation, route: Route) -> list[TicketType]:
    venue = VENUES.get(route, EXCHANGE_RULES)
    # Market and pegged orders queue before the opening, and are not taken after the close.
    by_day = OrderType.MARKET in venue.order_types and situation.phase in _BEFORE_THE_CLOSE
    return [
        kind
        for kind in TicketType
        if kind.is_stop or kind is TicketType.LIMIT or (by_day and not (kind.is_peg and situation.otc))
    ]


def tifs(situation: Situation, route: Route, kind: TicketType, *, overnight: bool) -> list[Tif]:
    phase, exchange = situation.phase, is_for_exchange(situation, route)
    if kind.is_stop:
        return [Tif.DAY, Tif.GTT, Tif.GTC]  # the desk keeps a stop, so its venue has no say
    is_limit = kind is TicketType.LIMIT
    if exchange:
        trades_now = phase in EXCHANGE_RULES.order_types[OrderType.LIMIT if is_limit else OrderType.MARKET]
    else:
        trades_now = phase in ATS_RULES.trades and is_for_ats(situation, route, overnight=overnight)
    offered = {
        Tif.DAY: route is not Route.IEX or phase in _BEFORE_THE_CLOSE,
        Tif.IOC: trades_now,
        Tif.GTT: is_limit or (kind.is_peg and trades_now),
        Tif.GTC: is_limit and route is Route.SMART,
        Tif.FOK: trades_now and Tif.FOK in (EXCHANGE_RULES if exchange else ATS_RULES).tifs,
        Tif.GTX: exchange and is_limit,
        Tif.SYS: exchange and is_limit,
    }
    return [tif for tif, is_offered in offered.items() if is_offered]
