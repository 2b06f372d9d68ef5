"""When stops fire, what they send, and when they end."""

import pytest

from tests.support.scripts import play
from tws.desk.events import Alert, Notice
from tws.model.events import Change, Fill, OrderUpdate

NIGHT = "list XYZ close 50; account ann customer; account mm lp\n"
DAY = f"clock 2026-03-03 10:00; {NIGHT}tape quote XYZ 5000 49.98 50.02 5000\n"
ARMED, FIRED = "expect order s triggered=false", "expect order s triggered=true"


@pytest.mark.parametrize(("sale", "result"), [("49.75", FIRED), ("49.7499", ARMED)])
def test_a_sale_may_be_half_a_percent_outside_the_quote(sale, result):
    play(f"""
        {DAY}tape quote XYZ 100 50.00 50.02 100; sell 1 XYZ stop 49.90 id s; tape trade XYZ 1 {sale}
        {result}
    """)


def test_the_leeway_is_a_setting():
    play(f"{DAY}set leeway 2%; sell 1 XYZ stop 49.90 id s; tape trade XYZ 1 49; {FIRED}")


def test_a_sale_is_checked_again_when_the_quote_catches_up():
    play(
        f"{DAY}sell 1 XYZ stop 49.50 id s; tape trade XYZ 1 49; {ARMED}; tape quote XYZ 9 49 49.05 9; {FIRED}"
    )


def test_a_sale_from_before_arming_never_counts():
    play(f"{DAY}tape trade XYZ 1 49; sell 1 XYZ stop 49.50 force id s; tape quote XYZ 9 49 49.05 9; {ARMED}")


def test_a_default_stop_needs_an_uncrossed_quote_on_the_primary_itself():
    play(f"""{DAY}sell 1 XYZ stop 49.99 id s
        tape quote XYZ 9 49.98 50.02 9 on ARCA; tape quote XYZ 9 50.00 49.99 9
        tape trade XYZ 1 49.99; {ARMED}
        tape quote XYZ 9 49.99 49.99 9; {FIRED}
    """)


@pytest.mark.parametrize(
    ("quote", "sale", "result"),
    [
        ("0 - - 0", "47", FIRED),
        ("9 49.90 - 0", "49", ARMED),
        ("0 - 50.10 9", "49", FIRED),
        ("9 50.00 49.00 9", "49.20", FIRED),
        ("9 50.00 49.00 9", "48.70", ARMED),
    ],
)
def test_outside_regular_hours_a_sale_is_checked_against_the_sides_that_exist(quote, sale, result):
    play(f"""
        {NIGHT}tape quote XYZ {quote}; sell 1 XYZ stop 49.50 overnight id s; tape trade XYZ 1 {sale}
        {result}
    """)


@pytest.mark.parametrize(
    ("options", "time", "result"),
    [
        ("outside-rth", "04:00", ARMED),
        ("outside-rth", "08:00", FIRED),
        ("outside-rth gtc", "19:45", ARMED),
        ("ats gtc", "10:00", ARMED),
        ("iex outside-rth", "21:00", ARMED),
        ("iex outside-rth", "08:00", FIRED),
        ("iex", "08:00", ARMED),
    ],
)
def test_a_stop_fires_only_in_its_hours(options, time, result):
    play(f"{NIGHT}sell 1 XYZ stop 49.50 {options} id s; clock {time}; tape trade XYZ 1 49; {result}")


def test_a_stop_in_an_otc_symbol_fires_by_night_and_takes_another_centres_quote():
    play("""
        list OTC close 5 otc; tape quote OTC 9 4.90 5 9; sell 1 OTC stop 4.95 id s
        tape trade OTC 1 4.90; expect order s status=filled
    """)


def test_a_stop_does_not_fire_during_a_halt():
    play(f"{DAY}sell 1 XYZ stop 49.99 id s; halt XYZ; tape trade XYZ 1 49.98; {ARMED}")


def test_a_stop_that_will_sleep_says_so_and_how_to_wake_it():
    player = play(f"{NIGHT}sell 1 XYZ stop 49; set overnight on; sell 1 XYZ stop 49")
    (notice,) = player.of(Notice)
    assert "09:30" in notice.text
    assert "outside-rth" in notice.text


