"""`flatten`, and working what is left of it, or of a fired stop, at the quote."""

import pytest

from tests.support.scripts import ScriptPlayer, play, private_desk
from tests.support.shared_engine import SharedEngine
from tws.desk.events import Alert, Notice
from tws.model.events import Change, Fill, OrderUpdate
from tws.model.records import View

LONG = """list INTC close 46; account mm lp; account ann customer
    as mm; sell 890 INTC 46 ats; as trader; buy 890 INTC 46 ats
"""
THIN = f"{LONG}; tape quote INTC 200 46.10 46.19 500; set work on\n"
STOP = "sell 890 INTC stop 46.10 outside-rth force id d-1; tape trade INTC 1 46.10"


def sales(player):
    return [
        (fill.qty, fill.price) for fill in player.of(Fill) if (fill.account, fill.side) == ("trader", "sell")
    ]


@pytest.mark.parametrize("getting_out", ["flatten", STOP])
def test_the_remainder_rests_at_the_quote_and_not_at_its_limit(getting_out):
    player = play(
        f"{THIN}{getting_out}; as ann; buy 690 INTC 46.15 ats; as trader; expect position INTC qty=0"
    )
    assert sales(player) == [(200, 46_1000), (690, 46_1000)]
    assert "will not sell below 44.72" in player.of(Notice)[-1].text


def test_without_the_setting_it_rests_at_its_limit():
    play(f"{THIN}set work off; flatten; expect order o-2 price=44.72 filled=200")


@pytest.mark.parametrize("getting_out", ["flatten", STOP])
def test_it_takes_each_new_bid_within_its_limit(getting_out):
    bids = ["46.10", "46.10", "46.15", "45", "44.71"]
    player = play(
        f"{THIN}{getting_out}; " + "; ".join(f"tape quote INTC 100 {bid} 46.19 500" for bid in bids)
    )
    assert sales(player) == [(200, 46_1000), (100, 46_1000), (100, 46_1000), (100, 46_1500), (100, 45_0000)]


def test_it_follows_the_offers_down_as_far_as_its_limit():
    play(f"""{THIN}flatten; tape quote INTC 100 40 45.50 100; expect order d-1 price=45.50
        tape quote INTC 100 40 41 100; expect order d-1 price=44.72 filled=200
        tape quote INTC 900 44.72 45 100; expect position INTC qty=0
    """)


def test_a_directed_stop_takes_what_its_venue_has_and_then_comes_back_to_the_quote():
    player = play(f"""{THIN}as mm; buy 300 INTC 46.05 ats; as trader
        sell 890 INTC stop 46.10 ats force id s; tape trade INTC 1 46.10; expect order s price=46.10
    """)
    assert sales(player) == [(300, 46_0500)]


def test_the_band_is_its_limit_when_that_is_nearer():
    player = play(f"""{THIN}band INTC 45.50 47; flatten; tape quote INTC 100 45 45.10 100
        expect order d-1 price=45.50 filled=200
    """)
    assert not player.of(Alert)


def test_a_price_that_the_trader_gives_it_stands():
    play(
        f"{THIN}flatten; modify d-1 price 47; tape quote INTC 900 46.10 46.19 500; expect order d-1 price=47"
    )


def test_it_is_worked_through_a_halt_and_into_the_morning():
    play(f"""{THIN}flatten; halt INTC; tape quote INTC 90 46 46.19 500; resume INTC
        expect order d-1 filled=290
        clock 08:01; tape quote INTC 900 45.80 45.90 500; expect position INTC qty=0
    """)


@pytest.mark.parametrize("command", ["flatten", "flatten INTC"])
def test_flatten_in_a_halt_keeps_the_stop(command):
    play(f"""{LONG}; sell 890 INTC stop 45 ats id s; halt INTC
        {command}; expect reply reason=halted; expect order s status=armed
    """)


def test_flatten_still_closes_the_symbols_that_are_not_halted():
    play(f"""{LONG}; list XYZ close 50; tape quote XYZ 9 49.90 50 9; buy 9 XYZ 50 overnight loss 49 id b
        halt INTC; flatten; expect reply reason=halted
        expect position XYZ qty=0; expect order b.loss status=cancelled
    """)


