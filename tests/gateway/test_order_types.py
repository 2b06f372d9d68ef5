"""Orders for an auction, in dollars, at a time or on a condition, and brackets that scale out."""

from copy import copy

import pytest
from ib_async import (
    LimitOrder,
    MarketOrder,
    Order,
    PriceCondition,
    Stock,
    StopOrder,
    TagValue,
    TimeCondition,
    VolumeCondition,
)

from tests.gateway.rig import night, smart, state
from tests.gateway.test_linked_orders import ARMED, market_at

HELD = "PreSubmitted"


def buy(kind, qty=100, **terms):
    return Order(action="BUY", totalQuantity=qty, orderType=kind, **terms)


def family(ib, parent, *children):
    """A bracket that is transmitted with its last child."""
    parent.update(orderId=ib.client.getReqId(), transmit=False)
    return parent, *(c.update(parentId=parent.orderId, transmit=c is children[-1]) for c in children)


async def test_orders_for_the_close_trade_in_its_last_second(rig, ib, by_day):
    trades = await ib.place(smart(), buy("MOC"), buy("LOC", lmtPrice=103), buy("LOC", lmtPrice=101))
    await rig.play(f"clock 15:59:58; {market_at(102)}")
    assert ([state(trade) for trade in trades], ib.errors) == ([HELD] * 3, [])
    await rig.play("clock 16:01")
    assert [(state(trade), trade.orderStatus.avgFillPrice) for trade in trades] == [
        ("Filled", 102.01),
        ("Filled", 102.01),
        ("Cancelled", 0),
    ]
    assert [trade.order.orderType for trade in trades] == ["MOC", "LOC", "LOC"]


async def test_an_order_for_the_close_that_is_placed_after_it_waits_for_the_next(rig, ib, by_day):
    await rig.play("clock 16:30")
    trade = await ib.place(smart(), buy("MOC"))
    await rig.play(f"clock 15:00; {market_at(102)}")
    assert state(trade) == HELD
    await rig.play("clock 16:00")
    assert state(trade) == "Filled"


async def test_orders_for_the_open_trade_then_or_not_at_all(rig, ib):
    trades = await ib.place(smart(), buy("MKT", tif="OPG"), buy("LMT", lmtPrice=99, tif="OPG"))
    await rig.play(f"clock 09:29; {market_at(101)}")
    assert [state(trade) for trade in trades] == [HELD, HELD]
    await rig.play("clock 09:30:01")
    assert [state(trade) for trade in trades] == ["Filled", "Cancelled"]


@pytest.mark.parametrize(("cap", "filled"), [({}, 100), ({"lmtPrice": 99.5}, 0)])
async def test_a_midprice_order_rests_at_the_midpoint_within_its_cap(rig, ib, by_day, cap, filled):
    trade = await ib.place(smart(), buy("MIDPRICE", **cap))
    await ib.place(smart(), trade.order.update(totalQuantity=200))
    await rig.play("account bob customer; as bob; sell 100 XYZ 100 iex")
    assert (trade.filled(), trade.orderStatus.avgFillPrice, ib.errors) == (filled, filled, [])


async def test_an_adaptive_order_is_sent_as_its_plain_type_and_keeps_its_priority(rig, ib, by_day):
    adaptive = {"algoStrategy": "Adaptive", "algoParams": [TagValue("adaptivePriority", "Patient")]}
    market, _ = await ib.place(smart(), buy("MKT", **adaptive), buy("LMT", lmtPrice=99, **adaptive))
    (seen,) = await (await rig.connect(2)).reqAllOpenOrdersAsync()
    assert (state(market), seen.order.algoParams) == ("Filled", adaptive["algoParams"])


async def test_dollars_buy_whole_shares_at_the_limit_or_else_the_quote(ib, by_day):
    market, limit = await ib.place(
        smart(), buy("MKT", 0, cashQty=1000), buy("LMT", 0, lmtPrice=50, cashQty=1000)
    )
    assert (market.filled(), limit.order.totalQuantity) == (9, 20)
    await ib.place(smart(), limit.order.update(lmtPrice=51))
    assert (limit.order.totalQuantity, ib.errors) == (20, [])
    await ib.place(smart(), limit.order.update(cashQty=510))
    assert limit.order.totalQuantity == 10


@pytest.mark.parametrize(
    "terms",
    [
        {"goodAfterTime": "20260303 11:00:00 US/Eastern"},
        {"goodAfterTime": "11:00:00"},
        {"conditions": [TimeCondition(isMore=True, time="20260303-16:00:00")]},
    ],
)
async def test_an_order_waits_for_its_time(rig, ib, by_day, terms):
    trade = await ib.place(smart(), buy("MKT", **terms))
    await rig.play("clock 10:59:59")
    assert (state(trade), ib.errors) == (HELD, [])
    await rig.play("clock 11:00")
    assert state(trade) == "Filled"


@pytest.mark.parametrize(("cancels", "outcome"), [(False, "Submitted"), (True, "Cancelled")])
async def test_another_stocks_price_sends_or_cancels_an_order_after_a_reconnect(
    rig, ib, by_day, cancels, outcome
):
    watched = (await ib.stock(smart("KO"))).conId
    conditions = [
        PriceCondition(price=80, conId=watched, exch="SMART"),
        TimeCondition(time="20260303 10:00:00"),
    ]
    await ib.place(smart(), buy("LMT", lmtPrice=99, conditions=conditions, conditionsCancelOrder=cancels))
    ib.disconnect()
    ib = await rig.connect()
    (trade,) = ib.openTrades()
    assert trade.order.conditions == conditions
    await ib.place(smart(), trade.order.update(lmtPrice=99.5))
    await rig.play("tape quote KO 100 79.98 80 100; tape trade KO 100 79.99")
    assert (state(trade), ib.errors) == ("Submitted" if cancels else HELD, [])
    await rig.play("tape trade KO 100 80")
    assert state(trade) == outcome


