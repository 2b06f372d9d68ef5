"""The simulated market beside real ones: its statistics, and what naive strategies make of it."""

from collections.abc import Iterator, Sequence
from statistics import median

from benchmarks.harness import Finding
from benchmarks.realism.facts import REAL, correlation_of, statistics_of
from benchmarks.realism.strategies import STRATEGIES, half_hour
from benchmarks.scale import Engine
from tws.engine.assembly import MANUAL_START, EngineOptions
from tws.market.crowd import Crowd
from tws.model.calendar import trading_day
from tws.model.times import HOUR, MINUTE

DAY = trading_day(MANUAL_START)
SYMBOLS = ("AAPL", "TSLA", "JPM", "INTC", "F", "SPY", "IBM", "KO")
_SEEDS = range(1, 25)
_PAIRS = (
    ("Correlation of stocks with SPY", "SPY", ("AAPL", "JPM", "KO", "XOM"), 0.3, 0.9),
    ("Correlation of leveraged funds with QQQ", "QQQ", ("TQQQ", "QLD"), 0.9, 1.0),
    ("Correlation of inverse funds with QQQ", "QQQ", ("SQQQ",), -1.0, -0.9),
)
_HALF_HOURS = {"by day": DAY.opens + HOUR, "by night": DAY.ats_opens + 30 * MINUTE}


def measure() -> Iterator[Finding]:
    yield from statistics(_SEEDS)
    yield from strategies(_SEEDS)


def statistics(seeds: Sequence[int]) -> Iterator[Finding]:
    """Each seed gives one symbol's day, and the symbols take turns. A finding is the median."""
    days, correlations = [], []
    for seed in seeds:
        engine = Engine(EngineOptions(source=Crowd(seed)))
        engine.run_until(DAY.closes)
        days.append(statistics_of(engine, SYMBOLS[seed % len(SYMBOLS)], DAY))
        correlations.append(
            [correlation_of(engine, index, others[seed % len(others)]) for _, index, others, _, _ in _PAIRS]
        )
    for name, fact in REAL.items():
        yield _median_of(fact.meaning, [day[name] for day in days], fact.low, fact.high, "real days")
    for (meaning, _, _, low, high), values in zip(_PAIRS, zip(*correlations, strict=True), strict=True):
        yield _median_of(meaning, values, low, high, "goal")


def strategies(seeds: Sequence[int]) -> Iterator[Finding]:
    for name, strategy in STRATEGIES.items():
        for when, start in _HALF_HOURS.items():
            profits = [half_hour(strategy, seed, SYMBOLS[seed % len(SYMBOLS)], start) for seed in seeds]
            lost = sum(profit < 0 for profit in profits) / len(profits)
            note = f"{len(profits)} half-hours, median ${median(profits):+,.0f}"
            yield Finding(f"{name} {when}, share lost", lost, 0.25, 1.0, note)


def _median_of(what: str, values: Sequence[float], low: float, high: float, goal: str) -> Finding:
    return Finding(
        what, median(values), low, high, f"{len(values)} days, {min(values):.2f} to {max(values):.2f}", goal
    )
