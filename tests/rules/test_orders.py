"""Checks on every order, ids, changes, and what a fill does to an account."""

from decimal import Decimal
from functools import partial

import pytest

from tests.support.scripts import play
from tests.support.sync_engine import SyncEngine
from tws.model.commands import ListSymbol, Modify, Place
from tws.model.events import Fill
from tws.model.reasons import Reason
from tws.model.terms import Side, Terms

SETUP = "list XYZ close 50; list ONE close 1; account ann customer; account mm lp\n"


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        ("buy 0 XYZ 50", "bad_quantity"),
        ("buy 1 XYZ 30000001", "bad_quantity"),
        ("buy -5 XYZ 50", "bad_quantity"),
        ("buy 1.5 XYZ 50", "bad_quantity"),
        ("buy 1,000,001 ONE 1", "bad_quantity"),
        ("buy 1,000,000 ONE 1", "-"),
        ("buy 600k XYZ 50", "-"),
        ("buy 600k XYZ 50.01", "bad_quantity"),
        ("buy 1 XYZ 0", "bad_price"),
        ("buy 1 XYZ -50", "bad_price"),
        ("buy 1 ONE 0.9999", "-"),
        ("buy 1 ONE 1.0001", "bad_price"),
        ("buy 1 ONE 0.99995", "bad_price"),
        ("buy 1 XYZ 50.0000000000001", "bad_price"),
        ("buy 1 XYZ 50.000000", "-"),
        ("buy 1 XYZ 50 gtt 20:00", "bad_expiry"),
        ("buy 1 XYZ 50 gtt +1us", "-"),
        ("buy 1 XYZ 50 fok", "bad_combination"),
        ("buy 500 XYZ 50 show 100", "bad_combination"),
        ("buy 1 XYZ 50 reduce-only", "bad_combination"),
        ("buy 1 XYZ peg mid", "limit_only"),
    ],
)
def test_an_order_is_judged_on_its_own_terms(order, reason):
    status = "working" if reason == "-" else "rejected"
    play(f"""
        {SETUP}{order} ats id a; expect reply reason={reason}
        expect order a status={status} reason={reason}
    """)


def test_a_retry_of_a_filled_or_rejected_order_gives_the_same_answer_and_no_second_order():
    play(f"""{SETUP}
        as mm; sell 500 XYZ 50 ats
        as trader; buy 100 XYZ 50 ats id a; buy 100 XYZ 50 ats id a
        expect reply ok=true; expect position XYZ qty=100
        buy 1 XYZ 60 ats id b; buy 1 XYZ 60 ats id b; expect reply reason=outside_band high=53.50
        buy 1.5 XYZ 50 ats id a; expect reply reason=duplicate_id; expect order a status=filled
    """)


def test_an_id_is_free_again_on_the_next_trade_date_unless_its_order_is_open():
    play(f"""{SETUP}
        buy 1 XYZ 49 ats id a; buy 1 XYZ 49 overnight gtc id b
        clock 17:29; buy 2 XYZ 49 id a; expect reply reason=duplicate_id
        clock 20:00; expect order a status=cancelled; cancel a; expect reply reason=too_late
        buy 2 XYZ 49 ats id a; expect order a qty=2 status=working
        buy 2 XYZ 49 ats id b; expect reply reason=duplicate_id
    """)


def test_stops_and_orders_share_one_set_of_ids():
    play(f"""{SETUP}
        buy 1 XYZ 49 ats id a; sell 1 XYZ stop 48 id a; expect reply reason=duplicate_id
        sell 1 XYZ stop 48 id s; buy 1 XYZ 49 ats id s; expect reply reason=duplicate_id
        sell 1 XYZ stop 48 id s; expect reply ok=true
        sell 1 XYZ stop 47 id s; expect reply reason=duplicate_id; expect order s stop=48 status=armed
        as ann; buy 1 XYZ 49 ats id s; expect reply ok=true
    """)


@pytest.mark.parametrize(
    "change", ["price 50 qty 5", "gtt 23:00", "price 50.001", "qty 0", "price 40", "stop 49"]
)
def test_a_change_that_alters_nothing_that_ranks_or_is_refused_keeps_the_place(change):
    play(f"""{SETUP}
        buy 5 XYZ 50 ats id a; as ann; buy 5 XYZ 50 ats
        as trader; modify a {change}; as mm; sell 5 XYZ 50 ats
        as trader; expect order a status=filled
    """)


def test_a_new_expiry_replaces_the_old():
    play(f"""{SETUP}
        buy 1 XYZ 49 ats gtt 21:00 id a; modify a gtt 22:00; clock 21:59:59; expect order a status=working
        modify a gtt 2026-03-02 21:00; expect reply reason=bad_expiry
        clock 22:00; expect order a reason=expired
    """)