@pytest.mark.parametrize(
    ("stop", "reason"),
    [
        ("buy 1 XYZ stop 50", "stop_through_market"),
        ("buy 1 XYZ stop 50.005", "bad_price"),
        ("buy 1 XYZ stop 51 limit 51.001", "bad_price"),
        ("buy 0 XYZ stop 51", "bad_quantity"),
        ("buy 1 NOPE stop 51", "unknown_symbol"),
        ("buy 1 XYZ stop 51 alo", "bad_combination"),
        ("buy 1 XYZ stop 51 gtt 2026-03-02 19:00", "bad_expiry"),
        ("sell 1 XYZ trail 0", "bad_price"),
        ("sell 1 XYZ trail 0.005", "bad_price"),
        ("sell 1 XYZ trail 100%", "bad_price"),
        ("as mm; buy 1 XYZ stop 51", "not_permitted"),
        ("account ann customer no-overnight; as ann; buy 1 XYZ stop 51 outside-rth", "not_permitted"),
    ],
)
def test_a_stop_that_could_never_work_is_rejected_when_it_is_placed(stop, reason):
    play(f"{NIGHT}{stop} id s; expect reply reason={reason}; expect order s status=rejected")


@pytest.mark.parametrize(
    ("stop", "sale", "limit"),
    [
        ("sell 1 XYZ stop 49.90", "49.87", "48.38"),
        ("buy 1 XYZ stop 50.10", "50.13", "51.63"),
        ("buy 1 XYZ stop 52", "53", "53.50"),
    ],
)
def test_by_night_a_stop_becomes_a_limit_through_its_price_within_the_band(stop, sale, limit):
    player = play(
        f"{NIGHT}{stop} ats id s; tape trade XYZ 1 {sale}; expect order s status=working price={limit}"
    )
    assert not player.of(Alert)
    assert Change.REJECTED not in [update.change for update in player.of(OrderUpdate)]


def test_a_stop_limit_outside_the_band_is_not_moved_and_raises_an_alert_until_dismissed():
    player = play(f"""{NIGHT}sell 1 XYZ stop 49 limit 40 ats id s; tape trade XYZ 1 49
        expect order s status=rejected reason=outside_band triggered=true price=40
        alerts; dismiss 1; alerts
    """)
    assert player.records == player.of(Alert)
    assert "outside the band" in player.records[0].text


def test_an_order_that_ends_unfilled_raises_an_alert_but_one_that_the_trader_cancels_does_not():
    player = play(f"""{NIGHT}sell 1 XYZ stop 49 ats id s; sell 1 XYZ stop 49 ats id t; tape trade XYZ 1 49
        modify t price 48; expect order t price=48; modify t stop 47; expect reply reason=too_late
        cancel t; clock 03:50
    """)
    assert [alert.id for alert in player.of(Alert)] == ["s"]


def test_the_order_of_a_stop_fired_by_night_works_in_the_pre_market():
    play(f"""
        {NIGHT}sell 100 XYZ stop 49 overnight id s; tape trade XYZ 1 49; clock 08:01
        expect order s status=working venue=IEX
    """)


def test_a_fired_stop_keeps_its_evidence():
    player = play(f"{DAY}sell 1 XYZ stop 49.99 id s; wait 1s; tape trade XYZ 7 49.98; order s")
    evidence = player.records[0].terms.trigger
    assert (evidence.last, evidence.last_size, evidence.bid, evidence.ask) == (499_800, 7, 499_800, 500_200)
    assert evidence.time == player.records[0].triggered_at == evidence.armed_at + 10**9


def test_stops_that_one_sale_fires_go_out_in_the_order_of_arming_across_accounts():
    player = play(f"""{DAY}
        sell 1 XYZ stop 49.98 id a; as ann; sell 1 XYZ stop 49.99 id b; as trader
        sell 1 XYZ stop 49.98 outside-rth id c
        tape trade XYZ 1 49.98
    """)
    assert [fill.id for fill in player.of(Fill)] == ["a", "b", "c"]


def test_one_stops_fill_fires_the_next_before_the_command_ends():
    play(f"""{NIGHT}as mm; buy 1 XYZ 49 ats; buy 1 XYZ 48 ats; buy 1 XYZ 47.50 ats
        as trader; sell 1 XYZ stop 49 ats; sell 1 XYZ stop 48 ats id s
        as ann; sell 1 XYZ 49 ats; as trader; expect order s avg_price=47.50
    """)


