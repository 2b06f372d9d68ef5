"""The crowd must look like a market."""

from decimal import Decimal
from itertools import pairwise
from statistics import median

import pytest

from tests.support.scripts import play
from tests.support.sync_engine import SyncEngine
from tws.market.builtin import BUILT_IN
from tws.market.crowd import Crowd
from tws.model import commands
from tws.model.events import Fill, Sale
from tws.model.records import View
from tws.model.terms import Side, Terms
from tws.model.times import HOUR, MINUTE, SECOND


def watched(symbol, seed=1, hours_later=0):
    engine = SyncEngine(source=Crowd(seed))
    engine.wait(hours_later * HOUR)
    engine.do(commands.Subscribe(symbols=[symbol]))
    return engine


def sample(engine, symbol, views, times=100):
    for _ in range(times):
        engine.wait(6 * SECOND)
        yield [engine.do(commands.GetQuote(symbol=symbol, venue=view)).records[0] for view in views]


@pytest.mark.parametrize("symbol", [listing.symbol for listing in BUILT_IN])
def test_every_built_in_symbol_has_a_market_as_soon_as_it_is_asked_for(symbol):
    (quote,) = SyncEngine(source=Crowd(3)).do(commands.GetQuote(symbol=symbol, venue=View.ATS)).records
    assert quote.bid < quote.ask
    assert quote.last


def test_a_preview_is_at_the_present_price_though_nobody_has_watched_the_symbol():
    sale = Terms(side=Side.SELL, qty=100, symbol="AAPL", price=1_0000)
    previews = []
    for is_watched in (False, True):
        engine = SyncEngine(source=Crowd(3))
        engine.open_account("ann", cash=Decimal(100_000))
        engine.wait(3 * HOUR)
        if is_watched:
            engine.do(commands.Subscribe(symbols=["AAPL"]))
        previews.append(engine.do(commands.Preview(order=sale), "ann").records[0].buying_power)
    assert previews[0] == previews[1] < 200_000


def test_a_night_has_moving_quotes_trades_hidden_orders_and_customers():
    engine = watched("AAPL")
    quotes = list(sample(engine, "AAPL", (View.ATS, View.NO_LP, View.ROUTER)))
    tops = [[(quote.bid, quote.ask) for quote in views] for views in quotes]
    assert sum(before[0] != after[0] for before, after in pairwise(tops)) > 50
    assert sum(shown != customers for shown, customers, _ in tops) > 70
    assert sum(all(customers) for _, customers, _ in tops) > 80
    assert sum(shown != everything for shown, _, everything in quotes) > 10
    assert all(bid < ask for (bid, ask), _, _ in tops if bid and ask)
    assert len([event for event in engine.events if isinstance(event, Sale)]) > 50


def test_the_day_is_tighter_and_deeper_than_the_night():
    night, day = (
        [q for (q,) in sample(watched("MSFT", hours_later=hours), "MSFT", [View.CONSOLIDATED], 40)]
        for hours in (0, 14)
    )
    assert median(q.ask - q.bid for q in day) < median(q.ask - q.bid for q in night) / 2
    assert median(q.bid_size for q in day) > median(q.bid_size for q in night)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("start", ["", "clock 10:00"])
def test_resting_orders_near_the_price_are_filled_in_time(seed, start):
    script = f"{start}; set overnight on; buy 100 KO 78.85 id a; sell 100 KO 78.95 id b; wait 20m"
    assert play(script, source=Crowd(seed)).of(Fill)


def test_one_seed_gives_one_market_whatever_else_is_watched():
    alone, among_others, reseeded = watched("AAPL"), watched("AAPL"), watched("AAPL", seed=2)
    among_others.do(commands.Subscribe(symbols=["TSLA"]))
    first, second, third = (list(sample(f, "AAPL", [View.ATS], 10)) for f in (alone, among_others, reseeded))
    assert first == second != third


def test_a_symbol_that_nobody_watches_goes_quiet():
    engine = SyncEngine(source=Crowd(1))
    engine.do(commands.GetQuote(symbol="AAPL"))
    engine.wait(35 * MINUTE)
    assert not any(account.open for account in engine.market.accounts.values())


def test_it_runs_through_the_day_into_a_night_with_a_new_reference():
    engine = watched("NVDA")
    before = engine.market.instruments["NVDA"].listing.reference
    engine.wait(24 * HOUR + MINUTE)
    (quote,) = engine.do(commands.GetQuote(symbol="NVDA", venue=View.ATS)).records
    assert engine.market.instruments["NVDA"].listing.reference != before
    assert quote.bid < quote.ask
    assert {"ATS", "IEX", "PRIMARY", "ARCA"} <= {e.venue for e in engine.events if isinstance(e, Sale)}


def test_a_chart_has_a_past_at_once():
    bars = watched("AAPL", hours_later=16).do(commands.GetBars(symbol="AAPL", seconds=300, count=30)).records
    assert [bar.time for bar in bars] == list(range(bars[0].time, bars[0].time + 150 * MINUTE, 5 * MINUTE))
    assert all(bar.low <= min(bar.open, bar.close) <= bar.high and bar.volume for bar in bars)


@pytest.mark.parametrize("symbol", ["BRK.B", "COIN"])
def test_by_day_the_consolidated_quote_is_not_left_crossed(symbol):
    quotes = sample(watched(symbol, seed=7, hours_later=14), symbol, [View.CONSOLIDATED], 200)
    assert [quote for (quote,) in quotes if quote.bid > quote.ask] == []
