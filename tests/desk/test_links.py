"""Brackets and one-cancels-all groups."""

from random import Random

import pytest

from tests.support.scripts import play
from tws.desk.events import Alert

NIGHT = "list XYZ close 50; account ann customer; account mm lp\n"
BRACKET = f"{NIGHT}buy 300 XYZ 50 ats profit 51 loss 49.50 id b\n"


def test_exits_wait_for_a_fill_and_grow_with_each():
    play(f"""
        {BRACKET}expect order b.profit status=held qty=0; tape trade XYZ 1 49
        expect order b.loss status=held
        as ann; sell 100 XYZ 50 ats; sell 50 XYZ 50 ats
        as trader; expect order b.profit status=working qty=150; expect order b.loss status=armed qty=150
    """)


@pytest.mark.parametrize("ending", ["cancel b", "band XYZ 50.50 52"])
def test_an_entry_that_ends_unfilled_takes_its_exits_with_it(ending):
    play(f"{BRACKET}{ending}; expect order b.profit reason=linked; expect order b.loss reason=linked")


def test_a_rejected_entry_is_the_reply():
    play(f"""
        {NIGHT}buy 1 XYZ 40 ats profit 51 id b; expect reply reason=outside_band low=46.50
        expect order b.profit reason=linked
    """)


def test_the_first_exit_fill_cancels_the_rest_of_the_entry():
    play(f"""{BRACKET}as ann; sell 100 XYZ 50 ats; buy 40 XYZ 51 ats
        as trader; expect order b status=cancelled reason=linked filled=100; expect order b.loss qty=60
        as ann; buy 60 XYZ 51 ats; as trader; expect order b.loss status=cancelled reason=linked
    """)


def test_the_loss_cancels_the_entry_and_the_profit_before_it_goes():
    play(f"""{BRACKET}as ann; sell 100 XYZ 50 ats; as mm; buy 500 XYZ 49.40 ats; sell 1 XYZ 49.90 ats ioc
        as trader; modify b price 49; tape trade XYZ 1 49.40
        expect order b reason=linked; expect order b.profit reason=linked; expect order b.loss filled=101
        expect position XYZ qty=0
    """)


def test_a_profit_that_the_band_rejects_raises_an_alert_and_leaves_the_loss():
    player = play(f"""{NIGHT}as mm; sell 9 XYZ 50 ats; buy 9 XYZ 49 ats
        as trader; buy 9 XYZ 50 ats ioc profit 60 loss 49 id b
        expect order b.profit status=rejected; tape trade XYZ 1 49; expect order b.loss status=filled
    """)
    assert [alert.id for alert in player.of(Alert)] == ["b.profit"]


def test_exits_can_be_moved_or_cancelled_but_not_resized():
    play(f"""{BRACKET}modify b.profit price 52; modify b.loss stop 49; as ann; sell 100 XYZ 50 ats
        as trader; expect order b.profit price=52; expect order b.loss stop=49
        modify b.loss qty 5; expect reply reason=bad_combination
        cancel b.profit; as ann; sell 100 XYZ 50 ats
        as trader; expect order b.profit status=cancelled; expect order b.loss qty=200
    """)


def test_a_stop_can_be_an_entry_and_a_short_has_mirrored_exits():
    play(f"""{NIGHT}as mm; buy 100 XYZ 49 ats
        as trader; short 100 XYZ stop 49 ats profit 48 loss 50 id b; tape trade XYZ 1 49
        expect order b.profit side=buy status=working; expect order b.loss side=buy status=armed
    """)


def test_exits_inherit_the_hours_and_time_in_force():
    play(f"""{NIGHT}as mm; sell 100 XYZ 50 ats; as trader; buy 100 XYZ 50 overnight gtc profit 51 loss 49 id b
        clock +24h; expect order b.profit venue=ATS; tape trade XYZ 1 49; expect order b.loss triggered=true
    """)


def test_cancel_all_ends_a_whole_bracket():
    play(f"""{BRACKET}as ann; sell 100 XYZ 50 ats; as trader; cancel all
        expect order b.profit status=cancelled; expect order b.loss status=cancelled
        expect quote XYZ bid=- ask=-
    """)


def test_any_fill_in_a_group_cancels_the_others():
    play(f"""
        {NIGHT}buy 100 XYZ 49 ats oca g id a; buy 100 AAPL 250 ats oca g id b
        buy 1 XYZ stop 51 oca g id c
        buy 1 XYZ 48 ats oca g id d; cancel d; buy 1 XYZ 48 ats oca other id e
        as ann; sell 1 XYZ 49 ats
        as trader; expect order a status=working; expect order b reason=linked; expect order c reason=linked
        expect order e status=working; buy 1 XYZ 48 ats oca g; expect reply reason=linked
    """)


def test_two_stops_of_a_group_that_one_sale_fires_fill_only_once():
    play(f"""{NIGHT}as mm; buy 900 XYZ 49 ats
        as trader; sell 100 XYZ stop 49.50 ats oca g id a; sell 100 XYZ stop 49 ats oca g id b
        tape trade XYZ 1 49; expect order b reason=linked; expect position XYZ qty=-100
    """)


