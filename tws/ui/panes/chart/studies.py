"""What a chart can work out from its candles. Each study gives a price for each candle, or None."""

from collections.abc import Sequence
from itertools import accumulate

from tws.model.calendar import Phase, phase_at, trading_day
from tws.model.records import Bar

Prices = list[int | None]

_FINE = 10_000  # an exponential average is carried at this many times a price's precision


def simple_average(bars: Sequence[Bar], length: int) -> Prices:
    sums = [0, *accumulate(bar.close for bar in bars)]
    return [
        _divide(sums[end] - sums[end - length], length) if end >= length else None
        for end in range(1, len(sums))
    ]


def exponential_average(bars: Sequence[Bar], length: int) -> Prices:
    """It starts from the simple average of the first candles, and each later close has 2/(length+1) of it."""
    if len(bars) < length:
        return [None] * len(bars)
    first = _divide(sum(bar.close for bar in bars[:length]) * _FINE, length)
    averages = accumulate(
        (bar.close * _FINE for bar in bars[length:]),
        lambda average, close: average + _divide(2 * (close - average), length + 1),
        initial=first,
    )
    return [*[None] * (length - 1), *(_divide(average, _FINE) for average in averages)]


def vwap(bars: Sequence[Bar], earlier: Sequence[Bar] = ()) -> Prices:
    """The average price of every share so far on each trade date.

    `earlier` are candles of any length that hold the sales before `bars`.
    """
    prices: Prices = []
    notional = volume = ends = 0
    for bar in (*earlier, *bars):
        if bar.time >= ends:
            notional, volume, ends = 0, 0, trading_day(bar.time).ends
        notional, volume = notional + bar.notional, volume + bar.volume
        prices.append(_divide(notional, volume) if volume else None)
    return prices[len(earlier) :]


def session_shade(bar: Bar, span: int) -> str:
    """The colour behind a candle that is `span` long. One with any regular hours in it has none."""
    phases = {phase_at(bar.time), phase_at(bar.time + span - 1)}
    return "" if Phase.REGULAR in phases else "accent-wash" if Phase.OVERNIGHT in phases else "muted-wash"


def _divide(total: int, count: int) -> int:
    """To the nearest whole number."""
    return (2 * total + count) // (2 * count)
