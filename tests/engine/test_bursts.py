"""Many requests at once: lists of them on the stream, and one commit for them all."""

import asyncio
import json
from types import SimpleNamespace

import pytest

from tests.engine.test_web import ORDER, Stream
from tws.desk.connection.request_writer import RequestWriter
from tws.model.limits import MAX_MESSAGE_BYTES
from tws.model.protocol import REQUEST_LISTS


def place(ref, **changes):
    return {"ref": ref, "command": {"type": "place", "order": ORDER | changes}}


def test_each_request_in_a_list_is_answered_as_if_it_had_come_alone(engine):
    stream = Stream(engine, subprotocols=[REQUEST_LISTS])
    cancel = {"ref": 3, "command": {"type": "cancel", "id": "a"}}
    stream.socket.send(json.dumps([place(1), place(2, qty="many"), cancel, place(4, qty=5), place(5)]))
    while len(stream.of("reply")) < 5:
        stream.messages += json.loads(stream.socket.recv(60))["messages"]

    # The cancelled order still has its id, although it was not yet written when the id came again.
    reasons = {reply["ref"]: reply["reason"] for reply in stream.of("reply")}
    assert reasons == {1: None, 2: "bad_request", 3: None, 4: "duplicate_id", 5: None}
    stream.messages.clear()
    assert [order["status"] for order in stream.ask(type="get_orders")["records"]] == ["cancelled"]
    assert stream.send("[]")["reason"] == "bad_request"
    assert Stream(engine).send(json.dumps([place(1)]))["reason"] == "bad_request"


@pytest.fixture
def written(monkeypatch):
    """The messages in which a burst of requests goes, and then one more request."""
    sent = []
    monkeypatch.setattr(
        "tws.desk.connection.request_writer.broadcast", lambda _, text: sent.append(json.loads(text))
    )

    async def write(requests, subprotocol):
        writer = RequestWriter(SimpleNamespace(subprotocol=subprotocol))
        for request in requests:
            writer.write(json.dumps(request).encode())
        await asyncio.sleep(0)
        writer.write(b'"later"')
        return sent

    return lambda requests, subprotocol=REQUEST_LISTS: asyncio.run(write(requests, subprotocol))


def test_the_first_request_goes_at_once_and_the_rest_of_a_burst_in_short_lists(written):
    assert written(range(30)) == [0, list(range(1, 26)), [26, 27, 28, 29], "later"]


def test_a_large_request_goes_alone_and_keeps_its_place(written):
    large = "x" * (MAX_MESSAGE_BYTES // 2)
    assert written([0, 1, large, 2]) == [0, [1], large, [2], "later"]


def test_an_engine_that_takes_no_lists_gets_none(written):
    assert written(range(3), subprotocol=None) == [0, 1, 2, "later"]
