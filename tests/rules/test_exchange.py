"""The edges of the exchange's rules. The rules page has a plain case of each, which runs as a test too."""

import pytest

from tests.support.scripts import play
from tws.model.events import Change, Fill, Liquidity, OrderUpdate

SETUP = """clock 2026-03-03 10:00; list XYZ close 20; account ann customer; account bob customer
tape quote XYZ 500 20.00 20.10 500
"""
CENTRES = ("A", "B", "C", "D")


def makers(player):
    return [(fill.id, fill.qty) for fill in player.of(Fill) if fill.liquidity is Liquidity.ADD]


@pytest.mark.parametrize(
    "terms",
    [
        *("20 alo", "20 gtc", "20 show 99", "20 show 100 hidden", "20 show 100 ioc", "peg mid show 100"),
        *("20 minqty 200", "20 hidden minqty 0", "20 hidden minqty 200 route take", "20 fok route take"),
        *("peg mid route take", "20 iso route take", "mkt iso", "peg mid iso", "20 exempt"),
    ],
)
def test_instructions_that_the_filing_forbids_together(terms):
    play(f"{SETUP}buy 500 XYZ {terms} iex; expect reply reason=bad_combination")


@pytest.mark.parametrize(
    ("time", "terms", "status"),
    [
        ("07:59:59", "20 sys", "rejected"),
        ("08:00", "20 gtx", "pending"),
        ("08:00", "20 gtt 12:00", "working"),
        ("08:00", "20 ioc", "cancelled"),
        ("08:00", "mkt", "pending"),
        ("08:00", "mkt ioc", "rejected"),
        ("08:00", "peg mid", "pending"),
        ("16:00", "20", "rejected"),
        ("16:00", "20 gtx", "working"),
        ("16:00", "mkt sys", "rejected"),
    ],
)
def test_what_each_session_does_with_a_directed_order(time, terms, status):
    play(f"{SETUP}clock {time}; buy 100 XYZ {terms} iex id a; expect order a status={status}")


def test_a_peg_ends_with_regular_hours_whatever_its_time_in_force():
    play(f"{SETUP}buy 100 XYZ peg mid iex sys id a; clock 16:00; expect order a reason=session_end")


def test_an_order_on_its_way_meets_the_market_as_it_is_on_arrival():
    play(f"""{SETUP}
        sell 100 XYZ 20.05 iex gtt +500us id gone
        as ann; buy 100 XYZ 20.05 iex ioc id a; expect order a filled=0
        clock 15:59:59.9999; buy 100 XYZ 20 iex id b; expect order b status=cancelled
    """)


def test_orders_that_one_event_fires_arrive_together():
    player = play(f"{SETUP}sell 1 XYZ stop 19.99; sell 1 XYZ stop 19.99; tape trade XYZ 1 19.99")
    fired = [update.time for update in player.of(OrderUpdate) if update.change is Change.TRIGGERED]
    assert [fill.time for fill in player.of(Fill)] == [fired[0] + 350_000] * 2


def test_orders_capped_at_the_midpoint_keep_their_order_of_arrival():
    player = play(f"""{SETUP}
        buy 100 XYZ 20.06 iex hidden id a; buy 100 XYZ peg disc iex id d; buy 100 XYZ peg mid iex id b
        buy 50 XYZ 20.09 iex id c; tape quote XYZ 500 20.00 20.20 500; tape quote XYZ 500 20.00 20.10 500
        as ann; sell 350 XYZ 20.05 iex ioc
    """)
    assert makers(player) == [("a", 100), ("b", 100), ("c", 50), ("d", 100)]


def test_slid_orders_move_together_and_go_behind_one_already_there():
    player = play(f"""{SETUP}
        buy 100 XYZ 20.20 iex id a; buy 100 XYZ 20.15 iex id b; buy 100 XYZ 20.09 iex id still
        tape quote XYZ 500 20.00 20.13 500; tape quote XYZ 500 20.00 20.12 500
        expect quote XYZ iex bid=20.12 bid_size=200
        as ann; sell 300 XYZ 20.00 iex
    """)
    assert makers(player) == [("a", 100), ("b", 100), ("still", 100)]


