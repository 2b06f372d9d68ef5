"""The seeded crowd. It plays only the symbols that someone is watching or trading."""

from collections.abc import Iterable, Mapping
from functools import partial
from heapq import nlargest
from itertools import islice

from tws.broker.change_set import Trade
from tws.broker.history import Past
from tws.broker.market import Market
from tws.market.participants import Participants
from tws.market.simulation.universe import UNIVERSE
from tws.market.symbol_crowd import SymbolCrowd
from tws.market.symbol_past import SymbolPast
from tws.model.anchor import Anchor
from tws.model.bar_sizes import BarSize
from tws.model.limits import MAX_BARS
from tws.model.records import Bar, BarPrices, DaySummary, Listing, QuoteTick, SaleTick
from tws.model.times import HOUR, LATEST, MINUTE
from tws.venues.instrument import Instrument, Print
from tws.venues.order import Order

_ATTENTION_SPAN = 5 * MINUTE
# A jump of the clock is long if its length, times the number of symbols being played, is more than this.
_LONG_JUMP = 12 * HOUR
_DETAIL = 2 * MINUTE  # of a long jump's end, which is played in full
_MOST_SUMMARIES = 300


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
        """Before `start`: the seed that the stored market had, and the one to use if it had none."""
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
                price = SymbolPast(market, instrument, self._previous_seed, anchor).path.price_at(now)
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


class CrowdPast(Past):
    """It answers for all time up to now, whether or not the symbol was being played."""

    def __init__(self, market: Market, seed: int) -> None:
        self._market = market
        self._seed = seed
        self._by_symbol: dict[str, SymbolPast] = {}

    def of(self, symbol: str) -> SymbolPast:
        instrument, past = self._market.instruments[symbol], self._by_symbol.get(symbol)
        assert instrument.anchor is not None
        if past is None or past.anchor != instrument.anchor:
            past = self._by_symbol[symbol] = SymbolPast(
                self._market, instrument, self._seed, instrument.anchor
            )
        return past

    def until(self, symbol: str, prices: BarPrices) -> int:
        return LATEST

    def bars(self, symbol: str, size: BarSize, prices: BarPrices, end: int) -> Iterable[Bar]:
        if size.seconds % 60 == 0:  # as on the tape, a minute that starts before `end` counts whole
            end = min(end + -end % MINUTE, self._market.timeline.now + 1)
        return self.of(symbol).bars(size, prices, end)

    def sales(self, symbol: str, end: int) -> Iterable[SaleTick]:
        for sale in islice(self.of(symbol).sales_before(end), MAX_BARS):
            yield SaleTick(time=sale.time, price=sale.price, size=sale.size, venue=sale.venue)

    def quotes(self, symbol: str, end: int) -> Iterable[QuoteTick]:
        return self.of(symbol).quotes_before(end)

    def summary(self, listing: Listing) -> DaySummary:
        return self.of(listing.symbol).summary()

    def worth_summaries(self, instruments: Mapping[str, Instrument]) -> Iterable[str]:
        """Each takes a few milliseconds at first, so of thousands only the busiest are made."""
        return nlargest(
            _MOST_SUMMARIES, instruments, key=lambda s: (s in UNIVERSE, instruments[s].listing.volume or 0)
        )

    def add_sale(self, symbol: str, sale: Print) -> None:
        self.of(symbol).operator_prints.append(sale)
