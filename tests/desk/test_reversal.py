"""Orders that protect a position never reverse it, even while their desk hears nothing."""

import pytest
from msgspec.structs import replace

from tests.support.scripts import ScriptPlayer, play
from tests.support.shared_engine import SharedEngine
from tests.support.sync_engine import SyncEngine
from tws.desk.events import Alert, Notice
from tws.model.commands import Modify, Place
from tws.model.events import OrderUpdate
from tws.model.terms import Route, Side, Terms
from tws.model.times import describe_time

SETUP = "list XYZ close 50; account ann customer; account mm lp"
CLOCKS = {"ats": "21:00", "iex": "10:00"}


def long(venue, exits=""):
    return f"clock {CLOCKS[venue]}; as mm; sell 300 XYZ 50 {venue}; as trader; buy 300 XYZ 50 {venue} {exits}"


@pytest.fixture
async def players():
    """The desk that holds the stops, and another program."""
    async with SharedEngine() as engine, engine.desk() as desk, engine.desk(holds_stops=False) as other:
        await ScriptPlayer(desk).play(SETUP)
        yield ScriptPlayer(desk), ScriptPlayer(other)


def test_a_brackets_exits_follow_a_plain_sale_and_its_bust_and_end_with_the_position():
    play(f"""
        {SETUP}; {long("ats", "profit 51 loss 49 id b")}; as mm; buy 900 XYZ 50 ats; as trader
        sell 100 XYZ 50 ats; expect order b.loss qty=200 status=armed; expect order b.profit qty=200
        bust T2; expect order b.loss qty=300; expect order b.profit qty=300
        sell 400 XYZ 50 ats; expect position XYZ qty=-100
        expect order b.loss status=cancelled reason=linked
        expect order b.profit status=cancelled reason=linked
    """)


@pytest.mark.parametrize(
    ("venue", "exits"),
    [
        ("ats", "profit 51 100 profit 52"),
        ("ats", "; sell all XYZ 51"),
        ("iex", "profit 51 loss 49"),
        ("iex", "; protect XYZ profit 51"),
    ],
)
@pytest.mark.parametrize(
    ("meanwhile", "left"),
    [
        ("sell 250 XYZ 50.50 VENUE", 0),  # the same sweep takes this first
        ("as mm; buy 250 XYZ 50 VENUE; as trader; sell 250 XYZ 50 VENUE", 0),
        ("as mm; buy 350 XYZ 50 VENUE; as trader; sell 350 XYZ 50 VENUE", -50),
        ("bust T1", 0),
        ("halt XYZ; bust T1; resume XYZ", 0),
    ],
)
async def test_the_engine_keeps_a_target_within_the_position(players, venue, exits, meanwhile, left):
    user, other = players
    await user.play(f"set overnight on; {long(venue, exits)}; tape quote XYZ 100 48 53 100")
    user.desk.channel.link.is_frozen = True
    await other.play(f"as trader; {meanwhile.replace('VENUE', venue)}; as ann; buy 900 XYZ 52 {venue}")
    await other.play(f"as trader; expect position XYZ qty={left}")
    user.desk.channel.link.wake()
    await user.play(f"wait 1s; expect position XYZ qty={left}")
    assert not any(order.is_open for order in await user.play("orders"))


@pytest.mark.parametrize("sweep", ["600 XYZ 52 iex fok", "600 XYZ 52 iex ioc minqty 400"])
@pytest.mark.parametrize(
    "offers", ["profit 51; sell 300 XYZ 50.50 iex", "; sell 300 XYZ 51 iex oca g; sell 300 XYZ 52 iex oca g"]
)
def test_an_order_with_a_minimum_cannot_count_on_shares_that_would_reverse(offers, sweep):
    play(f"""
        {SETUP}; {long("iex", offers)}; as ann; buy {sweep} id a; expect order a filled=0
        as mm; sell 300 XYZ 52 iex; as ann; buy {sweep} id b; expect order b filled=600
        as trader; expect position XYZ qty=0
    """)


def test_a_fired_stop_that_is_waiting_for_a_buyer_ends_with_the_position():
    play(f"""
        {SETUP}; {long("iex")}; tape quote XYZ 100 48.90 49 100
        sell 300 XYZ stop 49 limit 49 reduce-only id s
        tape trade XYZ 100 49; expect order s status=working; bust T1
        expect order s status=cancelled reason=no_position
    """)


