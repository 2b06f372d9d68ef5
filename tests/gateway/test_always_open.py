"""The clock of an engine that the gateway starts."""

import time
from datetime import date

import pytest
from ib_async import LimitOrder, MarketOrder

from tests.gateway.rig import night, smart, state
from tests.gateway.test_linked_orders import market_at
from tests.support.scripts import play, private_desk
from tws.engine.assembly import EngineOptions, build_engine
from tws.model.calendar import Phase, set_always_open, trading_day
from tws.model.reasons import Failure
from tws.model.times import DAY, HOUR, eastern

SATURDAY_NIGHT = eastern(date(2026, 3, 7), 23)


@pytest.fixture(autouse=True)
def _ordinary_week_afterwards():
    yield
    set_always_open(False)


async def test_it_trades_through_a_weekend_and_day_orders_end_at_midnight(open_rig):
    rig = await open_rig(private_desk(always_open=True, start=SATURDAY_NIGHT))
    await rig.play(f"list XYZ close 100; {market_at(100)}")
    ib = await rig.connect()
    market, day = await ib.place(smart(), MarketOrder("BUY", 100), LimitOrder("BUY", 100, 90))
    _, profit, loss = await ib.place(smart(), *ib.bracketOrder("BUY", 100, 100.01, 101, 99, tif="GTC"))
    assert (state(market), state(day), ib.errors) == ("Filled", "Submitted", [])
    await rig.play(f"clock 03:55; {market_at(99)}")
    assert (state(day), state(profit), state(loss)) == ("Cancelled", "Cancelled", "Filled")
    bars = await ib.reqHistoricalDataAsync(smart(), "", "2 D", "1 day", "TRADES", True)
    assert [bar.date for bar in bars] == [date(2026, 3, 7), date(2026, 3, 8)]
    assert state(await ib.place(night(), LimitOrder("BUY", 1, 99))) == "Inactive"
    assert "never" in ib.errors[-1][2]


def start_of(**options):
    core = build_engine(EngineOptions(manual=False, demo=True, **options)).core
    core.store.close()
    return core.market.timeline.now


def test_it_keeps_the_machines_time_and_refuses_a_market_that_is_ahead_of_it(tmp_path):
    before = time.time_ns()
    assert before <= start_of(always_open=True, database=tmp_path / "now.db") <= time.time_ns()
    start_of(database=tmp_path / "ahead.db", start=before + DAY)
    with pytest.raises(Failure, match="cannot keep the machine's time"):
        start_of(database=tmp_path / "ahead.db", always_open=True)


@pytest.mark.parametrize(("stopped", "resumes"), [("11:00", (11, 0)), ("08:30", (9, 30))])
def test_a_restart_by_day_resumes_the_same_trade_date(tmp_path, stopped, resumes):
    play(f"clock {stopped}", database=tmp_path / "engine.db")
    assert start_of(database=tmp_path / "engine.db", demo_phase=Phase.REGULAR) == eastern(
        date(2026, 3, 3), *resumes
    )


def test_a_date_on_which_the_clocks_change_is_still_one_trade_date():
    set_always_open(True)
    sunday = trading_day(SATURDAY_NIGHT).following
    assert (sunday.opens, sunday.closes - sunday.opens) == (SATURDAY_NIGHT + HOUR, 23 * HOUR)
