"""The seeded crowd. It plays only the symbols that someone is watching or trading."""

from contextlib import AbstractContextManager, nullcontext
from functools import partial

from tws.broker.market import Market
from tws.market.crowd.anchoring import anchor_for
from tws.market.crowd.downtime import Downtime
from tws.market.crowd.past import CrowdPast
from tws.market.crowd.players import Players
from tws.market.crowd.symbol_crowd import SymbolCrowd
from tws.market.source import StoredSimulation
from tws.model.anchor import Anchor
from tws.model.calendar import is_always_open
from tws.model.times import HOUR, MINUTE
from tws.venues.instrument import Instrument

_ATTENTION_SPAN = 5 * MINUTE
# A jump of the clock is long if its length, times the number of symbols being played, is more than this.
_LONG_JUMP = 12 * HOUR
_DETAIL = 2 * MINUTE  # of a long jump's end, which is played in full


class Crowd:
    """Without a seed, it has the one that its market had before."""

    starts_at: int | None = None
    stepped = False

    def __init__(self, seed: int | None = None) -> None:
        self.seed = seed or 0
        self._has_chosen_seed = seed is not None
        self._anchors: dict[str, Anchor] = {}
        self._stored: StoredSimulation | None = None

    def resume(self, stored: StoredSimulation | None, first_seed: int) -> None:
        self._stored = stored
        if not self._has_chosen_seed:
            self.seed = stored.seed if stored else first_seed

    def playing_downtime(self, market: Market, until: int) -> AbstractContextManager[None]:
        if self._stored is None or self._stored.always_open != is_always_open():
            return nullcontext()
        return Downtime(market, self._stored.seed).playing(until)

    def fresh(self) -> "Crowd":
        """The same market without anyone's trades, to start at any time in an empty store."""
        crowd = Crowd(self.seed)
        crowd._stored = StoredSimulation(self.seed, is_always_open(), {})
        crowd._anchors = {
            symbol: each.anchor for symbol, each in self._market.instruments.items() if each.anchor
        }
        return crowd

    def start(self, market: Market) -> None:
        self._market = market
        self._players = Players(market, CrowdPast(market, self.seed), self._before_minute)
        self._playing = self._players.by_symbol
        self._attended: dict[str, int] = {}
        self._long_jump_to = 0
        self._players.attach()
        for instrument in market.instruments.values():
            self._anchor(instrument)
        market.on_attention.append(self._attend)
        market.on_relisting.append(self._follow_listing)
        market.on_phase.append(self._begin_phase)
        for symbol in self._players.symbols_in_use():
            market.before_venues_react(partial(self._attend, market.instruments[symbol]))
        market.settle()

    def progress(self) -> float | None:
        return None

    def _anchor(self, instrument: Instrument) -> None:
        market, anchor = self._market, self._anchors.get(instrument.symbol, instrument.anchor)
        anchor = anchor_for(market, instrument, anchor, self.seed, self._stored)
        if anchor != instrument.anchor:
            instrument.anchor = anchor
            market.changes.instruments[instrument] = None

    def _attend(self, instrument: Instrument) -> None:
        symbol, now = instrument.symbol, self._market.timeline.now
        self._attended[symbol] = now
        if symbol not in self._playing:
            self._players.add(instrument).start()
        elif self._playing[symbol].is_skipping:
            self._playing[symbol].start()
        if now < self._long_jump_to:
            self._catch_up_positions()

    def _catch_up_positions(self) -> None:
        """A stop can send an order during a long jump, and buying power depends on every position's price."""
        for symbol in self._players.symbols_in_use():
            if (crowd := self._playing.get(symbol)) and crowd.is_skipping:
                crowd.start()

    def _follow_listing(self, instrument: Instrument) -> None:
        """The operator has listed the symbol again, halted or resumed it, or narrowed its band."""
        crowd = self._playing.get(instrument.symbol)
        if crowd and crowd.past.anchor == instrument.anchor:
            self._market.before_venues_react(crowd.follow_operator)
        elif crowd:
            self._players.remove(instrument.symbol)
            self._attend(instrument)

    def _begin_phase(self) -> None:
        for crowd in self._playing.values():
            crowd.stop()
            self._market.before_venues_react(partial(crowd.start, opening=True))

    def _before_minute(self, crowd: SymbolCrowd) -> bool:
        """Every step is played for an order or a stop. For a mere watcher, most of a long jump is skipped."""
        market, symbol, now = self._market, crowd.instrument.symbol, self._market.timeline.now
        if market.has_stake(symbol):
            return False
        is_wanted = market.quotes.is_watched(symbol) or now < self._attended[symbol] + _ATTENTION_SPAN
        if not is_wanted and not any(account.position(symbol) for account in market.accounts.values()):
            self._players.remove(symbol)
            return True
        if (market.heading_for - now) * len(self._playing) > _LONG_JUMP:
            self._long_jump_to = market.heading_for
        until = (market.heading_for - _DETAIL) // MINUTE * MINUTE
        if self._long_jump_to == market.heading_for and until > now:
            crowd.skip(until)
            return True
        return False
