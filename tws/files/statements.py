"""Writing a statement, with the column names of IBKR's Flex reports where those exist."""

import csv
import io
import re
from collections.abc import Container, Iterable, Sequence
from decimal import Decimal

from tws.files.text import printable
from tws.model.events import Fill
from tws.model.options import is_contract
from tws.model.prices import dollars, money
from tws.model.records import OrderRecord, Position, Record, Statement
from tws.model.times import format_time

Cell = str | int | Decimal | None
Rows = list[dict[str, Cell]]

SECTIONS = {
    "orders": (
        *("ClientAccountID", "TradeDate", "OrderReference", "OrderTime", "Symbol", "Buy/Sell", "Quantity"),
        *("OrderType", "LimitPrice", "StopPrice", "TimeInForce", "Route", "Status", "Reason", "Filled"),
        *("AveragePrice", "IBCommission"),
    ),
    "fills": (
        *("ClientAccountID", "TradeDate", "TradeID", "OrderReference", "DateTime", "Symbol", "Buy/Sell"),
        *("Quantity", "TradePrice", "Proceeds", "IBCommission", "NetCash", "Exchange", "Liquidity"),
        *("Correction", "CurrencyPrimary"),
    ),
    "positions": (
        *("ClientAccountID", "ReportDate", "Symbol", "AssetClass", "Quantity", "CostBasisPrice"),
        *("RealizedPnl", "IBCommission"),
    ),
}
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")


def tabulate(records: Sequence[Record], trailing: Container[str]) -> dict[str, Rows]:
    """A statement's records, by section. As in Flex, a sale's quantity and a commission are negative.

    `trailing` has the keys of the orders that are trailing stops.
    """
    head = records[0]
    assert isinstance(head, Statement)
    values = {
        "orders": [_order(r, trails=r.key in trailing) for r in records if isinstance(r, OrderRecord)],
        "fills": [_fill(r) for r in records if isinstance(r, Fill) and r.correction != "bust"],
        "positions": [_position(record) for record in records if isinstance(record, Position)],
    }
    common = head.account, head.trade_date.isoformat()
    return {
        section: [dict(zip(columns, (*common, *row), strict=True)) for row in values[section]]
        for section, columns in SECTIONS.items()
    }


def as_csv(section: str, rows: Rows) -> str:
    return write_csv(SECTIONS[section], (row.values() for row in rows))


def write_csv(columns: Iterable[str], rows: Iterable[Iterable[Cell]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def _inert(cell: Cell) -> Cell:
    """Text that a spreadsheet would run as a formula gets an apostrophe. Numbers are left as numbers."""
    if not isinstance(cell, str):
        return cell
    # A spreadsheet set to another separator would start a new cell after a semicolon.
    text = re.sub(f';(?={_FORMULA.pattern}|\\s*")', ";'", printable(cell))
    return f"'{text}" if _FORMULA.match(text) else text


def _order(order: OrderRecord, *, trails: bool) -> tuple[Cell, ...]:
    terms = order.terms
    kind = "PEG" if terms.peg else "MKT" if order.price is None else "LMT"
    if trails:
        kind = "TRAIL" if order.price is None else "TRAIL LIMIT"
    elif order.stop:
        kind = "STP" if order.price is None else "STP LMT"
    return (
        order.id,
        format_time(order.placed_at),
        order.symbol,
        order.side.upper(),
        order.side.sign * order.qty,
        kind,
        _price(order.price),
        _price(order.stop),
        "GTT" if order.expires else terms.tif.upper(),
        terms.route.upper(),
        order.status.value,
        order.reason.value if order.reason else None,
        order.side.sign * order.filled,
        order.avg_price,
        money(-order.commission),
    )


def _fill(fill: Fill) -> tuple[Cell, ...]:
    proceeds = dollars(-fill.side.sign * fill.qty * fill.price)
    return (
        fill.trade,
        fill.id,
        format_time(fill.time),
        fill.symbol,
        fill.side.upper(),
        fill.side.sign * fill.qty,
        dollars(fill.price),
        proceeds,
        money(-fill.commission),
        money(proceeds - fill.commission),
        fill.venue,
        fill.liquidity.value,
        fill.correction,
        "USD",
    )


def _position(position: Position) -> tuple[Cell, ...]:
    asset = "OPT" if is_contract(position.symbol) else "STK"
    return (
        position.symbol,
        asset,
        position.qty,
        position.avg_price,
        position.realized,
        money(-position.commission),
    )


def _price(price: int | None) -> Decimal | None:
    return None if price is None else dollars(price)
