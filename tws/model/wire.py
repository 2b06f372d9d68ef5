"""JSON for the outside world: prices as decimal strings, and times in ISO 8601.

A field opts in by its annotation (`Price`, `Time` or `Symbol`). For each type, a rewriter is built
once that converts just those fields, so msgspec still does the rest, validation included.
"""

from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

import msgspec
from msgspec import Struct, structs

from tws.model.prices import format_price, parse_price
from tws.model.reasons import Reason, Refusal
from tws.model.symbols import normal_symbol
from tws.model.times import format_time, parse_time

T = TypeVar("T")
Rewriter = Callable[[Any], Any]


def _text(read: Callable[[str], Any], wanted: str) -> Rewriter:
    def rewrite(value: Any) -> Any:
        if not isinstance(value, str):
            raise ValueError(f"expected {wanted}")
        return read(value)

    return rewrite


_WRITERS: Mapping[str, Rewriter] = {"price": format_price, "time": format_time}
_READERS: Mapping[str, Rewriter] = {
    "price": _text(parse_price, 'a decimal string, such as "255.70"'),
    "time": _text(parse_time, "an ISO 8601 time with an offset"),
    "symbol": _text(normal_symbol, "a symbol"),
}


def _rewriter(kind: Any, leaves: Mapping[str, Rewriter]) -> Rewriter | None:
    """What converts a value of this type in place, or None if it has nothing to convert."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        marks = [meta.extra["wire"] for meta in arguments[1:] if meta.extra]
        return leaves.get(marks[0]) if marks else _rewriter(arguments[0], leaves)
    if origin is list or (origin is tuple and Ellipsis in arguments):
        return _each(_rewriter(arguments[0], leaves))
    if origin in (Union, UnionType):
        choices = [choice for choice in arguments if choice is not NoneType]
        return _rewriter(choices[0], leaves) if len(choices) == 1 else _by_tag(choices, leaves)
    return _fields(kind, leaves) if _is_struct(kind) else None


def _is_struct(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Struct)


def _each(item: Rewriter | None) -> Rewriter | None:
    if item is None:
        return None
    return lambda values: [item(value) for value in values] if isinstance(values, list | tuple) else values


def _fields(kind: Any, leaves: Mapping[str, Rewriter]) -> Rewriter:
    plan = [(f.encode_name, rewrite) for f in structs.fields(kind) if (rewrite := _rewriter(f.type, leaves))]

    def rewrite_fields(fields: Any) -> Any:
        if type(fields) is dict:
            for name, rewrite in plan:
                value = fields.get(name)
                if value is not None:
                    try:
                        fields[name] = rewrite(value)
                    except (ValueError, OverflowError) as error:
                        raise ValueError(f"{name}: {error}") from None
        return fields

    return rewrite_fields


def _by_tag(choices: list[Any], leaves: Mapping[str, Rewriter]) -> Rewriter:
    kinds = {choice.__struct_config__.tag: choice for choice in choices if _is_struct(choice)}
    # Most kinds of message never come, and planning for them all would slow every start.
    plan_for = cache(lambda tag: _fields(kinds[tag], leaves))

    def rewrite_tagged(fields: Any) -> Any:
        tag = fields.get("type") if type(fields) is dict else None
        return plan_for(tag)(fields) if type(tag) is str and tag in kinds else fields

    return rewrite_tagged


@cache
def _plan(kind: Any, writing: bool) -> Rewriter:
    return _rewriter(kind, _WRITERS if writing else _READERS) or (lambda value: value)


def to_json_value(message: Struct) -> dict[str, Any]:
    fields: dict[str, Any] = _plan(type(message), True)(msgspec.to_builtins(message))
    return fields


def encode(message: Struct) -> bytes:
    return msgspec.json.encode(to_json_value(message))


def from_json_value(value: Any, kind: type[T], *, strict: bool = True) -> T:
    """Validate parsed JSON. Without `strict`, strings may stand for numbers and booleans, as in a URL."""
    hashable: Any = kind
    try:
        return msgspec.convert(_plan(hashable, False)(value), kind, strict=strict)
    except (ValueError, ArithmeticError, msgspec.ValidationError) as error:
        raise Refusal(Reason.BAD_REQUEST, str(error)[:300]) from None


_parser = msgspec.json.Decoder(float_hook=Decimal)


def parse_json(data: bytes | str) -> Any:
    try:
        return _parser.decode(data)
    except (ValueError, ArithmeticError, RecursionError, msgspec.DecodeError) as error:
        raise Refusal(Reason.BAD_REQUEST, f"not JSON: {error}") from None


def decode(data: bytes | str, kind: type[T]) -> T:
    return from_json_value(parse_json(data), kind)
