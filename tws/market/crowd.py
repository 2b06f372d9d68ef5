"""The seeded crowd. It animates only the symbols that someone is watching or trading."""

from tws.broker.market import Market
from tws.market.participants import Participants
from tws.market.symbol_crowd import SymbolCrowd
from tws.model.times import MINUTE, SECOND
from tws.model.venue_rules import ANY_VENUE_TRADES
from tws.venues.instrument import Instrument
from tws.venues.timeline import Timer

_ATTENTION_SPAN = 30 * MINUTE
# A long jump of the clock is sketched until near its end, more finely where someone has orders or stops.
_LONG_JUMP, _DETAIL = 20 * MINUTE, 3 * MINUTE
_SKETCH_STEPS = {True: 10 * SECOND, False: MINUTE}


class Crowd:
    starts_at: int | None = None
    stepped = False

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._by_symbol: dict[str, SymbolCrowd] = {}
        self._timers: dict[str, Timer] = {}
        self._attended: dict[str, int] = {}
        self._sketch_until = 0

    def start(self, market: Market) -> None:
        self._market = market
        self._participants = Participants(market)
        market.on_attention.append(self._attend)
        market.on_phase.append(self._begin_phase)
        for account in list(market.accounts.values()):
            for symbol, _ in list(account.interest):
                market.attend(symbol)

    def progress(self) -> float | None:
        return None

    def _attend(self, instrument: Instrument) -> None:
        symbol, timeline = instrument.symbol, self._market.timeline
        self._attended[symbol] = timeline.now
        if symbol not in self._by_symbol:
            self._by_symbol[symbol] = SymbolCrowd(self._market, self._participants, instrument, self._seed)
        crowd = self._by_symbol[symbol]
        if timeline.phase in ANY_VENUE_TRADES and (symbol not in self._timers or crowd.is_relisted):
            crowd.open()
            self._schedule(symbol, timeline.now + crowd.pause())

    def _begin_phase(self) -> None:
        timeline = self._market.timeline
        for timer in self._timers.values():
            timeline.cancel(timer)
        self._timers.clear()
        if timeline.phase in ANY_VENUE_TRADES:
            for symbol in self._attended:
                self._schedule(symbol, timeline.now, opening=True)

    def _schedule(self, symbol: str, time: int, *, opening: bool = False) -> None:
        timeline = self._market.timeline
        if symbol in self._timers:
            timeline.cancel(self._timers[symbol])
        self._timers[symbol] = timeline.at(time, lambda: self._turn(symbol, opening))

    def _turn(self, symbol: str, opening: bool) -> None:
        market, crowd = self._market, self._by_symbol[symbol]
        now, at_stake = market.timeline.now, market.has_stake(symbol)
        if not (
            at_stake or market.quotes.is_watched(symbol) or now < self._attended[symbol] + _ATTENTION_SPAN
        ):
            crowd.leave()
            del self._timers[symbol], self._attended[symbol]
            return
        if opening or crowd.is_relisted:
            crowd.open()
        else:
            crowd.turn()
        if market.heading_for - now > _LONG_JUMP:
            self._sketch_until = market.heading_for - _DETAIL
        skipped = _SKETCH_STEPS[at_stake] if now < min(self._sketch_until, market.heading_for) else 0
        self._schedule(symbol, now + crowd.pause() + skipped)
