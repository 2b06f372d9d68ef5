"""One symbol's prices for all time, tied to a close that is known."""

from datetime import date
from functools import lru_cache

from tws.market.simulation.character import Character
from tws.market.simulation.minutes import SessionPath, grown
from tws.market.simulation.returns import Outline, Returns
from tws.market.simulation.sessions import Session, latest_session, next_to_close
from tws.model.anchor import Anchor
from tws.model.calendar import TradingDay
from tws.model.prices import DOLLAR

_LOWEST, _HIGHEST = 10, 5_000_000 * DOLLAR  # closes, which keep every price a valid one


class PricePath:
    def __init__(self, seed: int, symbol: str, character: Character, anchor: Anchor) -> None:
        self.symbol = symbol
        self.character = character
        self.anchor = anchor
        self._key = f"{seed}/{symbol}"
        self._first_day = self._earliest = self._latest = next_to_close(anchor.time)
        self._returns = Returns(seed, character, self._first_day)
        self._outlines = lru_cache(maxsize=4)(self._returns.outlines)
        self.session = lru_cache(maxsize=5)(self._session)
        self._previous_closes: dict[date, float] = {self._first_day.date: anchor.close}
        # The anchor's own session opens with whatever gap makes the price at its time the right one.
        self._lifted_from, self._lift = latest_session(anchor.time).start, 1.0
        if anchor.price:
            self._lift = anchor.price / self.price_at(anchor.time)
            self.session.cache_clear()

    def price_at(self, time: int) -> int:
        """The last sale."""
        return next(self.session(latest_session(time)).sales_before(time + 1)).price

    def previous_close(self, day: TradingDay) -> float:
        closes = self._previous_closes
        while self._latest.date < day.date:
            known, self._latest = self._latest, self._latest.following
            close = closes[known.date] * self._growth(known) * (self._lift if known == self._first_day else 1)
            closes[self._latest.date] = min(max(close, _LOWEST), _HIGHEST)
        while self._earliest.date > day.date:
            known, self._earliest = self._earliest, self._earliest.preceding
            close = closes[known.date] / self._growth(self._earliest)
            closes[self._earliest.date] = min(max(close, _LOWEST), _HIGHEST)
        return closes[day.date]

    def _growth(self, day: TradingDay) -> float:
        return grown(self._outlines(day)[-1].close, self.character.multiple)

    def _session(self, session: Session) -> SessionPath:
        base = self.previous_close(session.day)
        if session.day == self._first_day and session.start >= self._lifted_from:
            base *= self._lift
        outline: Outline = self._outlines(session.day)[session.place]
        return SessionPath(self._key, self.character, self._returns, session, outline, base)
