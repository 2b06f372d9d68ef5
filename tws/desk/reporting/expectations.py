"""Comparing a record with what `expect` wants of it."""

from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from typing import Any

from tws.desk.language.values import amount
from tws.desk.language.words import closest
from tws.model import wire
from tws.model.protocol import Reply
from tws.model.records import Record
from tws.model.symbols import normal_symbol
from tws.model.times import parse_time

_EXACT = ("id", "account", "message")
_TIMES = ("triggered_at", "expires", "placed_at", "updated_at")


def public_fields(record: Record) -> dict[str, Any]:
    """A record as a script sees it."""
    fields = wire.to_json_value(record)
    if isinstance(record, Reply):
        del fields["ref"], fields["records"]
    return fields


def show_value(value: object) -> str:
    return "-" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def mismatches(record: Record, wanted: Iterable[tuple[str, str]]) -> list[str]:
    fields, problems = public_fields(record), []
    for name, text in wanted:
        if name not in fields:
            suggestion = closest(name, fields)
            problems.append(
                f"{fields['type']} has no field {name}" + (f" (try {suggestion})" if suggestion else "")
            )
        elif not _matches(name, fields[name], text):
            problems.append(f"wanted {name}={text}, but it is {show_value(fields[name])}")
    if problems and fields.get("message"):
        problems[-1] += f" ({fields['message']})"
    return problems


def _matches(name: str, value: object, text: str) -> bool:
    actual = show_value(value)
    if name in _EXACT or value is None:
        return actual == text
    if name == "symbol":
        return actual == normal_symbol(text)
    if name in _TIMES:
        with suppress(ValueError):
            return parse_time(actual) == parse_time(text)
        # Without an offset it is Eastern, and as exact as it is written.
        return len(text) >= 5 and (actual.startswith(text.replace(" ", "T")) or actual[11:].startswith(text))
    with suppress(ValueError, ArithmeticError):
        return Decimal(actual) == amount(text)
    return actual.lower() == text.lower()