@pytest.mark.parametrize(
    ("options", "last_armed", "reason"),
    [
        ("", "15:59:59", "session_end"),
        ("ats", "03:49:59", "session_end"),
        ("iex sys", "17:29:59", "session_end"),
        ("gtt 2026-03-05 12:00", "2026-03-05 11:59:59", "expired"),
    ],
)
def test_an_unfired_stop_ends_when_its_order_would_have(options, last_armed, reason):
    play(f"""{NIGHT}sell 1 XYZ stop 40 {options} id s; clock {last_armed}; expect order s status=armed
        wait 1s; expect order s status=cancelled reason={reason}; clock +200h; expect order s status=cancelled
    """)


def test_gtc_keeps_a_stop_even_a_directed_one():
    play(f"""
        {NIGHT}sell 1 XYZ stop 49 ats gtc id s; clock +168h; tape trade XYZ 1 49
        expect order s status=working
    """)


def test_an_armed_stop_can_be_changed():
    play(f"""{DAY}sell 1 XYZ stop 49 id s
        modify s stop 50; expect reply reason=stop_through_market
        modify s qty 0; expect reply reason=bad_quantity; expect order s stop=49 qty=1
        modify s stop 49.99 qty 5 price 49.90 gtt 11:00
        expect order s stop=49.99 qty=5 price=49.90 status=armed
        tape trade XYZ 1 49.98; expect order s filled=5
    """)


def test_double_last_skips_a_bad_print_and_is_broken_by_a_good_one():
    play(f"""{DAY}tape trade XYZ 1 50.02; buy 1 XYZ stop 50.02 trigger double-last force id s
        tape trade XYZ 1 50.02; tape quote XYZ 9 49.98 50.02 9; {ARMED}
        tape trade XYZ 1 50.00; tape trade XYZ 1 50.02; {ARMED}
        tape trade XYZ 1 40; tape trade XYZ 1 50.02; {FIRED}
    """)


def test_a_sell_watches_the_ask_and_a_smaller_size_is_no_new_ask():
    play(f"""{DAY}sell 1 XYZ stop 49.90 trigger double-bid-ask id s
        tape quote XYZ 9 49.80 49.91 9; tape quote XYZ 9 49.80 49.90 9
        tape quote XYZ 9 49.70 49.90 8; {ARMED}
        tape quote XYZ 9 49.70 49.89 1; {FIRED}
    """)


def test_a_quote_method_waits_for_the_next_change_and_ignores_sales():
    play(f"""
        {DAY}buy 1 XYZ stop 49.90 trigger bid-ask force id s; tape trade XYZ 1 50; {ARMED}
        tape quote XYZ 9 49.98 50.03 9; {FIRED}
    """)


def test_a_midpoint_half_a_tick_short_does_not_fire():
    play(f"""
        {DAY}buy 1 XYZ stop 50.10 trigger mid id s; tape quote XYZ 9 50.09 50.10 9; {ARMED}
        tape quote XYZ 9 50.09 50.11 9; {FIRED}
    """)


def test_a_percentage_trail_is_rounded_away_from_the_market_and_never_loosens():
    play(f"""{NIGHT}sell 1 XYZ trail 1.5% ats id s; buy 1 XYZ trail 1.5% ats id b
        expect order s stop=49.25; expect order b stop=50.75
        tape trade XYZ 1 50.11; tape trade XYZ 1 49.89; tape trade XYZ 1 50
        expect order s stop=49.35; expect order b stop=50.64
    """)


def test_a_trail_follows_what_its_method_watches_and_only_in_its_hours():
    play(f"""{DAY}sell 1 XYZ trail 0.50 trigger bid-ask gtc id s; expect order s stop=49.52
        tape trade XYZ 1 50.20; tape quote XYZ 9 50 - 0; tape quote XYZ 9 50 50.10 9
        expect order s stop=49.60
        clock 16:00; tape quote XYZ 9 51 51.10 9; expect order s stop=49.60
    """)


