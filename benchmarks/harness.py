"""What each benchmark returns, and how it is measured. A benchmark is a module with `measure()`."""

import gc
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median

RUNS = 5


@dataclass(frozen=True)
class Comparison:
    peer: str  # unique among all the benchmarks; the key in `ratios`
    what: str
    unit: str
    ours: float
    theirs: float
    at_most: float | None = None  # the goal for ours / theirs
    at_least: float | None = None

    @property
    def ratio(self) -> float:
        return self.ours / self.theirs

    @property
    def is_met(self) -> bool:
        return (self.at_least or 0) <= self.ratio <= (self.at_most or float("inf"))


@dataclass(frozen=True)
class Budget:
    """A figure that is held to a fixed limit. It has no peer, and so no place in `ratios`."""

    what: str
    unit: str
    ours: float
    at_most: float

    @property
    def is_met(self) -> bool:
        return self.ours <= self.at_most


@dataclass(frozen=True)
class Finding:
    """A figure that should lie in a range."""

    what: str
    ours: float
    low: float
    high: float
    note: str
    goal: str = "goal"  # what the range is

    @property
    def is_met(self) -> bool:
        return self.low <= self.ours <= self.high


def medians(*sides: Callable[[], float], runs: int = RUNS) -> list[float]:
    """Each side's median. The sides take turns, so that a busy moment falls on all of them."""
    samples: list[list[float]] = [[] for _ in sides]
    for _ in range(runs):
        for side, taken in zip(sides, samples, strict=True):
            gc.collect()
            taken.append(side())
    return [median(taken) for taken in samples]


def check_same(what: str, ours: object, theirs: object) -> None:
    if ours != theirs:
        raise AssertionError(f"{what}: the two sides differ: {ours!r} against {theirs!r}")
