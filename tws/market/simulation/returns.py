"""A symbol's log return since the last close: its factors added up, with its news."""

from collections.abc import Sequence
from itertools import accumulate
from math import copysign, exp, log, sqrt
from typing import NamedTuple

from tws.market.simulation.character import Character
from tws.market.simulation.draws import confine, normals, pin, uniforms
from tws.market.simulation.factors import Factor, Moves, SharedFactor
from tws.market.simulation.sessions import HABITS, Session, sessions_to
from tws.model.calendar import Phase, TradingDay

_NEWS_CHANCE = 0.025  # for a stock, each day
_HALT_ABOVE, HALT_MINUTES = 0.06, 5  # news in regular hours that moves the price this much halts it first
_NEWS_FADES = 25  # minutes
_NEWS_VARIANCE = 5  # the company's own variance just after news, over the usual
_YEARLY_GAIN = 0.09


class News(NamedTuple):
    phase: Phase
    minute: int  # the price jumps as this minute begins
    jump: float
    halts: bool

    @property
    def halted(self) -> range:
        return range(self.minute - HALT_MINUTES, self.minute) if self.halts else range(0)

    def stir(self, minute: float) -> float:
        """How much of its effect on variance and volume is left, from 1 down to 0."""
        return exp((self.minute - minute) / _NEWS_FADES) if minute >= self.minute else 0.0


class Outline(NamedTuple):
    """One session's log returns."""

    open: float
    high: float
    low: float
    close: float
    activity: float  # its volume over the usual
    news: News | None
    own: Moves  # the company's own factor, scaled


class Exposure(NamedTuple):
    """A symbol's part in a factor that it shares with others, over one session."""

    factor: SharedFactor
    weight: float
    variances: Sequence[float]  # the factor's own, in each minute


class Course(NamedTuple):
    """One session's minutes."""

    values: list[float]  # as each begins, and then at the close
    variances: list[float]
    market: Exposure
    sector: Exposure
    highest: int  # the minute that holds the high
    lowest: int


