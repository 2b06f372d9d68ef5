"""Where two of the exchange's rules meet, and what a quote costs."""

import sys
from datetime import date

import pytest

from tests.rules.test_exchange import CENTRES, SETUP, makers
from tests.support.scripts import play
from tests.support.sync_engine import SyncEngine
from tws.model import commands as c
from tws.model.events import Change, OrderUpdate
from tws.model.terms import Peg, Route, Routing, Side, Terms
from tws.model.times import eastern


def test_a_change_that_leaves_less_than_a_cancel_minimum_cancels_the_order():
    play(f"""{SETUP}
        buy 1000 XYZ 20.02 iex hidden minqty 300 cancel id a; as ann; sell 300 XYZ 20 iex ioc; as trader
        modify a qty 600; expect order a status=working
        modify a qty 400; expect order a status=cancelled reason=min_quantity filled=300
    """)


def test_a_restricted_short_sale_does_not_move_up_to_a_bid_that_is_giving_way():
    player = play(f"""{SETUP}
        ssr XYZ on; tape quote XYZ 100 20.02 20.10 100; tape quote XYZ 100 19.99 20.10 100 on ARCA
        as ann; buy 100 XYZ 20.00 iex; as trader; short 100 XYZ 19.90 iex id s
        tape quote XYZ 100 19.95 19.98 100
    """)
    moves = [e.order for e in player.of(OrderUpdate) if e.change is Change.REPRICED]
    assert [order.ranked for order in moves if order.id == "s"] == [20_0300, 20_0000]


@pytest.mark.parametrize("hidden", [True, False])
def test_a_reduce_only_order_that_is_left_too_small_for_a_minimum_does_not_hang_the_engine(hidden):
    engine = SyncEngine(start=eastern(date(2026, 3, 3), 10))
    engine.open_account("ann")
    engine.do(c.ListSymbol(symbol="XYZ", close=50_0000))

    def quote(bid, ask):
        engine.do(c.TapeQuote(symbol="XYZ", bid=bid, bid_size=100, ask=ask, ask_size=1000))

    def place(account, side, qty, price, **terms):
        order = Terms(side=side, qty=qty, symbol="XYZ", price=price, route=Route.IEX, **terms)
        engine.do(c.Place(order=order), account)

    quote(50_5000, 50_6000)
    place("trader", Side.BUY, 300, 50_6000, routing=Routing.TAKE)
    place("ann", Side.BUY, 200, 50_3000, hidden=True)
    place("ann", Side.BUY, 300, 50_3000, hidden=True, min_qty=300)
    place("trader", Side.SELL, 200, 50_2000, hidden=hidden)
    place("trader", Side.SELL, 300, 50_2000, hidden=hidden, reduce_only=True)
    quote(50_1000, 50_4000)
    trader = engine.market.accounts["trader"]
    assert (trader.position("XYZ"), [order.leaves for order in trader.open.values()]) == (100, [100])


def test_a_change_before_any_fill_lowers_the_minimum_and_keeps_the_place():
    player = play(f"""{SETUP}
        buy 1000 XYZ 20.02 iex hidden minqty 300 cancel id a; buy 200 XYZ 20.02 iex hidden; modify a qty 200
        as ann; sell 200 XYZ 20 iex
    """)
    assert makers(player) == [("a", 200)]


def test_a_revision_makes_an_order_the_newer_for_anti_internalization():
    play(f"""{SETUP}
        sell 200 XYZ 20.03 iex hidden agid x id a; buy 100 XYZ 20.04 iex hidden agid x id b; modify a qty 100
        tape quote XYZ 500 20.00 20.07 500; expect order b reason=self_trade; expect order a status=working
    """)


@pytest.mark.parametrize(
    ("slid", "peg", "quote", "price"),
    [
        ("buy 100 XYZ 20.15", "sell", "20.00 20.14", "20.115"),
        ("sell 100 XYZ 19.95", "buy", "19.96 20.10", "19.985"),
    ],
)
def test_a_slid_order_meets_a_peg_at_a_midpoint_that_counts_its_own_quote(slid, peg, quote, price):
    play(f"""{SETUP}
        {slid} iex; as ann; {peg} 100 XYZ peg mid iex id p
        tape quote XYZ 500 {quote} 500; expect order p avg_price={price}
    """)


def test_resting_orders_slide_on_both_sides_while_other_centres_are_crossed():
    play(f"""{SETUP}
        buy 100 XYZ 20.04 iex; sell 100 XYZ 20.06 iex
        tape quote XYZ 500 19.90 20.02 500 on ARCA; expect quote XYZ iex bid=20.04 ask=20.06
        tape quote XYZ 500 20.08 20.10 500;         expect quote XYZ iex bid=20.01 ask=20.09
        tape quote XYZ 500 20.00 20.10 500; tape quote XYZ 0 - - 0 on ARCA
        expect quote XYZ iex bid=20.04 ask=20.06
    """)


def test_shares_resting_away_fill_before_a_crossed_market_recalls_them():
    play(f"""{SETUP}
        buy 200 XYZ 20.05 iex route rest id a; tape quote XYZ 500 20.04 20.10 500 on ARCA
        tape quote XYZ 500 19.90 20.02 100; expect order a filled=100 avg_price=20.05
    """)


