from pathlib import Path

import pytest

from tests.support.scripts import ScriptPlayer, play
from tests.support.shared_engine import SharedEngine
from tws.desk.events import Notice
from tws.desk.language.parser import parse_script
from tws.files.text import BadFile
from tws.model.events import Change, OrderUpdate

DAY = "clock 10:00; list XYZ close 20; tape quote XYZ 900 19.99 20.02 900; tape trade XYZ 100 20.01\n"
LONG = DAY + "buy 101 XYZ ask\n"


@pytest.mark.parametrize(
    ("order", "fields"),
    [
        ("buy 1 XYZ bid", "price=19.99"),
        ("buy 1 XYZ @ASK-0.05", "price=19.97"),
        ("buy 1 XYZ bid-2t", "price=19.97"),
        ("buy 1 XYZ mid", "price=20.00"),
        ("sell 1 XYZ mid", "price=20.01"),
        ("buy 1 XYZ last-1%", "price=19.80"),
        ("sell 1 XYZ last+1%", "price=20.22"),
        ("sell 1 XYZ stop last-1% limit last-2%", "stop=19.80 price=19.61"),
        ("buy 1 XYZ stop last+1%", "stop=20.22"),
        ("buy $5k XYZ 19", "qty=263"),
        ("buy $5,000 XYZ mkt", "qty=249"),
        ("short risk 100 XYZ 21 loss 21.30", "qty=333"),
        ("buy risk $50 XYZ stop 21 loss 20.50", "qty=100"),
        ("buy risk 100 XYZ 19", "status=rejected reason=bad_combination"),
        ("buy risk 100 XYZ 19 loss 19 force", "status=rejected reason=stop_through_market"),
        ("buy 1 XYZ 19 profit 2R", "status=rejected reason=bad_combination"),
        ("short 1 XYZ 21 loss 30 profit 3R", "status=rejected reason=bad_price"),
        ("buy $5 XYZ ask", "status=rejected reason=bad_quantity"),
        ("buy $5 XYZ 0", "status=rejected reason=bad_price"),
        ("buy 1 XYZ bid-20", "status=rejected reason=bad_price"),
        ("buy 1 AAPL bid", "status=rejected reason=bad_price"),
        ("buy 1 NOPE bid", "status=rejected reason=unknown_symbol"),
        ("buy 1 XYZ cost", "status=rejected reason=no_position"),
        ("sell all XYZ bid", "status=rejected reason=no_position"),
    ],
)
def test_a_relative_order_comes_to_numbers(order, fields):
    play(f"{DAY}{order} id a; expect order a {fields}")


def test_ticks_change_size_at_a_dollar():
    play("""clock 10:00; list P close 1; tape quote P 100 1.01 1.02 100
        buy 1 P bid-3t id a; expect order a price=0.9998""")


def test_a_target_in_r_is_measured_from_the_limit_to_the_loss():
    play(f"""{DAY}short risk 90 XYZ bid loss bid+0.33 profit 1.5R id a
        expect order a qty=272 status=filled
        expect order a.loss stop=20.32; expect order a.profit price=19.49 qty=272""")


def test_a_share_of_the_position_rounds_down_and_can_only_reduce_it():
    play(f"""{LONG}buy half XYZ ask; expect reply reason=no_position
        sell half XYZ bid; expect position XYZ qty=51
        sell 25% XYZ bid; expect position XYZ qty=39
        sell all XYZ mkt; expect position XYZ qty=0""")


def test_reduce_closes_part_of_a_long_or_a_short():
    play(f"""{LONG}reduce half XYZ; expect position XYZ qty=51
        reverse XYZ; reduce 11 XYZ; expect position XYZ qty=-40
        reduce 1000 XYZ; expect position XYZ qty=0; reduce half XYZ; expect reply reason=no_position""")


def test_reverse_cancels_the_exits_and_obeys_the_precautions():
    play(f"""{DAY}buy 100 XYZ ask loss 19 id a; set max-size 150
        reverse XYZ; expect reply reason=precaution; expect order a.loss status=armed
        reverse XYZ force; expect position XYZ qty=-100; expect order a.loss status=cancelled""")