class Returns:
    def __init__(self, seed: int, character: Character, first_day: TradingDay) -> None:
        self._first_day = first_day
        self.key = f"{seed}/{character.source}"
        self._character = character
        self._own = Factor(self.key)
        self._market = SharedFactor(f"{seed}/the market")
        self._sector = SharedFactor(f"{seed}/the sector {character.sector}")
        # All funds quote and trade at the same moments, or one's price would foretell another's.
        self.timing_key = self._market.key if character.is_fund else self.key
        self._on_market = character.volatility * character.on_market
        self._on_sector = character.volatility * character.on_sector
        self._on_itself = character.volatility * character.on_itself

    def outlines(self, day: TradingDay) -> list[Outline]:
        """Each session from the previous close to this day's."""
        sessions, news = sessions_to(day), self._news(day)
        on_market, on_sector = self._on_market, self._on_sector
        # A company is more volatile while the whole market is, and has milder spells of its own.
        on_itself = self._on_itself * (self._market.turbulence(day) / self._own.turbulence(day) ** 0.5) ** 0.7
        interest = exp(0.22 * normals(f"{self.key}/interest/{day.date}", 1)[0])
        value, outlines, excitement = 0.0, [], 1.0
        factors = self._market.day(day), self._sector.day(day), self._own.day(day)
        for session, market, sector, own in zip(sessions, *factors, strict=True):
            here = news if news and news.phase is session.phase else None
            own = _scaled(own, on_itself * sqrt(excitement), session, here)
            value += on_market * market.gap + on_sector * sector.gap + own.gap
            if session.phase is Phase.PRE_MARKET:
                value += self._character.on_market * _YEARLY_GAIN / 252
            returns = _mixed(on_market, market.returns, on_sector, sector.returns, own.returns)
            if session.phase is Phase.POST_MARKET and day == self._first_day:
                # The listing's close is then its day's last price too, whichever hours a bar is made of.
                pull = sum(returns) / len(returns)
                returns, own = (
                    [r - pull for r in returns],
                    own._replace(returns=[r - pull for r in own.returns]),
                )
            variances = _mixed(on_market**2, market.variances, on_sector**2, sector.variances, own.variances)
            opening, high, low, value = _extremes(value, returns, variances, session, here)
            usual = HABITS[session.phase].variance * self._character.volatility**2
            excitement = 2.0 if here else excitement
            activity = (sum(variances) / usual) ** 0.4 * (0.7 + 0.22 * (high - low) / sqrt(sum(variances)))
            outlines.append(
                Outline(opening, high, low, value, min(activity, 4) * interest * excitement**0.7, here, own)
            )
        return outlines

    def pace(self, day: TradingDay, outline: Outline) -> float:
        """A session's number of sales over the usual."""
        busy = self._market.turbulence(day) if self._character.is_fund else outline.activity
        return float(busy**0.3)

    def course(self, session: Session, outline: Outline) -> Course:
        """Minutes that run from the outline's open to its close, and stay between its low and its high."""
        market, sector = (
            factor.minutes(session, factor.day(session.day)[session.place])
            for factor in (self._market, self._sector)
        )
        own = self._own.minutes(session, outline.own)
        returns = _mixed(self._on_market, market[0], self._on_sector, sector[0], own[0])
        variances = _mixed(self._on_market**2, market[1], self._on_sector**2, sector[1], own[1])
        news, count = outline.news, session.minutes
        if news and news.minute:
            returns[news.minute - 1] += news.jump
        values, clock = list(accumulate(returns, initial=outline.open)), [0.0, *accumulate(variances)]
        open_minutes = [minute for minute in range(1, count) if not (news and minute in news.halted)]
        highest, lowest = max(open_minutes, key=values.__getitem__), min(open_minutes, key=values.__getitem__)
        # The extreme itself comes inside the minute, a little beyond where the minute begins.
        targets = {
            0: outline.open,
            count: outline.close,
            highest: outline.high - 0.4 * sqrt(variances[highest]),
            lowest: outline.low + 0.4 * sqrt(variances[lowest]),
        }
        values = confine(pin(values, clock, targets), outline.low, outline.high)
        to_market = Exposure(self._market, self._on_market, market[1])
        to_sector = Exposure(self._sector, self._on_sector, sector[1])
        return Course(values, variances, to_market, to_sector, highest, lowest)

    def _news(self, day: TradingDay) -> News | None:
        chance, size, way, when = uniforms(f"{self.key}/news/{day.date}", 4)
        if self._character.is_fund or chance > _NEWS_CHANCE:
            return None
        jump = copysign(min(self._character.volatility * (1.2 - 1.3 * log(size)), 0.3), way - 0.5)
        minutes = sessions_to(day)[-1].minutes
        if when < 0.5 and day.pre_market < day.opens:
            return News(Phase.PRE_MARKET, 0, jump, halts=False)
        return News(Phase.REGULAR, 15 + int(when * 2 % 1 * (minutes - 45)), jump, abs(jump) > _HALT_ABOVE)


def _mixed(
    a: float, first: Sequence[float], b: float, second: Sequence[float], own: Sequence[float]
) -> list[float]:
    return [a * x + b * y + z for x, y, z in zip(first, second, own, strict=True)]


def _scaled(moves: Moves, scale: float, session: Session, news: News | None) -> Moves:
    scales = [scale] * len(moves.returns)
    if news:
        stirs = (
            news.stir(max(s.start, news.minute)) * (news.minute < s.stop) for s in session.rhythm.stretches
        )
        scales = [scale * sqrt(1 + _NEWS_VARIANCE * stir) for stir in stirs]
    return Moves(
        moves.gap * scale + (news.jump if news and not news.minute else 0),
        [each * value for each, value in zip(scales, moves.returns, strict=True)],
        [each * each * value for each, value in zip(scales, moves.variances, strict=True)],
    )


def _extremes(
    value: float, returns: list[float], variances: list[float], session: Session, news: News | None
) -> tuple[float, float, float, float]:
    """The open, high, low and close, where each stretch reaches as far as a Brownian bridge usually does."""
    opening = high = low = value
    for stretch, change, variance in zip(session.rhythm.stretches, returns, variances, strict=True):
        middle, reach = value + change / 2, sqrt(change * change + 1.7 * variance) / 2
        jump = news.jump if news and news.minute - 1 in stretch else 0.0
        if middle + reach + max(jump, 0) > high:
            high = middle + reach + max(jump, 0)
        if middle - reach + min(jump, 0) < low:
            low = middle - reach + min(jump, 0)
        value += change + jump
    return opening, high, low, value
