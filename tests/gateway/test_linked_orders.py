"""Stops, brackets and groups."""

import pytest
from ib_async import LimitOrder, MarketOrder, Order, StopLimitOrder, StopOrder, TagValue

from tests.gateway.rig import night, smart, state

ARMED, WAITING = ("PreSubmitted", "trigger"), ("PreSubmitted", "child")
WAITING_STOP = ("PreSubmitted", "child,trigger")


def market_at(price):
    return f"tape quote XYZ 500 {price - 0.01:.2f} {price + 0.01:.2f} 500; tape trade XYZ 100 {price:.2f}"


def trail(kind="TRAIL", **terms):
    return Order(action="SELL", totalQuantity=100, orderType=kind, **terms)


async def test_a_stop_is_held_for_its_trigger_and_then_sells(rig, ib, by_day):
    trade = await ib.place(smart(), StopOrder("SELL", 100, 99))
    assert state(trade) == ARMED
    await rig.play(market_at(99))
    assert (state(trade), trade.orderStatus.avgFillPrice, trade.order.orderType) == ("Filled", 98.99, "STP")
    assert not ib.errors


async def test_a_stop_limit_becomes_its_limit_order(rig, ib, by_day):
    trade = await ib.place(smart(), StopLimitOrder("SELL", 100, 99.5, 99))
    await rig.play(f"{market_at(99)}; expect quote XYZ iex ask=99.50")
    assert state(trade) == "Submitted"


async def test_at_night_only_a_stop_marked_outside_rth_fires(rig, ib):
    awake, asleep = await ib.place(
        smart(), StopOrder("SELL", 100, 99, outsideRth=True), StopOrder("SELL", 100, 99)
    )
    await rig.play("as mm; buy 500 XYZ 98.90 ats; tape trade XYZ 100 99")
    assert (state(awake), state(asleep)) == ("Filled", ARMED)


@pytest.mark.parametrize(("method", "fires"), [(0, False), (2, False), (4, True), (7, True), (8, True)])
async def test_the_trigger_method_says_whether_a_quote_can_fire_a_stop(rig, ib, by_day, method, fires):
    trade = await ib.place(smart(), StopOrder("SELL", 100, 99, triggerMethod=method))
    await rig.play("tape quote XYZ 500 98.90 98.95 500")
    assert state(trade) == ("Filled" if fires else ARMED)


@pytest.mark.parametrize(
    "way", [{"overridePercentageConstraints": True}, {"orderMiscOptions": [TagValue("force", "1")]}]
)
async def test_a_stop_through_the_market_can_be_forced(ib, by_day, way):
    assert state(await ib.place(smart(), StopOrder("SELL", 100, 101, **way))) == ARMED


async def test_a_stop_can_be_moved(rig, ib, by_day):
    trade = await ib.place(smart(), StopOrder("SELL", 100, 98))
    await ib.place(smart(), trade.order.update(auxPrice=101))
    assert (ib.codes, state(trade), trade.order.auxPrice) == ([201, 321], ARMED, 98)
    await ib.place(smart(), trade.order.update(auxPrice=99.5, totalQuantity=50))
    await rig.play(market_at(99.5))
    assert (state(trade), trade.filled()) == ("Filled", 50)


@pytest.mark.parametrize("terms", [{"auxPrice": 1.02}, {"trailingPercent": 1}])
async def test_a_trailing_stop_follows_the_market(rig, ib, by_day, terms):
    trade = await ib.place(smart(), trail(**terms))
    await rig.play(market_at(102))
    (seen,) = await (await rig.connect(2)).reqAllOpenOrdersAsync()
    assert (seen.order.trailStopPrice, state(seen)) == (100.98, ARMED)
    await rig.play(market_at(100.98))
    assert state(trade) == "Filled"


@pytest.mark.parametrize("terms", [{"lmtPriceOffset": 0.25}, {"lmtPrice": 98.75}])
async def test_a_trailing_stop_limit_keeps_its_offset_and_its_gains_through_a_change(rig, ib, by_day, terms):
    trade = await ib.place(smart(), trail("TRAIL LIMIT", auxPrice=1, trailStopPrice=99, **terms))
    await rig.play(f"{market_at(102)}; {market_at(101.5)}")
    await ib.place(smart(), trade.order.update(totalQuantity=60))
    await rig.play(f"expect order api1-{trade.order.orderId} qty=60 stop=101 price=100.75")


