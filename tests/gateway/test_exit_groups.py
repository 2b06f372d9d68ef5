"""An `ocaGroup` of each type, with and without a bracket's exits in it."""

import pytest
from ib_async import LimitOrder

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
