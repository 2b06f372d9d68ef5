"""One seed gives one market: however the clock gets there, whenever it is looked at, and across a restart."""

import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from tests.market.support import DAY, MIDDAY, NIGHT, SimulatedMarket
from tests.support.scripts import play
from tests.support.sync_engine import SyncEngine
from tws.market.builtin import BUILT_IN
from tws.market.crowd import Crowd
from tws.market.simulation.sessions import sessions_to
from tws.model import commands
from tws.model.events import Fill, Headline, QuoteUpdate, Sale
from tws.model.records import Profile, View
from tws.model.terms import Peg, Route, Tif
from tws.model.times import DAY as A_DAY
from tws.model.times import HOUR, MINUTE, SECOND


def ticks(market):
    return [event for event in market.events if isinstance(event, Sale | QuoteUpdate)]


@pytest.mark.parametrize("start", [NIGHT, DAY.opens - 2 * MINUTE, DAY.closes - 2 * MINUTE])
def test_quotes_and_sales_do_not_depend_on_how_the_clock_is_stepped(start):
    jumped, stepped = SimulatedMarket(start=start).watch(), SimulatedMarket(start=start).watch()
    jumped.wait(280 * SECOND)
    for _ in range(40):
        stepped.wait(7 * SECOND)
        stepped.quote()
    assert ticks(jumped) == ticks(stepped)
    assert len(jumped.sales()) > 5


@pytest.mark.parametrize("symbol", ["AAPL", "BYND"])
def test_a_symbol_is_the_same_whenever_it_is_first_looked_at(symbol):
    watched = SimulatedMarket(symbol).watch()
    for time in (
        NIGHT + 97 * SECOND,
        DAY.pre_market - HOUR,
        DAY.opens,
        DAY.closes + 61 * SECOND,
        NIGHT + 2 * A_DAY,
    ):
        unseen = SimulatedMarket(symbol)
        for market in (watched, unseen):
            market.market.heading_for = time + A_DAY * (time > NIGHT + HOUR)  # so that the watcher skips
            market._advance(time - 3 * MINUTE)
            market.go_to(max(market.now, time))
        assert watched.everything() == unseen.everything()


@pytest.mark.parametrize("start", [NIGHT, MIDDAY])
def test_a_restart_changes_nothing_even_after_a_user_has_moved_the_price(tmp_path, start):
    running, restarted = (
        SimulatedMarket(start=start, database=path) for path in (None, tmp_path / "engine.db")
    )
    for market in (running, restarted):
        market.place(20_000, market.quote().ask + 3_0000)
        market.wait(150 * SECOND)
    restarted.restart()
    assert restarted.everything() == running.everything()
    assert restarted.bars(count=5) == running.bars(count=5)
    assert max(bar.high for bar in restarted.bars(count=3)) >= max(fill.price for fill in running.fills())


def test_a_long_jump_shows_a_watcher_each_high_and_low():
    market = SimulatedMarket(start=DAY.opens - MINUTE).watch()
    market.wait(2 * A_DAY)
    first, _ = market.bars(86_400, 2, regular_hours=True)
    prices = [sale.price for sale in market.sales() if DAY.opens <= sale.time < DAY.closes]
    assert (max(prices), min(prices), prices[-1]) == (first.high, first.low, first.close)
    assert len(market.sales()) < 500


def test_a_long_jump_fires_a_stop_at_the_sale_that_first_meets_it():
    start = DAY.closes - 3 * MINUTE
    ahead = SimulatedMarket(start=start).watch()
    ahead.go_to(DAY.closes - 1)
    lowest = min(ahead.sales(), key=lambda sale: sale.price)
    script = f"clock 15:57; sell 100 AAPL stop {lowest.price / 1e4:.2f} force; wait 13h"
    fill, *_ = play(script, source=Crowd(1), start=start).of(Fill)
    assert 0 <= fill.time - lowest.time < SECOND // 100


def test_the_demo_draws_a_seed_once_and_shows_it(tmp_path):
    def seed_of(name, seed=None):
        engine = SyncEngine(source=Crowd(seed), demo=True, database=tmp_path / name)
        engine.core.store.close()
        return engine.core.clock_update().seed

    assert seed_of("a") == seed_of("a")
    assert len({seed_of(name) for name in "abc"}) > 1
    assert (seed_of("a", 7), seed_of("a")) == ("7", "7")


@pytest.mark.parametrize("shares", [1, 50_000])
def test_another_seed_goes_on_from_the_last_price(tmp_path, shares):
    market = SimulatedMarket(database=tmp_path / "engine.db").watch()
    market.place(shares, market.quote().ask + 5_0000)
    market.wait(10 * MINUTE)
    before = market.quote().last
    market.options["source"] = Crowd(2)
    market.restart()
    assert market.quote().last == pytest.approx(before, abs=200)


def test_a_released_folder_goes_on_from_its_stored_prices(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "fixtures/v1/engine.db", tmp_path)
    stored = SyncEngine(database=tmp_path / "engine.db")
    marks = {
        symbol: (each.mark, each.listing.reference) for symbol, each in stored.market.instruments.items()
    }
    stored.core.store.close()
    market = SimulatedMarket(start=None, database=tmp_path / "engine.db")
    for market.symbol, (mark, reference) in marks.items():
        assert market.quote().last == pytest.approx(mark, rel=0.002)
        assert market.market.instruments[market.symbol].listing.reference == reference


def test_listing_a_symbol_again_moves_its_market_to_the_new_close():
    market = SimulatedMarket().watch()
    market.do(commands.ListSymbol(symbol="AAPL", close=20_0000))
    assert market.quote().bid == pytest.approx(20_0000, rel=0.02)