async def test_a_bracket_waits_to_be_transmitted_and_its_children_for_the_parent(rig, ib):
    bracket = ib.bracketOrder("BUY", 100, 99, 101, 98)
    parent, profit = await ib.place(night(), *bracket[:2])
    assert (state(parent), await rig.play("orders")) == ("PendingSubmit", ())
    loss = await ib.place(night(), bracket.stopLoss)
    assert [state(parent), state(profit), state(loss)] == ["Submitted", WAITING, WAITING_STOP]
    assert (loss.orderStatus.parentId, loss.orderStatus.remaining) == (parent.order.orderId, 100)

    await rig.play("as mm; sell 100 XYZ 99 ats")
    assert [state(parent), state(profit), state(loss)] == ["Filled", "Submitted", ARMED]
    await rig.play("as mm; buy 100 XYZ 101 ats")
    assert [state(profit), state(loss), ib.positions()] == ["Filled", "Cancelled", []]
    assert profit.fills[0].commissionReport.realizedPNL == 200


async def test_a_brackets_loss_cancels_its_profit(rig, ib, by_day):
    parent, profit, loss = await ib.place(smart(), *ib.bracketOrder("BUY", 100, 100.01, 101, 99))
    await rig.play(market_at(99))
    assert [state(parent), state(profit), state(loss)] == ["Filled", "Cancelled", "Filled"]


async def test_a_brackets_orders_can_be_changed_before_and_after_the_parent_fills(rig, ib):
    parent, profit, loss = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 101, 98))
    await ib.place(night(), *(trade.order.update(totalQuantity=200) for trade in (parent, profit, loss)))
    await ib.place(night(), profit.order.update(lmtPrice=102))
    await rig.play("as mm; sell 50 XYZ 99 ats; expect quote XYZ ats bid_size=150 ask=102 ask_size=50")
    await ib.place(night(), loss.order.update(auxPrice=97.5))
    await rig.play(f"expect order api1-{loss.order.orderId} stop=97.50 qty=50")
    assert not ib.errors


async def test_cancelling_a_parent_cancels_its_children(ib):
    sent = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 101, 98))
    unsent = await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 101, 98)[:2])
    await ib.cancel(sent[0].order)
    await ib.cancel(unsent[0].order)
    assert {state(trade) for trade in sent + unsent} == {"Cancelled"}


@pytest.mark.parametrize("prices", [(50, 101, 49), (99, 97, 98), (99, 101.001, 98), (99, 101.00001, 98)])
async def test_if_part_of_a_bracket_is_refused_none_of_it_is_left(rig, ib, prices):
    trades = await ib.place(night(), *ib.bracketOrder("BUY", 100, *prices))
    assert [trade.isDone() for trade in trades] == [True] * 3
    assert not [order for order in await rig.play("orders") if order.is_open]


async def test_a_bracket_whose_last_order_is_refused_is_never_sent(rig, ib):
    bracket = ib.bracketOrder("BUY", 100, 99, 101, 98)
    bracket.stopLoss.orderType = "VOL"
    trades = await ib.place(night(), *bracket)
    assert (ib.codes, await rig.play("orders")) == ([321, 202, 202], ())
    assert {state(trade) for trade in trades} == {"Cancelled"}


async def test_children_attached_to_a_working_parent_wait_for_it_and_then_cancel_each_other(rig, ib):
    parent = await ib.place(night(), LimitOrder("BUY", 100, 99))
    id = parent.order.orderId
    profit, loss = await ib.place(
        night(), LimitOrder("SELL", 100, 101, parentId=id), StopOrder("SELL", 100, 98, parentId=id)
    )
    assert [state(profit), state(loss)] == [WAITING, WAITING_STOP]
    await rig.play("as mm; sell 100 XYZ 99 ats")
    assert [state(profit), state(loss)] == ["Submitted", ARMED]
    await rig.play("as mm; buy 100 XYZ 101 ats")
    assert [state(profit), state(loss)] == ["Filled", "Cancelled"]


