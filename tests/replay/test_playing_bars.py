from datetime import date, time
from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.replay.support import at, recorded, source_of, story, write
from tests.support.scripts import ScriptPlayer, play, private_desk
from tws.headless.report import Reporter
from tws.headless.report_text import reporting
from tws.market.replay.bars.past import RecordedPast
from tws.market.replay.bars.path import path_of
from tws.market.replay.bars.series import Series
from tws.model.bar_sizes import BarSize, join_bars
from tws.model.commands import GetBars
from tws.model.events import Fill, Sale
from tws.model.fill_models import Fills
from tws.model.prices import on_tick, step
from tws.model.reasons import Failure
from tws.model.records import Bar, BarPrices
from tws.model.times import DAY, MINUTE, SECOND

FIVE_MINUTES = """
    2026-03-03 09:30,50.00,50.40,49.90,50.30,12000
    2026-03-03 09:35,50.30,50.35,48.50,50.10,30000
    2026-03-03 09:40,50.10,50.60,50.05,50.55,9000
"""
DAYS = """
    2026-03-02,50.00,50.40,49.60,50.30,900000
    2026-03-03,46.00,47.00,44.00,46.50,900000
    2026-03-04,52.00,53.00,51.50,52.50,900000
"""
SEEDS = range(4)


@pytest.fixture
def bars(tmp_path):
    def bars(rows, **choices):
        text = "time,open,high,low,close,volume\n" + "\n".join(map(str.strip, rows.strip().splitlines()))
        return source_of(write(tmp_path / "ACME.csv", text + "\n"), **choices)

    return bars


def candles(script_player):
    return [(b.open, b.high, b.low, b.close, b.volume) for b in script_player.records if isinstance(b, Bar)]


@settings(max_examples=60)
@given(
    low=st.integers(1, 5_000_000),
    rises=st.lists(st.integers(0, 300) | st.integers(0, 90_000), min_size=3, max_size=3).map(sorted),
    is_up=st.booleans(),
    volume=st.integers(4, 50) | st.integers(4, 10**9),
    span=st.sampled_from([SECOND, MINUTE, 390 * MINUTE]),
    seed=st.integers(),
)
def test_the_sales_of_a_path_rebuild_its_bar(low, rises, is_up, volume, span, seed):
    open, close = (low + rise for rise in rises[:2][:: 1 if is_up else -1])
    bar = (at("09:30:00"), at("09:30:00") + span, open, low + rises[2], low, close, volume)
    path = path_of(Series("ACME", span, zip(bar), is_history=False), 0, seed)
    prices, sizes = zip(*(tick.sale for tick in path), strict=True)
    assert (prices[0], max(prices), min(prices), prices[-1], sum(sizes)) == bar[2:]
    assert min(sizes) > 0
    times = [tick.time for tick in path]
    assert times == sorted(set(times))
    assert (times[0], times[-1] < bar[1]) == (bar[0], True)
    for tick in path:
        (bid, _), (ask, _) = tick.quote
        assert bid <= tick.sale[0] <= ask
        assert on_tick(bid)
        assert ask == step(bid, 1)


@pytest.mark.parametrize("seed", SEEDS)
def test_an_order_for_the_close_fills_within_a_tick_of_it(bars, tmp_path, seed):
    write(tmp_path / "moc.csv", "Action,Quantity,Symbol,OrderType\nBUY,10,ACME,MOC\n")
    script = "wait 25h; basket moc.csv force; wait 7h"
    (fill,) = play(script, tmp_path, source=bars(DAYS), seed=seed).of(Fill)
    assert fill.price in (465_000, 465_100)


