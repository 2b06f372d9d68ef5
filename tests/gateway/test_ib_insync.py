"""ib_insync stops at version 176, in which orders and executions are laid out differently."""

import pytest

from tws.gateway.server import HOST

ib_insync = pytest.importorskip("ib_insync", reason="pip install --no-deps ib_insync")


@pytest.fixture
def connect(rig):
    async def connect():
        rig.bots.append(ib := ib_insync.IB())
        ib.sync = ib.reqCurrentTimeAsync
        return await ib.connectAsync(HOST, rig.server.port, 1, timeout=60)

    return connect


async def test_it_connects_trades_a_bracket_and_finds_it_again(rig, connect):
    ib = await connect()
    assert (ib.client.serverVersion(), ib.managedAccounts()) == (176, [rig.account])
    (stock,) = await ib.qualifyContractsAsync(ib_insync.Stock("XYZ", "OVERNIGHT", "USD"))
    bracket = ib.bracketOrder("BUY", 100, 99, 101, 98, orderRef="old", triggerMethod=2)
    parent, *_ = [ib.placeOrder(stock, order) for order in bracket]
    await rig.play("as mm; sell 100 XYZ 99 ats")
    assert (parent.orderStatus.status, parent.fills[0].commissionReport.commission) == ("Filled", 1)

    ib.disconnect()
    ib = await connect()
    found = {
        (trade.order.orderType, trade.order.action, trade.order.orderRef, trade.order.triggerMethod): (
            trade.orderStatus.status
        )
        for trade in ib.trades()
    }
    assert found == {
        ("LMT", "BUY", "old", 2): "Filled",
        ("LMT", "SELL", "old", 2): "Submitted",
        ("STP", "SELL", "old", 2): "PreSubmitted",
    }
    assert [(held.position, held.avgCost) for held in ib.positions()] == [(100, 99)]
    assert [fill.execution.lastLiquidity for fill in ib.fills()] == [1]


async def test_a_refused_change_leaves_its_order_working(rig, connect):
    ib, stock = await connect(), ib_insync.Stock("XYZ", "OVERNIGHT", "USD")
    trade = ib.placeOrder(stock, ib_insync.LimitOrder("BUY", 100, 99))
    await ib.sync()
    ib.placeOrder(stock, trade.order.update(lmtPrice=50))
    await ib.sync()
    assert [entry.errorCode for entry in trade.log if entry.errorCode] == [201]
    assert (trade.orderStatus.status, trade.order.lmtPrice) == ("Submitted", 99)


async def test_it_reads_quotes_bars_and_previews(rig, connect):
    ib = await connect()
    (stock,) = await ib.qualifyContractsAsync(ib_insync.Stock("XYZ", "SMART", "USD"))
    await rig.play("tape quote XYZ 200 99.90 100.10 300; tape trade XYZ 30 100")
    (ticker,) = await ib.reqTickersAsync(stock)
    (bar,) = await ib.reqHistoricalDataAsync(stock, "", "1 D", "1 min", "TRADES", False)
    preview = await ib.whatIfOrderAsync(stock, ib_insync.LimitOrder("BUY", 400, 100))
    assert (ticker.bid, ticker.askSize, bar.volume, preview.commission) == (99.9, 300, 30, 2)