def test_reduce_only_stops_share_the_position_in_the_order_that_they_fire():
    play(f"""{NIGHT}as mm; sell 150 XYZ 50 ats; as trader; buy 150 XYZ 50 ats
        sell 100 XYZ stop 49 ats reduce-only id a; sell 100 XYZ stop 49 ats reduce-only id b
        sell 100 XYZ stop 48 ats reduce-only id c; buy 1 XYZ stop 51 ats reduce-only id d
        tape trade XYZ 1 49; expect order a qty=100; expect order b qty=50
        tape trade XYZ 1 47.50; expect order c status=cancelled reason=no_position triggered=true
        cancel a; cancel b; tape trade XYZ 1 51; expect order d reason=no_position
    """)


def test_an_offset_is_never_rounded():
    play(f"""{NIGHT}sell 1 XYZ trail 1 offset 0.005; expect reply reason=bad_price
        list LOW close 0.50; sell 1 LOW trail 0.01 offset 0.005 id s; expect order s price=0.485
    """)


def test_a_rejected_stop_can_be_looked_up_on_a_later_trade_date():
    player = play(f"{NIGHT}sell 1 XYZ stop 50 id s; clock +24h; expect order s status=rejected; orders")
    assert player.records == []


@pytest.mark.parametrize("bad_print", ["60", "40"])
def test_a_bad_print_does_not_start_a_trail(bad_print):
    play(f"{DAY}tape trade XYZ 1 {bad_print}; sell 1 XYZ trail 1 id s; expect order s stop=49")


def test_a_bad_print_does_not_fire_a_stop_when_the_quote_gets_there_much_later():
    play(f"""{DAY}sell 1 XYZ stop 49.50 id s; tape trade XYZ 1 49; wait 2m
        tape quote XYZ 9 49 49.05 9; {ARMED}; tape trade XYZ 1 49; {FIRED}
    """)


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        ("list XYZ close 50 no-short; short 1 XYZ stop 49", "no_locate"),
        ("list XYZ close 50 otc; buy 1 XYZ stop 51 fok", "bad_combination"),
        ("list XYZ close 50 otc; buy 1 XYZ stop 51 limit 51 alo overnight", "bad_combination"),
        ("buy 200 XYZ stop 51 limit 51 alo overnight show 100", "bad_combination"),
        ("sell 700k XYZ stop 49 limit 1", "bad_quantity"),
    ],
)
def test_a_stop_is_refused_if_no_venue_that_it_can_reach_would_take_its_order(order, reason):
    play(f"{DAY}{order}; expect reply reason={reason}")


@pytest.mark.parametrize(
    ("tif", "time", "fired"),
    [("gtx", "16:30", "true"), ("gtt +23h", "08:30", "true"), ("gtc", "16:30", "false")],
)
def test_a_loss_exit_fires_in_the_hours_in_which_its_entry_trades(tif, time, fired):
    play(f"""{DAY}buy 1 XYZ 50.02 {tif} loss 49.99 id b; clock {time}; tape trade XYZ 1 49.98
        expect order b.loss triggered={fired}
    """)


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("sell 700k XYZ 1", "bad_quantity"),
        ("set max-value 1000; sell 100 XYZ 1", "precaution"),
        ("as ann; short 20 XYZ 60 id a; modify a price 1 qty 1000", "buying_power"),
        ("tape quote XYZ 900 200 201 900; as ann; short 30 XYZ 1", "buying_power"),
    ],
)
def test_a_sale_is_worth_the_market_however_low_its_limit(script, reason):
    play(f"{DAY}account ann customer cash 1000; {script}; expect reply reason={reason}")


def test_trails_that_share_a_high_still_fire_one_by_one():
    play(f"""{NIGHT}sell 1 XYZ trail 0.10 ats id a; sell 1 XYZ trail 0.50 ats id b; tape trade XYZ 1 51
        tape trade XYZ 1 50.95; sell 1 XYZ trail 0.30 ats id c; sell 1 XYZ trail 0.20 ats id d
        tape trade XYZ 1 50.98; expect order a stop=50.90; expect order c stop=50.68
        tape trade XYZ 1 52; cancel a; tape trade XYZ 1 51.85; expect order d triggered=false stop=51.80
        tape trade XYZ 1 51.70; expect order d triggered=true; expect order c triggered=true
        cancel c; cancel d
        expect order b triggered=false stop=51.50; tape trade XYZ 1 51.50; expect order b triggered=true
    """)
