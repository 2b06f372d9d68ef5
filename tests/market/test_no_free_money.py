"""Size moves the price and pays for it, and the market has the statistics of a real one."""

import csv
from decimal import Decimal
from itertools import islice, pairwise
from math import ceil, log
from random import Random
from statistics import correlation

import pytest

from benchmarks import realism
from benchmarks.realism.facts import REAL
from benchmarks.realism.strategies import fade_moves, half_hour, quote_both_sides
from tests.market.support import DAY, MIDDAY, NIGHT, SimulatedMarket
from tws.market.simulation.sessions import latest_session
from tws.model import commands
from tws.model.prices import dollars, tick_down, tick_up
from tws.model.records import IEX, BarPrices, Profile
from tws.model.terms import Peg, Route, Tif
from tws.model.times import HOUR, MILLISECOND, MINUTE, SECOND


def average_price(fills):
    return sum(fill.price * fill.qty for fill in fills) / sum(fill.qty for fill in fills)


def test_the_median_day_has_the_statistics_of_a_real_one():
    assert [finding for finding in realism.statistics(range(1, 6)) if not finding.is_met] == []


def test_the_real_ranges_are_those_that_were_measured(real_data):
    with (real_data / "stylised-facts.csv").open() as file:
        rows = {row["day"]: row for row in csv.DictReader(file)}
    assert {name: fact[1:] for name, fact in REAL.items()} == {
        name: (float(rows["min"][name]), float(rows["max"][name])) for name in rows["min"] if name != "day"
    }


@pytest.mark.parametrize("strategy", [quote_both_sides, fade_moves])
def test_a_naive_strategy_loses_some_half_hours(strategy):
    assert any(half_hour(strategy, seed, "AAPL", NIGHT) < 0 for seed in range(1, 4))


@pytest.mark.parametrize("is_limit", [False, True])
def test_nine_million_dollars_of_intc_costs_cents_a_share_and_most_of_the_move_fades(is_limit):
    market, untouched = SimulatedMarket("INTC", start=MIDDAY), SimulatedMarket("INTC", start=MIDDAY)
    ask = market.quote().ask
    market.place(200_000, ask + 1_0000 if is_limit else None)
    assert sum(fill.qty for fill in market.fills()) == 200_000
    assert 200 < average_price(market.fills()) - ask < 1000
    moved = market.quote().ask - ask
    for each in (market, untouched):
        each.wait(HOUR)
    assert moved >= 400
    assert 0 < market.quote().ask - untouched.quote().ask < moved / 2


@pytest.mark.parametrize(("start", "route"), [(NIGHT, Route.ATS), (MIDDAY, Route.SMART)])
@pytest.mark.parametrize("sign", [1, -1])
def test_an_order_that_crosses_the_market_is_taken_at_once(start, route, sign):
    market = SimulatedMarket(start=start)
    market.place(sign * 5000, market.quote().ask + sign * 1_5000, route, alo=route is Route.ATS)
    quote = market.quote()
    assert sum(fill.qty for fill in market.fills()) == 5000
    assert quote.bid < quote.ask


def test_an_order_for_the_exchange_alone_finds_shares_at_the_best_price():
    market = SimulatedMarket(start=MIDDAY)
    ask = market.quote().ask
    market.place(500, ask + 1_5000, Route.IEX)
    assert (sum(fill.qty for fill in market.fills()), average_price(market.fills())) == (500, ask)


def test_an_order_too_large_to_take_holds_the_price_up():
    market = SimulatedMarket()
    limit = market.quote().ask + 1000
    market.place(100_000, limit)
    quote = market.quote()
    assert 0 < sum(fill.qty for fill in market.fills()) < 100_000
    assert quote.bid == limit < quote.ask


def test_an_order_that_waited_for_the_open_walks_the_book():
    market = SimulatedMarket(start=DAY.ats_opens - 1000)
    market.place(3000, 262_0000)
    market.go_to(DAY.ats_opens)
    assert sum(fill.qty for fill in market.fills()) == 3000
    assert max(fill.price for fill in market.fills()) < 259_0000


