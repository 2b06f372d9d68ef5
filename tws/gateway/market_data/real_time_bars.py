"""Five-second bars, as they end."""

from tws.desk.market_view import MarketView
from tws.gateway.market_data.bars import activity, extended, unsupported_source
from tws.gateway.market_data.streams import Stream, Subject
from tws.gateway.protocol.codes import Out
from tws.model.bar_sizes import BarSize, flat_bar
from tws.model.calendar import phase_at
from tws.model.commands import GetBars
from tws.model.events import Sale
from tws.model.prices import dollars
from tws.model.records import Bar
from tws.model.times import SECOND
from tws.model.venue_rules import ANY_VENUE_TRADES

_OF_TRADES = ("TRADES", "ADJUSTED_LAST")
_OF_QUOTES = ("MIDPOINT", "BID", "ASK")
_SPAN = 5 * SECOND
_MOST_QUIET_BARS = 12  # after the clock has jumped


class RealTimeBars(Stream):
    """A bar at the end of every five seconds in which a venue is open, even if nothing happened."""

    def __init__(self, subject: Subject, market: MarketView, what: str, *, regular_only: bool) -> None:
        super().__init__(subject, market)
        if what not in _OF_TRADES + _OF_QUOTES:
            raise unsupported_source(what, *_OF_TRADES, *_OF_QUOTES)
        self._what = what
        self._size = BarSize(_SPAN // SECOND, regular_only)
        self._start = 0
        self._bar: Bar | None = None
        self._price: int | None = None

    def history(self) -> GetBars:
        return GetBars(symbol=self.symbol, seconds=_SPAN // SECOND, count=1)

    def begin(self, bars: list[Bar]) -> bool:
        self._start = self.market.time - self.market.time % _SPAN
        if self._what in _OF_TRADES:
            self._price = self.quote.last
            self._bar = next((bar for bar in bars if bar.time == self._start and self._price), None)
        self.on_quote()
        return True

    def on_sale(self, sale: Sale) -> None:
        if self._what in _OF_TRADES and self.shows(sale):
            self._add(sale.price, sale.size)

    def on_quote(self) -> None:
        bid, ask = self.quote.bid, self.quote.ask
        prices = {"BID": bid, "ASK": ask, "MIDPOINT": bid and ask and (bid + ask) // 2}
        if price := prices.get(self._what):
            self._add(self._price or price)  # the quote that stood opens the bar
            self._add(price)

    def on_time(self, now: int) -> None:
        current = now - now % _SPAN
        while self._start < current:
            bar, self._bar = self._bar, None
            if not bar and self._price and phase_at(self._start) in ANY_VENUE_TRADES:
                bar = flat_bar(self._start, self._price)
            if bar and self._size.includes(bar.time):
                self.session.send(
                    *(Out.REAL_TIME_BAR, 3, self.id, bar.time // SECOND),
                    *map(dollars, (bar.open, bar.high, bar.low, bar.close)),
                    *activity(bar, of_trades=self._what in _OF_TRADES),
                )
            self._start = max(self._start + _SPAN, current - _MOST_QUIET_BARS * _SPAN)

    def _add(self, price: int, size: int = 0) -> None:
        bar, self._price = flat_bar(self._start, price, size), price
        self._bar = extended(self._bar, bar)
