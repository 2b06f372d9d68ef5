from datetime import UTC, date, datetime
from math import isnan
from zoneinfo import ZoneInfo

import pytest
from ib_async import Contract, Stock

from tests.gateway.rig import night, smart
from tws.gateway.protocol.contracts import con_id

EASTERN = ZoneInfo("America/New_York")


def at(day, hour, minute=0, second=0):
    return datetime(2026, 3, day, hour, minute, second, tzinfo=EASTERN)


def ohlcv(bar):
    return getattr(bar, "open", None) or bar.open_, bar.high, bar.low, bar.close, bar.volume


def collect(ticker):
    ticks = []
    ticker.updateEvent += lambda ticker: ticks.extend(ticker.tickByTicks)
    return ticks


async def test_contract_details_give_an_id_and_the_hours(ib):
    (details,) = await ib.reqContractDetailsAsync(smart("AAPL"))
    assert (details.contract.conId, details.longName, details.minTick) == (1_000_023_196, "Apple", 0.01)
    assert (details.tradingSessions()[1].start, details.tradingSessions()[1].end) == (at(3, 8), at(3, 17, 30))
    assert (details.liquidSessions()[1].start, details.liquidSessions()[1].end) == (at(3, 9, 30), at(3, 16))
    assert "20260307:CLOSED" in details.tradingHours
    (overnight,) = await ib.reqContractDetailsAsync(night("AAPL"))
    assert overnight.tradingSessions()[1].start == at(2, 20)
    steps = await ib.reqMarketRuleAsync(int(details.marketRuleIds.split(",")[0]))
    assert [(step.lowEdge, step.increment) for step in steps] == [(0, 0.0001), (1, 0.01)]


async def test_a_contract_is_found_by_any_spelling_or_by_its_id_alone(rig, ib):
    await rig.play("list BRK.B close 500; list ABR^D close 20")
    for symbol, written in (("brk-b", "BRK B"), ("ABR^D", "ABR^D")):
        found = await ib.stock(smart(symbol))
        assert found.symbol == (await ib.stock(Contract(conId=found.conId))).symbol == written
    assert (await ib.stock(Stock("AAPL", "SMART", "USD", conId=265598))).conId == con_id("AAPL")
    for unknown in (smart("AAP"), Contract(conId=265598), Stock("AAPL", "SMART", "EUR")):
        assert await ib.stock(unknown) is None
    assert ib.codes == [200] * 3


async def test_symbols_are_searched_by_name(ib):
    (match,) = await ib.reqMatchingSymbolsAsync("micros")
    assert (match.contract.symbol, match.contract.conId) == ("MSFT", con_id("MSFT"))
    assert await ib.reqMatchingSymbolsAsync("no such thing") == []


async def test_quotes_stream_until_they_are_cancelled(rig, ib):
    contract = await ib.stock(smart())
    await rig.play("tape trade XYZ 10 100.20")
    ticker = ib.reqMktData(contract, "233,236")
    await rig.play("tape quote XYZ 200 99.90 100.10 300; tape trade XYZ 30 100")
    assert (ticker.bid, ticker.bidSize, ticker.ask, ticker.askSize) == (99.9, 200, 100.1, 300)
    assert (ticker.last, ticker.lastSize, ticker.close, ticker.volume) == (100, 30, 100, 40)
    assert (ticker.open, ticker.high, ticker.low) == (100.2, 100.2, 100)
    assert (ticker.vwap, ticker.shortable) == (100.05, 3)

    await rig.play("tape quote XYZ 700 99.90 - 0; halt XYZ")
    assert (ticker.bidSize, ticker.ask, ticker.askSize, ticker.halted) == (700, -1, 0, 1)
    ib.cancelMktData(contract)
    await rig.play("resume XYZ; tape quote XYZ 1 99 101 1")
    assert ticker.bid == 99.9
    assert "XYZ" not in rig.desk.market.listings


async def test_a_snapshot_ends_even_in_an_empty_market(rig, ib):
    await rig.play("tape quote XYZ 200 99.90 100.10 300")
    quoted, empty = await ib.reqTickersAsync(await ib.stock(smart()), await ib.stock(smart("AAPL")))
    assert (quoted.marketPrice(), empty.close, empty.hasBidAsk()) == (100, 255.78, False)
    assert isnan(empty.last)


async def test_a_directed_contract_is_quoted_by_its_own_venue(rig, ib):
    other = await rig.connect(2)
    ats = ib.reqMktData(await ib.stock(night()))
    iex = other.reqMktData(await other.stock(Stock("XYZ", "IEX", "USD")))
    await rig.play("tape quote XYZ 1 99.99 100.01 1; tape trade XYZ 1 100; as mm; buy 100 XYZ 99 ats")
    assert (ats.bid, isnan(ats.last), iex.bid) == (99, True, -1)
    await rig.play("clock 10:00; as mm; buy 100 XYZ 98 iex")
    assert (ats.bid, iex.bid) == (-1, 98)


async def test_tick_by_tick_misses_nothing(rig, ib):
    contract = await ib.stock(smart())
    for kind in ("AllLast", "BidAsk", "MidPoint"):
        ticker = ib.reqTickByTickData(contract, kind)
    ticks = collect(ticker)
    await rig.play("tape quote XYZ 200 99.90 100.05 300; tape trade XYZ 30 100; tape trade XYZ 30 100")
    quote, middle, *sales = ticks
    assert (quote.bidPrice, quote.askSize, middle.midPoint) == (99.9, 300, 99.975)
    assert [(sale.price, sale.size) for sale in sales] == [(100, 30)] * 2