def test_a_slid_order_takes_what_the_quote_no_longer_protects():
    play(f"""{SETUP}
        sell 100 XYZ 20.12 iex; as ann; buy 100 XYZ 20.15 iex id a; expect order a ranked=20.09
        tape quote XYZ 500 20.00 20.12 500; expect order a status=filled avg_price=20.12
    """)


def test_a_quote_that_moves_nothing_reports_nothing():
    player = play(f"""
        {SETUP}buy 100 XYZ 19.90 iex hidden; buy 100 XYZ peg mid limit 19.95 iex
        tape quote XYZ 1 20.01 20.08 1
    """)
    assert [update.change for update in player.of(OrderUpdate)] == [Change.ACCEPTED] * 2


def test_a_sub_dollar_midpoint_is_rounded_to_the_passive_side():
    play(f"""{SETUP}list LOW close 0.50; tape quote LOW 900 0.5000 0.5003 900
        buy 100 LOW peg mid iex id b; as ann; sell 100 LOW peg mid iex id s
        expect order s ranked=0.5002 filled=0; as trader; expect order b ranked=0.5001
    """)


def test_a_refilled_reserve_goes_behind_and_its_last_odd_lot_is_not_shown():
    player = play(f"""{SETUP}
        buy 250 XYZ 20.01 iex show 100 id r; buy 100 XYZ 20.01 iex id p
        as ann; sell 100 XYZ 20 iex; sell 200 XYZ 20 iex; expect quote XYZ iex bid=-; sell 50 XYZ 20 iex
    """)
    assert makers(player) == [("r", 100), ("p", 100), ("r", 100), ("r", 50)]


def test_a_reserve_trades_through_its_refills_in_a_one_sided_market():
    play(f"""{SETUP}tape quote XYZ 0 - - 0
        sell 500 XYZ 20.05 iex show 100; as ann; buy 400 XYZ 20.05 iex id a; expect order a status=filled
    """)


def test_a_minimum_execution_stops_at_the_first_order_that_is_too_small():
    play(f"""{SETUP}
        sell 100 XYZ 20.05 iex; sell 500 XYZ 20.06 iex
        as ann; buy 500 XYZ 20.06 iex ioc minqty 300 aon id a; expect order a filled=0
    """)


def test_a_resting_minimum_trades_on_recheck_once_there_is_enough():
    play(f"""{SETUP}
        buy 300 XYZ peg mid iex minqty 300 id a
        as ann; sell 200 XYZ peg mid iex; as trader; expect order a filled=0
        as bob; sell 100 XYZ peg mid iex; as trader; expect order a status=filled avg_price=20.05
    """)


def test_a_resting_minimum_that_cancels_its_remainder():
    play(f"""{SETUP}
        buy 500 XYZ 20.02 iex hidden minqty 300 cancel id a; as ann; sell 300 XYZ 20 iex ioc
        as trader; expect order a filled=300 reason=min_quantity
    """)


def test_anti_internalization_is_within_one_account_and_spares_a_fok_that_fails():
    play(f"""{SETUP}
        buy 100 XYZ 20.05 iex agid x id a; sell 100 XYZ 20.05 iex agid x fok; expect order a status=working
        as ann; sell 100 XYZ 20.05 iex agid x; as trader; expect order a status=filled
        buy 100 XYZ 20.05 id b; sell 100 XYZ 20.05 id c; expect order b reason=self_trade
    """)


def test_hidden_orders_trade_again_when_the_market_is_two_sided():
    play(f"""{SETUP}tape quote XYZ 0 - - 0
        buy 100 XYZ 20.08 iex hidden id a; as ann; sell 100 XYZ 20.02 iex hidden id b; expect order b filled=0
        tape quote XYZ 500 20.00 20.10 500; expect order b avg_price=20.05
    """)


