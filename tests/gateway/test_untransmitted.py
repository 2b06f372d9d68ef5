"""Orders that are placed with `transmit=False`."""

from ib_async import LimitOrder, StopOrder

from tests.gateway.rig import night, smart, state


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
