"""The simulated market's answers to questions about the past."""

from collections import deque
from collections.abc import Iterable, Mapping
from heapq import nlargest
from itertools import islice

from msgspec.structs import replace

from tws.broker.history import Past, Work
from tws.broker.market import Market
from tws.market.crowd.symbol_past import SymbolPast
from tws.market.simulation.sessions import next_to_close
from tws.market.simulation.universe import UNIVERSE
from tws.model.bar_sizes import BarSize
from tws.model.limits import MAX_BARS
from tws.model.records import Bar, BarPrices, DaySummary, Listing, QuoteTick, SaleTick
from tws.model.times import LATEST, MINUTE
from tws.venues.instrument import Instrument, Print

_MOST_SUMMARIES = 300
_PASTS_KEPT = 400  # a symbol's takes about 200 kB, and a list of movers may look at thousands
_OPERATOR_PRINTS_KEPT = 10_000


class CrowdPast(Past):
    """It answers for all time up to now, whether or not the symbol was being played."""

    is_slow = True

    def __init__(self, market: Market, seed: int) -> None:
        self._market = market
        self._seed = seed
        self._by_symbol: dict[str, SymbolPast] = {}  # the one that was last used is last
        self._operator_prints: dict[str, deque[Print]] = {}

    def of(self, symbol: str, *, keep: bool = True) -> SymbolPast:
        instrument, past = self._market.instruments[symbol], self._by_symbol.pop(symbol, None)
        assert instrument.anchor is not None
        keep = keep or len(self._by_symbol) < _PASTS_KEPT
        if past is None or past.anchor != instrument.anchor:
            past = SymbolPast(self._market, instrument, self._seed, instrument.anchor, self._operator_prints)
        if keep:
            self._by_symbol[symbol] = past
        if len(self._by_symbol) > _PASTS_KEPT:
            del self._by_symbol[next(iter(self._by_symbol))]
        return past

    def until(self, symbol: str, prices: BarPrices) -> int:
        return LATEST

    def prepare(self, symbol: str, end: int) -> Work[None]:
        return self.of(symbol).find_closes(end)

    def bars(self, symbol: str, size: BarSize, prices: BarPrices, end: int) -> Iterable[Bar]:
        if size.seconds % 60 == 0:  # as on the tape, a minute that starts before `end` counts whole
            end = min(end + -end % MINUTE, self._market.timeline.now + 1)
        return self.of(symbol).bars(size, prices, end)

    def sales(self, symbol: str, end: int) -> Iterable[SaleTick]:
        for sale in islice(self.of(symbol).sales_before(end), MAX_BARS):
            yield SaleTick(time=sale.time, price=sale.price, size=sale.size, venue=sale.venue)

    def quotes(self, symbol: str, end: int) -> Iterable[QuoteTick]:
        return self.of(symbol).quotes_before(end)

    def current(self, listing: Listing) -> Listing:
        day = next_to_close(self._market.timeline.now)
        return replace(listing, reference=self.of(listing.symbol, keep=False).previous_close(day))

    def summary(self, listing: Listing) -> DaySummary:
        return self.of(listing.symbol, keep=False).summary()

    def worth_summaries(self, instruments: Mapping[str, Instrument]) -> Iterable[str]:
        """Each takes a few milliseconds at first, so of thousands only the busiest are made."""
        return nlargest(
            _MOST_SUMMARIES, instruments, key=lambda s: (s in UNIVERSE, instruments[s].listing.volume or 0)
        )

    def add_sale(self, symbol: str, sale: Print) -> None:
        self._operator_prints.setdefault(symbol, deque(maxlen=_OPERATOR_PRINTS_KEPT)).append(sale)
