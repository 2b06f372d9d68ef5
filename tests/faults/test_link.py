"""The exact moments at which a lost link or a dead client could lose a stop, or fire it twice."""

import asyncio
import subprocess
from contextlib import asynccontextmanager

import pytest

from tests.support.engines import TWS, tws
from tests.support.platforms import IS_WINDOWS, STOPPABLE, ask_to_stop
from tests.support.proxy import Proxy
from tests.support.scripts import ScriptPlayer, private_desk
from tws.desk.connection.web_link import Address, WebLink
from tws.desk.desk import Desk
from tws.desk.events import Alert, LinkChange, Notice
from tws.engine import sequencer
from tws.model.events import Change, Fill, OrderUpdate
from tws.model.records import Status

MARKET = "list XYZ close 50; account mm lp; as mm; buy 1000 XYZ 49 ats"
STOP = "sell 100 XYZ stop 49.50 ats id s"
RUNNING = ("--no-crowd", "--start", "2026-03-02 20:00")


@asynccontextmanager
async def rig(engine, **options):
    """A trader behind a proxy, and an operator with a line of its own."""
    async with Proxy(engine) as proxy, engine.desk(holds_stops=False) as control:
        operator = ScriptPlayer(control)
        await operator.play(f"{MARKET}; as trader")
        async with Desk(WebLink(lambda: Address(proxy.url, engine.token)), name="test", **options) as desk:
            yield ScriptPlayer(desk), operator, proxy


async def drop_link(trader, proxy):
    proxy.is_refusing = True
    proxy.cut()
    await trader.until(lambda: not trader.desk.is_up)


async def restore_link(trader, proxy):
    proxy.is_refusing = False
    await trader.until(lambda: trader.desk.is_up)


def has(player, change):
    return lambda: any(update.change is change for update in player.of(OrderUpdate))


async def test_while_the_link_is_down_orders_are_refused_and_never_sent_later(engine):
    async with rig(engine) as (trader, _, proxy):
        await trader.play(STOP)
        await drop_link(trader, proxy)
        for command in ("buy 1 XYZ 48 ats", "sell 1 XYZ stop 48 ats", "cancel s", "modify s stop 48", "kill"):
            await trader.play(f"{command}; expect reply ok=false reason=link_down")
        await restore_link(trader, proxy)
        assert [order.id for order in await trader.play("orders")] == ["s"]
        assert [change.up for change in trader.of(LinkChange)] == [False, True]


async def test_missed_events_arrive_once_and_in_order(engine):
    async with rig(engine) as (trader, operator, proxy):
        await trader.play("sell 300 XYZ 50 ats id a")
        await drop_link(trader, proxy)
        await operator.play("as mm; buy 100 XYZ 50 ats; buy 50 XYZ 50 ats")
        await restore_link(trader, proxy)
        await trader.play("expect order a filled=150; expect position XYZ qty=-150")
        assert [fill.qty for fill in trader.of(Fill)] == [100, 50]


async def test_a_stop_that_the_market_passed_during_a_gap_waits_for_the_next_sale(engine):
    async with rig(engine) as (trader, operator, proxy):
        await trader.play(STOP)
        await drop_link(trader, proxy)
        await operator.play("tape trade XYZ 100 49")
        await restore_link(trader, proxy)
        await trader.play("tape quote XYZ 100 48.90 49.10 100; expect order s status=armed")
        (alert,) = trader.of(Alert)
        assert "not watched" in alert.text
        assert "passed s" in alert.text
        await trader.play("tape trade XYZ 100 49; expect order s status=filled")


@pytest.mark.parametrize("lost", ["requests", "replies"])
async def test_a_stop_fires_once_whether_its_order_or_the_answer_is_lost(start_engine, lost):
    async with rig(start_engine(*RUNNING)) as (trader, operator, proxy):
        await trader.play(STOP)
        trader.desk.listeners.append(
            lambda _: has(trader, Change.TRIGGERED)() and setattr(proxy, "swallow", lost)
        )
        await operator.play("tape trade XYZ 100 49")
        await trader.until(has(trader, Change.TRIGGERED))
        if lost == "replies":
            await operator.until(lambda: operator.of(Fill))
        trader.desk.listeners.pop()
        await drop_link(trader, proxy)
        await restore_link(trader, proxy)
        await trader.play("expect order s status=filled triggered=true; expect position XYZ qty=-100")
        await trader.play("tape trade XYZ 100 49; expect position XYZ qty=-100")