def test_only_the_crowd_lists_more_than_the_first_twenty():
    first = [listing.symbol for listing in BUILT_IN]
    with_crowd = list(SimulatedMarket().market.instruments)
    assert (list(SyncEngine().market.instruments), with_crowd[:20], len(with_crowd)) == (first, first, 150)


def test_large_news_halts_a_symbol_and_is_told_as_it_reopens():
    market = SimulatedMarket("COIN")
    path, day = market.market.history.past.of("COIN").path, DAY
    while True:
        session = sessions_to(day := day.following)[-1]
        if (news := path.session(session).news) and news.halts:
            break
    reopens = session.start + news.minute * MINUTE
    market.go_to(reopens - 6 * MINUTE)
    before = market.watch().quote().last
    market.wait(2 * MINUTE)
    assert market.market.instruments["COIN"].listing.halted
    market.do(commands.SetHalt(symbol="COIN", halted=False))
    assert market.market.instruments["COIN"].listing.halted
    market.go_to(reopens + MINUTE)
    assert not market.market.instruments["COIN"].listing.halted
    assert [event.time for event in market.events if isinstance(event, Headline)] == [reopens]
    assert not [sale for sale in market.sales() if reopens - 5 * MINUTE <= sale.time < reopens]
    assert abs(market.quote().last / before - 1) > 0.04


def test_a_search_shows_the_latest_close_of_a_symbol_that_no_one_has_looked_at():
    market = SimulatedMarket("IBM")
    market.go_to(DAY.following.following.opens)
    (listing,) = market.do(commands.FindSymbols(text="IBM", limit=1)).records
    assert listing.reference == market.bars(86_400, 2, regular_hours=True)[0].close


def test_another_seed_keeps_a_close_that_was_made_while_no_one_looked(tmp_path):
    market, twin = SimulatedMarket(database=tmp_path / "engine.db"), SimulatedMarket()
    market.place(1, market.quote().ask)
    market.place(-1, market.quote().bid)
    for each in (market, twin):
        each.go_to(DAY.following.following.opens)
    market.options["source"] = Crowd(2)
    market.restart()
    assert market.everything()[1].reference == twin.everything()[1].reference


@pytest.mark.parametrize("gap", ["restart", "downtime", "halt"])
def test_a_peg_is_not_priced_from_users_own_quotes_while_the_crowd_comes_back(tmp_path, gap):
    market = SimulatedMarket(start=MIDDAY + SECOND, database=tmp_path / "engine.db")
    quote = market.quote()
    market.place(100, quote.bid - 1_0000, Route.IEX)
    market.place(-100, quote.ask + 9_0000, Route.IEX)
    market.place(-100, quote.ask + 2_0000, Route.IEX, hidden=True)
    market.place(100, None, Route.IEX, peg=Peg.MID)
    if gap == "halt":
        for halted in (True, False):
            market.do(commands.SetHalt(symbol="AAPL", halted=halted))
    else:
        market.options["start"] = market.now + (gap == "downtime")
        market.restart()
    assert market.market.archive.fills_in("trader", "AAPL") == []


def test_a_restart_does_not_change_which_of_two_crossed_orders_is_taken_first(tmp_path):
    running, restarted = (SimulatedMarket("BLK", database=path) for path in (None, tmp_path / "engine.db"))
    quote = running.quote()
    for market in (running, restarted):
        market.place(-1, quote.ask + 50_0000, id="far")
        market.place(1, quote.bid - 50_0000)
        market.do(commands.Cancel(id="far"))
    restarted.restart()
    for market in (running, restarted):
        market.place(-2000, quote.ask - 100)
        market.place(20_000, quote.ask + 4_0000, Route.ATS, alo=True)
    assert restarted.fills() == running.fills() != []


def test_an_order_in_the_middle_of_a_long_jump_is_checked_against_the_price_of_every_position():
    def buying_power(heading_for):
        market = SimulatedMarket("COIN", start=MIDDAY)
        market.do(commands.SetAccount(name="trader", profile=Profile(cash=Decimal(50_000))))
        market.place(100, None)
        market.market.heading_for = heading_for
        market._advance(MIDDAY + 3 * MINUTE)  # as when a stop fires on the way
        market.symbol = "F"
        market.place(1, 13_0000)
        return market.do(commands.GetAccount()).records[0].buying_power

    assert buying_power(MIDDAY + A_DAY) == buying_power(MIDDAY + 3 * MINUTE)


@pytest.mark.parametrize("restarts", [False, True])
def test_a_user_s_order_comes_before_the_crowd_s_at_its_price(tmp_path, restarts):
    market = SimulatedMarket("SNAP", start=MIDDAY, database=tmp_path / "engine.db")
    bid = market.quote(View.IEX).bid
    market.place(100, bid, Route.IEX, id="a")
    if restarts:
        market.restart()
    market.place(-100, bid, Route.IEX, tif=Tif.IOC, iso=True)
    assert market.do(commands.GetOrder(id="a")).records[0].filled == 100


def test_the_operator_s_sale_is_still_the_last_after_a_restart(tmp_path):
    market = SimulatedMarket(start=MIDDAY, database=tmp_path / "engine.db")
    price = market.quote().last + 500
    market.do(commands.TapeTrade(symbol="AAPL", price=price, size=1))
    market.restart()
    assert market.quote().last == price


def test_a_quote_that_a_narrowed_band_leaves_out_moves_to_another_centre_at_once(tmp_path):
    market = SimulatedMarket(database=tmp_path / "engine.db")
    before, last = market.quote(), market.quote(View.ATS).last
    market.do(commands.NarrowBand(symbol="AAPL", low=before.ask + 100, high=before.ask + 1_0000))
    for _ in range(2):
        here = market.quote(View.ATS)
        assert (market.quote(), here.bid, here.ask, here.last) == (before, None, None, last)
        market.restart()
