"""Several clients, reconnecting, and restarts."""

import shutil
import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

from ib_async import LimitOrder, StopOrder

from tests.gateway.rig import night, state
from tests.support.proxy import Proxy
from tws.desk.connection.web_link import Address, WebLink
from tws.desk.desk import Desk
from tws.gateway.orders.store import OrderStore, Stage


async def test_each_client_has_its_own_ids_and_hears_only_of_its_own_orders(rig, ib):
    other = await rig.connect(2)
    mine = await ib.place(night(), LimitOrder("BUY", 100, 99, orderId=20))
    theirs = await other.place(night(), LimitOrder("BUY", 100, 98, orderId=20))
    await other.cancel(theirs.order)
    assert (state(mine), state(theirs), len(ib.trades())) == ("Submitted", "Cancelled", 1)
    assert await other.reqOpenOrdersAsync() == []
    (seen,) = await other.reqAllOpenOrdersAsync()
    assert (seen.order.clientId, seen.order.orderId, seen.order.permId) == (1, 20, mine.order.permId)


async def test_a_client_that_reconnects_finds_everything_as_it_has_become(rig, ib):
    await rig.play("as mm; sell 30 XYZ 99 ats; sell 20 XYZ 99.50 ats")
    await ib.place(night(), LimitOrder("BUY", 100, 99.5, orderRef="part", orderId=40))
    done = await ib.place(night(), LimitOrder("SELL", 10, 101, tif="GTC", orderId=41))
    ib.disconnect()
    await rig.play("as mm; buy 10 XYZ 101 ats")

    ib = await rig.connect()
    (trade,) = ib.openTrades()
    assert (trade.order.orderId, trade.order.orderRef, trade.orderStatus.remaining) == (40, "part", 50)
    totals = [(fill.execution.cumQty, fill.execution.avgPrice) for fill in trade.fills]
    assert totals == [(30, 99), (50, 99.2)]
    (ended,) = await ib.reqCompletedOrdersAsync(True)
    assert (ended.order.permId, ended.order.filledQuantity, state(ended)) == (done.order.permId, 10, "Filled")
    assert (ended.order.tif, ended.order.lmtPrice, ended.contract.exchange) == ("GTC", 101, "OVERNIGHT")
    assert ib.fills()[-1].commissionReport.realizedPNL == 18
    assert ib.client.getReqId() > 41

    await ib.place(trade.contract, trade.order.update(lmtPrice=99.25))
    await rig.play("expect order api1-40 price=99.25")
    assert not ib.errors


async def test_client_zero_binds_the_orders_that_no_client_placed(rig, ib):
    await rig.play("buy 100 XYZ 99 ats id before")
    zero = await rig.connect(0)
    await rig.play("sell 100 XYZ trail 2 ats id after")
    before, after = zero.openTrades()
    assert (before.order.orderId < 0, after.order.orderType, after.order.auxPrice) == (True, "TRAIL", 2)
    assert ib.trades() == []
    assert [trade.order.orderId for trade in await ib.reqAllOpenOrdersAsync()] == [0, 0]

    await zero.place(before.contract, before.order.update(lmtPrice=99.5))
    await zero.cancel(after.order)
    await rig.play("expect order after status=cancelled; as mm; sell 100 XYZ 99.50 ats")
    assert (state(before), before.fills[0].execution.price, zero.codes) == ("Filled", 99.5, [202])
    ib.reqAutoOpenOrders()
    await ib.sync()
    assert ib.codes == [327]


async def test_a_stop_that_no_client_placed_keeps_its_id_when_it_fires(rig):
    zero = await rig.connect(0)
    await rig.play("sell 100 XYZ stop 99 ats; wait 1m; as mm; buy 100 XYZ 99 ats; tape trade XYZ 1 99")
    assert [(trade.order.orderType, state(trade)) for trade in zero.trades()] == [("STP", "Filled")]


