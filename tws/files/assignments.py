"""The two files of an option assignment: who holds what, and what was exercised."""

from pathlib import Path

from tws.files.table import Row, Table, in_dollars
from tws.model.commands import ExerciseNotice, OptionHolding
from tws.model.options import parse_contract
from tws.model.prices import parse_price
from tws.model.reasons import Refusal

_SHARED = {
    "contract": ("contract", "option", "option symbol", "OCC symbol", "OSI symbol", "symbol"),
    "quantity": ("quantity", "qty", "position", "contracts"),
}
_POSITIONS = {"account": ("account", "account id", "account number", "account no", "acct"), **_SHARED}
_NOTICES = {
    **_SHARED,
    "multiplier": ("multiplier", "contract size"),
    "settlement": in_dollars("settlement_price", "settle price"),
}


def read_holdings(path: Path) -> list[OptionHolding]:
    return [
        OptionHolding(
            account=row.required("account"), contract=_contract(row), quantity=row.integer("quantity")
        )
        for row in Table(path, _POSITIONS, list(_POSITIONS), ["quantity"]).rows
    ]


def read_notices(path: Path) -> dict[int, ExerciseNotice]:
    """By line."""
    table = Table(path, _NOTICES, list(_SHARED), ["quantity", "settlement"])
    return {row.line: _notice(row) for row in table.rows}


def _notice(row: Row) -> ExerciseNotice:
    quantity, multiplier = row.integer("quantity"), row.integer("multiplier") if row["multiplier"] else 100
    if quantity < 1 or multiplier < 1:
        raise row.error("a notice's quantity and multiplier are positive")
    try:
        settlement = parse_price(f"{row.number('settlement'):f}") if row["settlement"] else None
    except (Refusal, ValueError):
        raise row.error(f"settlement_price: {row['settlement']!r} is not a price in $0.0001") from None
    return ExerciseNotice(
        contract=_contract(row), quantity=quantity, multiplier=multiplier, settlement_price=settlement
    )


def _contract(row: Row) -> str:
    try:
        return parse_contract(row.required("contract")).symbol
    except Refusal as refusal:
        raise row.error(refusal.message) from None