def test_a_reverse_that_cannot_be_done_leaves_the_stop_in_place():
    play(f"""{DAY}list XYZ close 20 no-short; buy 100 XYZ ask loss 19 id a
        reverse XYZ; expect reply reason=no_locate; expect order a.loss status=armed""")


def test_a_reverse_without_the_buying_power_leaves_the_stop_in_place():
    play(f"""{DAY}account trader customer cash 1010; buy 100 XYZ ask loss 15 profit 25 id a
        tape trade XYZ 100 19; tape quote XYZ 900 19.10 19.12 900
        reverse XYZ; expect reply reason=buying_power; expect order a.loss status=armed""")


def test_the_orders_that_a_reverse_cancels_do_not_count_against_its_buying_power():
    play(f"""{DAY}account trader customer cash 1100; buy 100 XYZ ask loss 15 profit 25
        reverse XYZ; expect position XYZ qty=-100""")


@pytest.mark.parametrize("exits", ["", "loss 19", "loss 19 profit 30"])
def test_a_share_of_the_position_replaces_earlier_ones_that_offer_the_same_shares(exits):
    played = play(f"""{DAY}buy 100 XYZ ask {exits}; sell half XYZ 23 id a; sell half XYZ 24 id b
        expect order a status=working; expect order b status=working
        sell 25% XYZ bid; expect order a status=working; expect order b status=cancelled
        sell all XYZ 22 id c; sell all XYZ 22 id c; expect order c qty=75 status=working
        reduce all XYZ; expect position XYZ qty=0; orders""")
    assert not [order.id for order in played.records if order.is_open]


def test_a_share_of_the_position_leaves_out_what_a_fired_stop_is_selling():
    play(f"""{DAY}buy 100 XYZ ask; sell 60 XYZ stop 19.90 limit 19.90
        tape quote XYZ 900 19.80 19.82 900; tape trade XYZ 100 19.81
        sell all XYZ bid; expect position XYZ qty=60
        reduce half XYZ; expect reply reason=no_position; flatten; expect position XYZ qty=0""")


def test_selling_all_at_the_price_of_a_stop_does_not_sell_twice():
    play(f"{DAY}buy 100 XYZ ask; sell 100 XYZ stop 19.99; reduce all XYZ; expect position XYZ qty=0")


def test_a_rejected_protect_is_shown_as_the_exit_that_it_asked_for():
    play(f"""{LONG}protect XYZ loss 21 id p
        expect order p side=sell qty=101 stop=21 reason=stop_through_market""")


def test_a_stop_moves_to_cost_by_its_id_or_by_its_symbol():
    play(f"""{DAY}buy 100 XYZ ask loss 19 id a
        protect XYZ loss cost; expect reply reason=stop_through_market
        tape quote XYZ 900 20.50 20.52 900; tape trade XYZ 100 20.51
        modify a.loss stop cost-1t; expect order a.loss stop=20.01
        protect XYZ loss cost; expect order a.loss stop=20.02""")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("buy 1 . ask", "the symbol that the screen has selected"),
        ("buy 1 XYZ ask+", "an offset is"),
        ("buy 1 XYZ ask--1", "an offset is"),
        ("buy 1 XYZ aks", "Did you mean ask?"),
        ("sell 150% XYZ bid", "up to 100"),
        ("buy risk -5 XYZ ask", "more than 0"),
        ("buy 1 XYZ ask loss 1R", "not a price"),
    ],
)
def test_a_bad_form_is_a_bad_line(text, said):
    with pytest.raises(BadFile, match=said):
        list(parse_script(text, "script", Path()))


@pytest.mark.parametrize(
    ("targets", "sizes"),
    [
        ("profit 21 profit 22 profit 23", [33, 33, 35]),
        ("profit 21 half profit 22", [50, 51]),
        ("profit 21 half profit 22 half", [50, 51]),
        ("profit 21 10 profit 22 25%", [10, 25]),
        ("profit 21 profit 22 1", [100, 1]),
    ],
)
def test_targets_divide_the_order_and_the_stop_covers_it_all(targets, sizes):
    ids = ["a.profit", "a.2.profit", "a.3.profit"]
    checks = [f"expect order {id} qty={qty}" for id, qty in zip(ids, sizes, strict=False)]
    play(f"{DAY}buy 101 XYZ ask {targets} loss 19 id a; expect order a.loss qty=101; {'; '.join(checks)}")


