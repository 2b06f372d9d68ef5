"""Baskets of orders, in the CSV that TWS's BasketTrader saves, or a table that someone made like it."""

import re
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from tws.files.basket_columns import (
    COLUMNS,
    FIXED_COLUMNS,
    PRICE_FIELDS,
    SIZE_FIELDS,
    SPELLINGS,
    TEXT_FIELDS,
    ignored_columns,
    is_held_back,
    is_off,
    is_unset,
)
from tws.files.sheets import is_workbook
from tws.files.table import Row, Table, bare_name
from tws.files.text import BadFile, printable
from tws.files.tickers import read_ticker
from tws.ibkr.basket import Basket, BasketRow
from tws.ibkr.conditions import read_conditions
from tws.ibkr.order import LMT, LOC, MIDPRICE, STP, STP_LMT, TRAIL, TRAIL_LIMIT, IbkrOrder, InvalidOrder
from tws.ibkr.translation import to_ticket
from tws.model.checks import check_price, check_size
from tws.model.reasons import Refusal
from tws.model.tickets import StopSpec

_NO_PARENT = ("", "0")
_UNSET_IF_OFF = ("algo", "priority")
# The price columns that each type of order reads.
_PRICES = {
    LMT: ("limit",),
    LOC: ("limit",),
    MIDPRICE: ("limit",),
    STP: ("aux", "trail_stop"),
    STP_LMT: ("limit", "aux", "trail_stop"),
    TRAIL: ("aux", "trail_stop", "trail_percent"),
    TRAIL_LIMIT: ("limit", "aux", "trail_stop", "trail_percent", "limit_offset"),
}
# TWS keeps a limit in a row whose type was changed to one that has none, and takes no notice of it.
_LEFTOVERS = ("limit", "limit_offset")


def read_basket(path: Path) -> Basket:
    """Raises BadFile, naming the line."""
    table = Table(path, COLUMNS, ["action", "qty", "symbol"], ["qty", "price", "cash_qty", *PRICE_FIELDS])
    if not table.rows:
        raise BadFile(path, "it has a header but no orders")
    orders: dict[int, BasketRow] = {}
    ignored: list[str] = []
    for row in table.rows:
        _check_fixed_columns(row)
        _check_transmitted(row, table.rows)
        ignored += ignored_columns(row)
        orders[row.line] = BasketRow(row.line, _checked_order(row, ignored))
    for row in table.rows:
        if parent := _parent(row, table.rows):
            _attach_to_parent(row, parent, orders)
    account = _account(table.rows)
    return Basket(path.name, list(orders.values()), tuple(dict.fromkeys(map(printable, ignored))), account)


def _account(rows: list[Row]) -> str | None:
    """The one account that the rows name."""
    named = [row for row in rows if row["account"]]
    if not named:
        return None
    account = named[0]["account"]
    for row in named:
        if row["account"].casefold() != account.casefold():
            raise row.error(f"a basket is for one account, but this names {account} and {row['account']}")
    return printable(account)


def _check_transmitted(row: Row, rows: list[Row]) -> None:
    """An order that is not transmitted goes only with a later row of its bracket that is."""
    if not is_held_back(row):
        return
    head = row["id"] if row["parent"] in _NO_PARENT else row["parent"]
    children = [other for other in rows if head not in _NO_PARENT and other["parent"] == head]
    if all(is_held_back(child) for child in children if child.line > row.line):
        raise row.error(f"{row.title('transmit')} {row['transmit']!r} holds the order back; remove the row")


def _parent(child: Row, rows: list[Row]) -> Row | None:
    if child["parent"] in _NO_PARENT:
        return None
    parents = [row for row in rows if row["id"] == child["parent"] and row["parent"] in _NO_PARENT]
    if len(parents) != 1:
        raise child.error(
            f"ParentOrderId {child['parent']} must be the OrderId of one row that has no parent"
        )
    return parents[0]


def _attach_to_parent(child: Row, parent: Row, orders: dict[int, BasketRow]) -> None:
    entry, exit = orders[parent.line], orders.pop(child.line).order
    if exit.symbol != entry.order.symbol or exit.side is entry.order.side or exit.qty > entry.order.qty:
        raise child.error("a child order must close its parent: same symbol, other side, and no more shares")
    orders[entry.line] = replace(entry, children=(*entry.children, exit))


