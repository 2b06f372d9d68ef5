"""Very many orders at once. The limits are lowered, so that a few orders stand for them."""

from cProfile import Profile
from datetime import date
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from tests.support.scripts import ScriptPlayer, private_desk
from tests.support.sync_engine import SyncEngine
from tws.broker import deadlines, phases, router
from tws.desk.connection import paging
from tws.desk.connection.paging import all_orders, events_after
from tws.desk.reporting import queries
from tws.engine.handlers import answer, history
from tws.engine.web import stream
from tws.market.replay.injector import TickInjector
from tws.market.replay.tick import Tick
from tws.model import commands as c
from tws.model.events import Change, OrderUpdate
from tws.model.protocol import Frame, Request
from tws.model.terms import Route, Side, Terms, Tif
from tws.model.times import HOUR, SECOND, eastern

BID = Terms(side=Side.BUY, qty=1, symbol="AAPL", price=250_0000, route=Route.ATS)


@pytest.fixture(autouse=True)
def small_limits(monkeypatch):
    for module, name in (
        (router, "_CANCELS_AT_ONCE"),
        (deadlines, "_AT_ONCE"),
        (phases, "_AT_ONCE"),
        (paging, "_PAGE"),
        (paging, "MAX_HISTORY"),
        (history, "MAX_HISTORY"),
        (queries, "MAX_HISTORY"),
    ):
        monkeypatch.setattr(module, name, 3)


@pytest.mark.parametrize("ending", ["cancel all", "kill", "clock 04:00", "clock 10:00; cancel all"])
async def test_every_order_has_ended_by_the_time_of_the_reply(ending):
    route = "overnight" if "10:00" in ending else "ats"
    async with private_desk() as desk:
        orders = await ScriptPlayer(desk).play(f"buy 1 AAPL 250 {route};" * 10 + f"{ending}; orders")
        assert [order.status for order in orders] == ["cancelled"] * 10


@pytest.mark.parametrize(
    ("hour", "minute", "status"),
    [(3, 50, "held"), (8, 0, "pending"), (9, 30, "working"), (16, 0, "held"), (20, 0, "working")],
)
def test_a_restart_finishes_moving_the_orders_of_a_new_phase(tmp_path, hour, minute, status):
    engine, change = SyncEngine(database=tmp_path / "engine.db"), eastern(date(2026, 3, 3), hour, minute)
    carried = replace(BID, route=Route.SMART, overnight=True, tif=Tif.GTC)
    engine.do(c.PlaceBasket(orders=[carried] * 10), "trader")
    engine.do(c.SetClock(time=change - 1))
    engine.market.step(change)
    engine.core.record()
    assert [order.status for order in engine.market.accounts["trader"].open.values()].count(status) == 3
    engine.restart()
    assert [order.status for order in engine.market.accounts["trader"].open.values()] == [status] * 10


@pytest.mark.parametrize("hour", [9, 19])
def test_a_halt_ends_in_batches_and_a_restart_finishes_them(tmp_path, hour):
    engine = SyncEngine(database=tmp_path / "engine.db", start=eastern(date(2026, 3, 3), hour, 15))
    engine.do(c.PlaceBasket(orders=[replace(BID, route=Route.SMART, overnight=True)] * 10), "trader")
    engine.do(c.SetHalt(symbol="AAPL", halted=True))
    engine.wait(HOUR)
    answer(engine.core, engine._session, Request(command=c.SetHalt(symbol="AAPL", halted=False)))
    engine.core.record()
    assert [order.status for order in engine.market.accounts["trader"].open.values()].count("working") == 3
    engine.restart()
    assert [order.status for order in engine.market.accounts["trader"].open.values()] == ["working"] * 10


def test_a_sale_that_ends_a_halt_comes_after_all_of_the_waiting_orders():
    engine = SyncEngine(start=eastern(date(2026, 3, 3), 19, 15))
    market, injector = engine.market, TickInjector(engine.market)
    engine.do(c.PlaceBasket(orders=[replace(BID, route=Route.SMART, overnight=True)] * 10), "trader")
    engine.do(c.SetHalt(symbol="AAPL", halted=True))
    engine.wait(HOUR)
    tick = Tick(market.timeline.now, "AAPL", sale=(249_0000, 100), halted=False)
    injector.apply(market.instruments["AAPL"], tick)
    engine.wait(SECOND)
    assert market.accounts["trader"].position("AAPL") == 10


async def test_every_order_has_opened_by_the_reply_that_ends_a_halt():
    async with private_desk() as desk:
        script = "clock 19:45;" + "buy 1 AAPL 250 ats;" * 10 + "halt AAPL; clock 20:30; resume AAPL; orders"
        assert [order.status for order in await ScriptPlayer(desk).play(script)] == ["working"] * 10


async def test_a_locked_position_is_closed_only_after_all_of_the_waiting_orders_have_opened():
    async with private_desk() as desk:
        await ScriptPlayer(desk).play(f"""
            list XYZ close 50; account ann customer; clock 10:00; tape quote XYZ 1 49.90 50 1; buy 1 XYZ 50
            clock 19:45; as ann; {"buy 1 XYZ 47 ats;" * 5} buy 1 XYZ 48 ats; halt XYZ
            as trader; set max-loss 1; tape trade XYZ 1 47; clock 20:30; resume XYZ
            expect position XYZ qty=0 realized=-2""")