def test_targets_cannot_add_up_to_more_than_the_order():
    play(f"{DAY}buy 100 XYZ ask profit 21 60 profit 22 half; expect reply reason=bad_quantity")


def test_closing_a_share_of_the_position_shrinks_its_exits():
    play(f"""{DAY}buy 100 XYZ ask loss 19 profit 21 id a
        sell half XYZ bid; expect order a.loss qty=50; expect order a.profit qty=50
        reduce 20 XYZ; expect order a.loss qty=30
        sell all XYZ bid; expect order a.loss status=cancelled; expect order a.profit status=cancelled""")


def test_exits_are_attached_to_a_short_that_is_already_held():
    play(f"""{DAY}short 100 XYZ bid; protect XYZ loss cost+0.50 id p
        protect XYZ profit 2R id p; expect order p.profit side=buy qty=100 price=18.99
        tape quote XYZ 900 20.49 20.50 900; tape trade XYZ 100 20.50
        expect position XYZ qty=0; expect order p.profit status=cancelled; expect stats average_r=-1.06""")


def test_protect_moves_a_stop_limit_whole_and_leaves_a_stop_entry_alone():
    play(f"""{LONG}sell 101 XYZ stop 19.50 limit 19.40 id s; short 50 XYZ stop 18 loss 18.50 id entry
        protect XYZ loss 19.20; expect order s stop=19.20 price=19.10; expect order entry stop=18""")


async def test_a_share_of_the_position_replaces_one_that_an_earlier_desk_sent():
    async with SharedEngine() as engine:
        async with engine.desk() as first:
            await ScriptPlayer(first).play(LONG + "sell all XYZ 21 id a")
        async with engine.desk() as second:
            await ScriptPlayer(second).play("sell all XYZ bid; expect order a status=cancelled")


@pytest.mark.parametrize("exits", ["", "gtc loss 19 profit 21"])
@pytest.mark.parametrize(
    ("before", "order", "reason"),
    [
        ("wait 1s", "21.005", "bad_price"),
        ("halt XYZ", "21", "halted"),
        ("wait 1s", "21 alo", "bad_combination"),
        ("wait 1s", "21 ats", "market_closed"),
        ("clock 21:00", "30 ats", "outside_band"),
        ("wait 1s", "21 profit 22 loss 21.50", "bad_combination"),
    ],
)
def test_a_rejected_share_of_the_position_disturbs_no_other_order(exits, before, order, reason):
    start = f"{DAY}buy 100 XYZ ask {exits}; sell half XYZ 20.90 gtc id a; {before}"
    undisturbed, played = play(start), play(f"{start}; sell all XYZ {order}; expect reply reason={reason}")
    changes = [update.change for update in played.of(OrderUpdate)]
    assert changes[len(undisturbed.of(OrderUpdate)) :] == [Change.REJECTED]


def test_a_share_of_the_position_that_cannot_be_borrowed_for_replaces_nothing():
    play(f"""{DAY}list XYZ close 20 no-short; buy 100 XYZ ask; sell 50 XYZ 22; sell half XYZ 21 id a
        sell all XYZ 21; expect reply reason=no_locate; expect order a status=working""")


@pytest.mark.parametrize("work", ["on", "off"])
def test_reducing_beside_a_target_is_sent_again_inside_the_band(work):
    play(f"""list XYZ close 20; set work {work}; tape quote XYZ 900 18.70 18.72 900
        buy 100 XYZ ask overnight profit 21; reduce half XYZ; expect position XYZ qty=50""")


@pytest.mark.parametrize(
    ("exits", "target", "reason"),
    [("", "19.40", "bad_combination"), ("", "21.005", "bad_price"), ("profit 22", "21", "no_position")],
)
def test_protect_moves_no_stop_if_its_target_is_rejected(exits, target, reason):
    play(f"""{DAY}buy 100 XYZ ask loss 19 {exits} id a; protect XYZ loss 19.50 profit {target}
        expect reply reason={reason}; expect order a.loss stop=19""")


