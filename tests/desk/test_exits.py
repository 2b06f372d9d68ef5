"""Exits that scale out, protect shares already held, or shrink with the position, and groups that reduce."""

import pytest
from msgspec.structs import replace

from tests.support.scripts import ScriptPlayer, private_desk
from tests.support.shared_engine import SharedEngine
from tests.support.tickets import ticket
from tws.desk.events import Alert
from tws.model.commands import Modify
from tws.model.events import OrderUpdate
from tws.model.reasons import Reason
from tws.model.tickets import with_exits, with_targets
from tws.model.times import HOUR

NIGHT = "list XYZ close 50; account ann customer; account mm lp"
LONG = "as mm; sell 300 XYZ 50 ats; as trader; buy 300 XYZ 50 ats"


@pytest.fixture
async def player():
    async with private_desk() as desk:
        player = ScriptPlayer(desk)
        await player.play(NIGHT)
        yield player


async def place(player, order, **changes):
    return await (await player.desk.trader("trader")).place(replace(order, **changes))


def scaled(*targets):
    return with_targets(ticket("buy 300 XYZ 50 ats loss 49 id b"), targets)


async def test_targets_take_the_entrys_fills_in_turn_and_the_loss_covers_what_is_left(player):
    await place(player, scaled((51_0000, 100), (52_0000, 100), (53_0000, None)))
    await player.play("""
        as mm; sell 150 XYZ 50 ats; as trader; expect order b.profit qty=100; expect order b.2.profit qty=50
        expect order b.3.profit status=held; expect order b.loss qty=150
        as mm; sell 150 XYZ 50 ats; buy 130 XYZ 52 ats; buy 500 XYZ 49 ats
        as trader; expect order b.3.profit qty=100 short=false; expect order b.loss qty=170
        tape trade XYZ 1 49; expect order b.2.profit reason=linked filled=30; expect position XYZ qty=0
    """)


async def test_one_sweep_through_every_target_leaves_the_position_flat(player):
    await place(player, scaled((51_0000, 100), (52_0000, None)))
    await player.play("""as mm; sell 300 XYZ 50 ats; buy 900 XYZ 53 ats
        as trader; expect position XYZ qty=0; expect order b.loss reason=linked
    """)


@pytest.mark.parametrize("shares", [(200, 101), (0, 100)])
async def test_targets_for_more_than_the_entry_are_refused(player, shares):
    reply = await place(player, scaled((51_0000, shares[0]), (52_0000, shares[1])))
    assert reply.reason is Reason.BAD_QUANTITY


async def test_a_stop_for_part_of_a_bracket_leaves_the_rest_protected(player):
    bracket = ticket("buy 300 XYZ 50 ats profit 51 loss 49 id b")
    part = replace(ticket("sell 300 XYZ stop 49.50 ats id part"), share=100)
    await place(player, bracket, exits=(*bracket.exits, part))
    await player.play("""as mm; sell 300 XYZ 50 ats; buy 500 XYZ 49.50 ats; tape trade XYZ 1 49.50
        as trader; expect order part filled=100 short=false
        expect order b.profit qty=200 status=working; expect order b.loss qty=200 status=armed
    """)


async def test_any_exit_can_be_given_a_size_of_its_own(player):
    await player.play("buy 300 XYZ 50 ats profit 51 loss 49 id b; as mm; sell 300 XYZ 50 ats; as trader")
    assert (await (await player.desk.trader("trader")).modify("b.profit", qty=120, may_size_exit=True)).ok
    await player.play("""expect order b.profit qty=120; as mm; buy 500 XYZ 51 ats
        as trader; expect position XYZ qty=180; expect order b.loss qty=180 status=armed
    """)


async def test_exits_on_held_shares_send_no_entry_and_follow_the_position(player):
    await player.play(LONG)
    exits = ticket("buy 300 XYZ mkt ats profit 51 loss 49 id p")
    for _ in ("first", "a retry"):
        assert (await place(player, exits, held=True)).ok
    assert [order.id for order in await player.play("orders")] == ["o-1", "p.profit", "p.loss"]
    await player.play("""as mm; buy 500 XYZ 50 ats; as trader; sell 100 XYZ 50 ats
        expect order p.profit qty=200; expect order p.loss qty=200
        sell 200 XYZ 50 ats; expect order p.profit reason=linked; expect order p.loss reason=linked
    """)


