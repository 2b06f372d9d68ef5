"""A stop that closes a position, when other sales offer the same shares and a short sale would fail."""

import pytest
from msgspec.structs import replace

from tests.support.scripts import ScriptPlayer, play, private_desk
from tests.support.tickets import ticket
from tws.desk.events import Alert
from tws.model.commands import Place
from tws.model.terms import Evidence, Side, Terms, TriggerMethod
from tws.model.tickets import Ticket, with_exits, with_terms

NO_SHORT = "list XYZ close 50 no-short"
RESTRICTED = "list XYZ close 50"  # the fall starts the short-sale restriction
FALL = "tape quote XYZ 900 44.99 45 900; tape trade XYZ 1 45"


def long(listing, exits=""):
    return f"{listing}; clock 10:00; tape quote XYZ 900 49.99 50 900; buy 100 XYZ 50 {exits}"


@pytest.mark.parametrize(("listing", "reason"), [(NO_SHORT, "no_locate"), (RESTRICTED, "no_position")])
@pytest.mark.parametrize(
    ("orders", "sale"),
    [
        ("; sell 100 XYZ 52 id t; sell 100 XYZ stop 49 id b.loss", "t"),
        ("loss 49 id b; sell 100 XYZ 52 id t", "t"),
        ("profit 52 id a; sell 100 XYZ stop 49 id b.loss", "a.profit"),
    ],
)
def test_the_stop_takes_the_shares(listing, reason, orders, sale):
    if (listing, sale) == (RESTRICTED, "a.profit"):
        reason = "linked"  # as for any exit that is left with no shares
    player = play(f"""
        {long(listing, orders)}; {FALL}
        expect order b.loss filled=100 short=false; expect order {sale} status=cancelled reason={reason}
    """)
    assert not player.of(Alert)


def test_only_as_many_sales_are_cancelled_as_must_be_the_latest_first():
    play(f"""
        {long(NO_SHORT)}; sell 40 XYZ 53 id t; sell 60 XYZ 52 id u; sell 60 XYZ stop 49 id s; {FALL}
        expect order s filled=60; expect order t status=working; expect order u reason=no_locate
    """)


@pytest.mark.parametrize(
    ("stop", "reason"), [("101 XYZ stop 49", "no_locate"), ("100 XYZ stop 49 limit 40", "outside_band")]
)
def test_a_stop_that_is_rejected_cancels_nothing(stop, reason):
    play(f"""
        {long(NO_SHORT)}; clock 21:00; sell 100 XYZ 52 ats id t; sell {stop} ats id s; {FALL}
        expect order s reason={reason}; expect order t status=working
    """)


@pytest.mark.parametrize(("listing", "reason"), [(NO_SHORT, "no_locate"), (RESTRICTED, "buying_power")])
async def test_the_engine_leaves_a_fraction_if_it_rejects_the_stop_that_needs_its_shares(listing, reason):
    async with private_desk() as desk:
        player = ScriptPlayer(desk)
        await player.play(f"account ann customer cash 3000; as ann; {long(listing)}; sell all XYZ 52 id t")
        # The order of a stop that this desk does not hold, so that only the engine can make room for it.
        fired = Evidence(time=0, armed_at=0, method=TriggerMethod.LAST, stop=49_0000, price=49_0000)
        order = replace(ticket("sell 300 XYZ mkt").terms, trigger=fired)
        assert (await desk.ask(Place(order=order), "ann")).reason == reason
        await player.play("expect order t status=working; expect balance buying_power=998")


def test_a_sale_of_a_fraction_makes_way_only_once():
    play(f"""
        {long(NO_SHORT)}; sell 50 XYZ 53 id u; sell half XYZ 52 id t; sell 100 XYZ stop 49 id s; {FALL}
        expect order s filled=100 short=false; expect order t reason=linked; expect order u reason=no_locate
    """)


def test_a_stop_that_the_account_may_no_longer_send_cancels_no_sale():
    play(f"""
        account ann customer; as ann; {long(NO_SHORT)}; clock 21:00; sell 50 XYZ 52 overnight id t
        sell 100 XYZ stop 49 limit 48 overnight id s; account ann customer no-overnight; {FALL}
        expect order s reason=not_permitted; expect order t status=working
    """)


def test_nothing_is_cancelled_where_a_short_sale_can_trade():
    play(f"""
        {long("list XYZ close 48")}; sell 100 XYZ 52 id t; sell 100 XYZ stop 49 id s; {FALL}
        expect order s filled=100 short=true; expect order t status=working
    """)


async def with_a_trimmed_reduce_only_order(desk):
    player = ScriptPlayer(desk)
    await player.play(f"{long(RESTRICTED)}; buy 200 XYZ 50")
    trader = await desk.trader("trader")
    await trader.place(with_terms(ticket("sell 150 XYZ 51 oca g id t"), reduce_only=True))
    await player.play("sell 100 XYZ 53 oca h; sell half XYZ 52 id u; expect order t qty=90")
    return player