@pytest.mark.parametrize("prices", [BarPrices.BID, BarPrices.ASK, BarPrices.MIDPOINT])
def test_a_long_bar_of_quotes_agrees_with_its_short_ones(prices):
    closes = [500_000 + 100 * (minute * 7 % 23) for minute in range(31)]
    rows = [
        (at("10:00:00") + n * MINUTE, at("10:01:00") + n * MINUTE, a, max(a, b) + 100, min(a, b), b, 900)
        for n, (a, b) in enumerate(pairwise(closes))
    ]
    past = RecordedPast({"ACME": Series("ACME", MINUTE, zip(*rows, strict=True), is_history=False)}, {}, 1)
    (long,) = past.bars("ACME", BarSize(1800), prices, at("10:30:00"))
    short = list(past.bars("ACME", BarSize(1), prices, at("10:30:00")))
    assert long == join_bars(at("10:00:00"), short[::-1])


def test_a_path_depends_on_the_seed_and_not_on_who_is_watching(bars):
    def after(script, seed):
        script_player = play(
            f"{script}; clock 09:42:30; bars ACME 5s 500", source=bars(FIVE_MINUTES, seed=seed)
        )
        return candles(script_player)

    assert after("alert ACME 99", 1) == after("wait 1s", 1) != after("wait 1s", 2)


def test_the_tape_and_the_chart_rebuild_the_file(bars):
    script_player = play("alert ACME 99; clock 10:00; bars ACME 5m 9", source=bars(FIVE_MINUTES))
    second = [sale for sale in script_player.of(Sale) if at("09:35:00") <= sale.time < at("09:40:00")]
    prices = [sale.price for sale in second]
    rebuilt = prices[0], max(prices), min(prices), prices[-1], sum(sale.size for sale in second)
    assert rebuilt == candles(script_player)[1] == (503_000, 503_500, 485_000, 501_000, 30_000)
    assert len(candles(script_player)) == 3


def test_nothing_of_a_bar_shows_before_its_time(bars):
    script_player = play(
        "alert ACME 99; clock 09:35:30; bars ACME 5m 9; bars ACME 1d 9", source=bars(FIVE_MINUTES)
    )
    prices = [sale.price for sale in script_player.of(Sale) if sale.time >= at("09:35:00")]
    _, forming, day = candles(script_player)
    assert forming[:4] == (503_000, max(prices), min(prices), prices[-1])
    assert day[2] == min(499_000, *prices) > 485_000


@pytest.mark.parametrize("fills", Fills)
def test_every_kind_of_order_works_inside_a_bar(bars, fills):
    script_player = play(
        """
        buy 100 ACME mkt id market; expect order market avg_price=50.01
        sell 100 ACME stop 49 id stop; buy 100 ACME 48.80 id limit; buy 7 ACME 48.70 iex id odd
        buy 100 ACME stop 50.50 limit 50.58 id both; buy 100 ACME 48.40 id never
        sell 100 ACME trail 1.50 id trail
        clock 09:35; expect order stop status=armed
        clock 09:40; expect order stop status=filled; expect order trail status=filled
        expect order limit avg_price=48.80; expect order odd avg_price=48.70; expect order both status=armed
        clock 09:45; expect order both status=filled; expect order never filled=0
        """,
        source=bars(FIVE_MINUTES, fills=fills),
    )
    assert all(488_500 <= fill.price <= 490_000 for fill in script_player.of(Fill) if fill.id == "stop")


def test_after_a_gap_orders_fill_at_the_open(bars):
    play(
        """
        sell 100 ACME stop 49 gtc id down; buy 100 ACME 48 gtc id bid; buy 100 ACME stop 51 gtc id up
        clock 17:00; buy 100 ACME mkt id early; clock 09:29; expect quote ACME last=50.30
        clock 09:31; expect order down avg_price=46; expect order bid avg_price=46.01
        expect order early avg_price=46.01
        clock 2026-03-04 09:31; expect order up avg_price=52
        """,
        source=bars(DAYS),
    )


@pytest.mark.parametrize("watching", ["alert ACME 99", "wait 1s"])
def test_days_that_are_passed_over_leave_the_same_close_and_restriction(bars, watching):
    script_player = play(f"{watching}; clock 2026-03-03 16:30; alert ACME 98", source=bars(DAYS))
    listing, quote = script_player.desk.market.listings["ACME"], script_player.desk.market.quote("ACME")
    assert (listing.reference, listing.short_restricted, quote.last) == (465_000, True, 465_000)