async def test_held_shares_get_each_kind_of_exit_only_once(player):
    await player.play(f"{LONG} loss 49 id b")
    assert (await place(player, ticket("buy 300 XYZ mkt ats profit 51"), held=True)).id == "b.profit"
    for again in (
        "buy 300 XYZ mkt ats profit 52",
        "buy 301 XYZ mkt ats loss 48",
        "sell 1 XYZ mkt ats loss 51",
    ):
        assert (await place(player, ticket(again), held=True)).reason is Reason.NO_POSITION
    await player.play("as mm; buy 100 XYZ 51 ats; as trader; expect order b.loss qty=200")


async def test_a_trim_takes_from_the_target_at_once_and_from_the_loss_as_it_fills(player):
    await player.play("list XYZ close 50 no-short; tape quote XYZ 1 49 50 300")
    await player.play("buy 300 XYZ 50 overnight profit 51 loss 49 id b")
    await place(player, ticket("sell 150 XYZ 50.50 ats id half"), trims=True)
    await player.play("""expect order half status=working short=false
        expect order b.profit qty=150; expect order b.loss qty=300
        as mm; buy 50 XYZ 50.50 ats; as trader; expect order b.profit qty=150; expect order b.loss qty=250
        cancel half; expect order b.profit qty=250; bust T2; expect order b.profit qty=300
        expect order b.loss qty=300
    """)


@pytest.mark.parametrize("stop", ["loss 49 id b", "; sell 300 XYZ stop 49 ats id b.loss"])
async def test_a_stop_that_fires_cancels_a_resting_trim(player, stop):
    await player.play(f"{LONG} {stop}; as mm; buy 900 XYZ 49 ats; as trader")
    await place(player, ticket("sell 300 XYZ 50.50 ats id all"), trims=True)
    await player.play("tape trade XYZ 1 49; expect order all reason=linked; expect position XYZ qty=0")


@pytest.mark.parametrize(
    ("orders", "sizes"),
    [
        ("sell 300 XYZ stop 49 ats id a; sell 300 XYZ trail 2 ats id b", (150, 150)),
        ("sell 200 XYZ stop 49 ats id a; sell 100 XYZ stop 48 ats id b", (100, 50)),
        ("sell 300 XYZ stop 49 ats oca g id a; sell 300 XYZ 52 ats oca g id b", (150, 150)),
        ("sell 100 XYZ stop 49 ats id a; buy 100 XYZ stop 52 ats id b", (100, 100)),
    ],
)
async def test_stops_and_groups_shrink_only_as_far_as_the_position_needs(player, orders, sizes):
    await player.play(f"{LONG}; {orders}; as mm; buy 900 XYZ 50 ats; as trader")
    await place(player, ticket("sell 150 XYZ 50 ats"), trims=True)
    await player.play(f"expect order a qty={sizes[0]}; expect order b qty={sizes[1]}")


async def test_a_trim_shrinks_every_target_alike(player):
    await place(player, scaled((51_0000, 100), (52_0000, 200)))
    await player.play("as mm; sell 300 XYZ 50 ats; buy 900 XYZ 50 ats; as trader")
    await place(player, ticket("sell 150 XYZ 50 ats"), trims=True)
    await player.play(
        "expect order b.profit qty=50; expect order b.2.profit qty=100; expect order b.loss qty=150"
    )


async def test_in_a_group_that_reduces_a_fill_shrinks_the_others_in_proportion(player):
    for order in ("buy 100 XYZ 49 ats id a", "buy 200 AAPL 250 ats id b", "buy 50 XYZ stop 51 ats id c"):
        await place(player, ticket(order), oca="g", oca_reduces=True)
    await player.play("""as mm; sell 40 XYZ 49 ats; as trader; expect order b qty=120; expect order c qty=30
        as mm; sell 60 AAPL 250 ats; as trader; expect order a qty=70 filled=40; expect order c qty=15
        as mm; sell 99 XYZ 49 ats; as trader; expect order a filled=70
        expect order b reason=linked; expect order c reason=linked
    """)


@pytest.mark.parametrize(
    ("trade", "cancelled"), [("buy 300 XYZ 50.50", "b.loss"), ("buy 300 XYZ 50.20", "x")]
)
async def test_exits_in_a_group_cancel_its_other_orders_and_are_cancelled_by_them(player, trade, cancelled):
    bracket = ticket(f"buy 300 XYZ 50 ats profit {'51' if cancelled == 'b.loss' else '50.20'} loss 49 id b")
    await place(player, bracket, exits=tuple(replace(exit, oca="g") for exit in bracket.exits))
    await player.play(f"""as mm; sell 300 XYZ 50 ats; as trader; sell 300 XYZ 50.50 ats oca g id x
        expect order x short=false; as mm; {trade} ats
        as trader; expect order {cancelled} reason=linked; expect position XYZ qty=0
    """)


