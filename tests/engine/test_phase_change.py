"""The orders that end with a phase end just before it does. Nothing may come between the two."""

import asyncio

from tests.support.scripts import ScriptPlayer, play, private_desk
from tests.support.sync_engine import SyncEngine
from tws.broker import deadlines, phases
from tws.engine import sequencer
from tws.engine.assembly import MANUAL_START, EngineOptions, build_engine
from tws.engine.tokens import OPERATOR
from tws.market.crowd import Crowd
from tws.model import commands
from tws.model.calendar import Phase, trading_day
from tws.model.protocol import Request
from tws.model.records import Status
from tws.model.times import MICROSECOND

DAY = trading_day(MANUAL_START)


async def test_an_engine_that_stops_between_the_two_ends_the_phase_on_restart(tmp_path, monkeypatch):
    monkeypatch.setattr(deadlines, "_AT_ONCE", 1)
    monkeypatch.setattr(sequencer, "_SLICE", -1)
    database = tmp_path / "engine.db"
    async with private_desk(database=database) as desk:
        await ScriptPlayer(desk).play(
            "list XYZ close 50; clock 15:00; tape trade XYZ 1 48; buy 1 XYZ 4; buy 1 XYZ 4; buy 1 XYZ 4 gtc"
        )
    engine = build_engine(EngineOptions(database=database))
    session = engine.connect(OPERATOR, lambda frame: None, lambda why: None)
    engine.submit(session, Request(command=commands.SetClock(time=DAY.closes)))
    running = asyncio.create_task(engine.run())
    while len(engine.core.market.accounts["trader"].open) == 3:
        await asyncio.sleep(0)
    running.cancel()
    await asyncio.wait([running])
    assert engine.core.market.timeline.phase is Phase.REGULAR
    engine.core.store.close()

    market = SyncEngine(database=database).market
    assert [order.status for order in market.accounts["trader"].open.values()] == [Status.HELD]
    assert market.instruments["XYZ"].listing.reference == 48_0000


def test_no_order_trades_between_two_batches_of_the_orders_that_expire_with_it(monkeypatch):
    monkeypatch.setattr(deadlines, "_AT_ONCE", 1)
    play("""
        list XYZ close 50; account mm lp; clock 10:00; tape quote XYZ 100 49.90 50.10 100
        as mm; sell 100 XYZ 50.02 iex gtt 10:05; sell 100 XYZ 49.99 iex hidden
        as trader; buy 100 XYZ peg mid iex gtt 10:05 id a; clock 10:06; expect order a filled=0 reason=expired
    """)


async def test_a_step_of_the_clock_does_not_stop_between_the_two():
    async with private_desk(source=Crowd(1), start=DAY.ats_closes - 1) as desk:
        script = ScriptPlayer(desk)
        await script.play("buy 1 AAPL bid-1% ats")
        await desk.ask(commands.StepClock(symbols=["AAPL"], until=DAY.opens))
        await script.play("buy 1 AAPL last ats; expect reply reason=market_closed")


def test_a_stop_that_was_waiting_for_an_order_which_ends_with_the_night_does_not_trade_in_it():
    play("""
        list XYZ close 50; account ann customer; tape quote XYZ 100 48 50 100; buy 100 XYZ 50 overnight
        sell 100 XYZ stop 49 limit 49 ats oca g id a; sell 100 XYZ stop 49 limit 47 overnight oca g id b
        tape trade XYZ 1 49; expect order a status=working; clock 03:50; expect order b filled=0
    """)


def test_a_stop_that_the_opening_fires_is_sent_at_that_instant(monkeypatch):
    monkeypatch.setattr(phases, "_AT_ONCE", 1)
    monkeypatch.setattr(sequencer, "_SLICE", -1)
    player = play("""
        list XYZ close 50; account ann customer; account bob customer; clock 09:00
        tape quote XYZ 500 48 50 500; sell 100 XYZ stop 49 id s
        as ann; buy 100 XYZ 49; as bob; sell 100 XYZ 49; buy 1 XYZ 40; clock 10:00
    """)
    (fill,) = player.desk.traders["trader"].blotter.fills
    assert fill.time == DAY.opens + 350 * MICROSECOND
