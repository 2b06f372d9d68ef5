"""Baskets of orders, in the CSV that TWS's BasketTrader saves."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from msgspec.structs import replace

from tws.files.table import Row, Table, bare_name
from tws.files.text import BadFile
from tws.model.checks import check_price, check_size
from tws.model.prices import parse_price
from tws.model.reasons import Refusal
from tws.model.symbols import is_symbol, normal_symbol
from tws.model.terms import TRIGGER_CODES, Route, Side, Terms, Tif, TriggerMethod
from tws.model.tickets import StopSpec, Ticket
from tws.model.times import EARLIEST, EASTERN, LATEST, from_datetime

T = TypeVar("T")

_COLUMNS = {
    "action": ("Action", "Side"),
    "qty": ("Quantity", "Qty", "TotalQuantity"),
    "symbol": ("Symbol", "Ticker"),
    "security": ("SecType",),
    "exchange": ("Exchange",),
    "currency": ("Currency",),
    "tif": ("TimeInForce", "TIF"),
    "until": ("GoodTilDate", "GoodTillDate"),
    "after": ("GoodAfterTime",),
    "type": ("OrderType",),
    "limit": ("LmtPrice", "LimitPrice"),
    "aux": ("AuxPrice",),
    "stop": ("StopPrice", "TrailStopPrice"),
    "percent": ("TrailingPercent",),
    "offset": ("LmtPriceOffset",),
    "method": ("TriggerMethod",),
    "hidden": ("Hidden",),
    "outside_rth": ("OutsideRth",),
    "all_or_none": ("AllOrNone",),
    "show": ("DisplaySize",),
    "oca": ("OcaGroup",),
    "id": ("OrderId",),
    "parent": ("ParentOrderId", "ParentId"),
}
_ACTIONS = {"buy": Side.BUY, "sell": Side.SELL, "sshort": Side.SELL}
_TYPES = {name: name for name in ("lmt", "mkt", "stp", "stplmt", "trail", "traillimit")}
_TIFS = {"": Tif.DAY, "day": Tif.DAY, "ioc": Tif.IOC, "gtc": Tif.GTC, "gtd": Tif.GTT, "fok": Tif.FOK}
_ROUTES = {
    "": Route.SMART,
    "smart": Route.SMART,
    "overnight": Route.ATS,
    "ibeos": Route.ATS,
    "iex": Route.IEX,
}
_FLAGS = {"": False, "0": False, "false": False, "no": False, "1": True, "true": True, "yes": True}
_METHODS = {"": TriggerMethod.LAST} | {str(code): method for code, method in TRIGGER_CODES.items()}
_ZONES = {"ET": "America/New_York", "EST": "America/New_York", "EDT": "America/New_York", "GMT": "UTC"}
_UNTIL = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)(?:([ T-]+)(\d\d?):(\d\d)(?::(\d\d))?)?(?: +(\S+))?", re.ASCII)


@dataclass(frozen=True)
class Basket:
    path: Path
    orders: list[tuple[int, Ticket]]  # each with its line; a child row is among its parent's exits


def read_basket(path: Path) -> Basket:
    table = Table(path, _COLUMNS, ["action", "qty", "symbol"], ["qty", "limit", "aux", "stop"])
    if not table.rows:
        raise BadFile(path, "it has a header but no orders")
    tickets = {row.line: _ticket(row) for row in table.rows}
    for row in table.rows:
        if row["parent"] not in ("", "0"):
            _adopt(row, table.rows, tickets)
    return Basket(path, list(tickets.items()))


def _adopt(child: Row, rows: list[Row], tickets: dict[int, Ticket]) -> None:
    parents = [row for row in rows if row["id"] == child["parent"] and row["parent"] in ("", "0")]
    if len(parents) != 1:
        raise child.error(
            f"ParentOrderId {child['parent']} must be the OrderId of one row that has no parent"
        )
    entry, exit = tickets[parents[0].line], tickets.pop(child.line)
    if (exit.terms.symbol, exit.terms.side.opposite, exit.terms.qty) != (
        entry.terms.symbol,
        entry.terms.side,
        entry.terms.qty,
    ):
        raise child.error("a child order must close its parent: same symbol and quantity, other side")
    # A bracket's exits already cancel each other.
    tickets[parents[0].line] = replace(entry, exits=(*entry.exits, replace(exit, oca=None)))


def _ticket(row: Row) -> Ticket:
    _choice(row, "security", {"": None, "stk": None})
    _choice(row, "currency", {"": None, "usd": None})
    if row["after"] or _choice(row, "all_or_none", _FLAGS):
        raise row.error("GoodAfterTime and AllOrNone are not supported")
    symbol = normal_symbol(row.required("symbol"))
    if not is_symbol(symbol):
        raise row.error(f"{row['symbol']!r} is not a symbol")
    row.required("action")
    kind = _choice(row, "type", _TYPES) if row["type"] else "lmt"
    tif = Tif.GTT if row["until"] and not row["tif"] else _choice(row, "tif", _TIFS)
    if row["until"] and tif is not Tif.GTT:
        raise row.error("GoodTilDate needs the TimeInForce GTD")
    try:
        terms = Terms(
            side=_choice(row, "action", _ACTIONS),
            short=bare_name(row["action"]) == "sshort",
            qty=row.integer("qty"),
            symbol=symbol,
            price=_price(row, "limit") if kind in ("lmt", "stplmt") else None,
            route=_choice(row, "exchange", _ROUTES, row["exchange"].partition("/")[0]),
            tif=tif,
            expires=_until(row) if tif is Tif.GTT else None,
            hidden=_choice(row, "hidden", _FLAGS),
            outside_rth=_choice(row, "outside_rth", _FLAGS),
            show=(row.integer("show") or None) if row["show"] else None,
        )
        check_size(terms.qty, terms.price or 0)
        stop = None if kind in ("lmt", "mkt") else _stop(row, kind)
    except Refusal as refusal:
        raise row.error(refusal.message) from None
    return Ticket(terms=terms, stop=stop, oca=row["oca"] or None)


def _stop(row: Row, kind: str) -> StopSpec:
    fields: dict[str, Any] = {"method": _choice(row, "method", _METHODS)}
    given = {column: _price(row, column) for column in ("aux", "stop") if row[column] and row.number(column)}
    if kind.startswith("stp"):
        if len(set(given.values())) != 1:
            raise row.error("a stop needs one trigger price, in AuxPrice or StopPrice")
        return StopSpec(price=given.popitem()[1], **fields)
    if "aux" in given:
        fields["trail"] = given["aux"]
    else:
        fields["trail_percent"] = row.number("percent")
    if kind == "traillimit":
        fields["offset"] = parse_price(f"{row.number('offset'):f}")
    return StopSpec(price=given.get("stop"), **fields)


def _price(row: Row, column: str) -> int:
    price = parse_price(f"{row.number(column):.30f}"[:31])
    check_price(price)
    return price


def _choice(row: Row, column: str, choices: dict[str, T], text: str | None = None) -> T:
    name = bare_name(row[column] if text is None else text)
    if name not in choices or (row[column] and not name):
        known = ", ".join(choice.upper() for choice in choices if choice)
        raise row.error(f"{row.table.title(column)} {row[column]!r} is not supported; use {known}")
    return choices[name]


def _until(row: Row) -> int:
    """`YYYYMMDD hh:mm:ss [zone]`. As in TWS, a dash between date and time means UTC."""
    match = _UNTIL.fullmatch(row.required("until"))
    try:
        if match is None:
            raise ValueError("write it as YYYYMMDD hh:mm:ss, with a time zone if it is not Eastern")
        named = match[8] or ("UTC" if match[4] == "-" else None)
        zone = ZoneInfo(_ZONES.get(named.upper(), named)) if named else EASTERN
        year, month, day = map(int, match.group(1, 2, 3))
        hour, minute, second = (int(part or 0) for part in match.group(5, 6, 7)) if match[5] else (16, 0, 0)
        time = from_datetime(datetime(year, month, day, hour, minute, second, tzinfo=zone))
        if not EARLIEST <= time < LATEST:
            raise ValueError("the year is out of range")
    except (ZoneInfoNotFoundError, OSError):
        raise row.error(f"GoodTilDate {row['until']!r}: unknown time zone; use one like US/Eastern") from None
    except (ValueError, OverflowError) as error:
        raise row.error(f"GoodTilDate {row['until']!r}: {error}") from None
    return time
