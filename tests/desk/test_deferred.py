"""Orders that the desk holds until a time or a price, or cancels on one."""

import pytest
from msgspec.structs import replace

from tests.support.scripts import ScriptPlayer, private_desk
from tests.support.tickets import ticket
from tws.model.calendar import trading_day
from tws.model.conditions import Condition, PriceTest, TimeTest
from tws.model.events import OrderUpdate
from tws.model.reasons import Reason
from tws.model.terms import Tif
from tws.model.tickets import with_terms
from tws.model.times import HOUR, SECOND

DAY = """clock 2026-03-03 10:00; list XYZ close 50; list IDX close 100
    tape quote XYZ 5000 49.98 50.02 5000; tape quote IDX 500 99 101.10 500
"""
INDEX_UP = PriceTest(symbol="IDX", above=True, price=101_0000)


@pytest.fixture
async def player():
    async with private_desk() as desk:
        player = ScriptPlayer(desk)
        await player.play(DAY)
        yield player


async def place(player, line, **changes):
    return await (await player.desk.trader("trader")).place(replace(ticket(line), **changes))


async def test_an_order_goes_at_its_own_time_however_far_the_clock_jumps(player):
    due = trading_day(player.desk.market.time).closes - SECOND
    await place(player, "buy 100 XYZ mkt id a", not_before=due)
    await player.play("clock 15:00; expect order a status=held; clock 17:00; expect order a status=filled")
    assert (await player.play("order a"))[0].placed_at == due


async def test_a_day_order_belongs_to_the_day_on_which_it_starts(player):
    await place(player, "buy 100 XYZ 49 loss 48 id b", not_before=player.desk.market.time + 24 * HOUR)
    await player.play("""clock +25h; expect order b status=working; expect order b.loss status=held
        clock 16:00; expect order b reason=session_end
    """)


async def test_a_deferred_stop_is_armed_only_when_its_time_comes(player):
    await place(player, "sell 100 XYZ stop 49.99 id s", not_before=player.desk.market.time + HOUR)
    await player.play("""tape trade XYZ 1 49.98; expect order s status=held; clock 11:00
        expect order s status=armed; tape trade XYZ 1 49.98; expect order s status=filled
    """)


async def test_a_timed_exit_closes_what_its_bracket_has_left(player):
    bracket = ticket("buy 100 XYZ 50.02 profit 51 loss 49 id b")
    timed = replace(ticket("sell 100 XYZ mkt id out"), not_before=player.desk.market.time + HOUR)
    await place(player, "buy 100 XYZ 50.02 id b", exits=(*bracket.exits, timed))
    await player.play("""clock 12:00; expect order out filled=100 short=false; expect position XYZ qty=0
        expect order b.profit reason=linked; expect order b.loss reason=linked
    """)


@pytest.mark.parametrize(("fills_at", "held"), [("12:00", 0), ("+24h", 100)])
async def test_a_timed_exit_leaves_an_unfilled_entry_alone(player, fills_at, held):
    timed = replace(ticket("sell 100 XYZ mkt id out"), not_before=player.desk.market.time + HOUR)
    await place(player, "buy 100 XYZ 49.50 gtc id b", exits=(timed,))
    await player.play(f"""clock {fills_at}; expect order b status=working
        tape quote XYZ 500 49.40 49.50 500; wait 1s; expect order b filled=100; expect position XYZ qty={held}
    """)


async def test_an_attached_child_expires_while_it_waits(player):
    await player.play("buy 100 XYZ 49.50 gtc id b")
    child = with_terms(ticket("sell 100 XYZ 51 id c"), tif=Tif.GTT, expires=player.desk.market.time + HOUR)
    await (await player.desk.trader("trader")).attach("b", child)
    await player.play("clock 12:00; expect order c reason=expired; expect order b status=working")


async def test_a_child_ends_with_a_stop_that_fires_with_nothing_to_close(player):
    await player.play("sell 100 XYZ stop 49.90 reduce-only id s")
    await (await player.desk.trader("trader")).attach("s", ticket("buy 10 IDX 99 id c"))
    await player.play("""tape trade XYZ 100 49.90
        expect order s reason=no_position; expect order c status=cancelled reason=linked
    """)


async def test_a_condition_on_another_symbol_ignores_a_bad_print_and_waits_out_a_halt(player):
    await place(player, "buy 100 XYZ mkt id a", send_when=Condition(any_of=((INDEX_UP,),)))
    await player.play("""tape trade IDX 1 100.99; tape trade IDX 1 150; expect order a status=held
        halt XYZ; tape trade IDX 1 101; expect order a status=pending
        resume XYZ; expect order a status=filled
    """)
    told = [(update.change, update.order.status) for update in player.of(OrderUpdate)]
    assert told[:3] == [("held", "held"), ("triggered", "pending"), ("accepted", "working")]


