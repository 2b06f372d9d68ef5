from datetime import date
from fractions import Fraction
from random import Random

import pytest

from tests.ui.trading import BY_DAY
from tws.market.crowd import Crowd
from tws.model.bar_sizes import DAY_SECONDS, flat_bar
from tws.model.times import MINUTE, SECOND, eastern
from tws.ui.config.preferences import Preferences
from tws.ui.panes.chart import studies
from tws.ui.panes.chart.overlays import curves
from tws.ui.state import history
from tws.ui.state.history import bar_size

TWO_DAYS = f"""{BY_DAY}; wait 1m; tape trade AAPL 100 257; wait 1m; tape trade AAPL 100 256
clock 16:30; tape trade AAPL 100 259; clock 09:00; tape trade AAPL 100 255
clock 09:40; tape trade AAPL 300 256; wait 1m; tape trade AAPL 100 258; tape trade AAPL 100 257
"""


async def test_studies_the_cursor_and_a_second_chart_by_keys(start_workstation, folder):
    user = await start_workstation(TWO_DAYS, size=(80, 24))
    await user.press("2 … z … v … enter")
    await user.command("study sma2 previous sessions")
    assert "VWAP 256.33 SMA 2 256.50" in user.text("chart")
    for label, price in (("high", "257.00"), ("low", "255.75"), ("close", "256.00")):
        assert price in user.row("chart", f"prev {label}")
    await user.press("[ [")
    assert "Wed 09:40 O 256.00 H 256.00 L 256.00 C 256.00 V 300 VWAP 255.75 SMA 2 255.50" in user.text(
        "chart"
    )
    await user.press("c … I")
    assert "1d SMA 2 258.00" in user.text("chart")
    await user.command("interval 1d; study none")
    await user.meanwhile("tape trade AAPL 50 254")
    await user.press("[")
    assert "Wed 2026-03-04 O 255.00 H 258.00 L 254.00 C 254.00 V 650" in user.text("chart")
    await user.command("interval 1w; study ema9")
    assert "2026-03-02 O 255.75 H 259.00 L 254.00 C 254.00 V 1,050" in user.text("chart")
    saved = Preferences(folder)
    assert (saved.interval, saved.second_chart, saved.studies) == ("1w", "1d", ["ema9"])


@pytest.mark.parametrize("length", [1, 9, 200])
def test_moving_averages_match_exact_arithmetic(length):
    dice = Random(length)
    closes = [dice.randint(1_000_000, 1_100_000) for _ in range(300)]
    bars = [flat_bar(n * MINUTE, close, 1) for n, close in enumerate(closes)]
    simple, exponential = studies.simple_average(bars, length), studies.exponential_average(bars, length)
    assert simple[: length - 1] == exponential[: length - 1] == [None] * (length - 1)
    exact = Fraction(sum(closes[:length]), length)
    for n in range(length - 1, len(closes)):
        exact += (closes[n] - exact) * Fraction(2, length + 1) if n >= length else 0
        assert abs(exponential[n] - exact) < 0.51
        assert abs(simple[n] - Fraction(sum(closes[n + 1 - length : n + 1]), length)) <= 0.5


def test_vwap_counts_the_whole_day_though_short_candles_do_not_reach_back_to_its_start():
    dice, opens = Random(1), eastern(date(2026, 3, 3), 9, 30)
    sales = [
        flat_bar(opens + n * 5 * SECOND, dice.randint(100, 200) * 100, dice.randint(1, 9))
        for n in range(1000)
    ]
    coarse = list(bar_size(300).group(reversed(sales)))[::-1]
    (curve,) = curves(["vwap"], sales[-600:], 5, coarse)
    exact = Fraction(sum(sale.notional for sale in sales), sum(sale.volume for sale in sales))
    assert abs(curve.prices[-1] - exact) <= 0.5
    (unknown,) = curves(["vwap"], sales[-600:], 5, [])
    assert set(unknown.prices) == {None}


async def test_scrolling_back_fetches_earlier_candles_and_shows_their_date(start_workstation, monkeypatch):
    monkeypatch.setitem(history._LONG_BARS_KEPT, DAY_SECONDS, 30)
    user = await start_workstation("", size=(80, 24), source=Crowd(1))
    await user.command("interval 1d")
    await user.press("2 … z … left left left left")
    assert "AAPL 1d 2026-02-02" in user.text("chart")
    assert "2026 Feb" in user.text("chart")
    times = [bar.time for bar in user.workspace.data.history.bars("AAPL", DAY_SECONDS)]
    assert len(times) > 60
    assert times == sorted(set(times))
