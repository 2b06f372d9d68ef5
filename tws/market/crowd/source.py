"""The seeded crowd. It plays only the symbols that someone is watching or trading."""

from functools import partial

from tws.broker.change_set import Trade
from tws.broker.market import Market
from tws.market.crowd.past import CrowdPast
from tws.market.crowd.symbol_crowd import SymbolCrowd
from tws.market.crowd.symbol_past import SymbolPast
from tws.market.participants import Participants
from tws.market.simulation.sessions import next_to_close
from tws.model.anchor import Anchor
from tws.model.times import HOUR, MINUTE
from tws.venues.instrument import Instrument
from tws.venues.order import Order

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
        self._previous_seed: int | None = None

    def resume(self, previous_seed: int | None, first_seed: int) -> None:
        self._previous_seed = previous_seed
        if not self._has_chosen_seed:
            self.seed = first_seed if previous_seed is None else previous_seed

    def fresh(self) -> "Crowd":
        """The same market without anyone's trades, to start at any time in an empty store."""
        crowd = Crowd(self.seed)
        crowd._previous_seed = self.seed
        crowd._anchors = {
            symbol: each.anchor for symbol, each in self._market.instruments.items() if each.anchor
        }
        return crowd

    def start(self, market: Market) -> None:
        self._market = market
        self._participants = Participants(market)
        self._playing: dict[str, SymbolCrowd] = {}
        self._attended: dict[str, int] = {}
        self._long_jump_to = 0
        self._past = market.history.past = CrowdPast(market, self.seed)
        for instrument in market.instruments.values():
            self._anchor(instrument)
        market.on_attention.append(self._attend)
        market.on_relisting.append(self._follow_listing)
        market.on_phase.append(self._begin_phase)
        market.router.on_entry.append(self._on_entry)
        market.bookkeeper.on_trade.append(self._on_trade)
        for account in list(market.accounts.values()):
            held = (symbol for symbol, holding in account.holdings.items() if holding.qty)
            for symbol in [*held, *(symbol for symbol, _ in account.interest)]:
                market.attend(symbol)

    def progress(self) -> float | None:
        return None

    def _anchor(self, instrument: Instrument) -> None:
        """A market that another seed or source left goes on from its prices, with no jump."""
        market, anchor = self._market, self._anchors.get(instrument.symbol, instrument.anchor)
        if anchor is None or (instrument.last and self._previous_seed != self.seed):
            now, close, price = market.timeline.now, instrument.listing.reference, instrument.mark
            if anchor and self._previous_seed is not None:
                past = SymbolPast(market, instrument, self._previous_seed, anchor, {})
                close, price = past.previous_close(next_to_close(now)), past.path.price_at(now)
            anchor = Anchor(now, close, price)
        if anchor != instrument.anchor:
            instrument.anchor = anchor
            market.changes.instruments[instrument] = None

    def _attend(self, instrument: Instrument) -> None:
        symbol = instrument.symbol
        self._attended[symbol] = self._market.timeline.now
        if symbol not in self._playing:
            past = self._past.of(symbol)
            self._playing[symbol] = SymbolCrowd(
                self._market, self._participants, instrument, past, self._before_minute
            )
            self._playing[symbol].start()
        elif self._playing[symbol].is_skipping:
            self._playing[symbol].start()

    def _follow_listing(self, instrument: Instrument) -> None:
        """The operator has listed the symbol again, or has halted or resumed it."""
        crowd = self._playing.get(instrument.symbol)
        if crowd and crowd.past.anchor == instrument.anchor:
            crowd.react()
        elif crowd:
            self._playing.pop(instrument.symbol).stop()
            self._attend(instrument)

    def _begin_phase(self) -> None:
        for crowd in self._playing.values():
            crowd.stop()
            self._market.after_command(partial(crowd.start, opening=True))

    def _on_entry(self, order: Order) -> None:
        if crowd := self._playing.get(order.terms.symbol):
            crowd.on_entry(order)

    def _on_trade(self, trade: Trade) -> None:
        if crowd := self._playing.get(trade.symbol):
            crowd.on_trade(trade)

    def _before_minute(self, crowd: SymbolCrowd) -> bool:
        """Every step is played for an order or a stop. For a mere watcher, most of a long jump is skipped."""
        market, symbol, now = self._market, crowd.instrument.symbol, self._market.timeline.now
        if market.has_stake(symbol):
            return False
        is_wanted = market.quotes.is_watched(symbol) or now < self._attended[symbol] + _ATTENTION_SPAN
        if not is_wanted and not any(account.position(symbol) for account in market.accounts.values()):
            self._playing.pop(symbol).stop()
            return True
        if (market.heading_for - now) * len(self._playing) > _LONG_JUMP:
            self._long_jump_to = market.heading_for
        until = (market.heading_for - _DETAIL) // MINUTE * MINUTE
        if self._long_jump_to == market.heading_for and until > now:
            crowd.skip(until)
            return True
        return False