@pytest.mark.parametrize("lasting", ["gtt 15:00", "id p"])
def test_protect_moves_a_stop_and_adds_a_target_in_one_command(lasting):
    protect = f"protect XYZ loss 19.50 profit 21 {lasting}; expect reply ok=true"
    played = play(f"""{LONG}sell 101 XYZ stop 19 id s; {protect}; {protect if "id" in lasting else "wait 1s"}
        expect order s stop=19.50; orders""")
    assert [order.price for order in played.records if order.is_open and order.id != "s"] == [21_0000]


def test_a_target_keeps_its_price_if_its_new_size_is_refused():
    play(f"""{DAY}buy 100 XYZ ask profit 21 50 profit 22 id a
        account ann customer; as ann; buy 20 XYZ 21 iex iso; as trader
        expect order a.profit filled=20; modify a.profit price 21.50 qty 20
        expect reply reason=bad_quantity; expect order a.profit price=21 qty=50""")


def test_protect_moves_no_stop_if_its_id_is_taken():
    play(f"""{DAY}buy 100 XYZ ask id a; sell 100 XYZ stop 19 id s; protect XYZ loss 19.50 profit 21 id a
        expect reply reason=duplicate_id; expect order s stop=19""")


@pytest.mark.parametrize(
    ("setting", "reason"),
    [("set max-value 1000", "precaution"), ("modify b.profit price 19.40", "bad_combination")],
)
def test_protect_moves_all_of_the_stops_or_none(setting, reason):
    play(f"""{DAY}buy 10 XYZ ask; sell 10 XYZ stop 19 id s; sell 100 XYZ stop 19 limit 18.90
        tape quote XYZ 900 19.30 20.02 900; buy 100 XYZ ask profit 21 loss 19 id b; {setting}
        protect XYZ loss 19.50; expect reply reason={reason}; expect order s stop=19""")


def test_a_share_of_the_position_is_checked_without_the_shares_of_a_fired_stop():
    fired = f"""{DAY}list XYZ close 20 no-short; buy 200 XYZ ask; sell half XYZ 21 id f
        sell 100 XYZ stop 19.90 limit 19.90; tape quote XYZ 900 19.80 19.82 900; tape trade XYZ 100 19.81"""
    play(f"{fired}; sell all XYZ bid id out; expect order out status=filled qty=100")
    play(f"""{fired.replace(" no-short", "")}; sell 100 XYZ mkt; sell all XYZ 20
        expect reply reason=no_position; expect order f status=working""")


def test_a_share_of_the_position_with_exits_replaces_an_earlier_one_unless_an_id_is_taken():
    play(f"""{LONG}sell all XYZ 22 profit 20 id a; buy 1 XYZ 19 id x.profit
        sell all XYZ 21 profit 20 id x; expect reply reason=duplicate_id; expect order a status=working
        sell all XYZ 21 profit 20 id b; expect order b status=working; expect order a status=cancelled""")


def test_stops_for_all_of_the_position_cannot_sell_it_twice():
    play(f"""{LONG}sell all XYZ trail 0.50; sell all XYZ stop 19 id s
        tape quote XYZ 900 18.90 18.92 900; tape trade XYZ 100 18.91
        expect position XYZ qty=0; expect order s reason=no_position""")


@pytest.mark.parametrize("protection", ["sell 100 XYZ stop 19 id b.loss", "buy 100 XYZ ask loss 19 id b"])
@pytest.mark.parametrize("meanwhile", ["cancel far", "wait 1s"])
def test_unprotected_shares_go_to_the_fraction_that_fills_first(protection, meanwhile):
    bought = 200 if protection.startswith("sell") else 100
    played = f"""{DAY}account ann customer; buy {bought} XYZ ask; {protection}
        sell half XYZ 20.60 id far; sell half XYZ 20.50 id near; {meanwhile}
        tape quote XYZ 900 20.40 20.70 900; as ann; buy 100 XYZ 20.50 iex; as trader
        expect position XYZ qty=100; expect order b.loss status=armed qty=100"""
    if meanwhile != "cancel far":
        played += "; as ann; buy 100 XYZ 20.60 iex; as trader; expect order b.loss status=cancelled"
    play(played)


