"""A desk that was frozen acts on old news. None of it may reach the store or the market."""

import pytest

from tests.support.scripts import ScriptPlayer
from tests.support.shared_engine import SharedEngine
from tws.desk.connection import freezes
from tws.desk.events import Notice
from tws.model.commands import Place
from tws.model.reasons import Reason
from tws.model.terms import Side, Terms

MARKET = "list XYZ close 50; account mm lp; as mm; buy 1000 XYZ 49 ats; as trader"
DIP = "tape trade XYZ 100 49; tape trade XYZ 100 50"


@pytest.fixture
async def engine():
    async with SharedEngine() as engine:
        yield engine


@pytest.fixture
async def operator(engine):
    async with engine.desk(holds_stops=False) as desk:
        yield ScriptPlayer(desk)


@pytest.fixture
async def frozen(engine, operator, tmp_path):
    """A desk with an armed stop, which has yet to read that the price dipped through it and recovered."""
    async with engine.desk(database=tmp_path / "desk.db") as desk:
        player = ScriptPlayer(desk)
        await player.play(f"{MARKET}; sell 100 XYZ stop 49.50 ats id s")
        desk.channel.link.is_frozen = True
        await operator.play(DIP)
        yield player


async def wake(player):
    player.desk.channel.link.wake()
    await player.until(lambda: player.desk.is_up)
    await player.desk.stops.leases.ready("trader")


async def test_it_cannot_undo_what_the_next_holder_stored(engine, frozen, tmp_path):
    frozen.desk.channel.link.drop()
    async with engine.desk(database=tmp_path / "desk.db") as second:
        await ScriptPlayer(second).play("cancel s; expect reply ok=true")
    await wake(frozen)
    await frozen.play("expect order s status=cancelled triggered=false; expect position XYZ qty=0")


async def test_the_engine_refuses_the_orders_of_a_desk_whose_lease_has_passed_on(engine, frozen, operator):
    async with engine.desk() as second:
        # The same claim, as when it takes over from its own dead link.
        second.stops.leases.claim = frozen.desk.stops.leases.claim
        await second.trader("trader")
        await wake(frozen)
        await operator.play("expect position XYZ qty=0")


@pytest.mark.parametrize("command", ["cancel all", "cancel all XYZ", "flatten"])
async def test_a_cancel_of_everything_beats_a_stop_that_fires_on_an_older_tick(frozen, operator, command):
    await operator.play(command)
    await wake(frozen)
    await frozen.play("expect order s status=cancelled reason=requested; expect position XYZ qty=0; alerts")
    assert not frozen.records


async def test_after_a_long_freeze_it_reports_a_gap_and_lets_the_next_sale_decide(frozen, monkeypatch):
    a_minute_on = freezes._idle_time() + 60
    monkeypatch.setattr(freezes, "_idle_time", lambda: a_minute_on)
    await wake(frozen)
    await frozen.play("expect order s status=armed; tape trade XYZ 100 49; expect order s status=filled")
    assert "not watched" in frozen.of(Notice)[-1].text


async def test_a_desk_that_was_only_slow_still_fires(frozen):
    await wake(frozen)
    await frozen.play("wait 1s; expect order s status=filled")


async def test_another_program_cannot_take_the_id_of_a_stop(frozen, operator):
    order = Terms(side=Side.BUY, qty=1, symbol="XYZ", price=48_0000, id="s")
    assert (await operator.desk.ask(Place(order=order))).reason is Reason.DUPLICATE_ID


@pytest.mark.parametrize("is_link_lost", [False, True])
async def test_a_stop_that_fires_on_an_older_tick_than_its_groups_fill_does_not_trade(
    engine, operator, is_link_lost
):
    async with engine.desk() as desk:
        player = ScriptPlayer(desk)
        await player.play(f"{MARKET}; sell 100 XYZ 51 ats oca g id t; sell 100 XYZ stop 49.50 ats oca g id s")
        desk.channel.link.is_frozen = True
        await operator.play(f"{DIP}; as mm; buy 100 XYZ 51 ats; as trader")
        if is_link_lost:  # the stop's order is stored as sent, and never arrives
            desk.channel.link.drop()
        await wake(player)
        await player.play("wait 1s; expect order s triggered=true reason=linked; alerts")
        await player.play("expect position XYZ qty=-100")
        assert not player.records


async def test_a_stops_order_that_never_arrived_is_not_sent_after_its_time(engine, frozen, operator):
    frozen.desk.channel.link.drop()
    await operator.play("clock 04:00; clock 21:00; as mm; buy 1000 XYZ 49 ats")
    await wake(frozen)
    [alert] = await frozen.play("expect order s status=cancelled reason=session_end; alerts")
    assert "its time ran out" in alert.text


@pytest.mark.parametrize("is_watched", [False, True])
async def test_a_bust_of_an_earlier_days_stop_raises_one_alert(engine, operator, tmp_path, is_watched):
    async def at_a_desk(script):
        async with engine.desk(database=tmp_path / "desk.db") as desk:
            return await ScriptPlayer(desk).play(script)

    await at_a_desk(f"{MARKET}; sell 100 XYZ stop 49.50 ats id s; as mm; sell 100 XYZ 50 ats; as trader")
    await at_a_desk(f"buy 100 XYZ 50 ats; {DIP}; expect position XYZ qty=0; clock 10:00; clock 21:00")
    await (at_a_desk("orders; bust T2") if is_watched else operator.play("bust T2"))
    assert not await at_a_desk("orders")
    [alert] = await at_a_desk("alerts")
    assert alert.text.startswith("s: its fill of 100 XYZ was busted")


async def test_no_stop_is_armed_on_an_engine_that_would_refuse_its_order(engine, operator):
    async with engine.desk() as desk:
        desk.channel.link.is_outdated = True
        player = ScriptPlayer(desk)
        await player.play(f"{MARKET}; sell 100 XYZ stop 49.50 ats; expect reply reason=bad_request")
        assert "no stop or linked order is watched" in player.of(Notice)[0].text
        [*_, closing] = await player.play("sell 100 XYZ 49 ats; flatten; orders")
        assert (closing.side, closing.qty, closing.terms.reduce_only) == (Side.BUY, 100, False)
