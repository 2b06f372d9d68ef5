"""`flatten`, and working what is left of it, or of a fired stop, at the quote."""

import pytest

from tests.support.scripts import play
from tws.desk.events import Alert, Notice
from tws.model.events import Change, Fill, OrderUpdate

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