async def test_the_steps_grow_with_the_bars_and_not_with_the_time_between_them(bars):
    async def steps(rows):
        async with private_desk(source=bars(rows)) as desk:
            script_player = ScriptPlayer(desk)
            await script_player.play("alert ACME 99; clock 16:00")
            return len(script_player.of(Sale))

    assert await steps("2026-03-03,50,50.4,49.9,50.3,90000") == await steps(
        "2026-03-03 15:59,50,50.4,49.9,50.3,90000"
    )


def test_prices_that_touch_no_stop_are_played_in_runs_with_the_same_result(bars):
    script = "sell 100 ACME stop 49; buy 100 ACME 48.80; buy 100 ACME trail 1.90; clock 09:44; quote ACME"
    quick, slow = (
        play(f"{first}; {script}", source=bars(FIVE_MINUTES)) for first in ("wait 0s", "alert ACME 99")
    )
    assert len(quick.of(Fill)) == 3
    assert (quick.of(Fill), quick.records[-1]) == (slow.of(Fill), slow.records[-1])
    assert 2 * len(quick.of(Sale)) < len(slow.of(Sale))


async def test_a_restart_goes_on_from_the_middle_of_a_bar(bars, tmp_path):
    quotes = []
    for script in ("buy 100 ACME 40 id a; clock 09:37:10", "expect order a status=working"):
        async with private_desk(source=bars(FIVE_MINUTES), database=tmp_path / "engine.db") as desk:
            quotes += await ScriptPlayer(desk).play(f"{script}; quote ACME")
    assert quotes[0] == quotes[1]


def test_a_rewind_plays_the_same_path(bars):
    script_player = play(
        "clock 09:37; quote ACME; clock 09:44; rewind 7m; quote ACME", source=bars(FIVE_MINUTES)
    )
    first, second = (record for record in script_player.records if hasattr(record, "bid"))
    assert first == second


def test_bars_can_be_moved_into_the_night(bars):
    play(
        "buy 100 ACME 49 ats id a; clock 20:10; expect order a avg_price=49; expect quote ACME last=50.10",
        source=bars(FIVE_MINUTES, at=time(20)),
    )


# Starting later


@pytest.mark.parametrize("start", [date(2026, 3, 4), at("09:30:00", "2026-03-04")])
def test_a_later_start_makes_the_earlier_bars_history(bars, start):
    script_player = play(
        "expect quote ACME last=52; alert ACME 99; bars ACME 1d 9", source=bars(DAYS, start=start)
    )
    assert [candle[3] for candle in candles(script_player)] == [503_000, 465_000, 520_000]
    assert script_player.desk.market.listings["ACME"].reference == 465_000
    assert script_player.desk.market.time == at("09:30:00", "2026-03-04")


async def test_a_later_start_in_ticks_has_their_chart_and_their_close(tmp_path):
    rows = (
        "09:30:00 XYZ trade 10 5\n15:59:00 XYZ trade 11 5\n16:30:00 XYZ trade 12 5\n17:00:00 XYZ trade 13 5"
    )
    async with private_desk(source=source_of(story(tmp_path, rows), start=time(16, 45))) as desk:
        await ScriptPlayer(desk).play("expect quote XYZ last=12; alert XYZ 99")
        chart = (await desk.ask(GetBars(symbol="XYZ"))).records
        assert [bar.time for bar in chart] == [at("09:30:00"), at("15:59:00"), at("16:30:00")]
        assert desk.market.listings["XYZ"].reference == 110_000


@pytest.mark.parametrize("start", [date(2026, 3, 5), at("09:30:00") + 2 * DAY])
def test_a_start_after_the_end_is_refused(bars, start):
    with pytest.raises(Failure, match="after the end of the recording, which is at 2026-03-04T15:59:59"):
        bars(DAYS, start=start)