async def test_exits_in_one_group_still_reduce_each_other_and_the_next_bracket_may_reuse_its_name(player):
    for id in "bc":
        bracket = ticket(f"buy 300 XYZ 50 ats profit 51 loss 49 id {id}")
        await place(player, bracket, exits=tuple(replace(exit, oca="g") for exit in bracket.exits))
        await player.play(f"""as mm; sell 300 XYZ 50 ats; buy 100 XYZ 51 ats
            as trader; expect order {id}.loss qty=200 status=armed; as mm; buy 200 XYZ 51 ats
        """)


@pytest.mark.parametrize("change", ["b.profit price 48.50", "b.profit price 49", "b.loss stop 51 force"])
@pytest.mark.parametrize("fill", ["", "as mm; sell 300 XYZ 50 ats; as trader"])
async def test_a_change_cannot_put_a_profit_beyond_its_loss(player, change, fill):
    await player.play(f"""buy 300 XYZ 50 ats profit 51 loss 49 id b; {fill}
        modify {change}; expect reply reason=bad_combination
        expect order b.profit price=51; expect order b.loss stop=49
    """)


async def test_a_target_that_cannot_shrink_in_a_halt_is_withdrawn_until_the_halt_ends(player):
    await player.play("""as mm; sell 60 XYZ 50 ats; sell 40 XYZ 50 ats; as trader
        buy 100 XYZ 50 ats profit 51 id b
        halt XYZ; bust T1; expect quote XYZ ask=-; resume XYZ; expect quote XYZ ask=51 ask_size=40
        halt XYZ; bust T2; resume XYZ; expect quote XYZ ask=-
    """)
    assert not player.of(Alert)


@pytest.mark.parametrize("later", ["", "clock +24h"])
@pytest.mark.parametrize("stop", ["loss 49 id b", "; sell 300 XYZ stop 49 ats id b.loss"])
async def test_busting_a_stops_fill_raises_an_alert(player, stop, later):
    await player.play(f"{LONG} {stop}; as mm; buy 300 XYZ 49 ats; tape trade XYZ 1 49; {later}; bust T2")
    (alert,) = player.of(Alert)
    assert "b.loss: its fill of 300 XYZ was busted" in alert.text


async def test_only_the_held_shares_of_a_group_are_counted_once(player):
    await player.play("""account ann customer cash 2600; as ann
        buy 100 XYZ 49 ats oca g; buy 100 XYZ 48 ats oca g; expect reply reason=buying_power; cancel all
        as mm; sell 100 XYZ 50 ats; as ann; buy 100 XYZ 50 ats; list XYZ close 50 no-short
        sell 100 XYZ 51 ats oca h; sell 100 XYZ 52 ats oca h; expect reply ok=true
        sell 101 XYZ 52 ats oca h; expect reply reason=no_locate
        sell 1 XYZ 52 ats; expect reply reason=no_locate
    """)


async def test_targets_never_exceed_an_entry_that_was_made_smaller(player):
    await place(player, scaled((51_0000, 150), (52_0000, 150)))
    await player.play("""modify b qty 100; as mm; sell 300 XYZ 50 ats; buy 900 XYZ 53 ats
        as trader; expect order b.profit filled=100; expect position XYZ qty=0
    """)


@pytest.mark.parametrize(("before", "after", "left"), [(0, -300, 0), (-300, 0, -300)])
async def test_an_exit_that_is_attached_later_opens_a_position_only_if_its_entry_closed_one(
    player, before, after, left
):
    sale = "as mm; buy 300 XYZ 50 ats; as trader; sell 300 XYZ 50 ats"
    await player.play("; ".join([*[sale] * bool(before), f"{LONG} id e", *[sale] * bool(after)]))
    await (await player.desk.trader("trader")).attach("e", ticket("sell 300 XYZ 51 ats"))
    await player.play(f"as mm; buy 300 XYZ 51 ats; as trader; expect position XYZ qty={left}")