def test_the_stop_of_one_bracket_is_no_short_sale_beside_the_target_of_another():
    play("""
        list XYZ close 50 no-short; clock 10:00; tape quote XYZ 900 49.99 50 900
        buy 100 XYZ 50 loss 49 id a; buy 100 XYZ 50 profit 52 id b; sell 100 XYZ 49.99
        tape quote XYZ 900 48.99 49 900; tape trade XYZ 100 49
        expect order a.loss status=filled short=false; expect order b.profit status=cancelled
    """)


def test_the_exits_of_an_entry_that_turns_the_position_round_close_only_what_it_opened():
    play(f"""
        {SETUP}; {long("ats")}; as mm; buy 400 XYZ 50 ats; as trader
        sell 400 XYZ 50 ats profit 49 loss 51 id b
        expect order b.profit qty=100; expect order b.loss qty=100
    """)


def test_the_exits_of_an_entry_that_only_closes_a_position_open_it_again():
    play(f"""
        {SETUP}; {long("ats")}; as mm; buy 100 XYZ 50 ats; as trader; sell 100 XYZ 50 ats profit 49 id b
        as mm; sell 100 XYZ 49 ats; as trader; expect order b.profit status=filled
        expect position XYZ qty=300
    """)


@pytest.mark.parametrize(
    ("ending", "status"), [("as mm; sell 300 XYZ 49.50 ats", "working"), ("cancel b.profit", "cancelled")]
)
def test_exits_wait_for_shares_that_another_bracket_will_open_again(ending, status):
    player = play(f"""
        {SETUP}; {long("ats", "profit 51 loss 49 id a")}; as mm; buy 300 XYZ 50 ats; as trader
        sell 300 XYZ 50 ats profit 49.50 id b; expect order a.loss status=held; why a.profit; why a.loss
        {ending}; as trader; expect order a.profit status={status}
        expect order a.loss status={"armed" if status == "working" else status}
    """)
    target, stop = (why.lines[-1] for why in player.records[-2:])
    assert "will send it again" in target
    assert "shares for it to close again" in stop


def test_exits_do_not_wait_for_a_bracket_whose_entry_could_now_open_a_position():
    play(f"""
        {SETUP}; {long("ats", "loss 49 id a")}; as mm; buy 10 XYZ 50.50 ats; as trader
        sell 50 XYZ 50.50 ats loss 51 id b; as mm; buy 290 XYZ 50 ats; as trader; sell 290 XYZ 50 ats
        expect position XYZ qty=0; expect order a.loss status=cancelled reason=linked
    """)


@pytest.mark.parametrize(("target", "trim"), [("", ""), ("profit 51", ""), ("profit 51", "sell half XYZ 52")])
def test_a_stop_that_turns_the_position_round_does_not_pass_an_exit_that_fired_before_it(target, trim):
    play(f"""
        {SETUP}; {long("ats", f"{target} loss 49 id a")}; {trim}; sell 200 XYZ stop 49 ats id turn
        as mm; buy 900 XYZ 48.90 ats; as trader; tape trade XYZ 100 49
        expect order a.loss filled=300; expect order turn filled=200; expect position XYZ qty=-200
    """)


def test_why_says_that_a_fired_stop_for_more_than_the_position_is_short():
    player = play(f"""
        {SETUP}; {long("iex")}; sell 400 XYZ stop 49 id s
        tape quote XYZ 100 48.99 49.01 900; tape trade XYZ 100 49
        ssr XYZ on; tape quote XYZ 900 48.98 49.01 900
        expect order s short=true filled=100; why s
    """)
    assert "short-sale restriction" in " ".join(player.records[-1].lines)


@pytest.mark.parametrize("closing", ["sell 300 XYZ 50 ats", "flatten", "set work on; flatten"])
def test_busting_the_trade_that_ended_the_exits_raises_one_alert(closing):
    player = play(
        f"{SETUP}; {long('ats', 'loss 49')}; as mm; buy 300 XYZ 50 ats; as trader; {closing}; bust T2"
    )
    assert ["may have no protection" in alert.text for alert in player.of(Alert)] == [True]


