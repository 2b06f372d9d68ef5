"""Whatever arrives on the wire gets an answer, and leaves the engine working."""

import json
from typing import get_args

from hypothesis import given
from hypothesis import strategies as st
from msgspec import inspect

from tests.support.sync_engine import SyncEngine
from tws.model import commands, wire
from tws.model.protocol import AnyCommand, Frame, Request
from tws.model.reasons import Refusal

JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=4,
)
PLAUSIBLE = {
    "price": ["255.70", "256", "0", "-1", "0.0001", "9" * 30, "1e3"],
    "time": ["2026-03-02T21:00:00-05:00", "2026-03-03T10:00:00.123456789Z", "0001-01-01T00:00:00+23:00"],
    "symbol": ["AAPL", "aapl", "", "X" * 64],
    inspect.StrType: [
        "a",
        "a~1",
        "T1",
        "trader",
        "AAPL260320C00050000",
        "",
        "'; DROP TABLE orders; --",
        "9" * 40,
    ],
    inspect.IntType: [0, 1, 100, 300, -1, 2**53, 10**30],
    inspect.DecimalType: ["1", "0", "-2", "NaN", "sNaN", "Infinity", "1e999999", "1e-999999", 2.5],
    inspect.FloatType: [0, 0.5, -1, 1e308],
    inspect.DateType: ["2026-03-03", "2026-03-07", "0001-01-01", "9999-12-31"],
    inspect.BoolType: [True, False],
}


def shaped(info):
    """JSON that is nearly always of the right shape, so that it gets past decoding to the handlers."""
    match info:
        case inspect.Metadata(extra={"wire": kind}):
            return st.sampled_from(PLAUSIBLE[kind])
        case inspect.Metadata():
            return shaped(info.type)
        case inspect.StructType():
            required = {f.name: shaped(f.type) for f in info.fields if f.required}
            optional = {f.name: shaped(f.type) for f in info.fields if not f.required}
            tag = {"type": st.just(info.tag)} if info.tag else {}
            return st.fixed_dictionaries(required | tag) | st.fixed_dictionaries(
                required | tag, optional=optional
            )
        case inspect.UnionType():
            return st.one_of([shaped(choice) for choice in info.types])
        case inspect.ListType():
            return st.lists(shaped(info.item_type), max_size=2)
        case inspect.TupleType():
            return st.tuples(*map(shaped, info.item_types))
        case inspect.EnumType():
            return st.sampled_from([member.value for member in info.cls])
    return st.sampled_from(PLAUSIBLE.get(type(info), [None]))


COMMANDS = st.one_of(
    [shaped(inspect.type_info(kind)) for kind in get_args(AnyCommand) if kind is not commands.Ack]
)
SPOILED = st.builds(
    lambda fields, junk, n: fields | {list(fields)[n % len(fields)]: junk}, COMMANDS, JUNK, st.integers()
)


@given(st.binary() | JUNK.map(json.dumps))
def test_any_bytes_are_a_request_or_a_refusal_with_a_cause(data):
    try:
        said = repr(wire.decode(data, Request))
    except Refusal as refusal:
        said = refusal.message
    assert said


@given(st.lists(COMMANDS | SPOILED, min_size=5, max_size=25))
def test_any_commands_are_answered_and_every_answer_can_be_read_back(sent):
    engine = SyncEngine()
    for fields in sent:
        try:
            request = wire.decode(json.dumps({"command": fields}), Request)
        except Refusal:
            continue
        reply = engine.do(request.command)
        assert reply.ok or reply.message
        frame = Frame(time=engine.market.timeline.now, messages=[*engine.take_events(), reply])
        assert len(wire.decode(wire.encode(frame), Frame).messages) == len(frame.messages)
    engine.core.store.recover()
    assert engine.do(commands.GetQuote(symbol="MSFT")).ok