async def test_real_time_bars_come_every_five_seconds_of_the_engines_clock(rig, ib):
    trades, middles = (ib.reqRealTimeBars(smart(), 5, what, False) for what in ("TRADES", "MIDPOINT"))
    regular = ib.reqRealTimeBars(smart(), 5, "TRADES", True)
    await rig.play("tape quote XYZ 1 99 101 1; tape trade XYZ 10 100; tape trade XYZ 30 101; wait 4s")
    assert not trades
    await rig.play("wait 6s")
    assert [ohlcv(bar) for bar in trades] == [(100, 101, 100, 101, 40), (101, 101, 101, 101, 0)]
    assert (trades[0].time, trades[0].wap, trades[0].count) == (at(2, 20), 100.75, 2)
    assert ([bar.close for bar in middles], len(regular)) == ([100, 100], 0)
    await rig.play("wait 5h")
    assert (len(trades), trades[-1].time) == (15, at(3, 1, 0, 5))


@pytest.fixture
async def history(rig, ib):
    sales = {"20:00:10": 100, "20:00:50": 101, "20:01": 99, "09:29": 98, "09:45": 102, "10:15": 103}
    await rig.play(";".join(f"clock {time}; tape trade XYZ 10 {price}" for time, price in sales.items()))
    await rig.play("clock 2026-03-04 09:40; tape trade XYZ 10 104; wait 1m")

    def request(duration, size, *, rth=False, end="", what="TRADES", **options):
        return ib.reqHistoricalDataAsync(smart(), end, duration, size, what, rth, **options)

    return request


async def test_history_has_what_the_engine_has_seen(history):
    bars = await history("2 D", "1 min")
    assert (len(bars), bars[0].date, ohlcv(bars[0])) == (6, at(2, 20), (100, 101, 100, 101, 20))
    assert (bars[0].average, bars[0].barCount) == (100.5, 2)
    assert [bar.close for bar in await history("1 D", "5 mins")] == [104]
    assert [bar.close for bar in await history("120 S", "5 secs")] == [104]
    assert [bar.volume for bar in await history("1 D", "1 min", what="MIDPOINT")] == [-1]


async def test_history_ends_where_it_is_asked_to(history):
    for end in (at(2, 20, 1), "20260302 20:01:00 US/Eastern", "20260303-01:01:00"):
        bars = await history("60 S", "30 secs", end=end, formatDate=2)
        assert [(bar.date, bar.close) for bar in bars] == [(at(2, 20), 100), (at(2, 20, 0, 30), 101)]
        assert bars[0].date.tzinfo is UTC


async def test_regular_hours_bars_start_at_the_open(history):
    bars = await history("1 W", "1 hour", rth=True)
    assert [(bar.date, bar.open) for bar in bars] == [
        (at(3, 9, 30), 102),
        (at(3, 10), 103),
        (at(4, 9, 30), 104),
    ]


async def test_a_daily_bar_is_a_trade_date_with_its_night(history):
    bars = await history("1 Y", "1 day")
    assert [bar.date for bar in bars] == [date(2026, 3, 3), date(2026, 3, 4)]
    assert ohlcv(bars[0]) == (100, 103, 98, 103, 60)
    assert ohlcv((await history("30 D", "1 day", rth=True))[0]) == (102, 103, 102, 103, 20)
    assert [(bar.date, bar.volume) for bar in await history("1 M", "1 week")] == [(date(2026, 3, 2), 70)]


async def test_the_first_time_and_the_schedule_can_be_asked_for(ib, history):
    assert await ib.reqHeadTimeStampAsync(smart(), "TRADES", True, 1) == at(3, 9, 45)
    schedule = await ib.reqHistoricalScheduleAsync(smart(), 2)
    assert [session.startDateTime for session in schedule.sessions] == [
        "20260303-09:30:00",
        "20260304-09:30:00",
    ]


async def test_history_is_kept_up_to_date_even_from_nothing(rig, ib):
    bars = await ib.reqHistoricalDataAsync(smart(), "", "1 D", "1 min", "TRADES", False, keepUpToDate=True)
    await rig.play("tape trade XYZ 10 101; tape trade XYZ 5 99; wait 1m; tape trade XYZ 1 102")
    assert [ohlcv(bar) for bar in bars] == [(101, 101, 99, 99, 15), (102, 102, 102, 102, 1)]
    ib.cancelHistoricalData(bars)
    await ib.sync()
    assert "XYZ" not in rig.desk.market.listings


@pytest.mark.parametrize(
    ("duration", "size", "what", "code", "words"),
    [
        ("1 D", "1 min", "TRADES", 162, "no data"),
        ("999999999 D", "1 day", "TRADES", 162, "no data"),
        ("1 D", "7 secs", "TRADES", 322, "7 secs"),
        ("a while", "1 min", "TRADES", 322, "a while"),
        ("1 D", "1 min", "FEE_RATE", 322, "FEE_RATE"),
    ],
)
async def test_history_that_cannot_be_given_ends_in_an_error(ib, duration, size, what, code, words):
    assert not await ib.reqHistoricalDataAsync(smart(), "", duration, size, what, False)
    assert ib.codes == [code]
    assert words in ib.errors[0][2]
