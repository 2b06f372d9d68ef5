"""A simulated symbol's bars agree with each other, and with what trades."""

from itertools import groupby, pairwise

import pytest

from tests.market.support import DAY, MIDDAY, NIGHT, SimulatedMarket, shape
from tests.support.scripts import play
from tws.market.crowd import Crowd
from tws.model import commands
from tws.model.bar_sizes import DAY_SECONDS, WEEK_SECONDS, flat_bar
from tws.model.calendar import set_always_open, trading_day
from tws.model.records import BarPrices
from tws.model.terms import Route
from tws.model.times import DAY as A_DAY
from tws.model.times import MINUTE, SECOND


def minutes_seen(market):
    by_minute = groupby(market.sales(), lambda sale: sale.time - sale.time % MINUTE)
    return {time: shape([flat_bar(time, s.price, s.size) for s in sales]) for time, sales in by_minute}


def minutes_served(market, since):
    return {bar.time: shape([bar]) for bar in market.bars(count=12) if bar.time >= since}


def test_five_years_of_days_end_at_the_listings_close():
    *days, _ = SimulatedMarket().bars(DAY_SECONDS, 2000, by_trade_date=True)
    assert days[0].time < NIGHT - 5 * 365 * A_DAY
    assert days[-1].close == 255_7800
    assert all(day.low <= min(day.open, day.close) <= max(day.open, day.close) <= day.high for day in days)


@pytest.mark.parametrize("symbol", ["AAPL", "SQQQ", "BYND"])
@pytest.mark.parametrize("regular_hours", [False, True])
def test_a_days_minutes_add_up_to_its_bar_sixty_days_back(symbol, regular_hours):
    market = SimulatedMarket(symbol)
    day = market.bars(DAY_SECONDS, 61, by_trade_date=True, regular_hours=regular_hours)[0]
    dates = trading_day(day.time)
    minutes = market.bars(count=1100, end=dates.ends, regular_hours=regular_hours)
    assert shape([bar for bar in minutes if bar.time >= dates.preceding.ends]) == shape([day])


def test_a_week_is_its_days():
    market = SimulatedMarket()
    week, this_week = market.bars(WEEK_SECONDS, 2)
    assert shape(market.bars(DAY_SECONDS, 5, by_trade_date=True, end=this_week.time)) == shape([week])


@pytest.mark.parametrize("symbol", ["AAPL", "F", "BYND"])
@pytest.mark.parametrize("start", [NIGHT, MIDDAY])
def test_bars_are_the_sales_that_were_seen_with_users_among_them(symbol, start):
    market = SimulatedMarket(symbol, start=start).watch()
    market.wait(150 * SECOND)
    market.place(5000, market.quote().ask + 200)
    market.place(-3000, market.quote().ask)
    market.do(commands.TapeTrade(symbol=symbol, size=7, price=market.quote().bid))
    market.wait(290 * SECOND)
    assert market.fills()
    assert minutes_served(market, start) == minutes_seen(market)


def test_a_busted_trade_leaves_the_bars():
    market = SimulatedMarket()
    market.place(10, market.quote().ask)
    before = market.bars(count=1)[0].volume
    market.do(commands.CorrectTrade(trade="T1"))
    assert sum(bar.volume for bar in market.bars(count=1) if bar.time == NIGHT) == before - 10


def test_nothing_traded_while_the_operator_halted_it():
    market = SimulatedMarket(start=MIDDAY).watch()
    for halted in (True, False):
        market.wait(70 * SECOND)
        market.do(commands.SetHalt(symbol="AAPL", halted=halted))
    market.wait(70 * SECOND)
    assert minutes_served(market, MIDDAY) == minutes_seen(market)


def test_quote_bars_and_the_summary_end_at_the_present():
    market = SimulatedMarket(start=MIDDAY + 20 * SECOND)
    quote, (day,) = market.quote(), market.bars(DAY_SECONDS, 1, by_trade_date=True)
    closes = [market.bars(count=2, prices=prices)[-1].close for prices in (BarPrices.BID, BarPrices.ASK)]
    (summary,) = market.do(commands.GetSummaries(symbols=["AAPL"])).records
    assert closes == [quote.bid, quote.ask]
    assert (summary.open, summary.high, summary.low, summary.last, summary.volume) == shape([day])[:5]


def test_a_leveraged_fund_compounds_its_indexs_days():
    def returns(symbol):
        days = SimulatedMarket(symbol).bars(DAY_SECONDS, 20, regular_hours=True)
        return [after.close / before.close - 1 for before, after in pairwise(days)]

    assert returns("TQQQ") == pytest.approx([3 * each for each in returns("QQQ")], abs=0.001)


def test_a_symbol_from_a_file_trades_the_volume_that_the_file_gives():
    listing = commands.ListSymbol(symbol="XYZ", close=30_0000, volume=400_000, sector="Energy")
    days = SimulatedMarket("XYZ", listings=[listing]).bars(DAY_SECONDS, 60, by_trade_date=True)
    assert sum(day.volume for day in days) / 60 == pytest.approx(400_000, rel=0.35)


def test_an_always_open_market_trades_through_midnight():
    midnight = DAY.opens - 570 * MINUTE
    try:
        market = SimulatedMarket(start=midnight - 2 * MINUTE, always_open=True).watch()
        market.wait(4 * MINUTE - 1)
        assert minutes_served(market, midnight - 2 * MINUTE) == minutes_seen(market)
    finally:
        set_always_open(False)


def test_the_language_asks_for_bars():
    bars = play("bars aapl 1d 3 rth", source=Crowd(1)).records
    assert [bar.time for bar in bars] == sorted(bar.time for bar in bars)
    assert (len(bars), bars[-1].close) == (3, 255_7800)


def test_a_trade_made_in_answer_to_a_sale_comes_after_it_and_takes_nothing_from_it():
    market = SimulatedMarket().watch()
    while not market.sales():
        market.go_to(market.market.timeline.next_due())
    market.place(1, market.quote().ask, Route.ATS)
    market.place(-1, market.quote().bid, Route.ATS)
    served = market.do(commands.GetTicks(symbol="AAPL", count=3)).records
    assert [(s.price, s.size) for s in served] == [(s.price, s.size) for s in market.sales()]


def test_a_halt_at_the_opening_keeps_the_opening_sale():
    market = SimulatedMarket(start=DAY.opens - 1).watch()
    market.go_to(DAY.opens)
    market.do(commands.SetHalt(symbol="AAPL", halted=True))
    market.wait(MINUTE)
    assert minutes_served(market, DAY.opens) == minutes_seen(market) != {}