@pytest.mark.parametrize(
    ("order", "code", "words"),
    [
        (buy("MOC", tif="GTC"), 321, "is DAY"),
        (buy("STP", auxPrice=105, tif="OPG"), 321, "OPG is for"),
        (buy("MKT", 0, cashQty=50), 201, "less than one share"),
        (buy("MKT", goodAfterTime="soon"), 321, "goodAfterTime"),
        (buy("MKT", conditions=[VolumeCondition(volume=5)]), 321, "a price or the time"),
        (buy("MKT", conditions=[PriceCondition(price=5, conId=756733)]), 200, "756733"),
    ],
)
async def test_what_cannot_be_simulated_is_refused(ib, by_day, order, code, words):
    trade = await ib.place(smart(), copy(order))
    assert (state(trade), ib.codes, words in ib.errors[0][2]) == ("Cancelled", [code], True)


@pytest.mark.parametrize("is_attached_later", [False, True])
async def test_several_take_profits_scale_out_and_the_stop_covers_the_rest(
    rig, ib, by_day, is_attached_later
):
    exits = LimitOrder("SELL", 60, 101), LimitOrder("SELL", 40, 102), StopOrder("SELL", 100, 98)
    entry, *exits = family(ib, MarketOrder("BUY", 100), *exits)
    _, near, far, loss = await ib.place(smart(), entry.update(transmit=is_attached_later), *exits)
    assert [trade.remaining() for trade in (near, far, loss)] == [60, 40, 100]
    await rig.play("tape quote XYZ 100 100.50 101.50 100; account bob customer; as bob; buy 60 XYZ 101 iex")
    assert ([state(near), state(far), state(loss)], loss.remaining()) == (["Filled", "Submitted", ARMED], 40)
    await rig.play(market_at(98))
    assert (state(far), loss.filled(), ib.positions()) == ("Cancelled", 40, [])


@pytest.mark.parametrize("is_attached_later", [False, True])
@pytest.mark.parametrize(
    ("script", "ended"),
    [
        (market_at(98), ["Cancelled", "Filled"]),
        (
            "tape quote XYZ 100 100 102 100; account bob customer; as bob; buy 50 XYZ 101 iex",
            ["Filled", "Cancelled"],
        ),
    ],
)
async def test_each_take_profit_can_have_its_own_stop(rig, ib, by_day, is_attached_later, script, ended):
    near = LimitOrder("SELL", 50, 101, ocaGroup="near"), StopOrder("SELL", 50, 98, ocaGroup="near")
    far = LimitOrder("SELL", 50, 103, ocaGroup="far"), StopOrder("SELL", 50, 97, ocaGroup="far")
    entry, *exits = family(ib, MarketOrder("BUY", 100), *near, *far)
    _, *trades = await ib.place(smart(), entry.update(transmit=is_attached_later), *exits)
    await rig.play(script)
    assert [state(trade) for trade in trades] == [*ended, "Submitted", ARMED]
    assert [trade.remaining() for trade in trades[2:]] == [50, 50]


async def test_a_brackets_stop_can_be_resized_and_is_never_announced_as_cancelled(rig, ib, by_day):
    *_, loss = await ib.place(smart(), *ib.bracketOrder("BUY", 100, 100.01, 101, 99))
    await ib.place(smart(), loss.order.update(totalQuantity=0))
    assert (ib.codes, loss.remaining()) == ([201, 321], 100)
    await ib.place(smart(), loss.order.update(totalQuantity=40, auxPrice=99.5))
    await rig.play(market_at(99.5))
    assert (loss.filled(), "Cancelled" in [entry.status for entry in loss.log]) == (40, False)


async def test_a_brackets_child_can_close_it_at_the_end_of_the_day(rig, ib, by_day):
    closing = Order(action="SELL", totalQuantity=100, orderType="MOC")
    _, loss, close = await ib.place(smart(), *family(ib, buy("MKT"), StopOrder("SELL", 100, 98), closing))
    await rig.play("clock 16:00")
    assert (state(loss), state(close), ib.positions()) == ("Cancelled", "Filled", [])


@pytest.mark.parametrize(("kind", "left"), [(1, 0), (2, 140), (3, 140)])
async def test_a_partial_fill_cancels_or_reduces_the_rest_of_its_group(rig, ib, kind, left):
    orders = ib.oneCancelsAll([LimitOrder("BUY", 100, 99), LimitOrder("BUY", 200, 98)], "g", kind)
    _, other = await ib.place(night(), *orders)
    await rig.play("as mm; sell 30 XYZ 99 ats")
    assert (0 if other.isDone() else other.remaining()) == left


@pytest.mark.parametrize("exchange", ["ISLAND", "NASDAQ", "NYSE", "ARCA"])
async def test_an_order_for_a_listing_exchange_is_routed(ib, by_day, exchange):
    stock = await ib.stock(Stock("XYZ", exchange, "USD"))
    assert state(await ib.place(stock, buy("MKT"))) == "Filled"


async def test_the_overnight_tifs_are_day_orders_and_the_option_is_reported_as_one(rig, ib):
    held = await ib.place(smart(), buy("LMT", lmtPrice=99, tif="OVERNIGHT + DAY"))
    await ib.place(smart(), buy("LMT", lmtPrice=98, orderMiscOptions=[TagValue("includeOvernight", "1")]))
    seen = await (await rig.connect(2)).reqAllOpenOrdersAsync()
    assert (state(held), ib.codes) == (HELD, [399])
    assert [(t.order.tif, state(t)) for t in seen] == [("DAY", HELD), ("OVERNIGHT + DAY", "Submitted")]
