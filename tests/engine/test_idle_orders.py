"""A command costs nothing for the orders that it cannot move. Cost is counted in lines of Python."""

import gc
import sys
from datetime import date

import pytest
from msgspec.structs import replace

from tests.support.sync_engine import SyncEngine
from tws.model import commands as c
from tws.model.terms import MinQtyMethod, Peg, Route, Side, Terms, Tif
from tws.model.times import eastern

BID, MIDPOINT, ASK = 20_0000, 20_0500, 20_1000


def buy(qty, price, **terms):
    return c.Place(order=Terms(side=Side.BUY, qty=qty, symbol="XYZ", price=price, **terms)), "trader"


def sell(qty, price, account="ann", **terms):
    return c.Place(order=replace(buy(qty, price, **terms)[0].order, side=Side.SELL)), account


def quote(ask=ASK, size=5000, bid=BID):
    return c.TapeQuote(symbol="XYZ", bid=bid, bid_size=size, ask=ask, ask_size=size if ask else 0), None


def locked(n):
    """All-or-none midpoint pegs that cannot fill each other, each with a limit of its own."""
    return [
        buy(1000, ASK + 100 * n, peg=Peg.MID, min_qty=1000),
        sell(700, BID - 100 * n, peg=Peg.MID, min_qty=700, id=f"s{n}"),
    ]


def locked_with_discretion(n):
    return [buy(1000, None, peg=Peg.DISC, min_qty=1000), sell(700, None, peg=Peg.DISC, min_qty=700)]


def locked_in_one_account(n):
    return [buy(1000, None, peg=Peg.MID, min_qty=1000), sell(700, None, "trader", peg=Peg.MID, min_qty=700)]


def locked_limits_in_one_account(n):
    """Their limits are through the midpoint, so each new one looks beyond it."""
    return [
        buy(1000 + n, ASK, min_qty=1000 + n, hidden=True),
        sell(700, BID, "trader", min_qty=700, hidden=True),
    ]


def kept_beside_small_offers(n):
    offers = [quote(ask=None), *[sell(100, ASK, route=Route.IEX)] * 11] if n == 0 else []
    return [*offers, buy(1000 + n, None, min_qty=1000 + n, min_qty_method=MinQtyMethod.AON)]


def restricted_offers(n):
    return [(c.SetShortRestriction(symbol="XYZ", on=True), None), sell(100, BID + 100)]


def kept_short_sales(n):
    """Under the restriction they reach only the midpoint, where the bids are too large for them."""
    return [(c.SetShortRestriction(symbol="XYZ", on=True), None), *large_bids(n), sell(100, None)]


def large_bids(n):
    return locked(n)[:1]


def hidden_bids(n):
    return [buy(100, ASK + 100 * n, hidden=True, route=Route.IEX)]


def kept_with_minimums(n):
    return [quote(ask=None), buy(1000 + n, None, min_qty=1000 + n)]


def exits(n):
    return [sell(100, ASK + 100 * n, "trader", reduce_only=True)]


def sales(n):
    return [sell(1000, ASK + 100 * n, "trader")]


def lines_run(engine, commands):
    lines = 0

    def count(frame, event, argument):
        nonlocal lines
        lines += 1
        return count

    tracer = sys.gettrace()
    gc.disable()  # a collection would run other tests' finalizers, and their lines would be counted
    sys.settrace(count)
    try:
        replies = [engine.do(*command) for command in commands]
    finally:
        sys.settrace(tracer)
        gc.enable()
    assert all(reply.ok for reply in replies)
    return lines


ONE_SHARE = sell(1, BID, tif=Tif.IOC)
SMALL_OFFER = [sell(50, BID, hidden=True, id="small"), (c.Cancel(id="small"), "ann")]


@pytest.mark.parametrize(
    ("idle", "before", "commands"),
    [
        pytest.param(locked, [], locked(50), id="placing"),
        pytest.param(locked, [buy(10, BID)], locked(50), id="placing beside an odd lot"),
        pytest.param(locked, [sell(10, None, peg=Peg.MID)], locked(50), id="placing beside a small offer"),
        pytest.param(locked_with_discretion, [], locked_with_discretion(0), id="placing with discretion"),
        pytest.param(locked_in_one_account, [], locked_in_one_account(0), id="placing in one account"),
        pytest.param(locked_limits_in_one_account, [], locked_limits_in_one_account(50), id="placing limits"),
        pytest.param(locked, [quote(MIDPOINT, bid=MIDPOINT)], locked(50), id="placing in a locked market"),
        pytest.param(locked, [buy(2, BID, min_qty=2, hidden=True)], locked(50), id="a small minimum below"),
        pytest.param(
            kept_beside_small_offers, [], [quote(None, bid=BID + 100)], id="a bid among kept orders"
        ),
        pytest.param(restricted_offers, [quote(bid=BID + 200)], [quote(bid=BID + 300)], id="a rising bid"),
        pytest.param(kept_short_sales, [], [quote(size=100)], id="a quote among kept short sales"),
        pytest.param(locked, [], [(c.Cancel(id="s2"), "ann")], id="cancelling"),
        pytest.param(large_bids, [sell(1, BID, hidden=True)], SMALL_OFFER, id="too small an offer"),
        pytest.param(hidden_bids, [ONE_SHARE], [ONE_SHARE], id="filling the oldest"),
        pytest.param(kept_with_minimums, [], [quote(ask=None, size=100)], id="a quote"),
        pytest.param(exits, [], [buy(1, ASK)], id="a fill beside exits"),
        pytest.param(sales, [], [(c.CorrectTrade(trade="T1"), None)], id="a bust"),
        pytest.param(sales, [], [(c.CorrectTrade(trade="T1", price=MIDPOINT), None)], id="a reprice"),
    ],
)
def test_more_idle_orders_cost_no_more(idle, before, commands):
    def cost(count):
        engine = SyncEngine(start=eastern(date(2026, 3, 3), 10))
        engine.open_account("ann")
        engine.do(c.ListSymbol(symbol="XYZ", close=BID))
        idle_orders = [command for n in range(count) for command in idle(n)]
        for command in [quote(), buy(1500, ASK), *idle_orders, *before]:
            assert engine.do(*command).ok
        return lines_run(engine, commands)

    cost(4)  # fills the caches
    assert cost(16) <= cost(4)


def test_cancelling_the_offer_that_was_in_the_way_lets_a_locked_order_trade():
    engine = SyncEngine(start=eastern(date(2026, 3, 3), 10))
    engine.open_account("ann")
    engine.do(c.ListSymbol(symbol="XYZ", close=BID))
    pegged = {"peg": Peg.MID, "min_qty_method": MinQtyMethod.AON}
    for command in (
        quote(),
        sell(700, None, min_qty=700, id="first", **pegged),
        buy(600, None, min_qty=600, **pegged),
        sell(1000, None, min_qty=1000, **pegged),
        buy(1000, None, min_qty=1000, **pegged),
    ):
        engine.do(*command)
    before = engine.market.accounts["trader"].position("XYZ")
    engine.do(c.Cancel(id="first"), "ann")
    assert (before, engine.market.accounts["trader"].position("XYZ")) == (0, 1000)
