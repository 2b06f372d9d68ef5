"""The edges of the ATS's rules, and of the router by night."""

import pytest

from tests.support.scripts import play
from tws.model.events import Fill, QuoteUpdate, Sale

SETUP = "list XYZ close 50; account ann customer; account bob customer; account mm lp\n"


@pytest.mark.parametrize(
    ("terms", "low", "high"),
    [
        ("close 25", "23.25", "26.75"),
        ("close 50.01", "47.31", "52.71"),
        ("close 33.33", "31.00", "35.66"),
        ("close 1.03", "0.9579", "1.10"),
        ("close 0.97", "0.9021", "1.03"),
        ("close 100 leverage -3", "83.80", "116.20"),
        ("close 10 leverage 1.5", "8.95", "11.05"),
        ("close 10 leverage 20", "0.0001", "24"),
    ],
)
def test_a_band_is_rounded_inward_and_its_edges_are_allowed(terms, low, high):
    play(f"""
        list XYZ {terms}; sell 1 XYZ 999 ats; expect reply reason=outside_band low={low} high={high}
        buy 1 XYZ {low} ats; expect reply ok=true; sell 1 XYZ {high} ats; expect reply ok=true
    """)


def test_a_band_narrowed_by_day_holds_that_night_and_cancels_pending_orders():
    play(f"""clock 2026-03-02 18:00; {SETUP}
        band XYZ 48 52; clock 19:30; buy 1 XYZ 47 ats; expect reply low=48
        buy 1 XYZ 48 ats id a; sell 1 XYZ 48.50 ats id b; band XYZ 49 52
        expect order a reason=outside_band; expect order b reason=outside_band
        band XYZ 52 49; expect reply reason=bad_band
    """)


def test_the_reference_does_not_move_at_night_or_after_hours():
    play(f"""{SETUP}
        tape trade XYZ 1 52; clock 10:00; tape trade XYZ 1 40 on ARCA; clock 16:00; tape trade XYZ 1 45
        clock 20:00; tape trade XYZ 1 41; buy 1 XYZ 50 ats; expect reply high=42.80
        clock +24h; buy 1 XYZ 50 ats; expect reply high=42.80
    """)


def test_a_change_while_pending_goes_to_the_back_of_the_opening():
    play(f"""clock 2026-03-02 19:45; {SETUP}
        buy 1 XYZ 50.10 ats id a; as ann; sell 1 XYZ 49.90 ats; sell 1 XYZ 50 ats ioc
        expect reply reason=market_closed
        as trader; modify a price 50.20; expect order a status=pending
        clock 20:00; expect order a avg_price=49.90
    """)


def test_a_pending_alo_does_not_remove_at_the_opening():
    play(f"""clock 2026-03-02 19:45; {SETUP}
        sell 1 XYZ 49.90 ats; as ann; buy 1 XYZ 50 ats alo; clock 20:00
        expect quote XYZ ats bid=50 ask=49.90 last=-
    """)


def test_a_symbol_halted_at_the_opening_opens_when_it_resumes():
    play(f"""clock 2026-03-02 19:45; {SETUP}
        buy 1 XYZ 50 ats id a; buy 1 XYZ 49 ats id b; as ann; sell 1 XYZ 50 ats; halt XYZ; clock 20:01
        as trader; expect order a status=pending; cancel b; expect reply ok=true
        resume XYZ; expect order a status=filled
    """)


def test_an_alo_order_still_does_not_remove_after_a_change():
    play(f"""
        {SETUP}sell 1 XYZ 50 ats; as ann; buy 1 XYZ 49 ats alo id a; modify a price 51
        expect order a filled=0
    """)


def test_a_resting_unaffiliated_only_customer_is_passed_over_too():
    play(f"""{SETUP}account fund customer unaffiliated-only; account house lp affiliated
        as fund; buy 1 XYZ 50 ats id f
        as ann; sell 1 XYZ 50 ats ioc; as house; sell 1 XYZ 50 ats ioc; as fund; expect order f filled=0
        as mm; sell 1 XYZ 50 ats; as fund; expect order f filled=1
    """)


def test_size_decides_only_within_one_basket(tmp_path):
    (tmp_path / "b.csv").write_text(
        "Action,Quantity,Symbol,Exchange,LmtPrice\nBUY,100,XYZ,IBEOS,50\nBUY,300,XYZ,IBEOS,50\n"
    )
    player = play(
        f"{SETUP}buy 50 XYZ 50 ats; basket b.csv; buy 900 XYZ 50 ats; as mm; sell 2k XYZ 50 ats", tmp_path
    )
    assert [fill.qty for fill in player.of(Fill) if fill.account == "trader"] == [50, 300, 100, 900]


def test_a_commands_sales_come_before_the_quote_that_they_leave():
    player = play(
        f"{SETUP}alert XYZ 60; sell 1 XYZ 50 ats; sell 1 XYZ 50.01 ats; as ann; buy 3 XYZ 50.01 ats"
    )
    assert [type(event) for event in player.of(Sale | QuoteUpdate)[-3:]] == [Sale, Sale, QuoteUpdate]


def test_the_router_takes_each_price_in_turn_and_the_ats_on_a_tie():
    player = play(f"""{SETUP}
        sell 100 XYZ 49.99 ats; as ann; sell 100 XYZ 50.01 ats; sell 100 XYZ 50.03 ats
        tape quote XYZ 0 - 50.01 100 on A; tape quote XYZ 0 - 50.02 100 on B
        tape quote XYZ 0 - 50.09 100 on C
        as trader; buy 500 XYZ 50.05 overnight ioc id a; expect order a filled=400 reason=ioc
        expect quote XYZ last=50.03
    """)
    assert [fill.venue for fill in player.of(Fill) if fill.account == "trader"] == ["ATS", "A", "B", "ATS"]


@pytest.mark.parametrize(
    ("order", "result"),
    [("54", "reason=outside_band"), ("50 hidden", "status=working"), ("50 alo", "status=working")],
)
def test_these_take_nothing_from_other_centres(order, result):
    play(f"""
        {SETUP}tape quote XYZ 0 - 50 100; buy 1 XYZ {order} overnight id a
        expect order a filled=0 {result}
    """)


def test_a_held_order_is_sent_when_the_ats_takes_orders():
    play(f"""clock 2026-03-02 18:00; {SETUP}
        buy 1 XYZ 49 overnight id a; buy 1 XYZ 40 overnight id far; buy 1 XYZ mkt overnight id m
        buy 1 XYZ 49 overnight ioc; expect reply reason=market_closed
        clock 19:30; expect order a status=pending; expect order far status=rejected reason=outside_band
        expect order m status=held; buy 1 XYZ mkt overnight; expect reply reason=limit_only
    """)


def test_a_non_directed_alo_order_ends_with_the_night():
    play(f"{SETUP}buy 1 XYZ 49 overnight alo gtc id a; clock 03:50; expect order a reason=session_end")


def test_a_lasting_order_sits_out_a_night_whose_band_excludes_it():
    play(f"""clock 2026-03-03 10:00; {SETUP}
        buy 100 XYZ 30 overnight gtc id a; clock 21:00; expect order a status=held
        modify a price 49; expect order a status=working venue=ATS
    """)


def test_a_narrowed_band_is_rounded_inward_too():
    play(f"""{SETUP}band XYZ 47.005 52.995; buy 1 XYZ 47 ats; expect reply low=47.01 high=52.99
        band XYZ 50.001 50.009; expect reply reason=bad_band
    """)
