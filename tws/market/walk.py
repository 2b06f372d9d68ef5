"""A symbol's character, and the seeded random walk of its value."""

from dataclasses import dataclass
from math import exp, log, sqrt
from random import Random

from tws.market.builtin import BUILT_IN
from tws.model.records import Listing
from tws.model.times import HOUR, SECOND

_BUSIEST = frozenset(listing.symbol for listing in BUILT_IN[:10])
_PULL_BACK = 3 * HOUR  # how long the value takes to drift back toward its anchor


@dataclass(frozen=True, slots=True)
class Character:
    """How a symbol trades by night. Distances are shares of its price."""

    pause: float  # mean seconds between the crowd's turns
    half_spread: float
    volatility: float  # over one second
    lot: int

    @classmethod
    def of(cls, listing: Listing, random: Random) -> "Character":
        busy = listing.symbol in _BUSIEST
        cheap = listing.reference < 50_000
        wildness = float(abs(listing.leverage)) * (3 if cheap else 1) * random.uniform(0.8, 1.3)
        return cls(
            pause=1.5 if busy else 3.5,
            half_spread=(0.0003 if busy else 0.0007) * sqrt(wildness) * (2 if cheap else 1),
            volatility=0.00007 * wildness,
            lot=1000 if cheap else 100,
        )


class Walk:
    """A mean-reverting walk, exact for any step, so that long and short steps agree.

    The value is a float because it is only the crowd's opinion. Every price made from it is a whole tick.
    """

    def __init__(self, anchor: int, value: int, now: int, random: Random) -> None:
        self.anchor = anchor
        self._random = random
        self._offset = log(value / anchor)
        self._time = now

    def value_at(self, time: int, volatility: float) -> float:
        kept = exp(-abs(time - self._time) / _PULL_BACK)
        spread = volatility * sqrt(_PULL_BACK / SECOND / 2 * (1 - kept * kept))
        self._offset = self._offset * kept + self._random.gauss(0, spread)
        self._time = time
        return self.anchor * exp(self._offset)
