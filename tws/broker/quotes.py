"""Quotes: each view of a symbol's best prices, and announcing those that someone watches."""

from collections import Counter
from collections.abc import Iterable

from tws.broker.change_set import ChangeSet
from tws.broker.router import Router
from tws.broker.tape import Tape
from tws.model.events import QuoteUpdate
from tws.model.records import ATS, IEX, PRIMARY, Quote, View
from tws.venues.instrument import Instrument, Top, best_of
from tws.venues.timeline import Timeline

# A view's bid and ask, then the primary exchange's.
_Tops = tuple[Top | None, Top | None, Top | None, Top | None]


class QuotePublisher:
    def __init__(self, timeline: Timeline, changes: ChangeSet, router: Router, tape: Tape) -> None:
        self._timeline = timeline
        self._changes = changes
        self._router = router
        self._tape = tape
        self._watchers: dict[str, Counter[View]] = {}
        self._announced: dict[tuple[str, View], _Tops] = {}

    def is_watched(self, symbol: str) -> bool:
        return symbol in self._watchers

    def watch(self, instrument: Instrument, view: View) -> None:
        self._watchers.setdefault(instrument.symbol, Counter())[view] += 1
        self._announced.setdefault((instrument.symbol, view), self._tops(instrument, view))

    def unwatch(self, symbol: str, view: View) -> None:
        views = self._watchers[symbol]
        views[view] -= 1
        if not views[view]:
            del views[view], self._announced[symbol, view]
        if not views:
            del self._watchers[symbol]

    def snapshot(self, instrument: Instrument, view: View) -> QuoteUpdate:
        return self._update(instrument, view, self._tops(instrument, view), snapshot=True)

    def announce(self, instruments: Iterable[Instrument]) -> None:
        for instrument in instruments:
            symbol = instrument.symbol
            for view in self._watchers.get(symbol, ()):
                tops = self._tops(instrument, view)
                if tops != self._announced[symbol, view]:
                    self._announced[symbol, view] = tops
                    update = self._update(instrument, view, tops, snapshot=False)
                    self._changes.events.append(update)
                    if view is View.CONSOLIDATED:
                        self._tape.quotes[symbol].append((update.time, tops[0], tops[1]))

    def restate(self, instrument: Instrument) -> None:
        """Say how a symbol stands, after its last sale changed with no sale being made."""
        for view in self._watchers.get(instrument.symbol, ()):
            self._changes.events.append(self.snapshot(instrument, view))

    def catch_up(self, instrument: Instrument) -> None:
        """Say how a symbol stands after ticks that were not announced."""
        for view in self._watchers.get(instrument.symbol, ()):
            self._announced[instrument.symbol, view] = self._tops(instrument, view)
        self.restate(instrument)

    def _tops(self, instrument: Instrument, view: View) -> _Tops:
        bid, ask = self._top(instrument, 1, view), self._top(instrument, -1, view)
        if view is View.CONSOLIDATED:
            return bid, ask, instrument.bids.get(PRIMARY), instrument.asks.get(PRIMARY)
        return bid, ask, None, None

    def _top(self, instrument: Instrument, sign: int, view: View) -> Top | None:
        ats, exchange, symbol = self._router.ats, self._router.exchange, instrument.symbol
        if view is View.CONSOLIDATED:
            own = ats.top(symbol, sign, View.ATS), exchange.top(symbol, sign, with_away=True)
            return best_of(sign, (*instrument.away(sign).values(), *own))
        return exchange.top(symbol, sign) if view is View.IEX else ats.top(symbol, sign, view)

    def _update(self, instrument: Instrument, view: View, tops: _Tops, *, snapshot: bool) -> QuoteUpdate:
        bid, ask, primary_bid, primary_ask = (top or (None, None) for top in tops)
        if view is View.CONSOLIDATED:
            last = instrument.last
        else:
            last = instrument.last_at.get(IEX if view is View.IEX else ATS)
        quote = Quote(
            symbol=instrument.symbol,
            bid=bid[0],
            bid_size=bid[1],
            ask=ask[0],
            ask_size=ask[1],
            last=last.price if last else None,
            last_size=last.size if last else None,
        )
        return QuoteUpdate(
            time=self._timeline.now,
            view=view,
            quote=quote,
            primary_bid=primary_bid[0],
            primary_ask=primary_ask[0],
            snapshot=snapshot,
        )