@pytest.mark.parametrize(
    ("before", "after", "filled"),
    [
        ("wait 2ms", "", 0),
        ("wait 2ms", "wait 10ms", 100),
        ("", "", 100),
        ("wait 2ms", "tape quote XYZ 1 19.99 20.02 1", 100),
    ],
)
def test_discretion_is_withheld_only_while_the_quote_crumbles(before, after, filled):
    quotes = [f"tape quote XYZ 500 20.00 20.02 500 on {centre}" for centre in CENTRES]
    pulled = [f"tape quote XYZ 0 - 20.02 500 on {centre}" for centre in CENTRES]
    play(f"""
        {SETUP}buy 100 XYZ peg disc iex; tape quote XYZ 500 20.00 20.02 500; {"; ".join(quotes)}
        {before}
        {"; ".join(pulled)}; {after}
        as ann; sell 100 XYZ peg mid iex ioc id a; expect order a filled={filled}
    """)


def test_an_order_at_the_collar_follows_it_both_ways():
    play(f"""{SETUP}tape quote XYZ 500 15 30 500
        buy 100 XYZ 23 iex id a; tape trade XYZ 1 19; expect order a ranked=20.90
        tape trade XYZ 1 21; expect order a ranked=- price=23
        buy 100 XYZ 10 iex id passive; expect order passive ranked=-
    """)


def test_the_collar_is_doubled_outside_regular_hours_and_scaled_by_leverage():
    play("""
        clock 2026-03-03 08:00; list XYZ close 100 leverage 2; buy 100 XYZ 150 iex sys id a
        expect order a ranked=112
    """)


def test_a_short_sale_displayed_above_the_bid_may_trade_when_the_bid_reaches_it():
    play(f"""{SETUP}ssr XYZ on
        short 100 XYZ 20.05 iex id a; short 100 XYZ 20.05 iex hidden id b; tape quote XYZ 500 20.05 20.10 500
        as ann; buy 200 XYZ 20.05 iex ioc; as trader; expect order a filled=100; expect order b filled=0
    """)


def test_the_restriction_lasts_through_the_next_trading_day_and_not_at_night():
    play(f"""{SETUP}tape trade XYZ 1 18; clock 20:00
        as ann; buy 100 XYZ 18 ats; as trader; short 100 XYZ 18 ats id n; expect order n status=filled
        clock 17:00; tape quote XYZ 500 18 18.10 500; short 100 XYZ 18 sys id a; expect order a filled=0
        clock 10:00; tape quote XYZ 500 18 18.10 500; short 100 XYZ 18 id b; expect order b status=filled
    """)


def test_a_lock_that_breaks_starts_the_wait_again():
    play(f"""{SETUP}
        buy 100 XYZ 20.05 id a; tape quote XYZ 1 20 20.05 500; wait 700ms
        tape quote XYZ 1 20 20.06 500; tape quote XYZ 1 20 20.05 500; wait 700ms; expect order a filled=0
        wait 50ms; expect order a filled=100
    """)


def test_a_locked_reserve_routes_from_its_reserve_and_keeps_its_place():
    player = play(f"""{SETUP}
        buy 500 XYZ 20.05 iex show 200 route take-resweep id r; buy 100 XYZ 20.05 iex id p
        tape quote XYZ 1 20 20.05 250 on ARCA; wait 1s; expect order r filled=250
        as ann; sell 200 XYZ 20.05 iex
    """)
    assert makers(player) == [("r", 200)]


def test_shares_resting_away_fill_at_their_limit_for_no_more_than_was_there():
    player = play(f"""{SETUP}
        buy 400 XYZ 20.05 iex route rest id a
        tape trade XYZ 900 20.05; tape trade XYZ 900 20.04 on ARCA; expect order a filled=0
        tape quote XYZ 500 20.00 20.03 150; expect order a filled=150 avg_price=20.05
        tape quote XYZ 500 20.00 20.03 900; expect order a status=filled; expect quote XYZ ask_size=650
    """)
    assert {fill.venue for fill in player.of(Fill)} == {"PRIMARY"}


def test_a_kept_market_order_ends_with_regular_hours():
    play(f"""{SETUP}
        buy 700 XYZ mkt id a; expect order a status=working filled=500
        tape quote XYZ 1 20 20.20 100; expect order a filled=600
        clock 16:00; expect order a reason=session_end
    """)


def test_a_gtc_order_is_sent_anew_each_day():
    play(f"""{SETUP}
        buy 100 XYZ 19 gtc id a; clock 16:00; expect order a status=held
        clock 09:00; expect order a status=pending; clock 09:30; expect quote XYZ iex bid=19
    """)
