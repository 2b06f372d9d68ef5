from copy import copy
from datetime import UTC, datetime

import pytest
from ib_async import (
    Forex,
    LimitOrder,
    MarketOrder,
    Order,
    PriceCondition,
    Stock,
    StopOrder,
    TagValue,
)

from tests.gateway.rig import night, smart, state


async def test_a_limit_order_rests_and_fills_in_parts(rig, ib):
    trade = await ib.place(night(), LimitOrder("BUY", 300, 100, orderRef="mine"))
    assert state(trade) == "Submitted"
    assert trade.order.permId == trade.orderStatus.permId > 0

    await rig.play("as mm; sell 100 XYZ 100 ats")
    assert (state(trade), trade.orderStatus.filled, trade.orderStatus.remaining) == ("Submitted", 100, 200)

    await rig.play("as mm; sell 200 XYZ 99.90 ats")
    assert state(trade) == "Filled"
    assert trade.orderStatus.avgFillPrice == trade.orderStatus.lastFillPrice == 100
    last = trade.fills[-1].execution
    assert (last.side, last.shares, last.cumQty, last.exchange) == ("BOT", 200, 300, "OVERNIGHT")
    assert (last.orderRef, last.acctNumber, last.lastLiquidity) == ("mine", rig.account, 1)
    assert last.time == datetime(2026, 3, 3, 1, tzinfo=UTC)
    assert [fill.commissionReport.commission for fill in trade.fills] == [1, 0.5]
    assert not ib.errors


async def test_an_order_is_described_before_its_status_execution_and_commission(rig, ib):
    await rig.play("as mm; sell 100 XYZ 100 ats")
    seen_when_filled = []
    trade = ib.placeOrder(night(), LimitOrder("BUY", 100, 100))
    trade.filledEvent += lambda trade: seen_when_filled.append((len(trade.fills), ib.positions()[0].position))
    await ib.sync()
    assert list(dict.fromkeys(ib.messages)) == ["openOrder", "orderStatus", "execDetails", "commissionReport"]
    assert seen_when_filled == [(1, 100)]


@pytest.mark.parametrize(("exchange", "route"), [("OVERNIGHT", "ats"), ("IBEOS", "ats"), ("SMART", "smart")])
async def test_the_exchange_picks_the_route(rig, ib, exchange, route):
    await ib.place(Stock("XYZ", exchange, "USD"), LimitOrder("BUY", 100, 99))
    (order,) = await rig.play("orders")
    assert order.id == f"api1-{ib.trades()[0].order.orderId}"
    assert (order.terms.route, order.terms.tif) == (route, "day")


async def test_by_day_a_market_order_fills_and_a_directed_one_rests_on_the_exchange(rig, ib, by_day):
    bought = await ib.place(smart(), MarketOrder("BUY", 100))
    assert (state(bought), bought.orderStatus.avgFillPrice) == ("Filled", 100.01)
    await ib.place(Stock("XYZ", "IEX", "USD"), LimitOrder("SELL", 500, 100.05, displaySize=100))
    await rig.play("expect quote XYZ iex ask=100.05 ask_size=100")


async def test_an_order_with_no_open_venue_is_held_until_the_open(rig, ib):
    trade = await ib.place(smart(), LimitOrder("BUY", 100, 99))
    assert (state(trade), ib.codes) == ("PreSubmitted", [399])
    assert "until 2026-03-03 09:30:00 US/Eastern" in ib.errors[0][2]
    await rig.play("clock 09:31")
    assert state(trade) == "Submitted"


async def test_outside_rth_lets_an_order_work_before_the_open(rig, ib):
    await rig.play("clock 08:30")
    early, usual = await ib.place(
        smart(), LimitOrder("BUY", 1, 99, outsideRth=True), LimitOrder("BUY", 1, 99)
    )
    assert (state(early), state(usual)) == ("Submitted", "PreSubmitted")


async def test_misc_options_carry_post_only_and_the_overnight_opt_in(rig, ib):
    await rig.play("as mm; sell 100 XYZ 100 ats")
    options = [TagValue("includeOvernight", "1"), TagValue("postOnly", "true")]
    posted = await ib.place(smart(), LimitOrder("BUY", 100, 100, orderMiscOptions=options))
    taken = await ib.place(smart(), LimitOrder("BUY", 100, 100, orderMiscOptions=options[:1]))
    assert (state(posted), state(taken)) == ("Submitted", "Filled")


async def test_a_hidden_order_is_not_quoted(rig, ib):
    assert state(await ib.place(night(), LimitOrder("BUY", 100, 99, hidden=True))) == "Submitted"
    await rig.play("expect quote XYZ ats bid=-")


