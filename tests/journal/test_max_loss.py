import pytest

from tests.support.scripts import ScriptPlayer, play, private_desk
from tws.model.records import OrderRecord
from tws.model.times import MINUTE

LONG = """clock 10:00; list XYZ close 20; tape quote XYZ 900 19.99 20 900; set max-loss 101
    buy 100 XYZ 20 loss 18.10 profit 25 id a; buy 1 AAPL 200 id rest\n"""
FALL = "tape quote XYZ 900 18.99 19.01 900; tape trade XYZ 100 19\n"


def test_reaching_the_limit_cancels_flattens_and_locks():
    play(f"""{LONG}tape trade XYZ 100 19.01; expect balance day_profit=-100 locked=false
        {FALL}expect position XYZ qty=0; expect balance day_profit=-103 locked=true
        expect order rest status=cancelled; expect order a.loss status=cancelled
        buy 1 XYZ 19; expect reply reason=max_loss; sell 1 XYZ 19; expect reply reason=max_loss""")


def test_a_locked_account_can_arm_a_stop_only_to_close_a_position():
    play(f"""{LONG}halt XYZ; {FALL}buy 1 AAPL stop 300; expect reply reason=max_loss
        tape quote XYZ 0 - 19.01 900; resume XYZ; sell 101 XYZ stop 18; expect reply reason=max_loss""")


def test_a_stop_that_fires_on_the_same_sale_does_not_sell_twice():
    play(f"{LONG}tape quote XYZ 900 18.05 18.06 900; tape trade XYZ 100 18.05; expect position XYZ qty=0")


def test_only_the_next_trade_date_lifts_the_lock():
    play(f"""{LONG}{FALL}unkill; set max-loss off; set max-loss 5000
        clock 17:29:59; expect balance locked=true
        set max-loss 101; clock 17:30; expect balance locked=false day_profit=0
        buy 1 XYZ 19; expect reply ok=true""")


def test_a_limit_that_is_already_passed_locks_at_once_and_no_other_account():
    play(f"""{LONG}set max-loss off; account other customer; {FALL}set max-loss $50.50
        expect position XYZ qty=0; as other; buy 1 XYZ 18; expect reply ok=true; expect balance max_loss=-""")


def test_a_closing_order_does_not_trade_at_the_instant_when_the_night_ends():
    play("""list XYZ close 50; account ann customer; tape quote XYZ 100 49.90 50 100; buy 100 XYZ 50 overnight
        tape quote XYZ 0 - - 0; clock 03:49:30; set max-loss 10; tape trade XYZ 1 49
        as ann; buy 100 XYZ 48.50 overnight gtc; as trader; cancel all; sell 100 XYZ 51 ats
        clock 04:00; expect position XYZ qty=100""")


def test_a_halted_position_is_closed_when_trading_resumes():
    play(f"""{LONG}halt XYZ; {FALL}expect balance locked=true; expect position XYZ qty=100
        resume XYZ; expect position XYZ qty=0""")


def test_the_kill_switch_holds_the_closing_order_back():
    play(f"{LONG}kill; {FALL}expect position XYZ qty=100; unkill; expect position XYZ qty=0")


def test_by_night_it_closes_with_a_limit_inside_the_band_and_follows_the_market():
    play("""list XYZ close 20; account mm lp; as mm; sell 100 XYZ 20 ats; as trader; buy 100 XYZ 20 ats
        set max-loss 20; tape trade XYZ 1 19.70; expect quote XYZ ats ask=19.70
        buy 1 XYZ 19 ats; expect reply reason=max_loss
        wait 2m; tape trade XYZ 1 18.50; expect quote XYZ ats ask=18.60
        as mm; buy 100 XYZ 18.65 ats; as trader; expect position XYZ qty=0""")


@pytest.mark.parametrize(("time", "venue"), [("21:00", "ats"), ("08:30", "iex")])
def test_with_a_limit_it_takes_the_bids_and_leaves_nothing_resting_through_the_market(time, venue):
    play(f"""list XYZ close 20; clock {time}; tape quote XYZ 900 19.99 20 900
        buy 900 XYZ 20 overnight sys; set max-loss 100; tape quote XYZ 200 19.70 19.75 900
        tape trade XYZ 1 19.72; wait 1s; expect position XYZ qty=700; expect quote XYZ {venue} ask=19.70
        tape quote XYZ 900 19.60 19.75 900; wait 61s; tape trade XYZ 1 19.70; wait 1s
        expect position XYZ qty=0""")


def test_in_a_quiet_market_it_takes_a_waiting_bid_after_a_minute():
    play("""list XYZ close 20; account mm lp; as mm; sell 100 XYZ 20 ats; as trader; buy 100 XYZ 20 ats
        set max-loss 20; tape trade XYZ 1 19.70; as mm; buy 100 XYZ 19.50 ats; as trader
        wait 59s; expect position XYZ qty=100; wait 2s; expect position XYZ qty=0""")