@pytest.mark.parametrize(
    "orders",
    [
        "buy 100 XYZ ask profit 22 50 profit 23 id b",
        "buy 100 XYZ ask; sell 100 XYZ 22 oca g id b.profit; reduce half XYZ",
    ],
)
def test_a_size_that_the_account_cannot_afford_is_refused_and_forgotten(orders):
    play(f"""{DAY}account trader customer cash 2500 margin 1; {orders}
        modify b.profit price 22.50 qty 900; expect reply reason=buying_power
        account trader customer cash 600000; halt XYZ; resume XYZ; expect order b.profit price=22 qty=50""")


def test_reverse_keeps_the_stop_if_its_order_is_too_dear_at_the_edge_of_the_band():
    play("""account trader customer cash 5100 margin 1; list XYZ close 50; set overnight on
        tape quote XYZ 900 49.99 50.01 900; buy 100 XYZ ask loss 40 id b
        tape quote XYZ 900 45 45.01 900; tape trade XYZ 100 45
        reverse XYZ; expect reply reason=buying_power; expect order b.loss status=armed""")


@pytest.mark.parametrize("change", ["no-overnight; clock 21:00", "; list XYZ close 20 otc"])
def test_flatten_keeps_the_stop_of_a_liquidity_provider_that_can_reach_no_venue(change):
    play(f"""{DAY}account trader lp; buy 100 XYZ ask iex route take; sell 100 XYZ stop 19 iex gtc id s
        account trader lp {change}; flatten XYZ
        expect reply reason=market_closed; expect order s status=armed""")


@pytest.mark.parametrize(
    ("change", "is_warned"), [("b price 19", True), ("b.loss stop 19.60", True), ("b price 19.40", False)]
)
def test_a_change_that_puts_the_loss_beyond_its_entry_gets_a_warning(change, is_warned):
    played = play(f"{DAY}buy 100 XYZ 19.50 loss 19.20 id b; modify {change}; expect reply ok=true")
    assert ["wrong side of its entry" in notice.text for notice in played.of(Notice)] == [True] * is_warned


def test_a_stop_that_a_fraction_fires_sells_only_what_is_left_though_another_fraction_rests():
    play(f"""{DAY}buy 200 XYZ ask; sell 200 XYZ stop 19.95; sell 25% XYZ 21
        tape quote XYZ 900 19.90 19.92 900; reduce half XYZ; expect position XYZ qty=0""")


def test_one_sweep_through_several_fractions_leaves_the_stop_on_all_that_is_left():
    play(f"""{DAY}account ann customer; buy 400 XYZ ask; tape quote XYZ 900 19.99 20.60 900
        sell 400 XYZ stop 19 oca g id s; sell 400 XYZ 21 oca g
        sell 25% XYZ 20.30; sell 25% XYZ 20.20; sell 25% XYZ 20.20; as ann; buy 250 XYZ 20.30 ioc; as trader
        expect position XYZ qty=150; expect order s qty=150""")


def test_a_fraction_that_fills_in_part_sells_the_unprotected_shares_first():
    play(f"""{DAY}account ann customer; buy 400 XYZ ask; tape quote XYZ 900 19.99 20.60 900
        sell 300 XYZ stop 19 id s; sell half XYZ 20.20
        as ann; buy 100 XYZ 20.20; as trader; expect order s qty=300
        as ann; buy 30 XYZ 20.20; as trader; expect order s qty=270""")


@pytest.mark.parametrize("ended", ["sell half XYZ 20.10 ats", "sell half XYZ 20.10 id f; cancel f"])
def test_unprotected_shares_go_back_to_a_fraction_when_a_keener_one_ends(ended):
    play(f"""{DAY}account ann customer; buy 200 XYZ ask; tape quote XYZ 900 19.99 20.60 900
        sell 100 XYZ stop 19 id s; sell half XYZ 20.20; {ended}
        as ann; buy 100 XYZ 20.20; as trader; expect position XYZ qty=100; expect order s status=armed""")


