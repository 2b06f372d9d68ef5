"""What the ticket offers: only what a venue would take, for this account and symbol, at this hour."""

from enum import StrEnum
from typing import NamedTuple

from tws.model.calendar import Phase
from tws.model.instructions import ROUND_LOT
from tws.model.limits import MAX_QTY
from tws.model.records import AccountKind, Profile
from tws.model.terms import Route, Tif
from tws.model.venue_rules import ATS_RULES, EXCHANGE_RULES, KEPT_TIFS, VENUES, OrderType
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData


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

    @property
    def order_type(self) -> OrderType:
        """What a venue receives, at once or when the stop fires."""
        if self.is_peg:
            return OrderType.PEG
        return OrderType.LIMIT if self.endswith("limit") else OrderType.MARKET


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
    return [
        kind
        for kind in TicketType
        if kind.is_stop
        or kind is TicketType.LIMIT
        or (venue.takes_type(kind.order_type, situation.phase) and not (kind.is_peg and situation.otc))
    ]


def tifs(situation: Situation, route: Route, kind: TicketType, *, overnight: bool) -> list[Tif]:
    offered: set[Tif] = set()
    if kind.is_stop or (route is Route.SMART and kind is TicketType.LIMIT):
        offered |= KEPT_TIFS
    if not kind.is_stop and is_for_exchange(situation, route):
        offered |= EXCHANGE_RULES.tifs_now(kind.order_type, situation.phase)
    if not kind.is_stop and is_for_ats(situation, route, overnight=overnight):
        offered |= ATS_RULES.tifs_now(kind.order_type, situation.phase)
    return [tif for tif in Tif if tif in offered] or [Tif.DAY]