def test_shares_already_on_offer_cannot_be_sold_again_without_a_locate():
    play(f"""{SETUP}
        as mm; sell 100 XYZ 50 ats; as trader; buy 100 XYZ 50 ats; list XYZ close 50 no-short
        sell 60 XYZ 51 ats id a; expect order a short=false
        sell 41 XYZ 51 ats; expect reply reason=no_locate
        short 1 XYZ 51 ats; expect reply reason=no_locate
        modify a qty 101; expect reply reason=no_locate
        modify a qty 100; expect reply ok=true
    """)


def test_a_position_is_at_average_cost_through_a_reversal():
    play(f"""{SETUP}
        as mm; sell 1 XYZ 50 ats; sell 2 XYZ 50.01 ats; buy 100 XYZ 49 ats
        as trader; buy 3 XYZ 50.01 ats id a; expect order a avg_price=50.006667
        sell 1 XYZ 49 ats; expect position XYZ qty=2 avg_price=50.006667 realized=-1.006667
        sell 7 XYZ 49 ats; expect position XYZ qty=-5 avg_price=49 realized=-3.02
        expect balance cash=238.98
    """)


def test_the_least_commission_is_charged_once_for_an_order():
    player = play(
        f"{SETUP}buy 500 XYZ 50 ats; as mm; sell 100 XYZ 50 ats; sell 50 XYZ 50 ats; sell 350 XYZ 50 ats"
    )
    assert [str(f.commission) for f in player.of(Fill) if f.account == "trader"] == ["1.00", "0.00", "1.50"]


def test_buying_power_counts_open_orders_frees_on_cancel_and_never_blocks_an_exit():
    play(f"""{SETUP}
        account ann customer cash 5000 commission 0 0; as ann; expect balance buying_power=10000
        buy 150 XYZ 50 ats id a; expect balance buying_power=2500
        modify a qty 201; expect reply reason=buying_power; expect order a qty=150
        short 3000 ONE 1 ats; expect reply reason=buying_power
        cancel a; buy 200 XYZ 50 ats; as mm; sell 200 XYZ 50 ats; tape trade XYZ 1 47
        as ann; expect balance buying_power=-600
        sell 200 XYZ 53 ats; expect reply ok=true
    """)


def test_a_reduce_only_order_must_afford_its_new_price_before_it_may_open_a_position():
    engine = SyncEngine()
    engine.do(ListSymbol(symbol="XYZ", close=50_0000))
    engine.open_account("ann", cash=Decimal(1010))
    engine.open_account("mm")
    terms = partial(Terms, symbol="XYZ", qty=40, overnight=True)
    engine.do(Place(order=terms(side=Side.BUY, price=50_0000)), "mm")
    engine.do(Place(order=terms(side=Side.SELL, price=50_0000)), "ann")
    engine.do(Place(order=terms(side=Side.BUY, price=47_0000, id="a", reduce_only=True)), "ann")
    engine.do(Place(order=terms(side=Side.BUY, price=48_0000)), "ann")
    assert engine.do(Modify(id="a", price=53_0000), "ann").ok
    assert engine.do(Modify(id="a", reduce_only=False), "ann").reason is Reason.BUYING_POWER


def test_kill_cancels_everything_and_refuses_more_until_unkill():
    play(f"""{SETUP}
        buy 1 XYZ 49 ats id a; buy 1 XYZ 49 id held; sell 1 XYZ stop 48 id s; kill
        expect order a status=cancelled; expect order held status=cancelled; expect order s status=cancelled
        buy 1 XYZ 49 ats; expect reply reason=killed; sell 1 XYZ stop 48; expect reply reason=killed
        as ann; buy 1 XYZ 49 ats; expect reply ok=true
        as trader; unkill; sell 1 XYZ stop 48 id t; expect order t status=armed
    """)


def test_an_account_has_only_so_many_open_orders(monkeypatch):
    monkeypatch.setattr("tws.broker.account_checks.MAX_OPEN_ORDERS", 2)
    play(f"{SETUP}{'buy 1 XYZ 49 ats; ' * 3} expect reply reason=too_many_orders")


def test_after_a_mistyped_account_nothing_goes_to_the_one_before():
    play(f"""{SETUP}
        as anne; expect reply reason=unknown_account
        buy 1 XYZ 49 ats; expect reply reason=unknown_account; expect quote XYZ bid=-
    """)


@pytest.mark.parametrize("order", ["buy 100 XYZ 49 iex sys", "sell 100 XYZ stop 40 iex sys"])
def test_an_order_that_the_close_ended_frees_its_id(order):
    player = play(f"""clock 10:00; {SETUP}{order} id a; clock 17:30; expect order a reason=session_end
        orders; sell 1 XYZ stop 45 id a; expect reply ok=true; cancel a
        clock +24h; buy 1 XYZ 48 id a; expect order a status=held
    """)
    assert player.records == []


def test_an_order_rejected_at_the_close_belongs_to_the_next_trade_date():
    play(f"clock 17:30; {SETUP}buy 1 XYZ 49 ats id a; buy 1 XYZ 49 id a; expect reply reason=duplicate_id")