async def test_orders_ids_and_stops_survive_restarts_of_the_gateway_and_the_engine(
    engine, open_rig, tmp_path
):
    def start():
        return open_rig(engine.desk(database=tmp_path / "desk.db"), tmp_path / "gateway.db")

    rig = await start()
    await rig.play("list XYZ close 100; account mm lp")
    ib = await rig.connect()
    before = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 101, 98))
    await ib.place(night(), LimitOrder("BUY", 1, 99, tif="IOC", orderId=70))
    await rig.close()

    rig = await start()
    ib = await rig.connect()
    trades = ib.openTrades()
    assert ib.client.getReqId() > 70
    assert [(t.order.orderId, t.order.permId, state(t)) for t in trades] == [
        (t.order.orderId, t.order.permId, state(t)) for t in before
    ]
    ticker = ib.reqMktData(await ib.stock(night()))
    await ib.sync()

    engine.kill()
    await ib.until(lambda: 1100 in ib.codes)
    refused = await ib.place(night(), StopOrder("SELL", 1, 95))
    await ib.cancel(trades[0].order)
    assert (ib.codes, refused.isDone(), state(trades[0])) == ([1100, 201, 10148, 321], True, "Submitted")

    engine.start()
    await ib.until(lambda: 1102 in ib.codes)
    await rig.play("as mm; sell 100 XYZ 99 ats")
    assert [state(trade) for trade in trades] == ["Filled", "Submitted", ("PreSubmitted", "trigger")]
    assert (ticker.last, ticker.ask) == (99, 101)


async def test_an_order_that_the_link_lost_is_settled_when_it_returns(engine, open_rig):
    rig = await open_rig(engine.desk())
    ib = await rig.connect()
    ib.reqMktData(await ib.stock(night("AAPL")))
    await ib.sync()
    link = rig.desk.channel.link
    link.send = lambda request: engine.kill()
    trade = ib.placeOrder(night("AAPL"), LimitOrder("BUY", 1, 255))
    await ib.until(lambda: 1100 in ib.codes)
    assert state(trade) == "PendingSubmit"

    del link.send
    engine.start()
    await ib.until(trade.isDone)
    assert ib.codes == [1100, 1102, 201]


async def test_a_child_that_comes_while_the_link_is_down_is_attached_when_it_returns(engine, open_rig):
    async with Proxy(engine) as proxy:
        rig = await open_rig(Desk(WebLink(lambda: Address(proxy.url, engine.token)), name="test"))
        ib = await rig.connect()
        parent = await ib.place(night("AAPL"), LimitOrder("BUY", 10, 255))
        proxy.is_refusing = True
        proxy.cut()
        await ib.until(lambda: 1100 in ib.codes)
        child = await ib.place(night("AAPL"), LimitOrder("SELL", 10, 260, parentId=parent.order.orderId))
        assert state(child) == ("PreSubmitted", "child")

        proxy.is_refusing = False
        await ib.until(lambda: 1102 in ib.codes)
        await rig.play("account mm lp; as mm; sell 10 AAPL 255 ats")
        assert (state(parent), state(child), ib.codes) == ("Filled", "Submitted", [1100, 1102])


def test_a_ledger_of_the_second_version_still_opens(tmp_path):
    path = shutil.copy(Path(__file__).parents[1] / "fixtures" / "gateway-v2" / "gateway.db", tmp_path)
    with closing(OrderStore(Path(path), lambda: "engine-1", "trader")) as store:
        assert store.reported(1_000_001) == ({99, 102}, {""})


def test_a_ledger_of_the_first_version_still_opens(tmp_path):
    path = tmp_path / "gateway.db"
    with closing(sqlite3.connect(path)) as db:
        db.executescript((Path(__file__).parent / "store-1.sql").read_text())
    with closing(OrderStore(path, lambda: "engine-1", "trader")) as store:
        entry = store.by_id(7, 12)
        assert (entry.perm_id, entry.name, entry.stage) == (1_000_001, "api7-12", Stage.SENT)
        assert (entry.order.type, entry.order.aux, entry.order.ref) == ("STP LMT", Decimal("98.5"), "exit")
        assert (store.next_order_id(7), store.next_order_id(8)) == (13, 1)
        assert store.by_id(0, -1_000_002).name == "manual"
        fill = SimpleNamespace(seq=4, price=995_000, correction="reprice")
        assert (store.execution(fill).revision, store.execution(fill).realized) == (2, Decimal("12.50"))
    with closing(OrderStore(path, lambda: "engine-2", "trader")) as store:
        assert store.by_id(7, 12) is None
