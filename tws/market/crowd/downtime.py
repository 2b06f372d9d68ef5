"""The crowd during the time that the engine was not running.

Prices go on meanwhile, so resting orders must fill as they would have. No one is watching, so the crowd
plays only the minutes in which the price comes near an order. A month away then costs little.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from tws.broker.market import Market
from tws.market.crowd.past import CrowdPast
from tws.market.crowd.players import Players
from tws.market.crowd.symbol_crowd import SymbolCrowd
from tws.model.calendar import trading_day
from tws.venues.timeline import Timer


class Downtime:
    def __init__(self, market: Market, seed: int) -> None:
        self._market = market
        self._timeline = market.timeline
        self._players = Players(market, CrowdPast(market, seed), self._before_minute)
        self._wakeups: dict[SymbolCrowd, Timer] = {}

    @contextmanager
    def playing(self, until: int) -> Iterator[None]:
        """The caller runs the market's timeline up to `until` inside this, and then starts the crowd."""
        market, players = self._market, self._players
        players.attach()
        market.on_phase.append(self._begin_phase)
        for symbol in players.symbols_in_use():
            if market.instruments[symbol].anchor:
                market.before_venues_react(partial(self._plan, players.add(market.instruments[symbol])))
        market.settle()
        # The day's P&L is counted from the prices at the end of the last trade date.
        if self._timeline.now < (last_moment := trading_day(until).preceding.ends - 1):
            self._timeline.at(last_moment, self._mark_positions)
        yield
        for timer in self._wakeups.values():
            self._timeline.cancel(timer)
        market.on_phase.remove(self._begin_phase)
        players.detach()

    def _begin_phase(self) -> None:
        for crowd in self._players.by_symbol.values():
            crowd.stop()
            self._market.before_venues_react(partial(self._plan, crowd, opening=True))
        self._market.before_venues_react(self._mark_for_opening)

    def _plan(self, crowd: SymbolCrowd, *, opening: bool = False) -> None:
        minute = crowd.next_minute_near_an_order()
        if minute is not None and minute <= self._timeline.now:
            crowd.restore_short_restriction(self._timeline.now)
            crowd.start(opening=opening)
        else:
            self._pause(crowd, minute)

    def _before_minute(self, crowd: SymbolCrowd) -> bool:
        minute = crowd.next_minute_near_an_order()
        if minute == self._timeline.now:
            return False
        self._pause(crowd, minute)
        return True

    def _pause(self, crowd: SymbolCrowd, until: int | None) -> None:
        crowd.stop()
        if until is not None:
            self._wakeups[crowd] = self._timeline.at(until, crowd.start)

    def _mark_for_opening(self) -> None:
        """An order that opens at a worse price needs buying power, which depends on every position."""
        crowds = self._players.by_symbol.values()
        if any(crowd.is_playing for crowd in crowds):
            for crowd in crowds:
                if not crowd.is_playing:
                    crowd.restore_listing(self._timeline.now)

    def _mark_positions(self) -> None:
        for crowd in self._players.by_symbol.values():
            crowd.restore_listing(self._timeline.now + 1)