@pytest.mark.parametrize(("side", "qty", "reason"), [(Side.SELL, 300, None), (Side.BUY, 500, "no_position")])
async def test_any_client_can_send_a_reduce_only_order(players, side, qty, reason):
    user, _ = players
    await user.play(long("ats"))
    terms = Terms(side=side, qty=500, symbol="XYZ", price=50_0000, route=Route.ATS, id="r", reduce_only=True)
    await user.desk.ask(Place(order=terms), "trader")
    order = user.desk.traders["trader"].order("r")
    assert (order.qty, order.reason) == (qty, reason)


async def test_an_older_desks_sale_of_all_the_shares_replaces_a_newer_ones(players):
    user, _ = players
    await user.play(f"{long('ats')}; sell all XYZ 51 id new")
    terms = Terms(side=Side.SELL, qty=300, symbol="XYZ", price=52_0000, route=Route.ATS, gives_way=True)
    await user.desk.ask(Place(order=terms), "trader")
    await user.play("as mm; buy 900 XYZ 52 ats; as trader; expect position XYZ qty=0")


def test_the_audit_of_a_target_that_was_sent_again_has_both_of_its_orders():
    player = play(f"""
        {SETUP}; clock 10:00; as mm; sell 100 XYZ 50 iex; sell 200 XYZ 50 iex
        as trader; buy 300 XYZ 50 iex profit 51 id a; halt XYZ; bust T1; wait 1m; resume XYZ; audit a.profit
    """)
    steps = [(step.change, step.order.qty) for step in player.records]
    assert steps == [("held", 0), ("accepted", 300), ("cancelled", 300), ("accepted", 200)]


def test_a_change_does_not_revive_an_order_whose_exclusive_group_has_traded():
    engine = SyncEngine()
    engine.open_account("ann")
    bid = Terms(side=Side.BUY, qty=9, symbol="AAPL", price=250_0000, route=Route.ATS)
    for id in "ab":
        engine.do(Place(order=replace(bid, id=id, wire_id=f"{id}~1", group="g", exclusive=True)), "trader")
    engine.do(Place(order=replace(bid, side=Side.SELL)), "ann")
    assert engine.do(Modify(id="b", price=251_0000), "trader").reason == "too_late"


@pytest.mark.parametrize(
    ("first", "second"), [("iex", "iex"), ("", "iex"), ("iex", ""), ("iex hidden", "iex")]
)
def test_a_buy_and_a_sale_in_one_group_do_not_trade_with_each_other(first, second):
    play(f"""
        {SETUP}; clock 10:00; tape quote XYZ 900 49 51 900
        buy 100 XYZ 50 {first} oca g id b; sell 100 XYZ 50 {second} oca g id s
        expect order b status=cancelled reason=self_trade filled=0; expect order s status=working filled=0
    """)


@pytest.mark.parametrize(
    ("ending", "then"),
    [
        ("resume XYZ", "working"),
        ("cancel a.profit", "cancelled"),
        ("cancel all", "cancelled"),
        ("clock 16:01", "cancelled"),
    ],
)
def test_a_target_that_must_shrink_in_a_halt_is_held_and_is_cancelled_only_for_good(ending, then):
    player = play(f"""
        {SETUP}; clock 10:00; as mm; sell 100 XYZ 50 iex; sell 200 XYZ 50 iex
        as trader; buy 300 XYZ 50 iex profit 51 id a; halt XYZ; bust T1
        expect order a.profit status=held; {ending}; expect order a.profit status={then}
    """)
    told = [update.order.status for update in player.of(OrderUpdate) if update.order.id == "a.profit"]
    assert told[-3:] == ["working", "held", then]