def test_a_target_cannot_be_made_larger_in_a_halt():
    play(f"""{DAY}buy 100 XYZ ask profit 22 50 profit 23 id b; halt XYZ; modify b.profit qty 900
        expect reply reason=halted; resume XYZ; expect order b.profit qty=50""")


def test_a_target_of_held_shares_stays_within_them_whatever_its_size():
    play(f"""{DAY}account ann customer; buy 100 XYZ ask; protect XYZ profit 20.20 50 profit 20.10 id b
        tape quote XYZ 900 19.99 20.60 900; modify b.profit qty 900
        as ann; buy 300 XYZ 20.30 ioc; as trader; expect position XYZ qty=0""")


def test_reverse_keeps_the_stop_if_its_order_is_too_dear_before_the_band_cuts_its_price():
    play("""list XYZ close 50; set overnight on; tape quote XYZ 900 49.99 50.01 900; sell 200 XYZ bid
        buy 200 XYZ stop 60 id s; tape quote XYZ 900 53.39 53.41 900
        account trader customer cash 10900 margin 1
        reverse XYZ; expect reply reason=buying_power; expect order s status=armed""")


def test_a_worked_order_follows_a_sale_without_waiting_for_a_quote():
    play("""list XYZ close 50; set work on; tape quote XYZ 500 49.99 50.01 500; buy 200 XYZ ask overnight
        tape quote XYZ 30 50.06 50.08 30; sell 100 XYZ 48.50 ats alo; reduce half XYZ
        tape trade XYZ 100 49.99; expect order d-1 price=49.99""")


@pytest.mark.parametrize(
    ("orders", "sold", "left"),
    [
        ("sell 200 XYZ stop 19 id s; HALF; modify s qty 100", 100, 100),
        ("sell 100 XYZ stop 19 id s; sell 100 XYZ stop 18 id t; HALF; cancel t", 100, 100),
        ("sell 200 XYZ stop 19 id s; HALF; buy 100 XYZ 20.10", 100, 200),
        ("HALF; sell 200 XYZ stop 19 id s", 100, 100),
        ("HALF; sell 100 XYZ stop 19 id s", 100, 100),
        ("sell 100 XYZ stop 19 id s; HALF; modify f qty 150", 150, 50),
    ],
)
def test_a_fraction_shrinks_the_stops_as_they_stand_when_it_fills(orders, sold, left):
    play(f"""{DAY}account ann customer; buy 200 XYZ ask; tape quote XYZ 900 19.99 20.10 900
        {orders.replace("HALF", "sell half XYZ 20.20 id f")}; tape quote XYZ 900 19.99 20.60 900
        as ann; buy {sold} XYZ 20.20; as trader; expect order s status=armed qty={left}""")


def test_a_fraction_that_has_filled_in_part_keeps_what_it_took_until_that_is_busted():
    play(f"""{DAY}account ann customer; buy 400 XYZ ask; tape quote XYZ 900 19.99 20.60 900
        sell 400 XYZ stop 19 id s; sell half XYZ 20.20; as ann; buy 100 XYZ 20.20; as trader
        tape quote XYZ 900 19.99 20.10 900; buy 100 XYZ 20.10; tape quote XYZ 900 19.99 20.60 900
        expect order s qty=300; bust T2; expect order s qty=400
        as ann; buy 100 XYZ 20.20; as trader; expect position XYZ qty=400; expect order s qty=400""")


def test_the_shares_that_a_fired_stop_is_selling_do_not_count_as_unprotected():
    play(f"""{DAY}buy 400 XYZ ask; sell 200 XYZ stop 19.90 limit 19.90; sell 200 XYZ stop 19 id s
        tape quote XYZ 900 19.80 19.82 900; tape trade XYZ 100 19.81
        reduce 25% XYZ; expect order s qty=100""")