@pytest.mark.parametrize("filled", [0, 40])
async def test_exits_follow_a_time_that_another_client_gives_their_entry(player, filled):
    await player.play("buy 100 XYZ 50 ats gtt 21:00 profit 52 loss 48 id b")
    if filled:
        await player.play(f"as mm; sell {filled} XYZ 50 ats; as trader")
    await player.desk.ask(Modify(id="b", expires=player.desk.market.time + 3 * HOUR), "trader")
    await player.play(f"""clock 22:00; as mm; sell {100 - filled} XYZ 50 ats; as trader
        expect order b.loss status=armed qty=100; expect order b.profit status=working qty=100
        clock 23:00; expect order b.loss reason=expired; expect order b.profit reason=expired""")


async def test_a_desk_that_is_not_watching_an_exit_reports_its_earlier_fills_too():
    async with SharedEngine() as engine, engine.desk() as holder:
        player = ScriptPlayer(holder)
        await player.play(f"""{NIGHT}; {LONG} profit 51 id b; as mm; buy 100 XYZ 51 ats; as trader
            sell all XYZ 52 ats id f; cancel f""")
        async with engine.desk() as other:
            watcher = ScriptPlayer(other)
            await watcher.play("orders; as mm; buy 30 XYZ 51 ats")
    last = [update.order for update in watcher.of(OrderUpdate) if update.order.id == "b.profit"][-1]
    assert (last.filled, last.qty) == (130, 300)


@pytest.mark.parametrize("event", ["band XYZ 49 50.50", "clock 10:00; buy 100 XYZ 51"])
async def test_a_target_that_its_venue_cancels_raises_an_alert(player, event):
    await player.play("as mm; sell 300 XYZ 50 ats; as trader; buy 300 XYZ 50 overnight gtc profit 51 id b")
    await player.play(event)
    assert ["b.profit" in alert.text for alert in player.of(Alert)] == [True]


async def test_a_second_desk_does_not_list_an_entry_that_filled_on_an_earlier_date_as_open(tmp_path):
    database = tmp_path / "desk.db"
    async with SharedEngine() as engine, engine.desk(database=database) as holder:
        await ScriptPlayer(holder).play(f"{NIGHT}; {LONG} gtc loss 48 id b; clock +24h")
        async with engine.desk(database=database) as other:
            trader = await other.trader("trader")
            assert [order.id for order in trader.orders() if order.is_open] == ["b.loss"]
            assert (await trader.look_up("b")).filled == 300


async def test_a_stop_for_the_whole_bracket_waits_for_an_entry_that_may_still_fill(player):
    whole, part = (with_exits(ticket("buy 300 XYZ 50"), None, at).exits[0] for at in (48_0000, 49_9500))
    await player.play("clock 10:00; tape quote XYZ 900 49.90 50.10 900")
    await place(player, ticket("buy 300 XYZ 50 iex id b"), exits=(whole, replace(part, share=150)))
    await player.play("""as mm; sell 100 XYZ 50 iex; as trader; tape trade XYZ 100 49.95
        expect position XYZ qty=0; expect order b.loss reason=linked""")
    changes = [update.change for update in player.of(OrderUpdate) if update.order.id == "b.loss"]
    assert changes == ["held", "armed", "held", "cancelled"]


async def test_an_order_that_took_a_stops_id_while_no_desk_ran_is_not_hidden(tmp_path):
    database, stored = tmp_path / "desk.db", tmp_path / "engine.db"
    async with SharedEngine(database=stored) as engine, engine.desk(database=database) as desk:
        await ScriptPlayer(desk).play(f"{NIGHT}; sell 100 XYZ stop 49 id s")
    async with SharedEngine(database=stored) as engine:
        async with engine.desk() as other:
            await ScriptPlayer(other).play("buy 1 XYZ 49 ats id s")
        async with engine.desk(database=database) as desk:
            player = ScriptPlayer(desk)
            await player.play("cancel s; expect order s status=working; cancel s; expect reply ok=true")
    assert ["has given the id s" in alert.text for alert in player.of(Alert)] == [True]


async def test_a_second_desk_lists_a_target_that_has_been_held_since_an_earlier_date(tmp_path):
    database = tmp_path / "desk.db"
    async with SharedEngine() as engine, engine.desk(database=database) as holder:
        await ScriptPlayer(holder).play(f"""{NIGHT}; as mm; sell 300 XYZ 50 ats; as trader
            buy 300 XYZ 50 overnight gtc profit 52 id b; sell all XYZ 51 overnight gtc; clock +24h""")
        async with engine.desk(database=database) as other:
            await ScriptPlayer(other).play(
                "expect order b.profit status=held; cancel b.profit; expect reply reason=stops_held"
            )