async def test_the_rest_of_an_ioc_order_is_cancelled(rig, ib):
    await rig.play("as mm; sell 40 XYZ 100 ats")
    trade = await ib.place(night(), LimitOrder("BUY", 100, 100, tif="IOC"))
    assert (state(trade), trade.filled(), ib.codes) == ("Cancelled", 40, [202])


@pytest.mark.parametrize(
    "when",
    ["20260302 21:00:00", "20260302 21:00:00 US/Eastern", "20260303-02:00:00", "20260303 03:00 Europe/Paris"],
)
async def test_a_gtd_order_ends_at_its_time(rig, ib, when):
    trade = await ib.place(night(), LimitOrder("BUY", 100, 99, tif="GTD", goodTillDate=when))
    await rig.play("clock 20:59:59")
    assert state(trade) == "Submitted"
    await rig.play("clock 21:00")
    assert state(trade) == "Cancelled"
    assert "expired" in ib.errors[0][2]


async def test_a_gtc_order_outlives_a_day_order(rig, ib, by_day):
    lasting, day = await ib.place(smart(), LimitOrder("BUY", 1, 99, tif="GTC"), LimitOrder("BUY", 1, 99))
    await rig.play("clock 2026-03-04 10:00")
    assert (state(lasting), state(day)) == ("Submitted", "Cancelled")


async def test_the_noise_in_a_float_is_not_a_bad_tick(rig, ib):
    await ib.place(night(), LimitOrder("BUY", 100, 100.1 + 0.1))
    assert (await rig.play("orders"))[0].price == 1_002_000


@pytest.mark.parametrize(
    ("contract", "order", "code", "words"),
    [
        (night(), LimitOrder("BUY", 100, 99.005), 110, "whole cents"),
        (night(), LimitOrder("BUY", 100, 0.00001), 110, "0.00001"),
        (night("NOPE"), LimitOrder("BUY", 100, 99), 200, "NOPE"),
        (Forex("EURUSD"), LimitOrder("BUY", 100, 1), 200, "CASH"),
        (Stock("XYZ", "LSE", "USD"), LimitOrder("BUY", 100, 99), 200, "LSE"),
        (night(), LimitOrder("BUY", 100, 50), 201, "outside_band"),
        (night(), MarketOrder("BUY", 100), 201, "limit_only"),
        (night(), LimitOrder("BUY", 0.5, 99), 201, "whole shares"),
        (night(), LimitOrder("BUY", 0, 99), 201, "whole shares"),
        (night(), StopOrder("SELL", 100, 101), 201, "stop_through_market"),
        (night(), LimitOrder("HOLD", 100, 99), 321, "HOLD"),
        (night(), Order(action="BUY", totalQuantity=1, orderType="VOL"), 321, "VOL"),
        (night(), Order(action="BUY", totalQuantity=1, orderType="LMT"), 321, "lmtPrice"),
        (night(), Order(action="SELL", totalQuantity=1, orderType="TRAIL"), 321, "trailingPercent"),
        (night(), LimitOrder("BUY", 100, 99, tif="DTC"), 321, "DTC"),
        (night(), LimitOrder("BUY", 100, 99, tif="GTD", goodTillDate="soon"), 321, "soon"),
        (night(), LimitOrder("BUY", 100, 99, account="U1"), 321, "U1"),
        (night(), LimitOrder("BUY", 100, 99, allOrNone=True), 321, "allOrNone"),
        (
            night(),
            LimitOrder("BUY", 1, 99, algoStrategy="Vwap", algoParams=[TagValue("a", "b")]),
            321,
            "algo",
        ),
        (night(), LimitOrder("BUY", 100, 99, conditions=[PriceCondition()]), 321, "conditions"),
        (night(), LimitOrder("BUY", 100, 99, scalePriceIncrement=0.1), 321, "scale"),
        (night(), LimitOrder("BUY", 100, 99, hedgeType="F"), 321, "hedgeType"),
        (night(), LimitOrder("BUY", 100, 99, deltaNeutralOrderType="MKT"), 321, "deltaNeutral"),
        (night(), LimitOrder("BUY", 100, 99, cashQty=500), 321, "cashQty"),
        (night(), LimitOrder("BUY", 100, 99, orderMiscOptions=[TagValue("postOnli", "1")]), 321, "postonli"),
        (night(), LimitOrder("BUY", 100, 99, parentId=77), 135, "77"),
        (night(), LimitOrder("BUY", 100, float("nan")), 320, "nan"),
    ],
)
async def test_a_refused_order_gets_one_error_that_says_why_and_is_done(
    rig, ib, contract, order, code, words
):
    trade = await ib.place(contract, copy(order))
    ((id, got, text),) = ib.errors
    assert (id, got) == (trade.order.orderId, code)
    assert words in text
    assert trade.isDone()
    assert not [order for order in await rig.play("orders") if order.is_open]


