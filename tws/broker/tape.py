"""The consolidated tape: every sale, and what follows from one."""

from collections import defaultdict, deque
from typing import Any

from msgspec.structs import replace

from tws.broker.bars import Bars
from tws.broker.change_set import ChangeSet
from tws.model.calendar import Phase
from tws.model.events import ListingUpdate, Sale
from tws.model.records import ATS, IEX, PRIMARY
from tws.venues.crumbling import Crumbling
from tws.venues.instrument import Instrument, Period, Print, Top
from tws.venues.timeline import Timeline

_TICKS_KEPT = 2000  # of a symbol's sales, and of its quotes
PERIODS_KEPT = 5  # an older trade could matter only if every sale since had been busted too

TimedQuote = tuple[int, Top | None, Top | None]  # a time, the bid and the ask


class Tape:
    def __init__(self, timeline: Timeline, changes: ChangeSet) -> None:
        self._timeline = timeline
        self._changes = changes
        self.bars: defaultdict[str, Bars] = defaultdict(Bars)
        self.sales: defaultdict[str, deque[Print]] = defaultdict(lambda: deque(maxlen=_TICKS_KEPT))
        self.quotes: defaultdict[str, deque[TimedQuote]] = defaultdict(lambda: deque(maxlen=_TICKS_KEPT))
        self.traded_at: int | None = None  # while a live sale is being applied, its own time
        # Each symbol's latest live sale, and the account's trade that was made after it, if there is one.
        self._live_sales: dict[Instrument, tuple[Print, Print | None]] = {}
        self.touched: dict[Instrument, None] = {}  # whose quotes may have moved
        self.active: dict[Instrument, None] = {}  # with quotes or sales that a close must deal with
        self.shorts_barred: set[Instrument] = set()  # whose short sales have just been restricted or barred

    def touch(self, instrument: Instrument) -> None:
        self.touched[instrument] = self.active[instrument] = None

    def print(self, instrument: Instrument, sale: Print, *, is_heard: bool = True) -> None:
        symbol = instrument.symbol
        if self.traded_at is not None:
            newer = self._newest_trade(instrument)
            self._live_sales[instrument] = sale, newer if newer and newer.time > self.traded_at else None
        instrument.last = sale
        if sale.venue == ATS or sale.venue == IEX:
            instrument.last_at[sale.venue] = sale
        self.bars[symbol].add(sale.time, sale.price, sale.size, sale.trade_number)
        self.sales[symbol].append(sale)
        (self._changes.events if is_heard else self._changes.unheard).append(
            Sale(
                time=sale.time,
                symbol=symbol,
                price=sale.price,
                size=sale.size,
                venue=sale.venue,
                traded_at=self.traded_at,
            )
        )
        if self._timeline.phase is Phase.REGULAR:
            self._note_regular_sale(instrument, sale)
        self.touch(instrument)

    def newest_price(self, instrument: Instrument) -> int:
        """The mark, unless that is a live sale which came late, and is older than a trade made here."""
        trade = self._newest_trade(instrument)
        return trade.price if trade else instrument.mark

    def _newest_trade(self, instrument: Instrument) -> Print | None:
        last, (live_sale, newer) = instrument.last, self._live_sales.get(instrument, (None, None))
        if last is live_sale:
            return newer
        return last if last and last.trade else None

    def forget(self) -> None:
        """Drop what has been seen, because the clock has gone back."""
        for kept in (self.bars, self.sales, self.quotes):
            kept.clear()
        for instrument in self.active:
            instrument.crumbling = Crumbling()

    def relist(self, instrument: Instrument, **changes: Any) -> None:
        """Change a listing. A `reference` given here stands, whatever becomes of earlier trades."""
        if "reference" in changes:
            _begin_period(instrument, Period(changes["reference"]))
        self.amend_listing(instrument, **changes)

    def amend_listing(self, instrument: Instrument, **changes: Any) -> None:
        instrument.listing = replace(instrument.listing, **changes)
        if changes.get("short_restricted") or changes.get("no_short"):
            self.shorts_barred.add(instrument)
        self._changes.instruments[instrument] = None
        self._changes.events.append(ListingUpdate(time=self._timeline.now, listing=instrument.listing))
        self.touch(instrument)

    def close_regular_hours(self) -> None:
        """Fix each reference for the night, and drop the limit up-limit down bands."""
        for instrument in list(self.active):
            listing, close = instrument.listing, instrument.primary_close or instrument.regular_close
            if close:
                ended = _period_of(instrument)
                ended.primary_close, ended.regular_close = instrument.primary_close, instrument.regular_close
                _begin_period(instrument, Period(close.price, follows_close=True))
            instrument.primary_close = instrument.regular_close = None
            if close or listing.limit_up:
                reference = close.price if close else listing.reference
                self.amend_listing(instrument, reference=reference, limit_down=None, limit_up=None)

    def close_venue(self, venue: str) -> None:
        """Other centres' quotes end with the session, as do the venue's last sale and its narrowings."""
        for instrument in list(self.active):
            instrument.bids.clear()
            instrument.asks.clear()
            instrument.crumbling = Crumbling()
            instrument.last_at.pop(venue, None)
            if venue == ATS:
                instrument.narrowed = None
            self._changes.instruments[instrument] = None
            self.touch(instrument)

    def end_trade_date(self) -> None:
        """Note each symbol's last sale, and lift the short-sale restrictions that have run their course."""
        for instrument in list(self.active):
            instrument.last_before_today = instrument.last
            self._changes.instruments[instrument] = None
            if instrument.restricted_until and instrument.restricted_until <= self._timeline.now:
                instrument.restricted_until = None
                self.relist(instrument, short_restricted=False)

    def _note_regular_sale(self, instrument: Instrument, sale: Print) -> None:
        instrument.regular_close = sale
        if sale.venue == PRIMARY:
            instrument.primary_close = sale
        closes = self._timeline.day.closes
        if 0 < _period_of(instrument).closes < closes:  # every sale of its day was busted, so it had no close
            _begin_period(instrument, Period(instrument.listing.reference, follows_close=True))
        _period_of(instrument).note(sale, closes)
        if starts_restriction(sale.price, instrument.listing.reference):
            if not instrument.listing.short_restricted:
                instrument.restricted_until = self._timeline.day.following.ends
                self.relist(instrument, short_restricted=True)
            elif instrument.restricted_until:
                instrument.restricted_until = self._timeline.day.following.ends


def starts_restriction(price: int, reference: int) -> bool:
    """A regular-hours sale 10% below the reference starts the short-sale restriction."""
    return 10 * price <= 9 * reference


def _period_of(instrument: Instrument) -> Period:
    if not instrument.periods:
        instrument.periods.append(Period(instrument.listing.reference))
    return instrument.periods[-1]


def _begin_period(instrument: Instrument, period: Period) -> None:
    with_sales = [earlier for earlier in instrument.periods if earlier.closes or earlier.regular_close]
    instrument.periods = [*with_sales, period][-PERIODS_KEPT:]
