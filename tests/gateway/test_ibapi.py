"""IBKR's own client: 9.81, which `pip install ibapi` gives, and 10."""

import pytest

from tests.gateway.ibapi_bot import IbapiBot, imported
from tws.gateway import server
from tws.gateway.protocol.versions import Since


@pytest.fixture(scope="module", params=[9, 10])
def api(request):
    with imported(request.param) as api:
        yield api


@pytest.fixture
def connect(rig, api):
    async def connect():
        rig.bots.append(await IbapiBot(api).connect(rig.server.port))
        return rig.bots[-1]

    return connect


@pytest.fixture
def only_10(api):
    if api.version != 10:
        pytest.skip("9.81 speaks no version after 157")


async def test_history_a_bracket_and_a_reconnect(rig, api, by_day, connect):
    await rig.play("clock 10:01; tape trade XYZ 30 100.01")
    bot = await connect()
    assert bot.client.serverVersion() == {9: 157, 10: 200}[api.version]
    bot.client.reqHistoricalData(90, bot.stock(), "", "1 D", "1 min", "TRADES", 1, 1, False, [])
    bot.place(1, "BUY", "LMT", lmtPrice=100.01, transmit=False)
    bot.place(2, "SELL", "LMT", lmtPrice=101, parentId=1, transmit=False)
    bot.place(3, "SELL", "STP", auxPrice=99, parentId=1)
    await bot.sync()
    stamp = {9: "20260303  10:0{}:00", 10: "20260303 10:0{}:00 US/Eastern"}[api.version]
    bars = [(bar.date, bar.close, bar.volume) for _, bar in bot.heard["historicalData"]]
    assert bars == [(stamp.format(0), 100, 100), (stamp.format(1), 100.01, 30)]
    assert len(bot.heard["historicalDataEnd"]) == 1
    assert (bot.statuses, bot.errors) == ({1: "Filled", 2: "Submitted", 3: "PreSubmitted"}, [])

    bot.disconnect()
    bot = await connect()
    bot.client.reqOpenOrders()
    bot.client.reqPositions()
    await bot.sync()
    assert bot.heard["nextValidId"] == [(4,)]
    assert [(id, order.parentId) for id, _, order, _ in bot.heard["openOrder"]] == [(2, 1), (3, 1)]
    assert [(size, cost) for _, _, size, cost in bot.heard["position"]] == [(100, 100.01)]
    await rig.play("tape quote XYZ 500 98.99 99.01 500; tape trade XYZ 100 99")
    assert bot.statuses == {2: "Cancelled", 3: "Filled"}
    assert [(fill.shares, fill.price) for _, _, fill in bot.heard["execDetails"]] == [(100, 98.99)]


async def test_a_refused_change_has_ibkrs_own_code(by_day, connect):
    bot = await connect()
    bot.place(1, "SELL", "STP", auxPrice=99)
    bot.place(1, "SELL", "STP", auxPrice=101)
    bot.place(1, "SELL", "STP", auxPrice=99, tif="GTC")
    bot.place(2, "\\x", "MKT")
    await bot.sync()
    assert ([code for code, _ in bot.errors], bot.statuses[1]) == ([201, 462, 321], "PreSubmitted")


@pytest.mark.usefixtures("only_10")
async def test_include_overnight_is_a_field_of_its_own(connect):
    bot = await connect()
    bot.place(1, "BUY", "LMT", lmtPrice=99, includeOvernight=True)
    await bot.sync()
    ((_, _, order, state),) = bot.heard["openOrder"]
    assert (state.status, order.tif, order.includeOvernight) == ("Submitted", "OVERNIGHT + DAY", True)


@pytest.mark.usefixtures("only_10")
async def test_each_version_gets_exactly_the_fields_that_it_reads(rig, api, by_day, connect, monkeypatch):
    left_over = []
    for info in api.client.decoder.Decoder.msgId2handleInfo.values():
        if process := info.processMeth:

            def checked(decoder, fields, process=process):
                process(decoder, fields)
                left_over.extend((decoder.serverVersion, process.__name__, field) for field in fields)

            monkeypatch.setattr(info, "processMeth", checked)

    for version in sorted({edge for since in Since for edge in (since - 1, int(since))}):
        monkeypatch.setattr(server, "NEWEST_VERSION", version)
        bot = await connect()
        client, ((id,),) = bot.client, bot.heard["nextValidId"]
        price = api.order_condition.PriceCondition(0, 0, "SMART", True, 150)
        adaptive = [api.tag_value.TagValue("adaptivePriority", "Urgent")]
        bot.place(id, "BUY", "MKT", conditions=[price], algoStrategy="Adaptive", algoParams=adaptive)
        bot.cancel(id)
        bot.place(id + 1, "BUY" if version % 2 else "SELL", "MKT")
        client.reqCompletedOrders(True)
        client.reqContractDetails(9001, bot.stock("SPY"))
        client.reqMatchingSymbols(9002, "SPY")
        client.reqHistoricalData(9003, bot.stock(), "", "1 D", "1 day", "TRADES", 1, 1, False, [])
        client.reqHistoricalTicks(9004, bot.stock(), "", "", 1, "TRADES", 1, False, [])
        await rig.play("tape quote XYZ 500 99.99 100.01 500")
        order = bot.heard["openOrder"][0][2]
        ((_, details),) = bot.heard["contractDetails"]
        assert (client.serverVersion(), [code for code, _ in bot.errors]) == (version, [202])
        assert bot.statuses == {id: "Cancelled", id + 1: "Filled"}
        assert (order.conditions[0].price, order.algoParams[0].value) == (150, "Urgent")
        assert (details.contract.primaryExchange, details.secIdList[0].tag) == ("ARCA", "ISIN")
        assert "Filled" in [state.completedStatus for _, _, state in bot.heard["completedOrder"]]
        rig.bots.remove(bot)
        rig.server.gateway.sessions[1].close()  # which is quicker than waiting for the client to leave
    assert not left_over
