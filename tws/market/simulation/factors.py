"""What moves prices: the market, each sector and each company. Each factor has a variance of 1 a day."""

from array import array
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate
from math import exp, sqrt
from typing import NamedTuple

from tws.market.simulation.draws import normals, wander
from tws.market.simulation.sessions import HABITS, Session, sessions_to
from tws.model.calendar import TradingDay

# Calm and stormy spells: how many days each kind lasts, and how much it changes the log of volatility.
_SPELLS = ((1, 0.12), (6, 0.2), (30, 0.26), (150, 0.2))
_STRETCH_BURSTS, _MINUTE_BURSTS = 0.42, 0.62  # deviations of the log of variance
_TREND_ABOVE, _TREND = 1.4, 0.8  # a normal beyond the first makes the day trend by the second


class Moves(NamedTuple):
    """A factor over one session."""

    gap: float
    returns: Sequence[float]  # of each stretch
    variances: Sequence[float]


class Factor(NamedTuple):
    key: str

    def turbulence(self, day: TradingDay) -> float:
        """This day's volatility over the usual."""
        return _turbulence(self.key, day.date.toordinal())

    def day(self, day: TradingDay) -> list[Moves]:
        """Each session from the previous close to this day's."""
        sessions, level = sessions_to(day), self.turbulence(day)
        count = sum(len(session.rhythm.stretches) for session in sessions)
        draws = iter(normals(f"{self.key}/{day.date}", 2 * (count + len(sessions))))
        moves = []
        for session in sessions:
            gap, trend = next(draws) * sqrt(HABITS[session.phase].gap) * level, next(draws)
            variances = [
                usual * level * level * exp(_STRETCH_BURSTS * next(draws) - 0.2)
                for usual in session.rhythm.stretch_variance
            ]
            drift = 0 if abs(trend) < _TREND_ABOVE else _TREND * trend / abs(trend) / sqrt(sum(variances))
            returns = [drift * variance + sqrt(variance) * next(draws) for variance in variances]
            moves.append(Moves(gap, returns, variances))
        return moves

    def minutes(self, session: Session, moves: Moves) -> tuple[Sequence[float], Sequence[float]]:
        """Each minute's return and variance. The returns add up to those of the stretches."""
        count, rhythm = session.minutes, session.rhythm
        draws = normals(f"{self.key}/minutes/{session.start}", 2 * count)
        bursts = wander(draws[count:], 0.75)
        weights = [usual * exp(_MINUTE_BURSTS * b) for usual, b in zip(rhythm.variance, bursts, strict=True)]
        returns: list[float] = []
        variances: list[float] = []
        for stretch, total, variance in zip(rhythm.stretches, moves.returns, moves.variances, strict=True):
            scale = variance / sum(weights[stretch.start : stretch.stop])
            parts = [weights[minute] * scale for minute in stretch]
            free = [sqrt(part) * draws[minute] for part, minute in zip(parts, stretch, strict=True)]
            pull = (total - sum(free)) / variance
            returns += [step + pull * part for step, part in zip(free, parts, strict=True)]
            variances += parts
        return returns, variances


class SharedFactor(Factor):
    """One that many symbols load on, so that its draws are worth keeping.

    They are kept in arrays, which take a quarter of the memory of lists.
    """

    def day(self, day: TradingDay) -> list[Moves]:
        return _shared_day(self, day)

    def minutes(self, session: Session, moves: Moves) -> tuple[Sequence[float], Sequence[float]]:
        return _shared_minutes(self, session)

    def seconds(self, start: int) -> list[float]:
        """A walk with a variance of 1 over the minute from `start`, at each of its seconds."""
        return _seconds(self.key, start)


@lru_cache(maxsize=3000)  # five years of the market and of one sector
def _shared_day(factor: Factor, day: TradingDay) -> list[Moves]:
    return [
        Moves(gap, array("d", returns), array("d", variances))
        for gap, returns, variances in Factor.day(factor, day)
    ]


@lru_cache(maxsize=128)
def _shared_minutes(factor: Factor, session: Session) -> tuple[Sequence[float], Sequence[float]]:
    returns, variances = Factor.minutes(factor, session, _shared_day(factor, session.day)[session.place])
    return array("d", returns), array("d", variances)


@lru_cache(maxsize=64)
def _seconds(key: str, start: int) -> list[float]:
    return [0.0, *accumulate(draw / sqrt(60) for draw in normals(f"{key}/seconds/{start}", 60))]


@lru_cache(maxsize=64)
def _turbulence(key: str, ordinal: int) -> float:
    level = 0.0
    for days, strength in _SPELLS:
        spell, gone = divmod(ordinal, days)
        level += (
            strength * (_mood(key, days, spell) * (days - gone) + _mood(key, days, spell + 1) * gone) / days
        )
    return exp(level - 0.14)


@lru_cache(maxsize=1024)
def _mood(key: str, days: int, spell: int) -> float:
    return normals(f"{key}/spell/{days}/{spell}", 1)[0]
