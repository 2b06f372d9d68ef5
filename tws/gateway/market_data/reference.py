"""Requests about what can be traded: contract details, symbol search and price increments."""

from datetime import timedelta

from tws.desk.core import DeskCore
from tws.gateway.asking import ask
from tws.gateway.directory import Directory
from tws.gateway.protocol.codes import ApiError, Code, Out
from tws.gateway.protocol.contracts import USD, con_id, isin_of, read_contract
from tws.gateway.protocol.session import Call, Handler
from tws.gateway.protocol.versions import Since
from tws.gateway.protocol.wire import blank, escaped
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
_USUAL_EXCHANGE = "NASDAQ"  # bots expect a listing exchange, even where none is known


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
        session, contract = call.session, read_contract(call.fields)
        call.fields.skip()  # whether expired contracts count
        id_kind, id = call.fields.word(), call.fields.word()
        if id_kind == "ISIN":
            listing = await self._directory.find_by_isin(id)
        else:
            listing = await self._directory.find(contract)
        await self._desk.ask(GetClock())
        name, now = spaced_symbol(listing.symbol), self._desk.market.time
        exchanges = [SMART] if listing.otc else list(ROUTES)
        is_fund = listing.leverage != 1 or "ETF" in listing.name.split()
        session.send(
            *(Out.CONTRACT_DETAILS, *session.before(Since.SIZE_RULES, 8), call.id, name, "STK", None),
            *(*session.since(Since.LAST_TRADE_DATE, None), 0, None, contract.exchange, USD),
            *(name, name, name),  # the local symbol, the market's name and the trading class
            *(con_id(listing.symbol), dollars(tick_at(listing.reference))),
            *(*session.before(Since.SIZE_RULES, 1), None),  # sizes are in shares, and have no multiplier
            *(",".join([*ORDER_TYPES, *TIMES_IN_FORCE]), ",".join(exchanges), 1, 0),
            *(escaped(listing.name), _listing_exchange(listing, contract.primary)),
            *(None, listing.sector, *blank(2)),  # the contract month, the industry and its parts
            *(ZONE, _hours(now, contract.route, liquid=False), _hours(now, contract.route, liquid=True)),
            *(*blank(2), 1, "ISIN", isin_of(listing), 1, *blank(2)),  # no economic value rule or underlying
            *(",".join([str(_MARKET_RULE)] * len(exchanges)), None, "ETF" if is_fund else "COMMON"),
            *session.since(Since.FRACTIONAL_SIZES, 1),  # the least size
            *session.since(Since.SIZE_RULES, 1, 100),  # its increment, and a round lot
            *session.since(Since.INELIGIBILITY, 0),
        )
        session.send(Out.CONTRACT_DETAILS_END, 1, call.id)

    async def _search(self, call: Call) -> None:
        listings = await ask(self._desk, FindSymbols(text=call.fields.text(), limit=_MATCHES), Listing)
        samples = [
            field
            for found in listings
            for field in (
                *(con_id(found.symbol), spaced_symbol(found.symbol), "STK", _listing_exchange(found), USD, 0),
                *call.session.since(Since.ISSUER_ID, found.name, None),
            )
        ]
        call.session.send(Out.SYMBOL_SAMPLES, call.id, len(listings), *samples)

    def _market_rule(self, call: Call) -> None:
        if (rule := call.fields.integer()) != _MARKET_RULE:
            call.session.send(Out.MARKET_RULE, rule, 0)
            raise ApiError(Code.FAILED, f"the only market rule is {_MARKET_RULE}, not {rule}")
        steps = [dollars(price) for edge in (0, DOLLAR) for price in (edge, tick_at(edge))]
        call.session.send(Out.MARKET_RULE, rule, len(steps) // 2, *steps)


def _listing_exchange(listing: Listing, claimed: str = "") -> str:
    return listing.exchange or ("PINK" if listing.otc else claimed or _USUAL_EXCHANGE)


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