@pytest.mark.parametrize("seed", range(25))
def test_exits_never_trade_more_than_the_entry_and_always_cover_the_rest(seed):
    random, (start, route) = Random(seed), (("", "ats"), ("clock 10:00", "iex"))[seed % 2]
    sides, prices = ("buy", "sell", "sell"), (49.9, 50, 50, 50.1)
    moves = [
        f"{random.choice(sides)} {random.randint(1, 150)} XYZ {random.choice(prices)} {route}"
        for _ in range(20)
    ]
    player = play(f"""{start}; {NIGHT}tape quote XYZ 9000 49.80 50.20 9000
        buy 400 XYZ 50 overnight profit 50.10 loss 49.90 id b
        {"; ".join(f"as {random.choice(('ann', 'mm'))}; {move}" for move in moves)}
        as trader; order b; order b.profit; order b.loss; position XYZ
    """)
    entry, profit, loss, position = player.records
    assert 0 <= position.qty == entry.filled - profit.filled - loss.filled
    assert position.qty == (loss.qty - loss.filled if loss.is_open else 0)


def test_a_sweep_that_fills_the_entry_and_goes_on_through_the_loss_fires_it():
    play(f"""{BRACKET}as mm; buy 900 XYZ 49.40 ats; as ann; sell 400 XYZ 49.40 ats
        as trader; expect order b.loss status=filled filled=300; expect order b.profit reason=linked
    """)


def test_exits_inherit_the_hours_that_a_stop_entry_implies():
    play(f"""{NIGHT}sell 100 XYZ stop 49 outside-rth profit 48 id b
        as mm; buy 100 XYZ 49 ats; tape trade XYZ 1 49
        as trader; expect order b.profit status=working venue=ATS
    """)


def test_the_exit_of_a_gtc_stop_reaches_the_exchange_which_has_no_gtc():
    play(f"""clock 10:00; {NIGHT}buy 100 XYZ stop 50.10 iex gtc profit 51 id b
        as ann; sell 100 XYZ 50.10 iex; tape quote XYZ 100 50 50.20 100; tape trade XYZ 1 50.10
        as trader; expect order b.profit status=working
    """)


@pytest.mark.parametrize("before", ["", "as ann; sell 1 XYZ 50 ats; as trader"])
def test_exits_follow_a_change_of_the_entrys_expiry(before):
    play(f"""{NIGHT}buy 300 XYZ 50 ats gtt 21:00 profit 51 loss 49.50 id b; {before}
        modify b gtt 22:00; modify b gtt 23:00; clock 22:30; as ann; sell 100 XYZ 50 ats
        as trader; expect order b.profit status=working; expect order b.loss status=armed
        clock 23:00; expect order b.profit reason=expired; expect order b.loss reason=expired
    """)


def test_exits_stand_down_when_the_entrys_fill_is_busted_and_cover_its_next():
    play(f"""{BRACKET}as ann; sell 100 XYZ 50 ats; as trader; modify b.profit price 52; bust T1
        expect quote XYZ ask=-; expect order b.loss status=held qty=0; expect order b status=working
        as ann; sell 30 XYZ 50 ats
        as trader; expect quote XYZ ask=52 ask_size=30; expect order b.loss status=armed qty=30
    """)


def test_a_loss_exit_that_has_fired_shrinks_with_a_bust_too():
    play(f"""{BRACKET}as ann; sell 100 XYZ 50 ats; sell 30 XYZ 50 ats
        as trader; cancel b; tape trade XYZ 1 49.50; expect order b.loss triggered=true qty=130
        bust T1; expect order b.loss status=working qty=30; bust T2; expect order b.loss reason=linked
    """)


def test_a_bracket_that_ends_after_some_idle_days_is_still_in_the_days_orders():
    player = play(f"""{BRACKET}clock +24h; clock +48h; buy 1 XYZ 50 ats loss 49 id c; cancel c; orders""")
    assert [order.id for order in player.records] == ["c", "c.loss"]


@pytest.mark.parametrize(
    ("exits", "named"),
    [
        ("sell 100 XYZ stop 49 ats oca g id a; sell 100 XYZ 52 ats oca g id b", ["a, b"]),
        ("sell 100 XYZ stop 49 ats id a", ["a"]),
        ("sell 40 XYZ stop 49 ats; sell 100 XYZ stop 49 ats reduce-only; buy 9 XYZ stop 52 ats", []),
        ("protect XYZ loss 49 ats", []),
    ],
)
def test_a_bust_that_takes_away_the_shares_of_a_stop_raises_an_alert(exits, named):
    player = play(f"""list XYZ close 50; account ann customer; as ann; sell 60 XYZ 50 ats; sell 40 XYZ 50 ats
        as trader; buy 100 XYZ 50 ats; {exits}; bust T1; alerts
    """)
    assert [alert.text.split(" may now open")[0] for alert in player.records] == named


def test_a_loss_exit_is_sent_again_at_the_bands_edge_though_the_position_changed_meanwhile():
    play("""
        list XYZ close 50; account mm lp; as mm; sell 200 XYZ 50 ats; buy 500 XYZ 49 ats
        as trader; buy 200 XYZ 50 ats loss 49.50 id b; band XYZ 49 51
        sell 50 XYZ stop 49.50 limit 49 ats id s; modify b.loss stop 49.40
        tape trade XYZ 100 49.20; expect order b.loss status=filled; expect position XYZ qty=0
    """)