def test_rows_of_history_give_ticks_their_chart_and_their_reference(tmp_path):
    text = """
        time,symbol,type,price,size,bid,bid_size,ask,ask_size,conditions,open,high,low,close,volume,span
        2026-03-02T05:00:00Z,XYZ,history,,,,,,,,9,9.5,8.5,9.25,700,1d
        2026-03-03T14:30:00Z,XYZ,trade,10,5,,,,,@,,,,,,
    """
    script_player = play(
        "alert XYZ 99; bars XYZ 1d 9; bars XYZ 1h 9", source=source_of(write(tmp_path / "a", text))
    )
    assert [candle[3:] for candle in candles(script_player)] == [(92_500, 700), (100_000, 5), (100_000, 5)]
    assert script_player.desk.market.listings["XYZ"].reference == 92_500


def test_the_user_is_told_that_the_path_is_invented(bars, tmp_path):
    bars(DAYS)
    assert recorded(tmp_path / "ACME.csv")[1] == [
        "the recording has daily bars, so the path of prices inside each bar is invented"
    ]


# The report


@pytest.mark.parametrize(
    ("orders", "in_doubt"),
    [
        ("buy 100 ACME mkt profit 50.30 loss 49.70 id a", ["a.loss", "a.profit"]),
        ("buy 100 ACME mkt profit 50.30 loss 49.50 id a", []),
        ("buy 100 ACME mkt profit 50.50 loss 49.70 id a", []),
        ("buy 100 ACME 49.70 profit 50.35 id a", ["a", "a.profit"]),
        ("buy 100 ACME 49.70 profit 50.05 id a", []),
        ("buy 100 ACME 49.80 loss 49.70 id a", []),
        ("buy 100 ACME 49.70 id a; sell 100 ACME 50.30 id b", []),
        ("buy 100 ACME stop 50.30 oca g id a; sell 100 ACME stop 49.70 oca g id b", ["a", "b"]),
        ("sell 100 ACME trail 0.60 id a", ["a"]),
        ("sell 100 ACME trail 0.90 id a", []),
        ("buy 100 ACME mkt id a; sell 100 ACME stop 49.70 id b", []),
        ("clock 12:00; buy 100 ACME mkt id a", ["a"]),
        ("clock 12:00; buy 100 ACME 49.61 id a; buy 100 ACME 49.50 id b", ["a"]),
        ("buy 100 ACME 49.61 id a; buy 100 ACME 49.50 id b; clock 09:35; cancel a; cancel b", ["a"]),
        ("clock 15:59:59.5; buy 100 ACME mkt id a", []),
    ],
)
async def test_the_report_marks_what_depends_on_the_order_of_the_high_and_the_low(bars, orders, in_doubt):
    orders_of_extremes = set()
    for seed in SEEDS:
        source = bars("2026-03-03,50.00,50.40,49.60,50.10,900000", seed=seed)
        prices = [tick.sale[0] for tick in path_of(source.recording.bars.played["ACME"], 0, seed)]
        if (is_low_first := prices.index(496_000) < prices.index(504_000)) in orders_of_extremes:
            continue
        orders_of_extremes.add(is_low_first)
        async with private_desk(source=source) as desk:
            reporter = Reporter(desk)
            await ScriptPlayer(desk).play(f"{orders}; clock 16:00")
            (report,) = await reporter.reports()
        assert [id for bar in report.ambiguous for id in bar.orders] == in_doubt
    assert orders_of_extremes == {True, False}


async def test_the_printed_report_says_so(bars, capsys):
    async with private_desk(source=bars(FIVE_MINUTES)) as desk, reporting(desk, as_json=False):
        await ScriptPlayer(desk).play("buy 100 ACME mkt profit 50.35 loss 49.92 id a; clock 09:45")
    printed = capsys.readouterr().out
    assert "ACME *" in printed
    assert "The path of prices inside each bar of ACME was invented." in printed
    assert "ACME    2026-03-03 09:30:00  a.loss, a.profit  50.40  49.90" in printed
