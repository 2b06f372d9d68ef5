"""The market goes on while the engine is stopped."""

import pytest

from tests.market.support import DAY, MIDDAY, SimulatedMarket, shape
from tws.broker.buying_power import equity
from tws.engine.fix.store import FixStore, owes_cancels
from tws.model.prices import dollars
from tws.model.terms import Route, Tif
from tws.model.times import DAY as A_DAY
from tws.model.times import MINUTE, SECOND


def come_back(market, time, **options):
    market.options |= {"start": time, **options}
    market.restart()


def stored_fills(market, day=DAY):
    return [(f.time, f.shares, f.price, f.venue) for f in market.market.archive.fills_on("trader", day.date)]


def rest_near_a_coming_extreme(market, end):
    ahead = SimulatedMarket(start=market.now)
    ahead.go_to(end)
    _, high, low, *_ = shape(ahead.bars(count=10))
    if low + 200 < market.quote().bid:
        market.place(300, low + 200, tif=Tif.GTC)
    else:
        market.place(-300, high - 200, tif=Tif.GTC)
    assert not market.fills()


@pytest.mark.parametrize("start", [MIDDAY, DAY.opens - 5 * MINUTE, DAY.ats_closes - 20 * MINUTE])
def test_a_resting_order_fills_as_it_would_have_on_a_running_engine(tmp_path, start):
    running, stopped = (SimulatedMarket(start=start, database=path) for path in (None, tmp_path / "e.db"))
    end = start + 12 * MINUTE
    for market in (running, stopped):
        rest_near_a_coming_extreme(market, end)
    running.go_to(end)
    come_back(stopped, end)
    assert stored_fills(stopped) == stored_fills(running) != []
    assert stopped.everything() == running.everything()


def test_a_week_away_plays_nothing_for_an_order_far_from_the_market(tmp_path):
    market = SimulatedMarket(start=MIDDAY, database=tmp_path / "engine.db")
    market.place(100, 150_0000, tif=Tif.GTC)
    come_back(market, MIDDAY + 7 * A_DAY)
    assert len(market.market.accounts["trader"].open) == 1
    assert not market.market.tape.sales.get("AAPL")


def test_the_days_pnl_leaves_out_what_happened_on_earlier_days_away(tmp_path):
    market = SimulatedMarket(database=tmp_path / "engine.db")
    market.place(100, market.quote().ask)
    come_back(market, MIDDAY + 2 * A_DAY)
    yesterday = market.bars(86_400, 2, by_trade_date=True)[0]
    account = market.market.accounts["trader"]
    made_today = equity(account, market.market.instruments) - account.opening_equity
    assert made_today == dollars(100 * (market.quote().last - yesterday.close))


def test_orders_that_a_fix_session_wanted_cancelled_do_not_fill_after_a_crash(tmp_path):
    store = FixStore(tmp_path / "fix.db", "engine")
    assert not owes_cancels(store.path)
    store.db.execute("INSERT INTO sessions (account, door, cancels_on_disconnect) VALUES ('a', 'b', 1)")
    store.db.close()
    assert owes_cancels(store.path)

    market = SimulatedMarket(start=MIDDAY, database=tmp_path / "engine.db")
    rest_near_a_coming_extreme(market, MIDDAY + 12 * MINUTE)
    come_back(market, MIDDAY + 12 * MINUTE, fills_in_downtime=False)
    assert all(time >= market.now for time, *_ in stored_fills(market))


def test_a_positions_highest_and_lowest_prices_include_months_away(tmp_path):
    market = SimulatedMarket(start=DAY.ends - 30 * SECOND, database=tmp_path / "engine.db")
    market.place(100, market.quote().ask + 500, Route.IEX, tif=Tif.SYS)
    come_back(market, MIDDAY + 120 * A_DAY)
    market.wait(MINUTE)
    days = [bar for bar in market.bars(86_400, 90, by_trade_date=True) if bar.time > DAY.ends]
    _, high, low, *_ = shape(days)
    market.core.store.commit(market.now)
    assert market.core.store.db.execute("SELECT low, high FROM open_ranges").fetchall() == [(low, high)]