@pytest.mark.parametrize(("sold", "left"), [(120, 150), (200, 100), (250, 50)])
async def test_a_reduce_only_order_that_gave_up_shares_grows_back_no_further_than_the_position(sold, left):
    async with private_desk() as desk:
        player = await with_a_trimmed_reduce_only_order(desk)
        await player.play(f"sell {sold} XYZ 49.99; cancel u; expect order t status=working qty={left}")


@pytest.mark.parametrize(("listing", "reason"), [(NO_SHORT, "no_locate"), (RESTRICTED, "no_position")])
def test_a_sale_that_gave_up_shares_is_not_sent_again_once_it_has_made_way_for_a_stop(listing, reason):
    play(f"""
        {long(listing)}; sell 100 XYZ 52 oca g id t; sell half XYZ 51; expect order t qty=50
        sell 100 XYZ stop 49 id s; {FALL}
        expect order s filled=100 short=false; expect order t status=cancelled reason={reason}
    """)


@pytest.mark.parametrize(("time", "route"), [("11:00", "iex"), ("21:00", "ats")])
def test_a_sale_that_gave_up_all_its_shares_is_sent_again_when_it_gets_them_back(time, route):
    play(f"""
        {long(RESTRICTED)}; clock {time}; sell 100 XYZ 52 {route} oca g id t
        sell all XYZ 51 {route} id u; expect order t status=held
        cancel u; expect order t status=working qty=100
    """)


@pytest.mark.parametrize(
    "move",
    [
        "tape quote XYZ 900 51.09 51.10 900; tape trade XYZ 1 51.10",
        "tape quote XYZ 900 48.90 49.10 900; account mm lp; as mm; sell 100 XYZ 49 iex; as trader",
    ],
)
def test_the_exits_of_a_sale_of_a_fraction_buy_its_shares_back(move):
    play(f"""
        {long(RESTRICTED)}; sell half XYZ 49.99 profit 49 loss 51; expect position XYZ qty=50
        {move}; expect position XYZ qty=100
    """)


async def test_a_reduce_only_exit_that_has_nothing_to_close_is_cancelled_for_good():
    async with private_desk() as desk:
        player = ScriptPlayer(desk)
        await player.play(long(RESTRICTED))
        entry = Ticket(terms=Terms(side=Side.SELL, qty=50, symbol="XYZ", price=49_9900, id="e"))
        trader = await desk.trader("trader")
        await trader.place(with_terms(with_exits(entry, 49_0000, None), reduce_only=True))
        await player.play("wait 1s; expect order e.profit status=cancelled reason=linked")


async def test_a_sale_in_a_group_that_reduces_is_not_sent_again_once_it_has_made_way_for_a_stop():
    async with private_desk() as desk:
        player = ScriptPlayer(desk)
        await player.play(long(RESTRICTED))
        trader = await desk.trader("trader")
        await trader.place(replace(ticket("sell 100 XYZ 52 oca g id t"), oca_reduces=True))
        await player.play(f"""
            sell half XYZ 51; expect order t qty=50; sell 100 XYZ stop 49 id s; {FALL}
            expect order s filled=100 short=false; expect order t status=cancelled reason=no_position
        """)


async def test_a_reduce_only_order_gets_the_rest_of_its_shares_back_when_the_position_has_them():
    async with private_desk() as desk:
        player = await with_a_trimmed_reduce_only_order(desk)
        await player.play("""sell 200 XYZ 49.99; cancel u; expect order t qty=100
            buy 20 XYZ 50; expect order t qty=120; buy 200 XYZ 50; expect order t qty=150""")


# The stop fires at 46, and takes the 30 shares that are bid. The rest of its order waits for a new bid.
FIRES_SHORT = "tape quote XYZ 30 46 46.01 900; tape trade XYZ 1 46; expect order s filled=30 short=true"


@pytest.mark.parametrize(
    ("bar", "reason"),
    [("tape trade XYZ 1 45", "no_position"), ("ssr XYZ on", "no_position"), (NO_SHORT, "no_locate")],
)
def test_a_stop_that_has_already_fired_takes_the_shares_when_it_may_no_longer_be_short(bar, reason):
    player = play(f"""
        {long(RESTRICTED)}; sell 100 XYZ 52 id t; sell 100 XYZ stop 49 id s; {FIRES_SHORT}; {bar}
        expect order t reason={reason}; expect order s short=false
        tape quote XYZ 900 44.99 45 900; wait 1s; expect order s filled=100; expect position XYZ qty=0
    """)
    assert not player.of(Alert)