@pytest.mark.parametrize(("together", "status"), [(True, "held"), (False, "filled")])
async def test_tests_are_joined_by_and_and_by_or(player, together, status):
    later = TimeTest(time=player.desk.market.time + HOUR)
    any_of = ((INDEX_UP, later),) if together else ((INDEX_UP,), (later,))
    await place(player, "buy 100 XYZ mkt id a", send_when=Condition(any_of=any_of))
    await player.play(
        f"tape trade IDX 1 101; expect order a status={status}; clock 11:01; expect order a filled=100"
    )


@pytest.mark.parametrize(("outside_rth", "status"), [(False, "held"), (True, "working")])
async def test_a_price_counts_only_in_regular_hours_unless_the_condition_says_so(player, outside_rth, status):
    await place(
        player, "buy 1 XYZ 49 sys id a", send_when=Condition(any_of=((INDEX_UP,),), outside_rth=outside_rth)
    )
    await player.play(f"clock 16:30; tape trade IDX 1 101; expect order a status={status}")


async def test_a_condition_can_cancel_an_order(player):
    await place(player, "buy 100 XYZ 49 id a", cancel_when=Condition(any_of=((INDEX_UP,),)))
    await player.play("expect order a status=working; tape trade IDX 1 101; expect order a status=cancelled")


@pytest.mark.parametrize(
    ("line", "test", "reason"),
    [
        ("buy 1 XYZ mkt ats", INDEX_UP, Reason.LIMIT_ONLY),
        ("buy 1 XYZ 49 alo", INDEX_UP, Reason.BAD_COMBINATION),
        ("buy 1 XYZ 49", replace(INDEX_UP, symbol="NOPE"), Reason.UNKNOWN_SYMBOL),
        ("buy 1 XYZ 49", replace(INDEX_UP, price=0), Reason.BAD_PRICE),
    ],
)
async def test_what_could_never_be_sent_is_refused_at_once(player, line, test, reason):
    assert (await place(player, line, send_when=Condition(any_of=((test,),)))).reason is reason


@pytest.mark.parametrize(("back_at", "status"), [("12:00", "filled"), ("16:01", "cancelled")])
async def test_the_next_desk_sends_an_order_that_fell_due_unless_its_day_is_over(tmp_path, back_at, status):
    stores = {"desk_database": tmp_path / "desk.db", "database": tmp_path / "engine.db"}
    async with private_desk(**stores) as desk:
        await ScriptPlayer(desk).play(DAY)
        await place(ScriptPlayer(desk), "buy 100 XYZ mkt id a", not_before=desk.market.time + HOUR)
    async with private_desk(**stores) as desk:
        await ScriptPlayer(desk).play(f"clock {back_at}; expect order a status={status}")


async def test_a_time_that_changes_nothing_does_not_hide_the_next(player):
    now = player.desk.market.time
    any_of = ((TimeTest(time=now + HOUR), INDEX_UP), (TimeTest(time=now + 2 * HOUR),))
    await place(player, "buy 100 XYZ mkt id a", send_when=Condition(any_of=any_of))
    assert (await player.play("clock 15:00; order a"))[0].placed_at == now + 2 * HOUR


@pytest.mark.parametrize(("before", "after"), [("halt IDX", "resume IDX"), ("clock 09:00", "clock 09:31")])
async def test_a_price_that_is_already_there_counts_once_its_symbol_trades(player, before, after):
    await place(player, "buy 1 XYZ 49 gtc id a", send_when=Condition(any_of=((INDEX_UP,),)))
    await player.play(f"{before}; tape trade IDX 1 101; expect order a status=held")
    await player.play(f"{after}; expect order a status=working")


async def test_a_gtc_order_that_was_held_goes_to_the_exchange_as_a_day_order(player):
    await place(player, "buy 100 XYZ 49 iex gtc id a", not_before=player.desk.market.time + HOUR)
    await player.play("clock 11:00; expect order a status=working")


async def test_a_limit_exit_that_waited_for_its_time_leaves_the_stop_armed(player):
    target, loss = ticket("buy 100 XYZ 50.02 profit 51 loss 49").exits
    target = replace(target, not_before=player.desk.market.time + HOUR)
    await place(player, "buy 100 XYZ 50.02 id b", exits=(target, loss))
    await player.play("""clock 11:01; expect order b.profit status=working; expect order b.loss status=armed
        tape quote XYZ 500 48 48.02 500; tape trade XYZ 100 48; expect position XYZ qty=0
    """)