def test_in_a_quiet_market_it_does_not_keep_trying_a_bid_that_is_outside_the_band():
    player = play("""list XYZ close 20; account mm lp; as mm; sell 100 XYZ 20 ats; as trader
        buy 100 XYZ 20 ats; set max-loss 20; tape quote XYZ 900 15 19.90 900; tape trade XYZ 1 19.70
        wait 1h; orders""")
    assert max(order.placed_at for order in player.records) < player.records[0].placed_at + 2 * MINUTE


@pytest.mark.parametrize(
    ("correction", "locked"),
    [("bust T1", "false"), ("reprice T1 19.50", "false"), ("set max-loss 5000; reprice T1 20.01", "true")],
)
def test_a_correction_that_takes_the_loss_back_under_the_limit_lifts_the_lock(correction, locked):
    play(f"{LONG}{FALL}{correction}; wait 1s; expect position XYZ qty=0; expect balance locked={locked}")


def test_while_no_venue_is_open_it_waits_for_the_first():
    play("""list XYZ close 20; tape quote XYZ 900 19.99 20 900; buy 100 XYZ 20 overnight; set max-loss 50
        clock 05:00; tape trade XYZ 1 19; expect balance locked=true
        clock 08:00; tape quote XYZ 900 19 19.01 900; wait 1s; expect position XYZ qty=0""")


def test_the_day_counts_from_the_last_one_s_marks_and_not_deposits_or_its_corrections():
    play(f"""{LONG}tape trade XYZ 1 19.50; clock 20:00; expect balance day_profit=0
        account trader customer cash 5000; reprice T1 25; tape trade XYZ 1 19
        expect balance day_profit=-50 locked=false""")


async def test_the_limit_and_the_lock_outlast_a_restart(tmp_path):
    for script in (LONG, f"{FALL}expect position XYZ qty=0", "buy 1 XYZ 19; expect reply reason=max_loss"):
        async with private_desk(database=tmp_path / "engine.db") as desk:
            await ScriptPlayer(desk).play(script)


async def test_a_restart_does_not_put_off_its_next_try(tmp_path):
    for script in (
        """list XYZ close 20; account mm lp; as mm; sell 100 XYZ 20 ats; as trader; buy 100 XYZ 20 ats
        set max-loss 20; tape trade XYZ 1 19.70; as mm; buy 100 XYZ 19.50 ats; wait 30s""",
        "wait 29s; expect position XYZ qty=100; wait 2s; expect position XYZ qty=0",
    ):
        async with private_desk(database=tmp_path / "engine.db") as desk:
            await ScriptPlayer(desk).play(script)


@pytest.fixture
def orders_after(tmp_path):
    """Starts the engine again, plays a script, and returns the ids of the orders."""

    async def play_and_list(script):
        async with private_desk(database=tmp_path / "engine.db") as desk:
            await (player := ScriptPlayer(desk)).play(f"{script}; orders")
            return [record.id for record in player.records if isinstance(record, OrderRecord)]

    return play_and_list


async def test_a_restart_does_not_bring_its_next_try_forward(orders_after):
    # The bid is outside the band, so no closing order can take it.
    before = await orders_after("""
        list XYZ close 20; account mm lp; as mm; sell 100 XYZ 20 ats; as trader; buy 100 XYZ 20 ats
        set max-loss 20; tape quote XYZ 100 15 15.01 100; tape trade XYZ 1 15; cancel all""")
    assert any(id.startswith("max-loss") for id in before)
    assert await orders_after("wait 5s") == before
    assert len(await orders_after("wait 1m")) > len(before)


async def test_an_order_that_cannot_fill_is_replaced_only_once_the_market_has_changed(orders_after):
    before = await orders_after("""
        list XYZ close 20; account mm lp; as mm; sell 100 XYZ 20 ats; as trader; buy 100 XYZ 20 ats
        set max-loss 20; tape quote XYZ 900 15 19.90 900; tape trade XYZ 1 19.70; wait 10m""")
    assert await orders_after("account ann customer; tape trade AAPL 1 250; wait 1s") == before
    assert len(await orders_after("tape quote XYZ 900 15.01 19.90 900")) > len(before)


def test_an_order_of_the_trader_s_holds_the_closing_order_back_for_a_minute_at_most():
    play("""list XYZ close 20; tape quote XYZ 900 19.99 20 900; buy 100 XYZ 20 overnight; set max-loss 50
        clock 07:59:30; tape trade XYZ 1 19; sell 1 XYZ 30 sys id far; tape quote XYZ 900 19 19.01 900
        clock 08:00:29; expect position XYZ qty=100
        wait 2s; expect order far status=cancelled; expect position XYZ qty=0""")
