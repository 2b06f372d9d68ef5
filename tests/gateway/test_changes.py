"""Placing an order again changes only what the client meant to change."""

from copy import copy

from ib_async import LimitOrder, StopOrder, TagValue

from tests.gateway.rig import night, smart, state
from tests.gateway.test_linked_orders import market_at, trail
from tests.support.scripts import private_desk


async def test_a_stop_that_is_moved_with_an_old_size_goes_on_following_its_parent(rig, ib):
    parent, _, loss = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 101, 98))
    id = f"api1-{loss.order.orderId}"
    await ib.place(night(), parent.order.update(totalQuantity=200))
    await ib.reqOpenOrdersAsync()
    await ib.place(night(), parent.order.update(totalQuantity=50), loss.order.update(auxPrice=97))
    await rig.play(f"as mm; sell 500 XYZ 99 ats ioc; as trader; expect order {id} qty=50 stop=97")

    parent, _, loss = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 101, 98))
    as_placed, id = copy(loss.order), f"api1-{loss.order.orderId}"
    await ib.place(night(), parent.order.update(totalQuantity=200))
    await rig.play("as mm; sell 500 XYZ 99 ats ioc")
    await ib.place(night(), copy(as_placed).update(auxPrice=97))
    await rig.play(f"as trader; expect order {id} qty=200 stop=97")
    await ib.place(night(), as_placed.update(auxPrice=97))  # the size is now all that differs
    await rig.play(f"expect order {id} qty=100")


async def test_a_stop_that_its_group_has_reduced_is_not_enlarged_by_a_new_price(rig, ib):
    target, stop = ib.oneCancelsAll([LimitOrder("SELL", 100, 101), StopOrder("SELL", 100, 98)], "out", 2)
    await ib.place(night(), target, stop)
    as_placed = copy(stop)
    await rig.play("as mm; buy 40 XYZ 101 ats")
    await ib.place(night(), as_placed.update(auxPrice=99))
    await rig.play(f"as trader; expect order api1-{stop.orderId} qty=60 stop=99")


async def test_an_exit_that_is_moved_keeps_the_expiry_that_it_has_from_its_parent(rig, ib):
    parent, _, loss = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 101, 98))
    await ib.place(night(), parent.order.update(tif="GTD", goodTillDate="20260303 02:00:00"))
    await ib.place(night(), loss.order.update(auxPrice=97))
    *_, as_reported = await (await rig.connect(2)).reqAllOpenOrdersAsync()
    await ib.place(night(), parent.order.update(goodTillDate="20260303 03:00:00"))
    await ib.place(night(), as_reported.order.update(auxPrice=96))
    await rig.play("clock 02:30")
    assert (ib.errors, loss.order.auxPrice, loss.isDone()) == ([], 96, False)


async def test_an_exit_that_is_enlarged_before_its_parent_cannot_reverse_the_position(rig, ib, by_day):
    parent, _, loss = await ib.place(smart(), *ib.bracketOrder("BUY", 100, 99, 101, 98))
    await ib.place(smart(), *(trade.order.update(totalQuantity=200) for trade in (loss, parent)))
    await ib.place(smart(), parent.order.update(lmtPrice=100.01))
    await rig.play(f"sell 50 XYZ mkt; {market_at(98)}; expect position XYZ qty=0")


async def test_a_trailing_stop_is_loosened_only_by_a_wider_trail_or_a_new_price(rig, ib, by_day):
    await ib.place(smart(), trail(auxPrice=1))
    ib.disconnect()
    await rig.play(market_at(101))
    ib = await rig.connect()
    (trade,) = ib.openTrades()
    await rig.play(f"{market_at(103)}; {market_at(102.3)}")
    await ib.reqOpenOrdersAsync()
    assert trade.order.trailStopPrice == 100
    for change, stop in [
        ({"totalQuantity": 50}, 102),
        ({"triggerMethod": 7}, 102),
        ({"auxPrice": 0.8}, 102),
        ({"auxPrice": 0.2}, 102.1),
        ({"auxPrice": 2}, 100.3),
        ({"trailStopPrice": 99.5}, 99.5),
    ]:
        await ib.place(smart(), trade.order.update(**change))
        await rig.play(f"expect order api1-{trade.order.orderId} stop={stop}")


async def test_a_price_that_was_reported_before_a_restart_does_not_put_a_trail_back(open_rig, tmp_path):
    def start():
        desk = private_desk(tmp_path / "desk.db", database=tmp_path / "engine.db")
        return open_rig(desk, tmp_path / "gateway.db")

    rig = await start()
    await rig.play(f"list XYZ close 100; clock 10:00; {market_at(100)}")
    trade = await (await rig.connect()).place(smart(), trail(auxPrice=1))
    await rig.play(market_at(103))
    await rig.close()

    rig = await start()
    await (await rig.connect()).place(smart(), trade.order.update(totalQuantity=50, trailStopPrice=99))
    await rig.play(f"expect order api1-{trade.order.orderId} qty=50 stop=102")


async def test_orders_from_the_screen_keep_the_terms_that_the_protocol_cannot_state(rig, by_day):
    await rig.play("buy 100 XYZ mkt; sell 100 XYZ stop 98 reduce-only; buy 100 XYZ peg mid id peg")
    ib = await rig.connect(0)
    orders = {trade.order.orderType: trade for trade in ib.openTrades()}
    await ib.place(orders["PEG MID"].contract, orders["PEG MID"].order.update(totalQuantity=200))
    await ib.place(smart(), orders["STP"].order.update(auxPrice=99))
    await rig.play("expect order peg qty=200; cancel peg")
    await rig.play(f"sell 60 XYZ mkt; {market_at(99)}; expect position XYZ qty=0")


async def test_a_change_that_adds_what_cannot_be_added_is_refused(rig, ib):
    first, trade = await ib.place(night(), *(LimitOrder("BUY", 100, 99, ocaGroup="g") for _ in range(2)))
    options = [{"orderMiscOptions": [TagValue(name, "1")]} for name in ("postOnly", "includeOvernight")]
    for change in (*options, {"parentId": first.order.orderId}, {"ocaType": 2}):
        await ib.place(night(), copy(trade.order).update(lmtPrice=98, **change))
    assert (ib.codes, state(trade), trade.order.lmtPrice) == ([105] * 4, "Submitted", 99)
