"""A bracket's exits in an `ocaGroup` with other orders."""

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
