"""Bars of quotes, long histories and past ticks."""

from datetime import UTC, datetime

import pytest

from tests.gateway.rig import smart
from tws.gateway.market_data import history


def at(clock):
    """Five hours ahead of New York, on the rig's first trade date."""
    return datetime.fromisoformat(f"2026-03-03 {clock}").replace(tzinfo=UTC)


def ohlc(bars):
    return [(bar.open, bar.high, bar.low, bar.close) for bar in bars]


@pytest.fixture
async def quoted(rig, ib):
    ib.reqMktData(await ib.stock(smart()))
    await rig.play("""
        clock 09:00; tape trade XYZ 5 90
        clock 10:00; tape quote XYZ 100 99 101 200; tape trade XYZ 10 100.50
        clock +1s; tape quote XYZ 300 98 104 400; tape trade XYZ 20 100.60; tape trade XYZ 30 100.70
        clock +1s; tape trade XYZ 40 100.80
    """)


@pytest.mark.parametrize(
    ("what", "prices"),
    [
        ("TRADES", (100.5, 100.8, 100.5, 100.8)),
        ("BID", (99, 99, 98, 98)),
        ("ASK", (101, 104, 101, 104)),
        ("MIDPOINT", (100, 101, 100, 101)),
        ("BID_ASK", (98.5, 104, 98, 102.5)),
    ],
)
async def test_each_kind_of_bar_is_made_from_its_own_prices(ib, quoted, what, prices):
    for size in ("1 min", "4 hours", "1 day", "1 week", "1 month"):
        assert ohlc(await ib.reqHistoricalDataAsync(smart(), "", "1 D", size, what, True)) == [prices]


async def test_an_end_that_is_ahead_of_the_engines_clock_means_now(ib, quoted):
    end = datetime(2030, 1, 2, tzinfo=UTC)
    bars = await ib.reqHistoricalDataAsync(smart(), end, "600 S", "1 min", "TRADES", True)
    assert ohlc(bars) == [(100.5, 100.8, 100.5, 100.8)]
    ticks = await ib.reqHistoricalTicksAsync(smart(), "", end, 1, "TRADES", True)
    assert [tick.price for tick in ticks] == [100.8]


async def test_a_bar_of_bids_is_kept_up_to_date_by_quotes_alone(rig, ib, quoted):
    bars = await ib.reqHistoricalDataAsync(smart(), "", "1 D", "1 min", "BID", True, keepUpToDate=True)
    await rig.play("tape trade XYZ 1 103; tape quote XYZ 1 97 104 1; clock 10:01; tape quote XYZ 1 96 104 1")
    assert ohlc(bars) == [(99, 99, 97, 97), (96, 96, 96, 96)]


async def test_a_long_history_comes_in_pages_up_to_a_limit(ib, quoted, monkeypatch):
    monkeypatch.setattr(history, "_PAGE", 2)
    bars = await ib.reqHistoricalDataAsync(smart(), "", "1 D", "1 secs", "TRADES", False)
    assert [bar.volume for bar in bars] == [5, 10, 50, 40]
    monkeypatch.setattr(history, "MAX_BARS", 3)
    assert not await ib.reqHistoricalDataAsync(smart(), "", "1 D", "1 secs", "TRADES", False)
    assert ib.codes == [162]


async def test_a_duration_in_seconds_skips_the_hours_that_were_not_asked_for(rig, ib, quoted):
    await rig.play("clock 15:59; tape trade XYZ 7 100; clock 21:00")
    bars = await ib.reqHistoricalDataAsync(smart(), "", "3600 S", "1 min", "TRADES", True)
    assert [bar.volume for bar in bars] == [7]


@pytest.mark.parametrize(
    ("start", "end", "count", "regular_only", "sizes"),
    [
        ("", at("15:30"), 10, False, [5, 10, 20, 30, 40]),
        ("", at("15:30"), 10, True, [10, 20, 30, 40]),
        ("", at("15:30"), 2, True, [20, 30, 40]),
        (at("13:00"), "", 1, False, [5]),
        (at("13:00"), "", 2, True, [10, 20, 30]),
    ],
)
async def test_past_sales_come_in_whole_seconds(ib, quoted, start, end, count, regular_only, sizes):
    ticks = await ib.reqHistoricalTicksAsync(smart(), start, end, count, "TRADES", regular_only)
    assert [tick.size for tick in ticks] == sizes


async def test_past_quotes_and_midpoints(ib, quoted):
    quotes = await ib.reqHistoricalTicksAsync(smart(), at("15:00"), "", 10, "BID_ASK", True)
    midpoints = await ib.reqHistoricalTicksAsync(smart(), at("15:00"), "", 10, "MIDPOINT", True)
    assert [(q.time, q.priceBid, q.priceAsk, q.sizeBid, q.sizeAsk) for q in quotes] == [
        (at("15:00:00"), 99, 101, 100, 200),
        (at("15:00:01"), 98, 104, 300, 400),
    ]
    assert [tick.price for tick in midpoints] == [100, 101]
