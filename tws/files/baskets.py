"""Baskets of orders, in the CSV that TWS's BasketTrader saves."""

from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from tws.files.table import Row, Table, bare_name
from tws.files.text import BadFile
from tws.ibkr.order import LMT, STP, STP_LMT, IbkrOrder, InvalidOrder
from tws.ibkr.translation import to_ticket
from tws.model.checks import check_price, check_size
from tws.model.reasons import Refusal
from tws.model.symbols import is_symbol, normal_symbol
from tws.model.tickets import Basket, StopSpec, Ticket

# The columns that fill a field of `IbkrOrder`, by that field's name.
_TEXT_FIELDS = {
    "action": ("Action", "Side"),
    "symbol": ("Symbol", "Ticker"),
    "exchange": ("Exchange",),
    "tif": ("TimeInForce", "TIF"),
    "good_till": ("GoodTilDate", "GoodTillDate"),
    "type": ("OrderType",),
    "trigger_method": ("TriggerMethod",),
    "hidden": ("Hidden",),
    "outside_rth": ("OutsideRth",),
    "oca_group": ("OcaGroup",),
}
_SIZE_FIELDS = {"qty": ("Quantity", "Qty", "TotalQuantity"), "display_size": ("DisplaySize",)}
_PRICE_FIELDS = {
    "limit": ("LmtPrice", "LimitPrice"),
    "aux": ("AuxPrice",),
    "trail_stop": ("StopPrice", "TrailStopPrice"),
    "trail_percent": ("TrailingPercent",),
    "limit_offset": ("LmtPriceOffset",),
}
_LINK_COLUMNS = {"id": ("OrderId",), "parent": ("ParentOrderId", "ParentId")}
# Columns that ask for what cannot be done here, unless they are empty or hold one of these values.
_FIXED_COLUMNS = {
    "SecType": ("STK",),
    "Currency": ("USD",),
    "GoodAfterTime": (),
    "AllOrNone": ("0", "FALSE", "NO"),
}
_COLUMNS = _TEXT_FIELDS | _SIZE_FIELDS | _PRICE_FIELDS | _LINK_COLUMNS | {c: (c,) for c in _FIXED_COLUMNS}
_NO_PARENT = ("", "0")


def read_basket(path: Path) -> Basket:
    """Raises BadFile, naming the line."""
    table = Table(path, _COLUMNS, ["action", "qty", "symbol"], ["qty", "limit", "aux", "trail_stop"])
    if not table.rows:
        raise BadFile(path, "it has a header but no orders")
    tickets = {row.line: _ticket(row) for row in table.rows}
    for row in table.rows:
        if row["parent"] not in _NO_PARENT:
            _attach_to_parent(row, table.rows, tickets)
    return Basket(path.name, list(tickets.items()))


def _attach_to_parent(child: Row, rows: list[Row], tickets: dict[int, Ticket]) -> None:
    parents = [row for row in rows if row["id"] == child["parent"] and row["parent"] in _NO_PARENT]
    if len(parents) != 1:
        raise child.error(
            f"ParentOrderId {child['parent']} must be the OrderId of one row that has no parent"
        )
    entry, exit = tickets[parents[0].line], tickets.pop(child.line)
    if not exit.terms.closes(entry.terms) or exit.terms.qty != entry.terms.qty:
        raise child.error("a child order must close its parent: same symbol and quantity, other side")
    # A bracket's exits already cancel each other.
    tickets[parents[0].line] = replace(entry, exits=(*entry.exits, replace(exit, oca=None)))


def _ticket(row: Row) -> Ticket:
    try:
        ticket = to_ticket(_order(row))
        stop = ticket.stop or StopSpec()
        for price in (ticket.terms.price, stop.price, stop.trail):
            if price is not None:
                check_price(price)
        check_size(ticket.terms.qty, ticket.terms.price or 0)
    except InvalidOrder as invalid:
        raise row.error(f"{row.table.title(invalid.field)} {invalid.problem}") from None
    except Refusal as refusal:
        raise row.error(refusal.message) from None
    return ticket


def _order(row: Row) -> IbkrOrder:
    _check_fixed_columns(row)
    symbol = normal_symbol(row.required("symbol"))
    if not is_symbol(symbol):
        raise row.error(f"{row['symbol']!r} is not a symbol")
    fields: dict[str, object] = {"type": LMT, "tif": "GTD" if row["good_till"] else "DAY"}
    fields |= {name: row[name] for name in _TEXT_FIELDS if row[name]}
    fields |= {name: row.integer(name) for name in _SIZE_FIELDS if row[name]}
    fields["symbol"] = symbol
    if row["exchange"]:
        fields["exchange"] = row["exchange"].partition("/")[0]  # the listing exchange may follow
    order = IbkrOrder.read(fields)
    if order.good_till and order.tif != "GTD":
        raise row.error("GoodTilDate needs the TimeInForce GTD")
    return order.changed(**_prices(row, order))


def _prices(row: Row, order: IbkrOrder) -> dict[str, Decimal]:
    """Only the cells that this type of order uses are read, because the others may hold anything."""
    used = ["limit"] if order.type.endswith(("LMT", "LIMIT")) else []
    if order.is_stop:
        used += ["aux", "trail_stop"]
    if order.type.startswith("TRAIL"):
        used += ["trail_percent", "limit_offset"] if used[0] == "limit" else ["trail_percent"]
    prices = {name: row.number(name) for name in used if row[name]}
    if order.type in (STP, STP_LMT):
        triggers = {price for name in ("aux", "trail_stop") if (price := prices.pop(name, None))}
        if len(triggers) != 1:
            raise row.error("a stop needs one trigger price, in AuxPrice or StopPrice")
        prices["aux"] = triggers.pop()
    return prices


def _check_fixed_columns(row: Row) -> None:
    for column, allowed in _FIXED_COLUMNS.items():
        if row[column] and bare_name(row[column]).upper() not in allowed:
            advice = f"use {allowed[0]}" if allowed else "leave it empty"
            raise row.error(f"{column} {row[column]!r} is not supported; {advice}")