async def test_an_id_below_one_already_used_is_a_duplicate(ib):
    await ib.place(night(), LimitOrder("BUY", 100, 99, orderId=50))
    assert (await ib.place(night(), LimitOrder("BUY", 100, 98, orderId=49))).isDone()
    assert ib.codes == [103]


async def test_placing_an_order_again_changes_it(rig, ib):
    trade = await ib.place(night(), LimitOrder("BUY", 100, 99))
    trade.order.lmtPrice, trade.order.totalQuantity = 99.5, 250
    await ib.place(night(), trade.order)
    await rig.play("expect quote XYZ ats bid=99.50 bid_size=250")
    trade.order.tif, trade.order.goodTillDate = "GTD", "20260302 20:30:00"
    await ib.place(night(), trade.order)
    assert (state(trade), trade.remaining(), ib.errors) == ("Submitted", 250, [])
    await rig.play("clock 20:30")
    assert state(trade) == "Cancelled"


@pytest.mark.parametrize(
    ("change", "codes"),
    [
        ({"lmtPrice": 99.001}, [110]),
        ({"lmtPrice": 50}, [201, 321]),
        ({"totalQuantity": 0}, [201, 321]),
        ({"action": "SELL"}, [105]),
        ({"tif": "GTC"}, [462, 105]),
        ({"orderType": "MKT"}, [329]),
        ({"allOrNone": True}, [321]),
    ],
)
async def test_a_refused_change_is_followed_by_the_true_status(rig, ib, change, codes):
    trade = await ib.place(night(), LimitOrder("BUY", 100, 99))
    await ib.place(night(), trade.order.update(**change))
    assert (ib.codes, state(trade)) == (codes, "Submitted")
    assert "Cancelled" not in [entry.status for entry in trade.log]
    assert (trade.order.lmtPrice, trade.order.totalQuantity, trade.order.orderType) == (99, 100, "LMT")
    await rig.play("expect quote XYZ ats bid=99 bid_size=100")


async def test_a_filled_order_cannot_be_changed_or_cancelled(rig, ib):
    await rig.play("as mm; sell 100 XYZ 100 ats")
    trade = await ib.place(night(), LimitOrder("BUY", 100, 100))
    ib.client.placeOrder(trade.order.orderId, night(), LimitOrder("BUY", 200, 100))
    await ib.cancel(trade.order)
    assert (ib.codes, state(trade)) == ([104, 10148], "Filled")


async def test_cancelling(ib):
    trade = await ib.place(night(), LimitOrder("BUY", 100, 99))
    await ib.cancel(trade.order)
    assert (state(trade), ib.codes) == ("Cancelled", [202])
    await ib.cancel(trade.order)
    await ib.cancel(Order(orderId=999))
    assert ib.codes == [202, 10148, 10147]


async def test_a_global_cancel_ends_every_clients_orders_and_stops(rig, ib):
    other = await rig.connect(2)
    trades = await ib.place(night(), StopOrder("SELL", 100, 95), LimitOrder("BUY", 1, 99, transmit=False))
    trades += [await other.place(night(), LimitOrder("BUY", 100, 99))]
    await rig.play("buy 5 XYZ 98 ats id manual")
    ib.reqGlobalCancel()
    await rig.play("expect order manual status=cancelled")
    assert [state(trade) for trade in trades] == ["Cancelled"] * 3


@pytest.mark.parametrize("terms", ["", "cash 100,000"])
async def test_what_if_prices_an_order_without_placing_it(rig, ib, terms):
    await rig.play(f"account trader customer {terms}")
    preview = await ib.whatIfOrderAsync(night(), LimitOrder("BUY", 400, 100))
    assert (float(preview.initMarginChange), float(preview.initMarginAfter)) == (20_000, 20_000)
    assert (preview.commission, float(preview.equityWithLoanBefore)) == (2, 100_000 if terms else 0)
    assert not await rig.play("orders")


async def test_a_refused_what_if_does_not_hang(rig, ib):
    await rig.play("account trader customer cash 1,000")
    for order in (LimitOrder("BUY", 400, 100), LimitOrder("BUY", 1, 100.001), LimitOrder("HOLD", 1, 100)):
        assert not await ib.whatIfOrderAsync(night(), order)
    assert ib.codes == [201, 110, 201]


async def test_a_bust_that_moves_the_least_commission_to_another_fill_reports_it(rig, ib):
    trade = await ib.place(night(), LimitOrder("BUY", 100, 100))
    await rig.play("as mm; sell 50 XYZ 100 ats; sell 50 XYZ 100 ats")
    assert trade.fills[1].commissionReport.commission == 0
    await rig.play("bust T1")
    assert trade.fills[1].commissionReport.commission == 1
