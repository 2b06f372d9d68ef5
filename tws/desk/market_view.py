"""The market as this desk last heard of it."""

import time

from msgspec.structs import replace

from tws.model.calendar import Phase
from tws.model.events import ClockUpdate, Event, FeedStatus, ListingUpdate, PhaseChange, QuoteUpdate, Sale
from tws.model.records import ATS, IEX, Listing, Quote, View
from tws.model.times import SECOND

_VIEWS_OF_VENUE = {ATS: (View.ATS, View.NO_LP, View.ROUTER), IEX: (View.IEX,)}


class MarketView:
    def __init__(self) -> None:
        self.time = 0  # the engine's, as of the last message
        self.phase = Phase.CLOSED
        self.clock = ClockUpdate(time=0, manual=True, speed=0)
        self.feed: FeedStatus | None = None  # only a live market has one
        self.listings: dict[str, Listing] = {}
        self._quotes: dict[tuple[str, View], Quote] = {}
        self._primary: dict[str, QuoteUpdate] = {}
        self._last_sales: dict[str, Sale] = {}  # heard since the symbol was last stale
        self._heard_at = 0.0

    def now(self) -> int:
        """The engine's time, run on for up to a real second since it was last heard from."""
        speed = self.clock.speed if self.clock.actual_speed is None else self.clock.actual_speed
        return self.time + int(min(self.silence(), 1) * speed * SECOND)

    def silence(self) -> float:
        """Real seconds since the engine was last heard from."""
        return time.monotonic() - self._heard_at

    def quote_age(self, symbol: str) -> int:
        """How long the consolidated quote has stood, as far as this desk has heard."""
        return self.time - self._primary[symbol].time if symbol in self._primary else 0

    def heard(self, engine_time: int) -> None:
        self.time, self._heard_at = engine_time, time.monotonic()

    def quote(self, symbol: str, view: View = View.CONSOLIDATED) -> Quote:
        """Empty for a symbol or view that the desk is not subscribed to."""
        return self._quotes.get((symbol, view)) or Quote(symbol=symbol)

    def venue_quote(self, symbol: str, view: View) -> Quote:
        """The consolidated quote stands in until the venue's has come, which an older engine never sends."""
        return self._quotes.get((symbol, view)) or self.quote(symbol)

    def consolidated(self, symbol: str) -> QuoteUpdate:
        return replace(self._primary[symbol], quote=self.quote(symbol))

    def last_sale_counts(self, symbol: str, placed_at: int) -> bool:
        """A live sale does not count after an outage, nor for an order placed while it was on its way."""
        if self.feed is None:
            return True
        sale = self._last_sales.get(symbol)
        return sale is not None and not (sale.traded_at or sale.time) < placed_at <= sale.time

    def mark(self, symbol: str) -> int | None:
        """The consolidated last sale, or else the reference."""
        listing = self.listings.get(symbol)
        return self.quote(symbol).last or (listing.reference if listing else None)

    def forget(self, symbol: str) -> None:
        self.listings.pop(symbol, None)
        self._primary.pop(symbol, None)
        self._last_sales.pop(symbol, None)
        for view in View:
            self._quotes.pop((symbol, view), None)

    def apply(self, event: Event) -> None:
        if isinstance(event, QuoteUpdate):
            self._quotes[event.quote.symbol, event.view] = event.quote
            if event.view is View.CONSOLIDATED:
                self._primary[event.quote.symbol] = event
        elif isinstance(event, Sale):
            self._last_sales[event.symbol] = event
            for view in (View.CONSOLIDATED, *_VIEWS_OF_VENUE.get(event.venue, ())):
                if quote := self._quotes.get((event.symbol, view)):
                    self._quotes[event.symbol, view] = replace(quote, last=event.price, last_size=event.size)
        elif isinstance(event, ListingUpdate):
            self.listings[event.listing.symbol] = event.listing
            if event.listing.stale:
                self._last_sales.pop(event.listing.symbol, None)
        elif isinstance(event, PhaseChange):
            self.phase = event.phase
        elif isinstance(event, ClockUpdate):
            self.clock = event
        elif isinstance(event, FeedStatus):
            self.feed = event