@pytest.mark.parametrize("terms", ["100 XYZ 20.05 iex hidden route take-resweep", "50 XYZ 20.05"])
def test_an_order_that_is_not_displayed_resweeps_only_in_a_two_sided_market(terms):
    play(f"""{SETUP}tape quote XYZ 0 - - 0
        buy {terms} id a; tape quote XYZ 0 - 20.05 500; wait 1s; expect order a filled=0
        tape quote XYZ 500 20.00 20.05 500; wait 1s; expect order a status=filled
    """)


def test_an_order_that_a_band_keeps_from_routing_is_not_cancelled_by_the_collar():
    play(f"""{SETUP}luld XYZ 19 20.50; tape quote XYZ 500 20 23 500
        buy 100 XYZ 25 id a; wait 1s; expect order a status=working ranked=20.50
        tape quote XYZ 500 20 20.50 500; wait 1s; expect order a avg_price=20.50
    """)


def test_a_restricted_short_sale_cut_to_the_position_is_freed_from_the_test():
    play(f"""{SETUP}buy 100 XYZ mkt; ssr XYZ on
        sell 200 XYZ 19.90 id a; wait 1s; expect order a filled=0 ranked=20.01
        modify a qty 100; wait 1s; expect order a avg_price=20.00
    """)


def test_a_restricted_short_sale_is_not_routed_to_a_bid_but_may_meet_a_peg_above_it():
    play(f"""{SETUP}ssr XYZ on
        buy 100 XYZ peg primary iex; buy 100 XYZ peg disc iex
        as ann; short 300 XYZ 19.90 id a; wait 1s; expect order a filled=100 avg_price=20.01
        tape quote XYZ 500 19.95 20.10 500; expect order a ranked=19.96
    """)


@pytest.mark.parametrize("close", ["2026-03-03 16:00", "2026-11-27 13:00"])
def test_the_orders_that_expire_at_the_close_set_off_no_trade_between_pegs(close):
    play(f"""{SETUP}clock {close.split()[0]} 12:00; tape quote XYZ 500 20.00 20.10 500
        buy 100 XYZ 20.08 iex; buy 100 XYZ peg mid limit 20.05 iex sys
        as ann; sell 100 XYZ peg mid iex sys id a
        clock {close}; expect order a filled=0 reason=session_end
    """)


def test_held_orders_reach_the_opening_in_order_of_receipt_wherever_they_spent_the_night():
    player = play(f"""{SETUP}clock 20:00
        buy 100 XYZ 20 overnight id a; buy 100 XYZ 20 id b; buy 100 XYZ 20 overnight id c
        clock 09:30; as ann; sell 300 XYZ 20 iex
    """)
    assert makers(player) == [("a", 100), ("b", 100), ("c", 100)]


@pytest.mark.parametrize(("wait", "filled"), [("7ms", 0), ("8ms", 100)])
def test_an_offer_that_goes_and_comes_back_is_still_crumbling(wait, filled):
    quotes = [f"tape quote XYZ 500 20.00 20.02 500 on {centre}" for centre in CENTRES]
    pulled = [f"tape quote XYZ 500 20.00 - 0 on {centre}" for centre in CENTRES]
    play(f"""
        {SETUP}sell 100 XYZ peg disc iex; tape quote XYZ 500 20.00 20.02 500; {"; ".join(quotes)}; wait 2ms
        {"; ".join(pulled)}; tape quote XYZ 500 20.00 20.03 500; wait 2ms
        tape quote XYZ 500 20.00 20.02 500; wait {wait}
        as ann; buy 100 XYZ 20.01 iex ioc id a; expect order a filled={filled}
    """)


def calls_for_a_new_offer(orders, terms, conditions):
    engine, calls = SyncEngine(start=eastern(date(2026, 3, 3), 10)), []

    def offer(ask):
        engine.do(c.TapeQuote(symbol="XYZ", bid=200_000, bid_size=500, ask=ask, ask_size=500))

    for command in (c.ListSymbol(symbol="XYZ", close=200_000), *conditions):
        engine.do(command)
    engine.open_account("ann")
    offer(201_000)
    for _ in range(orders):
        assert engine.do(c.Place(order=Terms(symbol="XYZ", qty=400, **terms)), "ann").ok
    sys.setprofile(lambda frame, event, _: calls.append("venues" in frame.f_code.co_filename))
    try:
        offer(201_200)
    finally:
        sys.setprofile(None)
    return sum(calls)


@pytest.mark.parametrize(
    ("terms", "conditions"),
    [
        ({"side": Side.BUY, "price": 199_000, "show": 100}, ()),
        ({"side": Side.BUY, "price": 200_200, "hidden": True}, ()),
        ({"side": Side.BUY, "price": 200_200, "peg": Peg.MID}, ()),
        ({"side": Side.BUY, "peg": Peg.DISC}, ()),
        ({"side": Side.BUY, "price": 199_000, "routing": Routing.REST_RESWEEP}, ()),
        ({"side": Side.SELL, "price": 199_000, "route": Route.IEX}, ()),
        ({"side": Side.SELL, "price": 199_000}, [c.SetShortRestriction(symbol="XYZ", on=True)]),
        ({"side": Side.BUY, "price": 205_000}, [c.SetLuld(symbol="XYZ", low=190_000, high=200_500)]),
    ],
)
def test_a_quote_costs_nothing_for_the_orders_that_it_does_not_move(terms, conditions):
    assert 0 < calls_for_a_new_offer(40, terms, conditions) <= calls_for_a_new_offer(4, terms, conditions)