def test_a_fired_stop_whose_rival_has_gone_is_not_held_back_by_a_later_restriction():
    play(f"""
        {long(RESTRICTED)}; sell 100 XYZ 52 id t; sell 100 XYZ stop 49 id s; {FIRES_SHORT}; cancel t
        {FALL}; wait 1s; expect order s filled=100
    """)


def test_of_two_fired_stops_on_the_same_shares_only_the_first_escapes_a_later_restriction():
    play(f"""
        {long(RESTRICTED)}; sell 100 XYZ 52 id t; sell 100 XYZ stop 49 id s; sell 100 XYZ stop 48 id u
        {FIRES_SHORT}; ssr XYZ on; expect order s short=false; expect order u short=true
        {FALL}; wait 1s; expect position XYZ qty=0
    """)


@pytest.mark.parametrize("fall", [FALL, f"{FIRES_SHORT}; ssr XYZ on; {FALL}"])
def test_the_trader_is_told_once_when_the_restriction_holds_back_a_stop_that_reverses(fall):
    player = play(f"""
        {long(RESTRICTED)}; sell 200 XYZ stop 49 id s; {fall}; expect order s status=working short=true
        tape quote XYZ 900 44.90 44.91 900; halt XYZ; resume XYZ; flatten XYZ; expect position XYZ qty=0
    """)
    [alert] = player.of(Alert)
    assert "cannot take the bid" in alert.text


def test_a_sale_of_a_fraction_has_no_exits_if_it_would_shrink_a_stop():
    play(f"""
        {long(RESTRICTED)}; sell 100 XYZ stop 40 id s; sell half XYZ 49.99 profit 49 loss 51
        expect reply reason=bad_combination; expect order s qty=100; expect position XYZ qty=100
    """)


def test_a_sale_that_came_after_the_stop_stays_when_the_restriction_starts():
    play(f"""
        {long(RESTRICTED)}; sell 100 XYZ 52 id t; sell 100 XYZ stop 49 id s; {FIRES_SHORT}
        short 100 XYZ 55 id z; ssr XYZ on; expect order s short=false; expect order z status=working
    """)


def test_a_fired_stop_keeps_the_shares_that_a_bust_leaves():
    play(f"""
        {long(NO_SHORT)}; buy 100 XYZ 50; sell 100 XYZ 52 id t; sell 100 XYZ stop 49 limit 48.90 id s; {FALL}
        bust T1; expect order s status=working short=false; expect order t reason=no_locate
    """)


def test_a_reduce_only_stop_does_not_count_the_sale_in_its_own_group():
    play(f"""
        {long(RESTRICTED, "profit 51")}; sell 100 XYZ 50.50 oca g
        sell 100 XYZ stop 49 reduce-only oca g id s; {FALL}; expect order s filled=100 short=false
    """)


async def test_a_reduce_only_order_that_waits_for_a_profit_makes_way():
    async with private_desk() as desk:
        player = ScriptPlayer(desk)
        await player.play(long(NO_SHORT))
        trader = await desk.trader("trader")
        await trader.place(with_terms(ticket("sell 100 XYZ 52 id t"), reduce_only=True))
        await player.play(f"sell 100 XYZ stop 49 id s; {FALL}; expect order s filled=100 short=false")


def test_a_target_that_was_refused_its_shares_gets_them_once_a_rival_is_cancelled():
    play(f"""
        {long(NO_SHORT)}; buy 100 XYZ 50; sell 100 XYZ stop 49 oca g; sell 100 XYZ 50.50 oca g
        sell 100 XYZ stop 48 oca h; sell 100 XYZ 50.60 oca h id t; sell half XYZ 50.30; sell half XYZ 50.30
        tape quote XYZ 900 48.90 48.95 900; tape trade XYZ 100 48.90; wait 1s
        expect position XYZ qty=100; expect order t status=working qty=100 short=false
    """)


def test_a_worked_reverse_under_the_restriction_raises_no_alert():
    player = play(f"""
        {long(RESTRICTED)}; clock 08:30; set work on; tape quote XYZ 50 49 49.10 50; ssr XYZ on; reverse XYZ
        expect position XYZ qty=50
    """)
    assert not player.of(Alert)


def test_a_kept_market_sale_is_reported_when_it_is_marked_short_on_a_later_try():
    play(f"""
        {long(RESTRICTED)}; buy 100 XYZ 50; tape quote XYZ 30 49.90 50.20 900; sell 200 XYZ mkt id m
        sell 170 XYZ 50.10; account bob customer; as bob; buy 170 XYZ 50.10 iex ioc; as trader
        expect position XYZ qty=0; expect order m filled=30 short=false
        ssr XYZ on; tape quote XYZ 900 49.90 50.20 900; wait 1s; expect order m filled=30 short=true
    """)