async def test_a_desk_that_died_between_trigger_and_send_is_finished_by_the_next(start_engine, tmp_path):
    engine, database = start_engine(*RUNNING), tmp_path / "desk.db"
    async with rig(engine, database=database) as (trader, operator, proxy):
        await trader.play(STOP)
        proxy.swallow = "requests"
        await operator.play("tape trade XYZ 100 49")
        await trader.until(has(trader, Change.TRIGGERED))
        await drop_link(trader, proxy)
        await operator.play("expect position XYZ qty=0")
    for _ in range(2):
        async with engine.desk(database=database) as desk:
            await ScriptPlayer(desk).play("expect order s status=filled; expect position XYZ qty=-100")


async def test_cancel_all_from_elsewhere_reaches_stops_that_nobody_was_watching(engine, tmp_path):
    async with engine.desk(database=tmp_path / "desk.db") as desk:
        await ScriptPlayer(desk).play(f"{MARKET}; as trader; {STOP}; sell 1 AAPL stop 200 id other")
    assert engine.run("cancel all XYZ").returncode == 0
    async with engine.desk(database=tmp_path / "desk.db") as desk:
        await ScriptPlayer(desk).play("expect order s status=cancelled; expect order other status=armed")


async def test_a_second_desk_is_told_who_holds_the_stops_and_takes_over_when_it_leaves(engine, tmp_path):
    async with engine.desk(database=tmp_path / "desk.db") as first:
        await ScriptPlayer(first).play(f"{MARKET}; as trader; {STOP}")
        second = ScriptPlayer(await engine.desk(database=tmp_path / "desk.db").__aenter__())
        await second.play("sell 1 XYZ stop 48 ats; expect reply reason=stops_held")
        assert "test (process" in second.interpreter.last_reply.message
        await second.play("cancel s; expect reply reason=stops_held; expect order s status=armed")
        await second.play("buy 1 XYZ 48 ats; expect reply ok=true")
    await second.until(lambda: second.of(Notice))
    await second.play("tape trade XYZ 100 49; expect order s status=filled")
    await second.desk.__aexit__()


@pytest.mark.parametrize("command", ["kill", "flatten", "cancel all"])
async def test_a_second_desk_can_cancel_the_holders_stops(engine, command):
    async with rig(engine) as (trader, operator, _):
        await trader.play(STOP)
        await operator.play(command)
        await trader.play("expect order s status=cancelled reason=requested")


def test_watch_keeps_a_scripts_stop_and_fires_it_at_its_tick(engine):
    left = engine.run(f"{MARKET}; as trader; {STOP}")
    assert "1 armed stop" in left.stderr
    (engine.folder / "settings.toml").write_text('[settings]\nstop-through = "1%"\n')
    watch = subprocess.Popen(
        [*TWS, "watch", "--state", engine.folder], stdout=subprocess.PIPE, text=True, **STOPPABLE
    )
    try:
        assert any("watching 1 stop" in line for line in watch.stdout)
        second = tws("watch", "--state", engine.folder)
        assert second.returncode == 2
        # On Windows, a virtualenv's python.exe runs the real one as another process.
        assert f"tws watch (process {'' if IS_WINDOWS else watch.pid}" in second.stderr
        moved = engine.run("tape trade XYZ 100 49; expect order s price=48.51 triggered_at=20:00:00")
        assert moved.returncode == 0, moved.stderr
    finally:
        ask_to_stop(watch)
    assert "sold 100 XYZ at 49.00" in watch.communicate()[0]
    assert watch.returncode == 0


async def test_a_desk_that_does_not_answer_holds_the_market_up_only_once(monkeypatch):
    monkeypatch.setattr(sequencer, "LOCKSTEP_PATIENCE", 0)
    async with private_desk() as desk:
        player = ScriptPlayer(desk)
        await player.play(f"{MARKET}; as trader; {STOP}")
        monkeypatch.setattr(desk.channel, "acknowledge", lambda *_: None)
        await player.play("tape trade XYZ 100 49.90")
        monkeypatch.setattr(sequencer, "LOCKSTEP_PATIENCE", 1000)
        await asyncio.wait_for(player.play("tape trade XYZ 100 49"), 60)
        assert (await player.play("order s"))[0].status is Status.FILLED
