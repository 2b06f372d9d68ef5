"""Orders that are placed with `transmit=False`."""

import sqlite3
from contextlib import closing

from ib_async import LimitOrder, StopOrder

from tests.gateway.rig import night, smart, state
from tests.support.scripts import private_desk


def entry(price=99, **terms):
    return LimitOrder("BUY", 100, price, ocaGroup="in", transmit=False, **terms)


def stop_for(parent, price=95):
    return StopOrder("SELL", 100, price, parentId=parent.order.orderId)


async def test_it_ends_with_its_day_or_when_everything_is_cancelled(rig, ib, by_day):
    await rig.play("list ABC close 100; cancel all")
    day, lasting = await ib.place(smart(), entry(), entry(tif="GTC"))
    await rig.play("flatten ABC; clock 15:59")
    assert (state(day), state(lasting)) == ("PendingSubmit", "PendingSubmit")
    await rig.play("clock 16:01")
    assert (state(day), state(lasting)) == ("Cancelled", "PendingSubmit")
    await rig.play("kill; unkill")
    assert state(lasting) == "Cancelled"
    await ib.place(smart(), stop_for(lasting))
    assert not await rig.play("orders")


async def test_a_group_does_not_send_what_an_earlier_connection_left(rig, ib):
    await ib.place(night(), entry())
    ib.disconnect()
    await rig.play("quote XYZ")
    await (await rig.connect()).place(night(), entry(98).update(transmit=True))
    await rig.play("expect quote XYZ ats bid=98")


async def test_an_entry_of_a_group_is_not_left_working_without_its_stop(rig, ib):
    first, second, third, fourth = await ib.place(night(), *(entry() for _ in range(4)))
    await ib.place(night(), stop_for(third))
    assert (state(first), state(third), state(fourth)) == ("Submitted", "Submitted", "PendingSubmit")
    await ib.place(night(), stop_for(first, 94.995), stop_for(second, 94.00001), stop_for(fourth, 94.995))
    assert [trade.isDone() for trade in (first, second, third, fourth)] == [True, True, False, True]


async def test_a_group_sends_what_has_been_placed_again_on_this_connection(rig, ib):
    first, second = await ib.place(night(), entry(), entry(98))
    ib.disconnect()
    await rig.play("quote XYZ")
    trades = await (await rig.connect()).place(night(), first.order, second.order.update(transmit=True))
    assert [state(trade) for trade in trades] == ["Submitted"] * 2


async def test_a_parent_is_not_sent_without_a_child_whose_time_ran_out(rig, ib, by_day):
    parent = await ib.place(smart(), entry(100.01))
    stale = stop_for(parent).update(tif="GTD", goodTillDate="20260303 09:45:00", transmit=False)
    await ib.place(smart(), stale, LimitOrder("SELL", 100, 102, parentId=parent.order.orderId))
    assert (state(parent), parent.filled()) == ("Inactive", 0)

    parent = await ib.place(smart(), entry(tif="GTC"))
    stop = await ib.place(smart(), stop_for(parent).update(transmit=False))
    await rig.play("clock 17:00")
    await ib.place(smart(), parent.order.update(transmit=True))
    assert state(stop) == ("PreSubmitted", "child,trigger")


async def test_one_that_the_release_stored_is_not_ended_by_an_earlier_cancel_all(open_rig, tmp_path):
    rig = await open_rig(private_desk(), tmp_path / "gateway.db")
    await rig.play("list XYZ close 100; cancel all")
    ib = await rig.connect()
    parent = await ib.place(night(), entry())
    with closing(sqlite3.connect(rig.database)) as db, db:
        db.execute("UPDATE orders SET body = CAST(json_remove(CAST(body AS TEXT), '$.account_seq') AS BLOB)")
    await ib.place(night(), stop_for(parent))
    assert state(parent) == "Submitted"
