"""Bars, ticks and summaries join a source's past to what the tape has seen."""

from datetime import date

import pytest

from tests.support.sync_engine import SyncEngine
from tws.broker.history import Past
from tws.model import commands
from tws.model.bar_sizes import DAY_SECONDS, WEEK_SECONDS, flat_bar
from tws.model.reasons import Reason
from tws.model.records import BarPrices
from tws.model.times import SECOND, eastern


def at(day, *clock):
    return eastern(date(2026, 3, day), *clock)


@pytest.fixture
def engine():
    """Sales on Monday night, before and after Tuesday's open, and on Tuesday night."""
    engine = SyncEngine()
    for time, price in (at(2, 21), 10), (at(3, 9, 15), 11), (at(3, 9, 45), 12), (at(3, 21), 13):
        engine.do(commands.SetClock(time=time))
        engine.do(commands.TapeTrade(symbol="F", size=100, price=price * 10_000))
    return engine


def bars(engine, **asked):
    found = engine.do(commands.GetBars(symbol="F", **asked)).records
    return [(bar.time, bar.open // 10_000, bar.close // 10_000) for bar in found]


def test_a_day_runs_from_midnight_unless_it_is_asked_for_by_trade_date(engine):
    assert bars(engine, seconds=DAY_SECONDS) == [(at(2, 0), 10, 10), (at(3, 0), 11, 13)]
    assert bars(engine, seconds=DAY_SECONDS, by_trade_date=True) == [(at(3, 0), 10, 12), (at(4, 0), 13, 13)]
    assert bars(engine, seconds=WEEK_SECONDS) == [(at(2, 0), 10, 13)]


def test_regular_hours_bars_start_at_the_open(engine):
    assert bars(engine, seconds=3600, regular_hours=True) == [(at(3, 9, 30), 12, 12)]


def test_paging_back_from_a_daily_bar_leaves_out_its_evening(engine):
    assert bars(engine, seconds=DAY_SECONDS, by_trade_date=True, end=at(4, 0)) == [(at(3, 0), 10, 12)]


@pytest.mark.parametrize("seconds", [0, DAY_SECONDS + 1, 2 * WEEK_SECONDS])
def test_other_lengths_are_refused(engine, seconds):
    assert engine.do(commands.GetBars(symbol="F", seconds=seconds)).reason is Reason.BAD_REQUEST


def test_a_sources_past_is_merged_with_what_has_traded_since(engine):
    class Earlier(Past):
        def until(self, symbol, prices):
            return at(2, 21)

        def bars(self, symbol, size, prices, end):
            return [flat_bar(at(2, 20), 90_000, 5), flat_bar(at(2, 10), 80_000, 5)]

    engine.market.history.past = Earlier()
    days = bars(engine, seconds=DAY_SECONDS, by_trade_date=True)
    assert days == [(at(2, 0), 8, 8), (at(3, 0), 9, 12), (at(4, 0), 13, 13)]


def test_watched_quotes_make_bars_and_ticks(engine):
    engine.do(commands.Subscribe(symbols=["F"]))
    engine.wait(SECOND)
    engine.do(commands.TapeQuote(symbol="F", bid=140_000, bid_size=100, ask=160_000, ask_size=100))
    closes = [bars(engine, seconds=1, count=1, prices=prices)[0][2] for prices in BarPrices]
    assert closes == [13, 14, 16, 15]
    (tick,) = engine.do(commands.GetTicks(symbol="F", quotes=True)).records
    assert (tick.bid, tick.ask) == (140_000, 160_000)


def test_ticks_count_back_from_the_end_or_on_from_a_start(engine):
    def prices(**asked):
        return [tick.price for tick in engine.do(commands.GetTicks(symbol="F", count=2, **asked)).records]

    assert prices() == [120_000, 130_000]
    assert prices(start=at(3, 0)) == [110_000, 120_000]


def test_a_summary_is_of_the_trade_date_so_far(engine):
    (day,) = engine.do(commands.GetSummaries(symbols=["F"])).records
    assert (day.previous_close, day.last, day.volume, day.usual_volume) == (120_000, 130_000, 100, 300)
