"""The invented path of sales through one bar. It depends only on the seed, the symbol and the bar."""

from itertools import pairwise
from math import sqrt
from random import Random

from tws.market.replay.bars.series import Candle, Series
from tws.market.replay.tick import ASSUMED_SIZE, Tick, quote_around
from tws.model.calendar import AUCTION_LENGTH, trading_day
from tws.model.instructions import ROUND_LOT
from tws.model.prices import tick_at
from tws.model.times import MILLISECOND, SECOND

_STEPS_IN_A_PRICE = 2000  # so that a step is about 0.05%
_MOST_STEPS = 200
_LIVELY_STEPS = 8  # even a quiet or thin bar has this many, if it is long enough
_SHORTEST_PAUSE = 5 * SECOND  # between those
_NOISE = 0.8  # steps
# It leaves time for an order that the closing sale sets off to reach the exchange within the bar.
CLOSE_BEFORE_END = MILLISECOND


def path_of(series: Series, index: int, seed: int) -> list[Tick]:
    """The first tick is the open, at the bar's start, and the last is the close, just before its end."""
    bar = series[index]
    random = Random(f"{seed} {series.symbol} {bar[2:]}")
    sales = _timed(bar, _prices(bar, random))
    sizes, count = _sizes(bar.volume, len(sales), random), len(sales)
    shown = max(ASSUMED_SIZE, bar.volume // count // ROUND_LOT * ROUND_LOT)
    # After a gap, the side of the quote that a stop will meet is at the opening price.
    quote = quote_around(series.closes[index - 1], shown, None) if index else None
    ticks = []
    for (time, price), size in zip(sales, sizes, strict=True):
        quote = quote_around(price, shown, quote)
        ticks.append(Tick(time, series.symbol, (price, size), quote, invented=True))
    return ticks


def _timed(bar: Candle, prices: list[int]) -> list[tuple[int, int]]:
    """The day's closing price comes a moment early as well, so that an order for the close meets it."""
    last = bar.end - CLOSE_BEFORE_END
    has_room = bar.end - bar.start > 2 * AUCTION_LENGTH and not 0 < bar.volume <= len(prices)
    is_early = has_room and bar.end == trading_day(bar.start).closes
    length, steps = last - bar.start - (AUCTION_LENGTH if is_early else 0), max(1, len(prices) - 1)
    sales = [(bar.start + length * step // steps // 1000 * 1000, price) for step, price in enumerate(prices)]
    return [*sales, (last, bar.close)] if is_early else sales


def _prices(bar: Candle, random: Random) -> list[int]:
    """A bar that closes higher than it opened is more likely to have made its low first."""
    reach = bar.high - bar.low
    if not reach:
        return [bar.open] * (1 if bar.volume == 1 else 2)
    low_first = random.random() < 0.5 + 0.5 * (bar.close - bar.open) / reach
    if bar.open in (bar.low, bar.high):
        low_first = bar.open == bar.low
    turns = (bar.open, *((bar.low, bar.high) if low_first else (bar.high, bar.low)), bar.close)
    legs = [(start, end) for start, end in pairwise(turns) if start != end]
    distance = sum(abs(end - start) for start, end in legs)
    spare = max(0, _steps(bar, distance) - len(legs))
    prices = [bar.open]
    for start, end in legs:
        prices += _bridge(bar, start, end, 1 + spare * abs(end - start) // distance, random)
    return prices


def _steps(bar: Candle, distance: int) -> int:
    lively = min(_LIVELY_STEPS, (bar.end - bar.start) // _SHORTEST_PAUSE)
    steps = min(_MOST_STEPS, max(lively, distance * _STEPS_IN_A_PRICE // bar.open))
    if bar.volume:
        steps = min(steps, max(_LIVELY_STEPS, bar.volume // ROUND_LOT), bar.volume - 1)
    return min(steps, 2 * distance // tick_at(bar.low))


def _bridge(bar: Candle, start: int, end: int, steps: int, random: Random) -> list[int]:
    """A random walk that is pinned to `end`, and stays inside the bar until it gets there."""
    tick = tick_at(bar.high)
    lowest, highest = bar.low - bar.low % tick + tick, bar.high + -bar.high % tick - tick
    if lowest > highest:
        return [end]
    prices, value, noise = [], float(start), _NOISE * abs(end - start) / steps
    for left in range(steps, 1, -1):
        value += (end - value) / left + random.gauss(0, noise * sqrt(1 - 1 / left))
        value = min(max(value, lowest), highest)
        prices.append(round(value / tick) * tick)
    return [*prices, end]


def _sizes(volume: int, count: int, random: Random) -> list[int]:
    """They add up to the volume, except that every sale needs a share."""
    if not volume:
        return [ROUND_LOT] * count
    weights = [0.5 + random.random() for _ in range(count)]
    share = max(0, volume - count) / sum(weights)
    sizes = [1 + int(weight * share) for weight in weights]
    sizes[-1] += max(0, volume - sum(sizes))
    return sizes
