"""Turning the studies that the trader has chosen into curves and levels, with the history that they need."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import cycle
from operator import attrgetter

from tws.model.bar_sizes import DAY_SECONDS
from tws.model.calendar import trading_day
from tws.model.records import Bar
from tws.model.times import SECOND, eastern
from tws.ui.panes.chart import studies
from tws.ui.panes.chart.candles import Curve, Level
from tws.ui.state.history import most_bars

COARSE_SECONDS = 300  # so long that the candles that are fetched always cover a whole trade date

_AVERAGES = {"sma": studies.simple_average, "ema": studies.exponential_average}
_AVERAGE_TONES = ("accent", "text", "muted")
_TIME = attrgetter("time")


def curves(names: Sequence[str], bars: Sequence[Bar], seconds: int, coarse: Sequence[Bar]) -> Iterator[Curve]:
    """`coarse` are five-minute candles, for the part of the day that shorter ones do not reach back to."""
    tones = cycle(_AVERAGE_TONES)
    for name in names:
        if average := _AVERAGES.get(name[:3]):
            yield Curve(f"{name[:3].upper()} {name[3:]}", average(bars, int(name[3:])), next(tones))
        elif name == "vwap" and seconds < DAY_SECONDS:
            yield Curve("VWAP", _vwap(bars, seconds, coarse), "warning")


def previous_day(days: Sequence[Bar], time: int) -> list[Level]:
    """From daily candles of regular hours: the last that had closed by this time."""
    day = trading_day(time)
    today = eastern(day.date, 0)
    closed = days[: bisect_left(days, today + (time >= day.closes), key=_TIME)]
    prices = {"high": closed[-1].high, "low": closed[-1].low, "close": closed[-1].close} if closed else {}
    return [Level(price, f"prev {name}", "muted") for name, price in prices.items()]


def _vwap(bars: Sequence[Bar], seconds: int, coarse: Sequence[Bar]) -> studies.Prices:
    """It is left out where the sales before the first candle are not known."""
    if len(bars) < most_bars(seconds):
        return studies.vwap(bars)
    span = COARSE_SECONDS * SECOND
    start = bars[0].time + -bars[0].time % span
    is_whole = len(coarse) < most_bars(COARSE_SECONDS)
    if coarse and (is_whole or coarse[0].time <= trading_day(start).preceding.ends):
        earlier = coarse[: bisect_left(coarse, start, key=_TIME)]
    else:
        earlier, start = (), trading_day(start).ends
    skipped = bisect_left(bars, start, key=_TIME)
    return [*[None] * skipped, *studies.vwap(bars[skipped:], earlier)]