@pytest.mark.parametrize("session", ["wait 1s", "clock 21:00; tape quote XYZ 900 19.99 20.02 900"])
async def test_a_fraction_from_a_desk_that_does_not_know_the_stops_shrinks_them(session):
    async with SharedEngine() as engine, engine.desk() as holder:
        await ScriptPlayer(holder).play(f"{DAY}buy 200 XYZ ask; sell 200 XYZ stop 19 gtc id s; {session}")
        async with engine.desk() as other:
            await ScriptPlayer(other).play("reduce half XYZ; expect position XYZ qty=100")
        await ScriptPlayer(holder).play("wait 1s; expect order s qty=100")


def test_a_fraction_shrinks_the_exits_of_held_shares_and_of_a_later_bracket_alike():
    play(f"""{DAY}buy 200 XYZ ask; protect XYZ loss 19 id a; buy 200 XYZ ask loss 19.50 id b; reduce half XYZ
        expect order b.loss qty=100; expect order a.loss status=armed qty=100""")


def test_a_fraction_in_a_group_shrinks_a_stop_that_is_placed_later():
    play(f"""{DAY}account ann customer; buy 200 XYZ ask; tape quote XYZ 900 19.99 20.60 900
        sell half XYZ 20.30 oca g; sell 200 XYZ stop 19 id s; as ann; buy 100 XYZ 20.30; as trader
        expect order s qty=100""")


def test_a_target_stays_off_the_market_while_one_fraction_replaces_another():
    play(f"""{DAY}buy 100 XYZ ask profit 21 id b; sell all XYZ 22 id f; tape quote XYZ 900 21.50 21.52 900
        sell all XYZ 23 id g; expect order g status=working qty=100; expect order f reason=requested
        expect order b.profit status=held; expect position XYZ qty=100""")


def test_a_fired_exit_cannot_be_made_larger():
    play(f"""{DAY}buy 100 XYZ ask; sell 100 XYZ stop 19.90 limit 19.90 id s; reduce half XYZ
        tape quote XYZ 900 19.80 19.82 900; tape trade XYZ 100 19.81
        modify s qty 80; expect reply reason=too_late; modify s qty 30; expect order s qty=30""")


async def test_a_later_order_with_the_id_of_a_fraction_shrinks_no_stop(tmp_path):
    database = tmp_path / "desk.db"
    async with SharedEngine() as engine:
        async with engine.desk(database=database) as desk:
            await ScriptPlayer(desk).play(f"{LONG}sell half XYZ 21 id f; sell 101 XYZ stop 19 gtc id s")
        async with engine.desk(holds_stops=False) as bot:
            await ScriptPlayer(bot).play(
                "clock 09:45; tape quote XYZ 900 19.99 20.02 900; buy 50 XYZ ask id f"
            )
        async with engine.desk(database=database) as desk:
            await ScriptPlayer(desk).play(
                "wait 1s; expect order s qty=101; expect order f side=buy filled=50"
            )


WIDE = f"{DAY}account ann customer; buy 200 XYZ ask; tape quote XYZ 900 19.99 20.60 900\n"


def bought(shares, price="20.30"):
    return f"as ann; buy {shares} XYZ {price} ioc; as trader"


def test_a_fraction_that_fills_in_small_lots_shrinks_the_targets_alike():
    play(f"""{DAY}account ann customer; buy 30 XYZ ask profit 21 10 profit 22 10 profit 23 id a
        tape quote XYZ 900 19.99 20.60 900; sell half XYZ 20.30; {"; ".join([bought(1)] * 15)}
        expect order a.profit qty=5; expect order a.2.profit qty=5; expect order a.3.profit qty=5""")


def test_a_stop_gets_back_what_it_lost_to_a_fraction_that_is_busted():
    play(f"""{WIDE}sell 100 XYZ stop 19 id s; sell 75% XYZ 20.30; {bought(120)}; expect order s qty=80
        {bought(10)}; expect order s qty=70; bust T3; expect order s qty=80""")


def test_a_stop_that_backs_up_a_fired_one_shrinks_only_with_the_position():
    play(f"""{WIDE}sell 100 XYZ stop 19.90 limit 19.90; sell all XYZ stop 19 id backup
        tape quote XYZ 900 19.80 19.82 900; tape trade XYZ 100 19.81
        reduce half XYZ; expect order backup status=armed qty=100""")


