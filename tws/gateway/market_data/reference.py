"""Requests about what can be traded: contract details, symbol search and price increments."""

from datetime import timedelta

from tws.desk.core import DeskCore
from tws.gateway.asking import ask
from tws.gateway.directory import Directory
from tws.gateway.protocol.codes import ApiError, Code, Out
from tws.gateway.protocol.contracts import USD, con_id, read_contract
from tws.gateway.protocol.session import Call, Handler
from tws.gateway.protocol.wire import blank
from tws.ibkr.order import ORDER_TYPES, ROUTES, SMART, TIMES_IN_FORCE
from tws.ibkr.times import ZONE, write_date
from tws.model.calendar import is_trading_day, trading_day
from tws.model.commands import FindSymbols, GetClock
from tws.model.prices import DOLLAR, dollars, tick_at
from tws.model.records import Listing
from tws.model.symbols import spaced_symbol
from tws.model.terms import Route
from tws.model.times import eastern, to_datetime

_MARKET_RULE = 557  # IBKR's number for the same increments
_DAYS_OF_HOURS = 7
_MATCHES = 16
_PRIMARY = "NASDAQ"  # a listing does not name its primary exchange, and bots expect one


class Reference:
    def __init__(self, desk: DeskCore, directory: Directory) -> None:
        self._desk = desk
        self._directory = directory
        self.handlers: dict[str, Handler] = {
            "reqContractDetails": self._details,
            "reqMatchingSymbols": self._search,
            "reqMarketRule": self._market_rule,
        }

    async def _details(self, call: Call) -> None:
        contract = read_contract(call.fields)
        listing = await self._directory.find(contract)
        await self._desk.ask(GetClock())
        name, now = spaced_symbol(listing.symbol), self._desk.market.time
        exchanges = [SMART] if listing.otc else list(ROUTES)
        call.session.send(
            *(Out.CONTRACT_DETAILS, call.id, name, "STK", None, 0, None, contract.exchange, USD),
            *(name, name, name),  # the local symbol, the market's name and the trading class
            *(con_id(listing.symbol), dollars(tick_at(listing.reference)), None),
            *(",".join([*ORDER_TYPES, *TIMES_IN_FORCE]), ",".join(exchanges), 1, 0),
            *(listing.name.encode("unicode-escape").decode(), contract.primary or _PRIMARY),
            *blank(4),  # the contract month, and the industry
            *(ZONE, _hours(now, contract.route, liquid=False), _hours(now, contract.route, liquid=True)),
            *(*blank(2), 0, 1, *blank(2)),  # no economic value rule, other ids or underlying
            *(",".join([str(_MARKET_RULE)] * len(exchanges)), None, "COMMON"),
            *(1, 1, 100),  # the least size, its increment, and a round lot
        )
        call.session.send(Out.CONTRACT_DETAILS_END, 1, call.id)

    async def _search(self, call: Call) -> None:
        listings = await ask(self._desk, FindSymbols(text=call.fields.text(), limit=_MATCHES), Listing)
        samples = [
            (con_id(found.symbol), spaced_symbol(found.symbol), "STK", _PRIMARY, USD, 0, found.name, None)
            for found in listings
        ]
        call.session.send(Out.SYMBOL_SAMPLES, call.id, len(samples), *(f for row in samples for f in row))

    def _market_rule(self, call: Call) -> None:
        if (rule := call.fields.integer()) != _MARKET_RULE:
            call.session.send(Out.MARKET_RULE, rule, 0)
            raise ApiError(Code.FAILED, f"the only market rule is {_MARKET_RULE}, not {rule}")
        steps = [dollars(price) for edge in (0, DOLLAR) for price in (edge, tick_at(edge))]
        call.session.send(Out.MARKET_RULE, rule, len(steps) // 2, *steps)


def _hours(now: int, route: Route, *, liquid: bool) -> str:
    """A week from today: `20260303:0930-20260303:1600;20260307:CLOSED`."""
    spans = []
    for days in range(_DAYS_OF_HOURS):
        date = to_datetime(now).date() + timedelta(days)
        if not is_trading_day(date):
            spans.append(f"{write_date(date)}:CLOSED")
            continue
        day = trading_day(eastern(date, 12))
        by_day = (day.opens, day.closes) if liquid else (day.pre_market, day.ends)
        span = (day.ats_opens, day.ats_closes) if route is Route.ATS else by_day
        spans.append("-".join(f"{to_datetime(time):%Y%m%d:%H%M}" for time in span))
    return ";".join(spans)