def test_a_restart_finishes_what_the_kill_switch_began(tmp_path):
    engine = SyncEngine(database=tmp_path / "engine.db")
    engine.do(c.PlaceBasket(orders=[BID] * 10), "trader")
    answer(engine.core, engine._session, Request(command=c.Kill(), account="trader"))
    engine.core.record()
    assert engine.market.accounts["trader"].open
    engine.restart()
    engine.do(c.GetClock())
    assert not engine.market.accounts["trader"].open


async def test_no_list_of_orders_or_events_is_cut_short():
    async with private_desk() as desk:
        await ScriptPlayer(desk).play("account ann customer; buy 1 AAPL 250 ats id old; clock +24h")
        ended = Terms(side=Side.BUY, qty=1, symbol="AAPL", price=1, route=Route.ATS)
        await desk.ask(c.PlaceBasket(orders=[ended, BID, ended] * 3), "ann")
        ids = [f"o-{number}" for number in range(1, 10)]
        assert [order.id for order in await all_orders(desk.channel, "ann")] == ids
        assert [order.id for order in (await desk.ask(c.GetOrders(), "ann")).records] == ids
        assert [order.id for order in await ScriptPlayer(desk).play("as ann; orders")] == ids
        assert [event.seq async for event in events_after(desk.channel, "ann", 1)] == list(range(2, 11))
        assert await all_orders(desk.channel, "trader") == []


async def test_a_desk_that_joins_late_has_all_of_the_days_fills():
    async with private_desk() as desk:
        await ScriptPlayer(desk).play("account ann customer; sell 10 AAPL 250 ats")
        await desk.ask(c.PlaceBasket(orders=[BID] * 10), "ann")
        assert [fill.trade for fill in (await desk.trader("ann")).blotter.fills] == [
            f"T{n + 1}" for n in range(10)
        ]


@pytest.mark.parametrize(
    ("change", "is_dropped"), [(Change.CANCELLED, False), (Change.HELD, False), (Change.ACCEPTED, True)]
)
async def test_a_reader_is_not_dropped_for_being_behind_with_changes_made_in_bulk(
    monkeypatch, change, is_dropped
):
    monkeypatch.setattr(stream, "MAX_UNREAD_BYTES", 5000)
    engine, outflow = SyncEngine(), stream._Outflow(SimpleNamespace(headers={}))
    engine.do(c.Place(order=BID), "trader")
    update = OrderUpdate(time=0, account="trader", seq=1, change=change, order=engine.events[-1].order)
    for _ in range(20):
        outflow.deliver(Frame(time=0, messages=[update] * 10))
    assert outflow.ended.done() is is_dropped


def test_an_order_that_takes_a_long_queue_does_not_go_through_its_fills_for_each_sale():
    class CountedFills(list):
        passes = 0

        def __iter__(self):
            self.passes += 1
            return super().__iter__()

    def passes(queue):
        engine = SyncEngine()
        engine.open_account("ann")
        engine.do(c.PlaceBasket(orders=[BID] * queue), "ann")
        fills = engine.market.changes.fills = CountedFills()
        engine.do(c.Place(order=replace(BID, side=Side.SELL, qty=queue)), "trader")
        assert engine.market.accounts["ann"].position("AAPL") == queue
        return fills.passes

    assert passes(50) == passes(5)


def calls_made(action):
    """A measure of cost that does not depend on the machine."""
    with Profile() as profile:
        action()
    return sum(entry.callcount for entry in profile.getstats())


def quote(bid, ask, size=10**6):
    return c.TapeQuote(symbol="XYZ", bid=bid, bid_size=size, ask=ask, ask_size=size if ask else 0)


BUY = Terms(side=Side.BUY, qty=100, symbol="XYZ")
SELL = replace(BUY, side=Side.SELL)
ON_IEX = {"route": Route.IEX}
DARK = {"route": Route.IEX, "hidden": True}


@pytest.mark.parametrize(
    ("ask", "buy", "sell", "then"),
    [
        (20_1000, replace(BUY, price=20_0500), None, quote(20_0000, 20_0500)),
        (
            20_1000,
            replace(BUY, price=20_1500, **ON_IEX),
            replace(SELL, price=20_1200, **ON_IEX),
            quote(1, 21_0000),
        ),
        (
            20_1000,
            replace(BUY, price=20_1500, **DARK),
            replace(SELL, price=20_0800, **DARK),
            quote(20_0600, 20_1200),
        ),
        (None, BUY, None, quote(20_0000, 20_1000)),
    ],
    ids=["re-sweep", "slide", "recheck", "kept"],
)
def test_a_quote_that_fills_many_orders_costs_the_same_for_each(ask, buy, sell, then):
    def cost(count):
        engine = SyncEngine(start=eastern(date(2026, 3, 3), 10))
        engine.open_account("ann")
        engine.do(c.ListSymbol(symbol="XYZ", close=20_0000))
        engine.do(quote(20_0000, ask))
        engine.do(c.PlaceBasket(orders=[buy] * count), "trader")
        if sell:
            engine.do(c.PlaceBasket(orders=[sell] * count), "ann")
        calls = calls_made(lambda: (engine.do(then), engine.wait(SECOND)))
        assert engine.market.accounts["trader"].position("XYZ") == 100 * count
        return calls / count

    assert cost(60) < 1.03 * cost(15)
