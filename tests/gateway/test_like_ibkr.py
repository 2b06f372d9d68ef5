"""The order of messages, their fields, and what `--strict` refuses."""

from copy import copy

import pytest
from ib_async import Contract, LimitOrder, MarketOrder, Order, Stock

from tests.gateway.rig import night, smart, state
from tests.gateway.test_order_types import family
from tests.support.scripts import private_desk
from tws.files.tickers import listing_exchange
from tws.market.builtin import WITH_CROWD


@pytest.fixture(params=[False, True], ids=["lenient", "strict"])
def strict(request):
    return request.param


@pytest.fixture
async def either(open_rig, strict):
    rig = await open_rig(private_desk(), strict=strict)
    await rig.play(
        "list XYZ close 100; clock 10:00; tape quote XYZ 500 99.99 100.01 500; tape trade XYZ 100 100"
    )
    return await rig.connect()


async def test_a_fill_and_a_cancel_come_in_ibkrs_order(ib, by_day):
    await ib.place(smart(), MarketOrder("BUY", 100))
    restated = ["openOrder", "orderStatus"]
    assert ib.messages == [*restated, "execDetails", *restated, *restated, "commissionReport"]
    resting = await ib.place(smart(), LimitOrder("BUY", 100, 99))
    ib.messages.clear()
    await ib.cancel(resting.order)
    assert (ib.messages, ib.codes, resting.order.auxPrice) == (["orderStatus"], [202], 0)


async def test_a_brackets_children_share_a_group_named_for_their_parent(rig, ib):
    await ib.place(night(), *ib.bracketOrder("BUY", 100, 99, 101, 98))
    parent, *children = (trade.order for trade in await (await rig.connect(2)).reqAllOpenOrdersAsync())
    assert [(child.ocaGroup, child.ocaType) for child in children] == [(str(parent.permId), 3)] * 2


def is_well_formed(isin):
    digits = [int(digit) for character in isin for digit in str(int(character, 36))][::-1]
    total = sum(digits[::2]) + sum(sum(divmod(2 * digit, 10)) for digit in digits[1::2])
    return len(isin) == 12 and total % 10 == 0


async def test_details_carry_an_isin_and_the_listing_exchange(rig, ib):
    symbols = ["XYZ", *(found.contract.symbol for found in await ib.reqMatchingSymbolsAsync(""))]
    details = {s: (await ib.reqContractDetailsAsync(smart(s)))[0] for s in (*symbols, "SPY", "KO", "AAPL")}
    isins = {symbol: dict(each.secIdList)["ISIN"] for symbol, each in details.items()}
    assert all(map(is_well_formed, isins.values()))
    assert (isins["AAPL"], len(set(isins.values()))) == ("US0378331005", len(isins))
    assert [details[s].contract.primaryExchange for s in ("SPY", "KO", "AAPL")] == ["ARCA", "NYSE", "NASDAQ"]
    assert (await ib.stock(Contract(secIdType="ISIN", secId=isins["XYZ"]))).symbol == "XYZ"


def test_the_crowds_symbols_have_the_listing_exchange_of_nasdaqs_directory(real_data):
    files = [real_data / "symbols" / name for name in ("nasdaqlisted.txt", "otherlisted.txt")]
    on_nasdaq, others = ([line.split("|") for line in file.read_text().splitlines()] for file in files)
    true = {row[0]: "NASDAQ" for row in on_nasdaq} | {row[0]: listing_exchange(row[2]) for row in others}
    true["WMT"] = "NASDAQ"  # it moved there in December 2025, after this directory was saved
    assert {each.symbol: each.exchange for each in WITH_CROWD} == {
        each.symbol: true[each.symbol] for each in WITH_CROWD
    }


@pytest.mark.parametrize(
    ("contract", "order"),
    [
        (Stock("XYZ", "", "USD"), LimitOrder("BUY", 1, 99)),
        (smart(), LimitOrder("SSHORT", 1, 101)),
        (
            smart(),
            Order(action="SELL", totalQuantity=1, orderType="TRAIL LIMIT", auxPrice=1, lmtPriceOffset=0.1),
        ),
    ],
)
async def test_only_strict_refuses_these_orders(either, strict, contract, order):
    trade = await either.place(contract, copy(order))
    assert (either.codes, trade.isDone()) == (([321], True) if strict else ([], False))


async def test_only_strict_refuses_a_trailing_child_of_a_market_order(either, strict):
    trail = Order(action="SELL", totalQuantity=100, orderType="TRAIL", auxPrice=1)
    parent, _ = await either.place(smart(), *family(either, MarketOrder("BUY", 100), trail))
    assert (either.codes, state(parent)) == (([328, 202], "Cancelled") if strict else ([], "Filled"))


@pytest.mark.parametrize(
    ("change", "code"),
    [({"tif": "GTD", "goodTillDate": "20260303 15:00:00"}, 462), ({"ocaGroup": "g"}, 10326)],
)
async def test_only_strict_refuses_these_changes_and_the_order_stays(either, strict, change, code):
    trade = await either.place(smart(), LimitOrder("BUY", 100, 99))
    await either.place(smart(), trade.order.update(**change))
    assert (either.codes, state(trade)) == ([code, 105] if strict else [], "Submitted")
    assert "Cancelled" not in [entry.status for entry in trade.log]


async def test_only_under_strict_does_a_change_wait_to_be_transmitted(either, strict):
    parent, profit, loss = await either.place(smart(), *either.bracketOrder("BUY", 100, 99, 101, 98))
    await either.place(smart(), parent.order.update(totalQuantity=50))
    assert parent.orderStatus.remaining == (100 if strict else 50)
    await either.place(smart(), loss.order.update(totalQuantity=50))
    await either.reqOpenOrdersAsync()
    assert [trade.orderStatus.remaining for trade in (parent, profit, loss)] == [50] * 3


async def test_only_under_strict_does_a_cancel_take_the_rest_of_its_group(either, strict):
    group = either.oneCancelsAll([LimitOrder("BUY", 100, 99), LimitOrder("BUY", 100, 98)], "g", 1)
    first, second = await either.place(smart(), *group)
    parent, profit, loss = await either.place(smart(), *either.bracketOrder("BUY", 100, 99, 101, 98))
    await either.cancel(first.order)
    await either.cancel(profit.order)
    assert [trade.isDone() for trade in (second, loss, parent)] == [strict, strict, False]
