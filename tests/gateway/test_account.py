from datetime import UTC, datetime

from ib_async import ExecutionFilter, LimitOrder

from tests.gateway.rig import night, state
from tws.gateway.protocol.contracts import con_id
from tws.model.commands import TapeTrade


async def trade_with_mm(rig, ib, action, qty, price):
    await rig.play(f"as mm; {'sell' if action == 'BUY' else 'buy'} {qty} XYZ {price} ats")
    return await ib.place(night(), LimitOrder(action, qty, price))


def in_dollars(values):
    return {value.tag: float(value.value) for value in values if value.currency == "USD"}


async def test_the_account_looks_like_a_paper_one(ib):
    assert ib.managedAccounts() == ["DU1330803"]


async def test_the_time_is_the_engines(rig, ib):
    await rig.play("clock 21:30:15")
    assert await ib.reqCurrentTimeAsync() == datetime(2026, 3, 3, 2, 30, 15, tzinfo=UTC)


async def test_values_can_be_followed_under_a_request_id(rig, ib):
    cash = []

    def note(id, account, model, tag, value, currency):
        if (id, tag) == (77, "TotalCashValue"):
            cash.append(float(value))

    ib.wrapper.accountUpdateMulti = note
    ib.client.reqAccountUpdatesMulti(77, rig.account, "", False)
    await trade_with_mm(rig, ib, "SELL", 100, 100)
    ib.client.cancelAccountUpdatesMulti(77)
    await trade_with_mm(rig, ib, "SELL", 100, 100)
    assert cash == [0, 9_999]


async def test_values_and_the_portfolio_follow_fills_and_prices(rig, ib):
    await rig.play("account trader customer cash 50,000")
    await ib.reqAccountSummaryAsync()
    await trade_with_mm(rig, ib, "BUY", 100, 100)
    await rig.play("tape trade XYZ 1 102")
    for values in (in_dollars(ib.accountValues()), in_dollars(await ib.accountSummaryAsync())):
        assert (values["TotalCashValue"], values["NetLiquidation"]) == (39_999, 50_199)
        assert (values["BuyingPower"], values["InitMarginReq"]) == (90_198, 5_100)
        assert (values["GrossPositionValue"], values["UnrealizedPnL"]) == (10_200, 200)
    ((_, contract, qty, cost),), (item,) = ib.positions(), ib.portfolio()
    assert (contract.symbol, contract.conId, qty, cost) == ("XYZ", con_id("XYZ"), 100, 100)
    assert (item.marketPrice, item.marketValue, item.unrealizedPNL) == (102, 10_200, 200)


async def test_pnl_is_sent_unasked_and_starts_afresh_each_trade_date(rig, ib):
    total, single = ib.reqPnL(rig.account), ib.reqPnLSingle(rig.account, "", con_id("XYZ"))
    await trade_with_mm(rig, ib, "BUY", 100, 100)
    await trade_with_mm(rig, ib, "SELL", 40, 101)
    assert (total.dailyPnL, total.realizedPnL, total.unrealizedPnL) == (100, 40, 60)
    assert (single.position, single.value) == (60, 6060)

    await rig.play("clock 15:00; tape trade XYZ 1 103; clock 16:30")
    assert total.dailyPnL == 220
    await rig.play("clock 20:00")
    await rig.desk.ask(TapeTrade(symbol="XYZ", size=1, price=1_040_000))
    await ib.until(lambda: total.unrealizedPnL == 240)
    assert (total.dailyPnL, total.realizedPnL) == (60, 0)


async def test_positions_can_be_followed_under_a_request_id(rig, ib):
    seen = []
    ib.wrapper.positionMulti = lambda id, account, model, contract, qty, cost: seen.append((id, qty))
    ib.client.reqPositionsMulti(7, rig.account, "")
    await trade_with_mm(rig, ib, "SELL", 100, 100)
    ib.client.cancelPositionsMulti(7)
    await trade_with_mm(rig, ib, "SELL", 100, 100)
    assert seen == [(7, -100)]


async def test_executions_can_be_filtered(rig, ib):
    await trade_with_mm(rig, ib, "BUY", 100, 100)
    await rig.play("wait 1h")
    await trade_with_mm(rig, await rig.connect(2), "SELL", 40, 101)

    async def shares(**wanted):
        return [fill.execution.shares for fill in await ib.reqExecutionsAsync(ExecutionFilter(**wanted))]

    assert await shares() == await shares(symbol="XYZ", exchange="OVERNIGHT") == [100, 40]
    assert await shares(side="SELL") == await shares(clientId=2) == [40]
    assert await shares(time="20260302 20:30:00") == [40]
    assert await shares(symbol="AAPL") == await shares(secType="OPT") == []


async def test_a_reprice_is_a_new_revision_of_the_execution(rig, ib):
    trade = await trade_with_mm(rig, ib, "BUY", 100, 100)
    await rig.play("reprice T1 99.50; reprice T1 99.75")
    first = trade.fills[0].execution.execId
    revisions = [(fill.execution.execId, fill.execution.price) for fill in trade.fills]
    assert revisions == [(first, 100), (f"{first[:-2]}02", 99.5), (f"{first[:-2]}03", 99.75)]
    assert state(trade) == "Filled"
    assert trade.orderStatus.avgFillPrice == ib.positions()[0].avgCost == 99.75
    assert ib.errors[-1] == (-1, 2199, "Trade T1, buy 100 XYZ at 99.50, was repriced to 99.75")
    (later,) = (await rig.connect(2)).fills()
    assert (later.execution.execId, later.execution.price) == revisions[-1]


async def test_a_bust_takes_back_the_shares_and_the_cash(rig, ib):
    trade = await trade_with_mm(rig, ib, "BUY", 100, 100)
    await rig.play("bust T1")
    assert (state(trade), trade.orderStatus.filled, trade.fills[-1].execution.shares) == ("Cancelled", 0, 0)
    assert (ib.positions(), ib.portfolio(), in_dollars(ib.accountValues())["TotalCashValue"]) == ([], [], 0)
    assert "busted" in ib.errors[0][2]


async def test_an_assignment_reaches_every_client_and_can_be_hedged(rig, ib, tmp_path):
    (tmp_path / "held.csv").write_text("account,contract,quantity\ntrader,XYZ260320C00095000,-5\n")
    (tmp_path / "notices.csv").write_text("contract,quantity\nXYZ260320C00095000,2\n")
    await rig.play("assign held.csv notices.csv", tmp_path)
    for bot in (ib, await rig.connect(2)):
        stock, option = sorted(bot.positions(), key=lambda position: position.position)
        assert (stock.contract.symbol, stock.position, stock.avgCost) == ("XYZ", -200, 95)
        call = option.contract
        assert (call.secType, call.right, call.strike, option.position) == ("OPT", "C", 95, -3)
        assert call.localSymbol == "XYZ   260320C00095000"
        (sold,) = [fill.execution for fill in bot.fills()]
        assert (sold.side, sold.shares, sold.exchange) == ("SLD", 200, "ASSIGNMENT")
    assert "Assigned 2 XYZ260320C00095000: sold 200 XYZ at 95.00" in ib.errors[0][2]
    hedge = await trade_with_mm(rig, ib, "BUY", 200, 100)
    assert hedge.fills[0].commissionReport.realizedPNL == -1000