@pytest.mark.parametrize("route", ["overnight", "ats"])
def test_two_worked_orders_of_one_account_do_not_chase_each_other(route):
    player = play(f"""
        list XYZ close 50; set work on; tape quote XYZ 1 49.99 50.01 1
        buy 50 XYZ stop 49 force {route} id b; sell 300 XYZ stop 51 force {route} id s; tape trade XYZ 100 50
        tape quote XYZ 1 50.06 50.08 1; expect order b status=working; expect order s status=working
    """)
    changes = [update.order for update in player.of(OrderUpdate) if update.change is Change.MODIFIED]
    assert len(changes) < 20
    assert all(abs(order.price - 50_0000) <= 1000 for order in changes[-2:])


MARKET = (
    "list XYZ close 40; account mm lp; account ann customer; set work on; tape quote XYZ 100 40.90 41 100"
)


@pytest.mark.parametrize("route", ["ats", "overnight hidden"])
@pytest.mark.parametrize(
    ("stop", "contra", "rests"),
    [
        ("buy 300 XYZ stop 40.50", "sell 100 XYZ 41.10", 41),
        ("sell 300 XYZ stop 41", "buy 100 XYZ 40.80", 40.9),
    ],
)
def test_an_order_that_cannot_leave_its_venue_takes_each_new_price_there(route, stop, contra, rests):
    play(f"""{MARKET}; {stop} force {route} id s; tape trade XYZ 10 41
        as mm; {contra} ats; as trader; expect order s filled=100 price={rests}
        as mm; {contra} ats; as trader; expect order s filled=200 price={rests}
    """)


def test_on_the_exchange_it_takes_its_venue_s_price_once_no_other_centre_is_better():
    play(f"""clock 08:30; {MARKET}; buy 100 XYZ stop 40.50 iex outside-rth id s; tape trade XYZ 10 41
        as mm; sell 100 XYZ 41.10 iex sys; as trader; expect order s filled=0 price=41
        tape quote XYZ 100 40.90 41.20 100; expect order s status=filled avg_price=41.10
    """)


async def test_it_follows_its_venue_whatever_the_screen_shows_and_after_a_restart(tmp_path):
    offer = "as mm; sell 100 XYZ 41.10 ats; as trader"
    stores = {"desk_database": tmp_path / "desk.db", "database": tmp_path / "engine.db"}
    for script in (
        f"""{MARKET}; buy 300 XYZ stop 40.50 ats id s; tape trade XYZ 10 41
        {offer}; expect order s filled=100""",
        f"expect order s price=41; {offer}; expect order s filled=200 price=41",
    ):
        async with private_desk(**stores) as desk:
            await desk.subscriptions.choose_view(View.ATS, exclude_lp=True)
            await ScriptPlayer(desk).play(script)


@pytest.mark.parametrize("bid", ["46.10", "46.15"])
async def test_the_next_desk_takes_a_bid_that_came_while_none_was_running(tmp_path, bid):
    async with SharedEngine() as engine:
        async with engine.desk(database=tmp_path / "desk.db") as desk:
            await ScriptPlayer(desk).play(f"{THIN}flatten")
        async with engine.desk(holds_stops=False) as desk:
            await ScriptPlayer(desk).play(f"tape quote INTC 690 {bid} 46.19 500")
        async with engine.desk(database=tmp_path / "desk.db") as desk:
            await ScriptPlayer(desk).play("wait 0s; expect position INTC qty=0")


async def test_a_price_from_a_desk_that_does_not_hold_the_stops_stands(tmp_path):
    async with SharedEngine() as engine, engine.desk(database=tmp_path / "desk.db") as first:
        await ScriptPlayer(first).play(f"{THIN}flatten")
        async with engine.desk(database=tmp_path / "desk.db") as second:
            await ScriptPlayer(second).play("modify d-1 price 47; expect reply ok=true")
        await ScriptPlayer(first).play("tape quote INTC 900 46.10 46.19 500; expect order d-1 price=47")


def test_it_is_still_worked_after_a_price_that_was_refused():
    play(f"""{THIN}flatten; modify d-1 price 60 force; expect reply reason=outside_band
        tape quote INTC 900 46 46.19 500; expect position INTC qty=0
    """)


def test_a_liquidity_provider_looks_past_the_bids_of_other_providers():
    play(f"""{MARKET}; account lp2 lp; as ann; sell 200 XYZ 41 ats; as mm; buy 200 XYZ 41 ats
        as lp2; buy 100 XYZ 40.95 ats; as mm; flatten
        as ann; buy 100 XYZ 40.80 ats; as mm; expect order d-1 filled=100 price=40.95
    """)


