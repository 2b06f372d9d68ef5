"""Clients that misbehave, and requests that are not supported."""

import asyncio
import socket
from random import Random

import pytest
from ib_async import LimitOrder, ScannerSubscription

from tests.gateway.rig import Bot, night, smart, state
from tws.gateway.protocol import session
from tws.gateway.protocol.codes import REQUESTS
from tws.gateway.protocol.wire import encode
from tws.gateway.server import HOST, MAX_REQUEST_BYTES


class Raw:
    """A client with no library."""

    async def connect(self, rig, versions=b"v100..187", client_id=9):
        self.reader, self.writer = await asyncio.open_connection(HOST, rig.server.port)
        self.writer.write(b"API\0" + len(versions).to_bytes(4) + versions + encode(71, 2, client_id, ""))
        self.version = int((await self.read())[0])
        return self

    async def read(self):
        size = int.from_bytes(await self.reader.readexactly(4))
        return (await self.reader.readexactly(size)).decode().split("\0")[:-1]

    async def errors(self):
        """Up to the answer to a request for the time, or the end of the connection."""
        self.writer.write(encode(49, 1))
        errors = []
        try:
            while (message := await self.read())[0] != "49":
                if message[0] == "4" and not message[3].startswith("21"):
                    errors.append((int(message[3]), message[4]))
        except (EOFError, ConnectionError):
            errors.append("closed")
        return errors


@pytest.fixture
async def raw():
    client = Raw()
    yield client
    client.writer.close()


async def test_the_handshake_settles_on_the_last_version_without_protobuf(rig, raw):
    assert (await raw.connect(rig, b"v100..222")).version == 200
    assert [await raw.read(), await raw.read()] == [["15", "1", rig.account], ["9", "1", "1"]]


@pytest.mark.parametrize(("versions", "advice"), [(b"v100..151", "upgrade"), (b"v201..222", "protobuf")])
async def test_a_client_out_of_range_is_told_so_and_so_is_the_console(rig, raw, caplog, versions, advice):
    await raw.connect(rig, versions)
    assert "157 to 200" in "".join(await raw.read())
    assert advice in caplog.text


async def test_a_client_id_cannot_be_used_twice_at_once(rig, ib, raw):
    await raw.connect(rig, client_id=1)
    assert (await raw.read())[3] == "326"
    assert state(await ib.place(night(), LimitOrder("BUY", 1, 99))) == "Submitted"


async def test_an_unsupported_request_is_named_and_ends_the_wait(ib):
    contract = await ib.stock(smart())
    requests = {
        "reqFundamentalData": ib.reqFundamentalDataAsync(contract, "ReportSnapshot"),
        "reqSecDefOptParams": ib.reqSecDefOptParamsAsync("XYZ", "", "STK", contract.conId),
        "reqHistogramData": ib.reqHistogramDataAsync(contract, False, "1 day"),
        "reqScannerParameters": ib.reqScannerParametersAsync(),
        "reqNewsProviders": ib.reqNewsProvidersAsync(),
        "reqMktDepthExchanges": ib.reqMktDepthExchangesAsync(),
        "reqScannerSubscription": ib.reqScannerDataAsync(ScannerSubscription()),
        "requestFA": ib.requestFAAsync(1),
    }
    assert not any(await asyncio.gather(*requests.values()))
    ib.reqMktDepth(contract)
    await ib.sync()
    for name in (*requests, "reqMktDepth"):
        assert any(f"{name} is not supported" in text for _, _, text in ib.errors), name


async def test_asking_about_another_account_does_not_hang(ib):
    await ib.reqAccountUpdatesAsync("U1")
    await ib.reqAccountUpdatesMultiAsync("U1")
    assert ib.codes == [321, 322]


async def test_a_malformed_message_gets_an_error_and_the_connection_goes_on(rig, raw):
    await raw.connect(rig)
    raw.writer.write(encode() + encode("x") + encode(999) + encode(3, 5, 0) + b"\0\0\0\2\xff\0")
    assert [code for code, _ in await raw.errors()] == [320, 320, 322, 320, 320]


async def test_no_message_can_fault_the_gateway(rig, raw):
    bot, sent = Bot(), []
    await bot.connectAsync(HOST, rig.server.port, 3, timeout=60)
    bot.client.sendMsg = lambda message: sent.append(message.split("\0")[:-1])
    for order in bot.bracketOrder("BUY", 100, 99, 101, 98, tif="GTD", goodTillDate="20260302 23:00:00"):
        bot.placeOrder(night(), order)
    bot.client.reqHistoricalData(1, smart(), "20260303 10:00:00", "1 D", "1 hour", "TRADES", 0, 1, 0, [])
    bot.client.reqHistoricalData(1, smart(), "", "1 D", "1 day", "SCHEDULE", 0, 1, 0, [])
    bot.client.reqMktData(2, smart(), "233", False, False, [])
    bot.disconnect()

    random = Random(1)
    odd = ["", "0", "1", "-1", "2147483647", "9" * 30, "1e308", "1e11", "-1e11", "1e-400", "nan", "Infinite"]
    odd += ["é\ud800", "TRAIL", "../..", "19900101", "20991231 23:59:59", "20260302 20:00 A/B", "x" * 900]
    await raw.connect(rig)
    for number in set(REQUESTS) - {49}:
        raw.writer.write(encode(number, *random.choices(odd, k=random.randrange(30))))
    for round in range(100):
        for fields in map(list, sent):
            if fields[0] == "3":
                fields[1] = int(fields[1]) + round // 2 * 10
                fields[28] = int(fields[28]) and int(fields[28]) + round // 2 * 10
            fields[random.randrange(2, min(len(fields), 40))] = random.choice(odd)
            raw.writer.write(encode(*fields))
    errors = await raw.errors()
    assert len(errors) > 100
    assert not [error for error in errors if error == "closed" or "a fault" in error[1]]
    assert rig.desk.is_up


async def test_an_oversized_message_ends_only_its_own_connection(rig, ib, raw):
    await raw.connect(rig)
    raw.writer.write((MAX_REQUEST_BYTES + 1).to_bytes(4))
    assert (await raw.errors())[-1] == "closed"
    await ib.sync()


async def test_what_is_not_a_client_is_hung_up_on(rig):
    reader, writer = await asyncio.open_connection(HOST, rig.server.port)
    writer.write(b"GET / HTTP/1.1\r\n\r\n")
    assert await reader.read() == b""
    writer.close()


async def test_a_client_that_does_not_read_is_dropped(rig, ib, raw, monkeypatch):
    monkeypatch.setattr(session, "MAX_UNREAD_BYTES", 50_000)
    await raw.connect(rig)
    await raw.errors()
    raw.writer.transport.pause_reading()
    slow = rig.server.gateway.sessions[9]
    slow._writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
    raw.writer.write(encode(81, 1, "") * 3000)
    await slow.ended.wait()
    await ib.sync()
    assert list(rig.server.gateway.sessions) == [1]


async def test_streams_are_limited_and_end_with_their_client(rig, ib, monkeypatch):
    monkeypatch.setattr(session, "MAX_STREAMS", 2)
    contract = await ib.stock(smart())
    ib.reqMktData(contract)
    ib.client.reqMktData(max(ib.wrapper.reqId2Ticker), contract, "", False, False, [])
    ib.reqTickByTickData(contract, "Last")
    ib.reqTickByTickData(contract, "BidAsk")
    await ib.sync()
    assert ib.codes == [102, 101]
    ib.disconnect()
    await rig.connect()
    assert "XYZ" not in rig.desk.market.listings
