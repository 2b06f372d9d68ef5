"""An `ocaGroup` of each type, with and without a bracket's exits in it."""

import pytest
from ib_async import LimitOrder, StopOrder

from tests.gateway.rig import night, state


@pytest.mark.parametrize("oca_type", [1, 2, 3])
async def test_a_brackets_exits_keep_their_group(rig, ib, oca_type):
    parent, *exits = ib.bracketOrder("BUY", 100, 99, 102, 98)
    _, profit, loss = await ib.place(night(), parent, *ib.oneCancelsAll(exits, "out", oca_type))
    await rig.play("as mm; sell 100 XYZ 99 ats")
    await ib.place(night(), LimitOrder("SELL", 100, 100, ocaGroup="out", ocaType=oca_type))
    await rig.play("as mm; buy 500 XYZ 100 ats; buy 500 XYZ 102 ats; as trader; expect position XYZ qty=0")
    assert (state(profit), state(loss)) == ("Cancelled", "Cancelled")


async def test_a_target_that_waits_for_its_shares_to_come_back_can_be_cancelled_for_good(rig, ib):
    _, profit, _ = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 102, 96))
    await rig.play("as mm; sell 100 XYZ 99 ats; buy 100 XYZ 99 ats")
    await ib.place(night(), *ib.bracketOrder("SELL", 100, 99, 98, 101))
    assert state(profit) == "PreSubmitted"
    assert "Cancelled" not in [entry.status for entry in profit.log]
    await ib.cancel(profit.order)
    await rig.play("as mm; sell 100 XYZ 98 ats; as trader; expect position XYZ qty=100")
    assert state(profit) == "Cancelled"


@pytest.mark.parametrize(("oca_type", "bought"), [(1, 60), (2, 60), (3, 160)])
async def test_only_a_group_without_a_block_can_be_overfilled_by_one_sweep(rig, ib, oca_type, bought):
    orders = [LimitOrder("BUY", 60, 99), LimitOrder("BUY", 100, 98)]
    await ib.place(night(), *ib.oneCancelsAll(orders, "in", oca_type))
    await rig.play(f"as mm; sell 500 XYZ 98 ats; as trader; expect position XYZ qty={bought}")


async def test_a_blocked_order_trades_again_once_it_has_been_reduced(rig, ib):
    orders = [LimitOrder("BUY", 1000, 99), LimitOrder("BUY", 10, 98)]
    large, small = await ib.place(night(), *ib.oneCancelsAll(orders, "in", 2))
    await rig.play("as mm; sell 1 XYZ 99 ats; sell 1 XYZ 99 ats")  # only the first costs `small` a share
    await ib.cancel(large.order)
    await rig.play("as mm; sell 50 XYZ 98 ats ioc; as trader; expect position XYZ qty=11")
    assert "PreSubmitted" not in [entry.status for entry in small.log]


@pytest.mark.parametrize("work", ["off", "on"])
async def test_a_stop_that_was_held_through_a_halt_is_sent_again_inside_the_band(rig, ib, work):
    await rig.play(f"set work {work}; list ABC close 100; tape quote XYZ 100 98.90 98.95 100")
    entry, stop = ib.oneCancelsAll([LimitOrder("BUY", 100, 99), StopOrder("SELL", 100, 99)], "g", 2)
    await ib.place(night("ABC"), entry)
    trade = await ib.place(night(), stop)
    await rig.play("tape trade XYZ 100 98.90; halt XYZ; as mm; sell 30 ABC 99 ats")
    await rig.play("band XYZ 97 98.50; resume XYZ; as mm; buy 100 XYZ 98.50 ats")
    assert (state(trade), trade.orderStatus.filled) == ("Filled", 70)


async def test_a_target_that_is_sent_again_keeps_its_last_price(rig, ib):
    _, profit, _ = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 102, 96))
    await rig.play("as mm; sell 100 XYZ 99 ats; buy 30 XYZ 102 ats")
    profit.order.lmtPrice = 101
    await ib.place(night(), profit.order)
    await rig.play("as mm; buy 10 XYZ 101 ats; as trader; sell all XYZ 103 ats id x; cancel x")
    assert (state(profit), profit.orderStatus.lastFillPrice) == ("Submitted", 101)


async def test_the_group_in_which_a_brackets_exits_are_reported_can_be_joined(rig, ib):
    await rig.play("as mm; sell 200 XYZ 99 ats")
    for filler, price in (("target", 102), ("joiner", 100)):
        parent, profit, loss = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 102, 96))
        group = {"ocaGroup": str(parent.order.permId), "ocaType": 3}
        order = StopOrder("SELL", 100, 97) if filler == "target" else LimitOrder("SELL", 100, 100)
        joiner = await ib.place(night(), order.update(**group))
        await rig.play(f"as mm; buy 500 XYZ {price} ats ioc; as trader; expect position XYZ qty=0")
        assert [trade.isDone() for trade in (profit, loss, joiner)] == [True] * 3


async def test_a_stop_that_joins_the_exits_after_a_part_fill_covers_what_is_left(rig, ib):
    parent, _, loss = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 102, 96))
    await rig.play("as mm; sell 100 XYZ 99 ats; buy 40 XYZ 102 ats")
    await ib.cancel(loss.order)
    stop = await ib.place(night(), StopOrder("SELL", 60, 99, ocaGroup=str(parent.order.permId), ocaType=3))
    assert (state(stop), stop.order.totalQuantity) == (("PreSubmitted", "trigger"), 60)
    limit = await ib.place(night(), LimitOrder("SELL", 60, 103, ocaGroup=stop.order.ocaGroup, ocaType=3))
    assert state(limit) == "Inactive"
    await rig.play("as mm; buy 20 XYZ 102 ats")
    assert stop.order.totalQuantity == 40
    await rig.play("as mm; buy 500 XYZ 102 ats")
    assert state(stop) == "Cancelled"


async def test_a_group_that_is_named_for_a_parent_stays_whole_when_it_gets_an_exit(rig, ib):
    parent = await ib.place(night(), LimitOrder("BUY", 100, 99))
    await rig.play("as mm; sell 100 XYZ 99 ats")
    early, late = (StopOrder("SELL", 100, 97, ocaGroup=str(parent.order.permId)) for _ in range(2))
    trades = await ib.place(night(), early, LimitOrder("SELL", 100, 102, parentId=parent.order.orderId), late)
    await rig.play("as mm; buy 100 XYZ 102 ats")
    assert [state(trade) for trade in trades] == ["Cancelled", "Filled", "Cancelled"]


@pytest.mark.parametrize("oca_type", [2, 3])
async def test_an_order_sent_with_one_that_fills_in_part_at_once_is_reduced(rig, ib, oca_type):
    await rig.play("as mm; sell 30 XYZ 99 ats")
    orders = [LimitOrder("BUY", 100, 99), LimitOrder("BUY", 200, 98), LimitOrder("BUY", 70, 97)]
    *together, later = ib.oneCancelsAll(orders, "in", oca_type)
    first, second = await ib.place(night(), *together)
    await rig.play("wait 1m")
    assert state(await ib.place(night(), later)) == "Inactive"
    await ib.cancel(first.order)
    await rig.play("as mm; sell 500 XYZ 98 ats ioc")
    assert (state(second), second.filled()) == ("Filled", 140)