def test_it_does_not_follow_the_account_s_own_bid():
    play(f"{THIN}buy 100 INTC 45 ats; {STOP}; expect order d-1 filled=200 price=46.10")


def test_it_takes_a_bid_above_the_band_from_the_band_s_edge():
    play(f"{THIN}band INTC 45 46.50; flatten; tape quote INTC 690 47 47.10 100; expect position INTC qty=0")


@pytest.mark.parametrize("later", ["clock 08:01", "band INTC 44 47; wait 1m"])
def test_the_band_limits_it_only_while_it_lasts(later):
    play(f"""{THIN}band INTC 45.50 47; flatten; tape quote INTC 100 45 45.10 100
        {later}; tape quote INTC 690 45 45.10 100; expect position INTC qty=0
    """)


def test_a_directed_order_does_not_wait_for_the_opening_at_its_limit():
    play(f"""{MARKET}; as ann; sell 100 XYZ 41 ats; as mm; buy 100 XYZ 41 ats
        clock 19:45; tape quote XYZ 100 40.90 41 100; flatten; tape quote XYZ 100 41.50 41.60 100
        as ann; buy 100 XYZ 41.55 ats id b; clock 20:00; expect order b avg_price=41.50
    """)


def test_after_it_has_swept_a_risen_market_it_rests_there():
    play(f"""{THIN}flatten; halt INTC; clock 08:01; tape trade INTC 1 48; tape quote INTC 100 48 48.10 100
        resume INTC; expect order d-1 filled=300 price=48
    """)


def test_under_the_short_sale_restriction_reverse_closes_the_position_before_it_goes_short():
    player = play("""clock 10:00; list XYZ close 20; tape quote XYZ 900 19.99 20 900; account ann customer
        buy 100 XYZ 20 loss 19; ssr XYZ on; reverse XYZ; expect position XYZ qty=0
        ssr XYZ off; tape quote XYZ 900 19.98 20 900; expect position XYZ qty=-100
    """)
    assert "may not fill" in player.of(Notice)[-1].text


def test_reverse_still_closes_the_position_if_its_own_fill_starts_the_restriction():
    play("""clock 10:00; list XYZ close 20; tape quote XYZ 900 18.09 18.10 900; tape trade XYZ 1 18.10
        buy 500 XYZ 18.10 loss 17; tape quote XYZ 100 18 18.10 900; reverse XYZ
        tape quote XYZ 900 17.95 18.10 900; expect position XYZ qty=0
        ssr XYZ off; tape quote XYZ 900 17.96 18.10 900; expect position XYZ qty=-500
    """)


def test_a_liquidity_provider_that_cannot_reverse_while_no_venue_is_open_keeps_its_stop():
    play(f"""clock 10:00; {MARKET}; sell 100 XYZ 40.95 iex; as mm; buy 100 XYZ 40.95 iex
        sell 100 XYZ stop 39 iex gtc id s; clock 18:00
        reverse XYZ; expect reply reason=market_closed; expect order s status=armed
    """)


@pytest.mark.parametrize(
    "getting_out", ["flatten", "sell 890 INTC stop 51 overnight force; tape trade INTC 1 50"]
)
def test_when_the_market_has_left_the_band_it_goes_at_the_band_s_edge(getting_out):
    player = play(f"{THIN}band INTC 45 47; tape quote INTC 800 50 50.10 100; {getting_out}")
    assert sales(player) == [(800, 50_0000)]
    assert "will not sell below 47.00" in player.of(Notice)[-1].text


def test_a_short_sale_takes_the_bid_once_the_restriction_is_lifted():
    play(f"""clock 08:30; {MARKET}; ssr XYZ on; sell 100 XYZ stop 41 outside-rth force id s
        tape trade XYZ 10 41; expect order s filled=0; ssr XYZ off; expect order s status=filled
    """)


def test_it_takes_the_primary_exchange_s_bid_from_behind_the_account_s_own():
    player = play(f"{THIN}buy 100 INTC 46.12 ats; {STOP}; tape quote INTC 690 46 46.19 500")
    assert sales(player) == [(200, 46_1000), (690, 46_0000)]


