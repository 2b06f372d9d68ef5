"""Random numbers that depend on a key alone, so that they can be drawn in any order."""

from collections.abc import Sequence
from functools import cache
from hashlib import shake_128
from itertools import accumulate, pairwise
from struct import unpack


@cache
def _quantiles() -> list[float]:
    """2,048 equally likely values of a standard normal."""
    from statistics import NormalDist  # a script that looks at no price never needs it

    lower = list(map(NormalDist().inv_cdf, ((rank + 0.5) / 2048 for rank in range(1024))))
    return lower + [-value for value in reversed(lower)]


def _words(key: str, count: int) -> tuple[int, ...]:
    return unpack(f"<{count}H", shake_128(key.encode()).digest(2 * count))


def uniforms(key: str, count: int) -> list[float]:
    """Numbers between 0 and 1, and never either."""
    return [(word + 0.5) / 65536 for word in _words(key, count)]


def normals(key: str, count: int) -> list[float]:
    quantiles = _quantiles()
    return [quantiles[word >> 5] for word in _words(key, count)]


def wander(shocks: Sequence[float], memory: float) -> list[float]:
    """Standard normals that each keep this share of the one before."""
    fresh = (1 - memory * memory) ** 0.5
    return list(accumulate(shocks, lambda last, shock: memory * last + fresh * shock))


def pin(values: list[float], clock: Sequence[float], targets: dict[int, float]) -> list[float]:
    """Bend a random walk through `targets`, which must include both ends: a Brownian bridge between each two.

    `clock` is the variance that has passed by each point, and `targets` are by index.
    """
    pinned = [targets[0]]
    for first, last in pairwise(sorted(targets)):
        lift, began = targets[first] - values[first], clock[first]
        slope = (targets[last] - values[last] - lift) / (clock[last] - began or 1)
        pinned += [values[i] + lift + slope * (clock[i] - began) for i in range(first + 1, last)]
        pinned.append(targets[last])
    return pinned


def confine(values: Sequence[float], low: float, high: float) -> list[float]:
    """Reflect whatever lies outside a range back into it."""
    return [
        value if low <= value <= high else min(max(2 * (low if value < low else high) - value, low), high)
        for value in values
    ]


def share_out(total: int, weights: Sequence[float]) -> list[int]:
    """Whole numbers in these proportions, which add up to exactly `total`."""
    sums = list(accumulate(weights))
    scale = total / sums[-1]
    return [after - before for before, after in pairwise([0, *(round(part * scale) for part in sums)])]