@pytest.mark.parametrize(
    ("tif", "ending", "reason", "time"),
    [
        ("", "cancel a.profit", "requested", "10:00"),
        ("", "cancel all", "requested", "10:00"),
        ("", "clock 16:30", "session_end", "16:00"),
        ("gtt 11:00", "clock 11:30", "expired", "11:00"),
    ],
)
def test_a_held_target_says_why_and_when_it_ended(tif, ending, reason, time):
    player = play(f"""
        {SETUP}; clock 10:00; as mm; sell 100 XYZ 50 iex; sell 200 XYZ 50 iex
        as trader; buy 300 XYZ 50 iex {tif} profit 51 id a; halt XYZ; bust T1
        {ending}; expect order a.profit status=cancelled reason={reason}
        clock 21:00; expect order a.profit reason={reason}
    """)
    [*_, last] = (update for update in player.of(OrderUpdate) if update.order.id == "a.profit")
    assert (last.order.reason, describe_time(last.time)) == (reason, f"Tue {time}")


@pytest.mark.parametrize(
    ("stop", "warning"),
    [
        ("gtt 09:30", "s cannot fire"),
        ("iex outside-rth gtt 07:00", "s cannot fire"),
        ("gtt 09:31", "s will sleep until Tue 09:30"),
    ],
)
def test_a_stop_that_expires_before_it_wakes_says_so(stop, warning):
    [notice] = play(f"{SETUP}; sell 100 XYZ stop 49 {stop} id s").of(Notice)
    assert notice.text.startswith(warning)


def test_a_held_target_shows_the_size_that_is_left_to_it_and_can_be_changed():
    player = play(f"""
        {SETUP}; clock 10:00; as mm; sell 100 XYZ 50 iex; sell 200 XYZ 50 iex
        as trader; buy 300 XYZ 50 iex profit 51 loss 49 id a; halt XYZ; bust T1
        modify a.profit price 48; expect reply reason=bad_combination
        modify a.profit price 52 gtt 17:00; expect order a.profit status=held qty=200 price=52
        clock 16:30; resume XYZ; expect order a.profit status=working qty=200 price=52
    """)
    told = [(each.change, each.order.qty) for each in player.of(OrderUpdate) if each.order.id == "a.profit"]
    assert told[-3:] == [("held", 200), ("modified", 200), ("accepted", 200)]


def test_a_held_target_refuses_a_price_outside_the_band():
    play(f"""
        {SETUP}; clock 21:00; as mm; sell 100 XYZ 50 ats; sell 200 XYZ 50 ats
        as trader; buy 300 XYZ 50 ats profit 51 id a; halt XYZ; bust T1
        modify a.profit price 53.51; expect reply reason=outside_band; modify a.profit price 53.50
        resume XYZ; expect order a.profit status=working qty=200 price=53.50
    """)


async def test_another_desk_is_not_told_that_a_held_target_is_cancelled(tmp_path):
    database = tmp_path / "desk.db"
    async with SharedEngine() as engine, engine.desk(database=database) as desk:
        await ScriptPlayer(desk).play(f"{SETUP}; {long('ats', 'profit 51 id b')}; sell all XYZ 52 ats")
        async with engine.desk(database=database) as second:
            await ScriptPlayer(second).play(
                "expect order b.profit status=held qty=0; cancel b.profit; expect reply reason=stops_held"
            )


def test_a_target_that_was_once_held_is_forgotten_before_its_time_runs_out():
    play(f"""
        {SETUP}; as mm; sell 300 XYZ 50 ats; as trader
        buy 300 XYZ 50 overnight profit 51 loss 49 gtt 2026-03-04 12:00 id b; sell all XYZ 53 ats id x
        cancel x; as mm; buy 300 XYZ 51 ats; as trader; clock 2026-03-03 21:00; clock 2026-03-04 13:00
        expect order b.profit status=filled
    """)


def test_a_target_that_is_sent_again_keeps_its_fills_and_outlives_a_bust_of_one():
    player = play(f"""
        {SETUP}; {long("ats", "profit 51 id b")}; as mm; buy 100 XYZ 51 ats
        as trader; sell all XYZ 53 ats id x; modify b.profit price 52; cancel x
        expect order b.profit status=working qty=300 filled=100
        as mm; buy 100 XYZ 52 ats; as trader; expect order b.profit filled=200 avg_price=51.50 commission=2
        bust T2; expect order b.profit status=working qty=300 filled=100
        clock 04:00; clock 21:00; expect order b.profit status=cancelled filled=100
    """)
    told = [update.order.status for update in player.of(OrderUpdate) if update.order.id == "b.profit"]
    assert told.count("cancelled") == 1