def test_a_stop_that_no_longer_shares_anything_with_a_fraction_fires_without_cancelling_it():
    play(f"""{WIDE}sell 200 XYZ stop 19 id s; sell half XYZ 20.30 id f; modify s qty 100
        tape quote XYZ 900 18.90 18.92 900; tape trade XYZ 100 18.91
        expect position XYZ qty=100; expect order f status=working""")


@pytest.mark.parametrize(
    ("orders", "stop"),
    [
        ("sell 25% XYZ 20.50 id f; modify f qty 200 price 19.99", "status=cancelled"),
        ("sell half XYZ 20.40; sell half XYZ 20.50 id f; modify f price 19.99", "status=armed qty=100"),
        (f"sell half XYZ 20.30 hidden; sell half XYZ 20.30; {bought(100)}", "status=armed qty=100"),
    ],
)
def test_what_a_fraction_takes_from_a_stop_is_decided_as_it_fills(orders, stop):
    play(f"{WIDE}sell 100 XYZ stop 19 id s; {orders}; expect order s {stop}")


def test_a_fraction_does_not_count_as_a_linked_order_once_the_stop_has_gone():
    play(f"""{WIDE}sell half XYZ 20.30; sell 200 XYZ stop 19 id s; cancel s
        sell 25% XYZ 20.40 profit 19 id g; expect order g status=working""")


def test_a_sweep_through_a_groups_target_and_a_fraction_leaves_the_other_stop_on_what_is_left():
    play(f"""{DAY}account ann customer; buy 400 XYZ ask; tape quote XYZ 900 19.99 20.60 900
        sell 200 XYZ stop 19 oca g; sell 200 XYZ 20.20 oca g; sell 200 XYZ stop 18 id s; sell half XYZ 20.30
        {bought(300)}; expect position XYZ qty=100; expect order s qty=100""")


def test_a_sweep_through_a_fraction_between_two_targets_leaves_the_stop_within_the_position():
    play(f"""{DAY}account ann customer; buy 300 XYZ ask profit 20.20; buy 300 XYZ ask profit 20.40
        buy 300 XYZ ask; tape quote XYZ 900 19.99 20.60 900; sell 300 XYZ stop 19 id s; sell half XYZ 20.30
        {bought(750, "20.40")}; expect position XYZ qty=150; expect order s qty=150""")


@pytest.mark.parametrize(
    "orders",
    [
        "sell 200 XYZ stop 19 gtc id s.loss; sell half XYZ 20.30",
        "sell half XYZ 20.30; sell 200 XYZ stop 19 gtc id s.loss",
        "protect XYZ loss 19 gtc id s; sell half XYZ 20.30",
    ],
)
def test_a_bust_on_a_later_trade_date_gives_a_stop_its_shares_back(orders):
    play(f"""{WIDE}{orders}; {bought(100)}; expect order s.loss qty=100
        clock 20:01; bust T2; expect order s.loss qty=200""")


async def test_a_brackets_exits_grow_back_after_another_programs_fraction():
    async with SharedEngine() as engine, engine.desk() as holder:
        await ScriptPlayer(holder).play(f"{DAY}buy 200 XYZ ask loss 19 id b; buy 100 XYZ stop 25")
        async with engine.desk() as other:
            await ScriptPlayer(other).play("reduce half XYZ; buy 100 XYZ ask")
        await ScriptPlayer(holder).play("wait 1s; expect order b.loss qty=200")


async def test_a_bust_gives_shares_back_though_a_later_fraction_has_the_same_id():
    async with SharedEngine() as engine, engine.desk() as holder, engine.desk() as other:
        desk, bot = ScriptPlayer(holder), ScriptPlayer(other)
        await desk.play(f"{DAY}buy 200 XYZ ask; sell 200 XYZ stop 19 gtc id s")
        await bot.play("sell half XYZ bid id f; clock 09:45; tape quote XYZ 900 19.99 20.02 900")
        await bot.play("sell half XYZ bid id f")
        await desk.play("wait 1s; expect order s qty=50; bust T2; expect order s qty=150")
