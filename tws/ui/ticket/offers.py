"""What the ticket offers: only what a venue would take, for this account and symbol, at this hour."""

from enum import StrEnum
from typing import NamedTuple

from tws.model.calendar import ATS_TAKES_ORDERS, EXCHANGE_TRADES, Phase
from tws.model.instructions import ROUND_LOT
from tws.model.limits import MAX_QTY
from tws.model.records import AccountKind, Profile
from tws.model.terms import Route, Tif

_BEFORE_THE_CLOSE = (Phase.PRE_MARKET, Phase.REGULAR)


class Kind(StrEnum):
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


class Venues(NamedTuple):
    phase: Phase
    profile: Profile
    otc: bool

    @property
    def allows_overnight(self) -> bool:
        return not (self.profile.no_overnight or self.otc)


def step_size(qty: int, lots: int) -> int:
    """By round lots, and below one by tens of shares."""
    for _ in range(abs(lots)):
        unit = ROUND_LOT if qty >= ROUND_LOT + (lots < 0) else 10
        qty = (qty // unit + 1) * unit if lots > 0 else (qty - 1) // unit * unit
    return max(1, min(qty, MAX_QTY))


def routes(venues: Venues, *, is_stop: bool) -> list[Route]:
    """A stop can wait for its venue. An order cannot."""
    offered = {
        Route.SMART: venues.profile.kind is AccountKind.CUSTOMER,
        Route.ATS: venues.allows_overnight and venues.phase in ATS_TAKES_ORDERS,
        Route.IEX: not venues.otc and venues.phase in EXCHANGE_TRADES,
    }
    found = [route for route, is_offered in offered.items() if is_offered]
    if is_stop and not venues.otc:
        later = [Route.ATS, Route.IEX] if venues.allows_overnight else [Route.IEX]
        found += [route for route in later if route not in found]
    return found or [Route.ATS]


def is_for_exchange(venues: Venues, route: Route) -> bool:
    return route is Route.IEX or (route is Route.SMART and venues.phase in EXCHANGE_TRADES and not venues.otc)


def is_for_ats(venues: Venues, route: Route, *, overnight: bool) -> bool:
    return route is Route.ATS or (route is Route.SMART and overnight and venues.phase in ATS_TAKES_ORDERS)


def kinds(venues: Venues, route: Route) -> list[Kind]:
    by_day = route is not Route.ATS and venues.phase in _BEFORE_THE_CLOSE
    return [
        kind
        for kind in Kind
        if kind.is_stop or kind is Kind.LIMIT or (by_day and not (kind.is_peg and venues.otc))
    ]


def tifs(venues: Venues, route: Route, kind: Kind, *, overnight: bool) -> list[Tif]:
    phase, exchange = venues.phase, is_for_exchange(venues, route)
    if kind.is_stop:
        return [Tif.DAY, Tif.GTT] if route is Route.IEX else [Tif.DAY, Tif.GTT, Tif.GTC]
    is_limit = kind is Kind.LIMIT
    if exchange:
        trades_now = is_limit or phase is Phase.REGULAR
    else:
        trades_now = phase is Phase.OVERNIGHT and is_for_ats(venues, route, overnight=overnight)
    offered = {
        Tif.DAY: route is not Route.IEX or phase in _BEFORE_THE_CLOSE,
        Tif.IOC: trades_now,
        Tif.GTT: is_limit or (kind.is_peg and trades_now),
        Tif.GTC: is_limit and route is Route.SMART,
        Tif.FOK: exchange and trades_now,
        Tif.GTX: exchange and is_limit,
        Tif.SYS: exchange and is_limit,
    }
    return [tif for tif, is_offered in offered.items() if is_offered]