async def test_an_attached_child_starts_at_once_or_ends_as_its_parent_has(rig, ib, by_day):
    parents = await ib.place(smart(), MarketOrder("BUY", 100), LimitOrder("BUY", 100, 99))
    stops = await ib.place(smart(), *(StopOrder("SELL", 100, 98, parentId=p.order.orderId) for p in parents))
    await ib.cancel(parents[1].order)
    assert [state(stop) for stop in stops] == [ARMED, "Cancelled"]


@pytest.mark.parametrize("transmit_first", [True, False])
async def test_a_fill_in_a_group_cancels_the_rest(rig, ib, transmit_first):
    orders = [LimitOrder("BUY", 100, 99, transmit=transmit_first), StopOrder("BUY", 100, 102)]
    low, high = await ib.place(night(), *ib.oneCancelsAll(orders, "either way/1", 1))
    await rig.play("as mm; sell 100 XYZ 99 ats")
    assert (state(low), state(high), ib.codes) == ("Filled", "Cancelled", [202])


async def test_a_trail_with_both_an_amount_and_a_percent_is_refused(ib, by_day):
    trade = await ib.place(smart(), trail(auxPrice=1, trailingPercent=1))
    assert (state(trade), ib.codes) == ("Cancelled", [321])


async def test_attached_exits_wait_for_the_whole_fill_and_then_shrink_each_other(rig, ib):
    id = (await ib.place(night(), LimitOrder("BUY", 100, 99))).order.orderId
    profit, loss = await ib.place(
        night(), LimitOrder("SELL", 100, 101, parentId=id), StopOrder("SELL", 100, 98, parentId=id)
    )
    await rig.play("as mm; sell 60 XYZ 99 ats")
    assert [state(profit), state(loss)] == [WAITING, WAITING_STOP]
    await rig.play("as mm; sell 40 XYZ 99 ats; buy 30 XYZ 101 ats")
    await rig.play(f"as trader; expect order api1-{loss.order.orderId} status=armed qty=70")


@pytest.mark.parametrize("size", [40, 150])
async def test_an_attached_exit_can_be_resized(rig, ib, by_day, size):
    parent = await ib.place(smart(), MarketOrder("BUY", 100))
    loss = await ib.place(smart(), StopOrder("SELL", 100, 98, parentId=parent.order.orderId))
    await ib.place(smart(), loss.order.update(totalQuantity=size))
    await rig.play(market_at(98))
    assert (state(loss), loss.filled(), ib.errors) == ("Filled", size, [])


async def test_a_target_follows_a_plain_sale_until_it_is_made_larger_than_its_parent(rig, ib):
    await rig.play("as mm; sell 100 XYZ 100 ats; buy 30 XYZ 99 ats")
    parent = await ib.place(night(), LimitOrder("BUY", 100, 100))
    target = await ib.place(night(), LimitOrder("SELL", 100, 101, parentId=parent.order.orderId))
    await ib.place(night(), LimitOrder("SELL", 30, 99))
    assert (state(target), target.orderStatus.remaining) == ("Submitted", 70)
    await ib.place(night(), target.order.update(totalQuantity=200))
    await rig.play("as mm; buy 900 XYZ 101 ats")
    assert (state(target), target.filled(), ib.errors) == ("Filled", 200, [])


@pytest.mark.parametrize(
    ("ending", "outcome"), [("as mm; sell 100 XYZ 99 ats", "Submitted"), ("cancel api1-{}", "Cancelled")]
)
async def test_an_attached_child_that_is_no_exit_starts_when_its_parent_has_filled(rig, ib, ending, outcome):
    id = (await ib.place(night(), LimitOrder("BUY", 100, 99))).order.orderId
    child = await ib.place(night(), LimitOrder("BUY", 50, 98, parentId=id))
    assert (state(child), child.orderStatus.remaining) == (WAITING, 50)
    await rig.play(ending.format(id))
    assert state(child) == outcome