def _checked_order(row: Row, ignored: list[str]) -> IbkrOrder:
    try:
        order = _order(row, ignored)
        ticket = to_ticket(order)
        stop = ticket.stop or StopSpec()
        for price in (ticket.terms.price, stop.price, stop.trail):
            if price is not None:
                check_price(price)
        if not order.cash_qty:
            check_size(ticket.terms.qty, ticket.terms.price or 0)
    except InvalidOrder as invalid:
        raise row.error(f"{row.title(invalid.field)} {invalid.problem}") from None
    except Refusal as refusal:
        raise row.error(refusal.message) from None
    return order


def _order(row: Row, ignored: list[str]) -> IbkrOrder:
    fields: dict[str, object] = {"type": LMT, "tif": "GTD" if row["good_till"] else "DAY"}
    for name in TEXT_FIELDS:
        if not is_unset(row[name]) and not (name in _UNSET_IF_OFF and is_off(row[name])):
            fields[name] = SPELLINGS.get(name, {}).get(bare_name(row[name]), row[name])
    fields |= {name: row.integer(name) for name in SIZE_FIELDS if not is_unset(row[name])}
    if "qty" not in fields and (parent := _parent(row, row.table.rows)) and not is_unset(parent["qty"]):
        fields["qty"] = parent.integer("qty")  # IBKR's guide says to leave a child's quantity empty
    if not is_off(row["cash_qty"]):
        fields = {"qty": 0} | fields | {"cash_qty": row.number("cash_qty")}
    if re.search(r"[$%]", row.title("qty")):
        raise row.error(f"{row.title('qty')} is not a number of shares")
    try:
        fields["symbol"] = read_ticker(row.required("symbol"))
        fields["conditions"] = () if is_off(row["conditions"]) else read_conditions(row["conditions"])
    except ValueError as error:
        raise row.error(str(error)) from None
    if row["exchange"]:
        fields["exchange"] = row["exchange"].partition("/")[0]  # the listing exchange may follow
    if not row["oca_group"]:
        fields.pop("oca_type", None)
    order = IbkrOrder.read(fields)
    if order.good_till and order.tif != "GTD":
        raise row.error("GoodTilDate needs the TimeInForce GTD")
    return order.changed(**_prices(row, order.type, ignored))


def _prices(row: Row, kind: str, ignored: list[str]) -> dict[str, Decimal]:
    used = _PRICES.get(kind, ())
    for name in PRICE_FIELDS:
        if name in used or is_off(row[name]):
            continue
        if name not in _LEFTOVERS:
            raise row.error(f"a {kind} order has no use for {row.title(name)}; empty it, or change the type")
        ignored.append(f"{row.title(name)} of a {kind} order")
    given = [name for name in used if not is_unset(row[name])]
    prices = {name: _percent(row) if name == "trail_percent" else row.number(name) for name in given}
    if row["price"] and kind in (LMT, LOC, MIDPRICE, STP_LMT) and "limit" not in prices:
        prices["limit"] = row.number("price")
    elif row["price"] and kind == STP and not any(prices.values()):
        prices["aux"] = row.number("price")
    elif row["price"]:
        ignored.append(f"{row.title('price')} of a {kind} order")
    if kind in (STP, STP_LMT):
        triggers = {price for name in ("aux", "trail_stop") if (price := prices.pop(name, None))}
        if len(triggers) != 1:
            raise row.error("a stop needs one trigger price, in AuxPrice or StopPrice")
        prices["aux"] = triggers.pop()
    return prices


def _percent(row: Row) -> Decimal:
    text = row["trail_percent"]
    percent = row.number("trail_percent", text=text.removesuffix("%"))
    if 0 < percent < 1 and not text.endswith("%") and is_workbook(row.table.path):
        # A cell that shows 2% holds 0.02.
        raise row.error(
            f"{row.title('trail_percent')} {text} may mean {text}% or {percent:%}; save it as CSV"
        )
    return percent


def _check_fixed_columns(row: Row) -> None:
    for column, allowed in FIXED_COLUMNS.items():
        if not is_off(row[column]) and row[column].upper() not in allowed:
            raise row.error(f"{row.title(column)} {row[column]!r} is not supported; use {allowed[0]}")
