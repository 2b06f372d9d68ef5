"""The statistics of one symbol's regular hours, measured as they were on real stock-days."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from math import log
from statistics import correlation, fmean, pstdev
from typing import NamedTuple

from msgspec.structs import replace

from benchmarks.scale import Engine
from tws.model import commands
from tws.model.calendar import TradingDay
from tws.model.limits import MAX_BARS
from tws.model.records import Bar, BarPrices, QuoteTick, SaleTick
from tws.model.times import MINUTE, SECOND


class Fact(NamedTuple):
    meaning: str
    low: float
    high: float


# The least and the most of 16 real stock-days: AMZN on 2012-06-21, from LOBSTER's sample, and IBM, AIG and
# BAC from 2013-10-07 to 11, from the AlgoSeek ticks that QuantConnect publishes with Lean.
REAL = {
    "ret1m_acf1": Fact("Autocorrelation of one-minute returns", -0.10, 0.07),
    "ret1m_excess_kurtosis": Fact("Excess kurtosis of one-minute returns", 0.26, 19.0),
    "absret_acf_mean_1_10": Fact("Clustering of volatility", 0.04, 0.23),
    "volume_absret_corr": Fact("Correlation of volume with the size of a move", 0.07, 0.63),
    "first30m_over_midday": Fact("Volume in the first half hour, over midday", 1.29, 4.85),
    "last30m_over_midday": Fact("Volume in the last half hour, over midday", 1.83, 4.88),
    "spread_first15m_over_midday": Fact("Spread in the first 15 minutes, over midday", 1.0, 3.5),
    "sign_acf1": Fact("Autocorrelation of trade signs", 0.40, 0.66),
    "sign_acf10": Fact("The same, ten trades apart", 0.03, 0.42),
    "intertrade_cv": Fact("Time between trades, deviation over mean", 2.27, 2.90),
    "ofi_r2_10s": Fact("Share of ten-second moves that order flow explains", 0.34, 0.76),
}
_MIDDAY = slice(150, 240)  # 12:00 to 13:30, in minutes from the open


def statistics_of(engine: Engine, symbol: str, day: TradingDay) -> dict[str, float]:
    """The engine's clock must have passed the day's close."""
    asked = commands.GetTicks(symbol=symbol, count=MAX_BARS, start=day.opens, end=day.closes)
    ticks = engine.do(asked).records + engine.do(replace(asked, quotes=True)).records
    sales = [tick for tick in ticks if isinstance(tick, SaleTick)]
    quotes = [tick for tick in ticks if isinstance(tick, QuoteTick)]
    times, mids = [quote.time for quote in quotes], [quote.price(BarPrices.MIDPOINT) or 0 for quote in quotes]

    def at(step: int) -> list[int]:
        """The quote that stands at each multiple of `step`."""
        return [bisect_right(times, time) - 1 for time in range(day.opens, day.closes + 1, step)]

    returns = [log(mids[after] / mids[before]) for before, after in pairwise(at(MINUTE))]
    sizes = [abs(each) for each in returns]
    volumes = [0] * len(returns)
    for sale in sales:
        volumes[(sale.time - day.opens) // MINUTE] += sale.size
    spreads = [(quotes[i].ask or 0) - (quotes[i].bid or 0) for i in at(MINUTE)]
    signs = [1 if sale.price > mids[max(0, bisect_left(times, sale.time) - 1)] else -1 for sale in sales]
    gaps = [after.time - before.time for before, after in pairwise(sales)]
    flows = [0, *(_order_flow(before, after) for before, after in pairwise(quotes))]
    windows = list(pairwise(at(10 * SECOND)))
    imbalances = [sum(flows[before + 1 : after + 1]) for before, after in windows]
    midday, mean = fmean(volumes[_MIDDAY]), fmean(returns)
    return {
        "ret1m_acf1": _autocorrelation(returns, 1),
        "ret1m_excess_kurtosis": fmean((r - mean) ** 4 for r in returns) / pstdev(returns) ** 4 - 3,
        "absret_acf_mean_1_10": fmean(_autocorrelation(sizes, lag) for lag in range(1, 11)),
        "volume_absret_corr": correlation(volumes, sizes),
        "first30m_over_midday": fmean(volumes[:30]) / midday,
        "last30m_over_midday": fmean(volumes[-30:]) / midday,
        "spread_first15m_over_midday": fmean(spreads[:15]) / fmean(spreads[_MIDDAY]),
        "sign_acf1": _autocorrelation(signs, 1),
        "sign_acf10": _autocorrelation(signs, 10),
        "intertrade_cv": pstdev(gaps) / fmean(gaps),
        "ofi_r2_10s": correlation(imbalances, [mids[after] - mids[before] for before, after in windows]) ** 2,
    }


def correlation_of(engine: Engine, first: str, second: str) -> float:
    """Of the one-minute returns of two symbols' midpoints, in the latest regular hours."""

    def returns(symbol: str) -> dict[int, float]:
        asked = commands.GetBars(symbol=symbol, count=390, prices=BarPrices.MIDPOINT, regular_hours=True)
        bars = [bar for bar in engine.do(asked).records if isinstance(bar, Bar)]
        return {after.time: log(after.close / before.close) for before, after in pairwise(bars)}

    one, other = returns(first), returns(second)
    both = one.keys() & other.keys()
    return correlation([one[time] for time in both], [other[time] for time in both])


def _autocorrelation(values: Sequence[float], lag: int) -> float:
    return correlation(values[:-lag], values[lag:])


def _order_flow(before: QuoteTick, after: QuoteTick) -> int:
    """Cont, Kukanov and Stoikov's measure: shares that joined the bid or left the ask, less the reverse."""
    bid_move, ask_move = (after.bid or 0) - (before.bid or 0), (after.ask or 0) - (before.ask or 0)
    bids = (after.bid_size or 0) * (bid_move >= 0) - (before.bid_size or 0) * (bid_move <= 0)
    asks = (after.ask_size or 0) * (ask_move <= 0) - (before.ask_size or 0) * (ask_move >= 0)
    return bids - asks