@pytest.mark.parametrize("symbol", ["AAPL", "F", "BLK", "BYND"])
@pytest.mark.parametrize("start", [NIGHT, MIDDAY])
def test_no_round_of_orders_gains_from_its_own_impact_even_without_commission(symbol, start):
    market, random = SimulatedMarket(symbol, start=start + 1), Random(symbol)
    free = Profile(commission_rate=Decimal(0), commission_minimum=Decimal(0))
    market.do(commands.SetAccount(name="trader", profile=free))
    account, last = market.market.accounts["trader"], market.quote().last
    for _ in range(4):
        sizes = [random.choice((-1, 1)) * int(10 ** random.uniform(1, 3.3)) for _ in range(6)]
        for shares in filter(None, [*sizes, -sum(sizes)]):
            limit = tick_down(last * 102 // 100) if shares > 0 else tick_up(last * 98 // 100)
            market.place(shares, limit, tif=Tif.IOC)
        assert account.position(symbol) == 0
        assert account.state.flow <= 0


@pytest.mark.parametrize("terms", [{"route": Route.IEX}, {"hidden": True}])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_large_order_that_stays_on_the_exchange_walks_the_price_at_once(terms, sign):
    market = SimulatedMarket("INTC", start=MIDDAY)
    best = market.quote().ask if sign > 0 else market.quote().bid
    market.place(sign * 200_000, best + sign * 1_0000, **terms)
    assert sum(fill.qty for fill in market.fills()) == 200_000
    assert 200 < (average_price(market.fills()) - best) * sign < 1000
    assert market.quote().bid < market.quote().ask


def test_one_fund_does_not_foretell_another():
    market, mids = SimulatedMarket(start=MIDDAY), {}
    for market.symbol in ("SPY", "QQQ"):
        mids[market.symbol] = {bar.time: bar.close for bar in market.bars(5, 700, prices=BarPrices.MIDPOINT)}
    times = sorted(mids["SPY"].keys() & mids["QQQ"].keys())
    spy, qqq = ([log(mid[after] / mid[before]) for before, after in pairwise(times)] for mid in mids.values())
    lags = [index - fund for index, fund in zip(spy, qqq, strict=True)]
    assert correlation(spy, qqq) > 0.8
    assert correlation(lags[:-1], qqq[1:]) < 0.15


def test_an_accounts_own_crossed_orders_inside_the_spread_are_both_taken():
    market = SimulatedMarket("META")
    quote = market.quote()
    market.place(100, quote.ask - 100, Route.ATS)
    market.place(-100, quote.bid + 100, Route.ATS)
    assert sorted(fill.price for fill in market.fills()) == [quote.bid + 100, quote.ask - 100]


def test_blocks_that_are_bought_at_the_midpoint_and_sold_into_their_own_impact_lose():
    def profit(seed):
        market = SimulatedMarket("META", seed, MIDDAY)
        account = market.market.accounts["trader"]
        for _ in range(3):
            market.place(10_000, None, Route.IEX, peg=Peg.MID, min_qty=2000)
            while not account.position("META"):
                market.wait(SECOND)
            market.do(commands.CancelAll())
            market.place(-account.position("META"), None)
        return account.state.flow

    assert profit(1) + profit(2) < 0


@pytest.mark.parametrize("sign", [1, -1])
def test_taking_the_quote_of_a_stock_that_hardly_trades_and_selling_back_loses(sign):
    listing = commands.ListSymbol(symbol="THIN", close=500_0000, volume=1000)
    for seed in range(1, 5):
        market = SimulatedMarket("THIN", seed, DAY.opens - HOUR, listings=[listing])
        account, last = market.market.accounts["trader"], market.quote().last
        for way in (sign, -sign):
            market.place(way * 400, last + way * 40_0000, tif=Tif.IOC)
        assert account.position("THIN") == 0
        assert account.state.flow < 0


@pytest.mark.parametrize("start", [DAY.opens - HOUR, DAY.closes + 20 * MINUTE])
def test_keeping_a_penny_inside_a_wide_spread_loses_at_least_one_time_in_four(start):
    def profit(seed):
        market = SimulatedMarket("META", seed, start)
        account = market.market.accounts["trader"]
        while market.now < start + 15 * MINUTE:
            quote, held = market.quote(), account.position("META")
            market.place(-held or 100, quote.ask - 100 if held else quote.bid + 100, outside_rth=True)
            market.wait(3 * SECOND)
            market.do(commands.CancelAll())
        return account.state.flow + dollars(account.position("META") * market.quote().bid)

    losses = (seed for seed in range(2, 10) if profit(seed) < 0)
    assert len(list(islice(losses, 2))) == 2


@pytest.mark.parametrize(("is_wrong", "share"), [(False, 0.25), (True, 1)])
def test_by_night_a_bid_gets_all_of_a_seller_only_if_the_price_then_falls(is_wrong, share):
    market = SimulatedMarket("META")
    path = market.market.history.past.of("META").path.session(latest_session(NIGHT))
    steps = (step for minute in range(21, 200) for step in path.steps(minute) if step.sign < 0)
    step = next(
        step
        for step in steps
        if 20 <= step.sale.size <= 100
        and step.sale.price + 100 < step.ask  # so that no arbitrageur comes too
        and (step.sale.price - step.bid >= (step.ask - step.bid) / 2) == is_wrong
    )
    market.go_to(step.time - 1)
    market.place(100, step.sale.price + 100)
    market.wait(1)
    assert [fill.qty for fill in market.fills()] == [ceil(step.sale.size * share)]


@pytest.mark.parametrize(("symbol", "least", "most"), [("SNAP", 1, 15), ("META", 40, 40)])
def test_a_bid_that_joins_the_quote_waits_in_a_queue_if_a_tick_is_too_wide(symbol, least, most):
    market = SimulatedMarket(symbol, start=MIDDAY)
    path = market.market.history.past.of(symbol).path.session(latest_session(MIDDAY))
    first = path.session.minute_at(MIDDAY) + 1
    steps = (step for minute in range(first, path.session.minutes) for step in path.steps(minute))
    sellers = (
        step
        for before, step in pairwise(steps)
        if step.sign < 0
        and step.sale.venue == IEX
        and step.time - before.time > 2 * MILLISECOND
        and step.sale.price < min(before.ask, step.ask)  # so that no arbitrageur comes too
    )
    for step in islice(sellers, 40):
        market.go_to(step.time - MILLISECOND)
        market.place(1, step.sale.price)
        market.go_to(step.time)
        market.do(commands.CancelAll())
    assert least <= len(market.fills()) <= most


@pytest.mark.parametrize("start", [DAY.opens - HOUR, DAY.closes + 20 * MINUTE])
@pytest.mark.parametrize("is_wrong", [False, True])
def test_in_extended_hours_a_seller_elsewhere_never_trades_through_a_new_bid(tmp_path, start, is_wrong):
    market = SimulatedMarket("META", start=start, database=tmp_path / "engine.db")
    path = market.market.history.past.of("META").path.session(latest_session(start))
    first = path.session.minute_at(start) + 1
    steps = (step for minute in range(first, path.session.minutes) for step in path.steps(minute))
    step = next(
        step
        for before, step in pairwise(steps)
        if step.sign < 0
        and step.sale.venue != IEX
        and step.sale.size >= 100
        and step.time - before.time > 2 * MILLISECOND
        and step.sale.price + 100 < step.ask  # so that no arbitrageur comes too
        and (step.sale.price - step.bid >= (step.ask - step.bid) / 2) == is_wrong
    )
    market.go_to(step.time - MILLISECOND)
    market.place(100, step.sale.price + 100, outside_rth=True)
    market.restart()
    market.go_to(step.time)
    assert [fill.qty for fill in market.fills()] == [100 if is_wrong else 10]
    assert is_wrong or market.quote().last == step.sale.price + 100