def test_it_takes_a_bid_like_one_that_another_worked_order_took_first():
    play(f"""clock 08:30; {MARKET}; sell 100 XYZ stop 42 iex outside-rth force
        sell 100 XYZ stop 42 iex outside-rth force; tape trade XYZ 10 41
        as ann; buy 100 XYZ 40.90 iex sys; buy 100 XYZ 40.90 iex sys; expect position XYZ qty=200
    """)


@pytest.mark.parametrize("second", ["trader", "ann"])
@pytest.mark.parametrize("stop", ["39.90", "39.80"])
def test_two_worked_orders_do_not_keep_each_other_at_their_limits(second, stop):
    play(f"""list XYZ close 40; account ann customer; set work on; sell 100 XYZ stop 39.90 ats id a
        as {second}; sell 100 XYZ stop {stop} ats id b; tape trade XYZ 10 39.90; tape trade XYZ 10 39.80
        expect order b price={stop}; as trader; expect order a price={stop}
    """)


def test_a_liquidity_provider_is_alerted_when_flatten_leaves_shares():
    player = play(f"""clock 10:00; {MARKET}; sell 100 XYZ 40.95 iex; as mm; buy 100 XYZ 40.95 iex
        flatten; expect position XYZ qty=100
    """)
    assert "cancelled with 100 XYZ still to sell" in player.of(Alert)[-1].text


def test_no_alert_says_that_shares_are_left_once_another_order_has_closed_the_position():
    player = play(f"""{THIN}flatten; reduce half INTC; as ann; buy 690 INTC 46.10 ats
        as trader; expect position INTC qty=0; expect order d-2 reason=no_position
    """)
    assert not player.of(Alert)


SHORT = """list XYZ close 50; account ann customer cash 8000; as ann; set overnight on; set work on
    tape quote XYZ 300 49.99 50.01 100; sell 300 XYZ 49.99
"""
SQUEEZE = """tape quote XYZ 100 50.40 50.42 100; tape trade XYZ 1 50.41
    tape trade XYZ 1 51.45; tape quote XYZ 100 51.44 51.45 900
"""


@pytest.mark.parametrize(
    "getting_out", ["buy 300 XYZ stop 50.39", "buy 300 XYZ stop 50.39 reduce-only", "flatten"]
)
def test_an_order_that_closes_the_position_follows_the_quote_with_no_buying_power_left(getting_out):
    player = play(f"{SHORT}{getting_out}; buy 310 XYZ 49.50; {SQUEEZE} expect position XYZ qty=0")
    assert not player.of(Alert)


@pytest.mark.parametrize("time", ["21:00", "08:30"])
def test_a_stop_that_is_limited_to_closing_still_follows_the_quote_once_the_position_has_shrunk(time):
    play(f"""{SHORT} clock {time}; tape quote XYZ 10 49.99 50.01 100; sell 10 XYZ 49.99 ioc
        buy 310 XYZ stop 50.39 id s; buy 310 XYZ 49.50
        tape quote XYZ 100 50.40 50.42 10; tape trade XYZ 1 50.41
        tape trade XYZ 1 51.45; tape quote XYZ 100 51.44 51.45 10; wait 1s; bust T2
        tape quote XYZ 100 51.80 51.85 900; wait 1s
        expect position XYZ qty=0; expect order s filled=300 reason=buying_power
    """)


def test_a_reversal_that_cannot_afford_to_follow_the_quote_raises_one_alert():
    player = play(f"""{SHORT} reverse XYZ; tape trade XYZ 1 51.45; tape quote XYZ 100 51.44 51.45 900
        tape quote XYZ 100 51.47 51.48 900; expect position XYZ qty=-200
    """)
    assert ["cannot follow the quote" in alert.text for alert in player.of(Alert)] == [True]


def test_a_worked_order_stays_at_the_edge_of_the_band_when_a_move_beyond_it_is_refused():
    play("""
        list XYZ close 50; clock 21:00; tape quote XYZ 300 49.99 50.01 300
        account mm lp; as mm; sell 100 XYZ 50 ats; as trader; buy 100 XYZ 50 ats
        band XYZ 49.95 50.05; tape quote XYZ 100 49.91 49.93 300
        set work on; set overnight on; flatten XYZ
        tape quote XYZ 100 49.93 - 0; tape trade XYZ 100 50.03; expect order d-1 price=49.95
        wait 70s; tape quote XYZ 200 49.93 - 0; expect order d-1 price=49.95
    """)
