"""Bars, ticks and summaries: what a source knows of the past, joined to what the tape has seen."""

from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain, islice, takewhile
from typing import TypeVar

from tws.broker.tape import Tape
from tws.model.bar_sizes import DAY_SECONDS, BarSize, flat_bar
from tws.model.calendar import trading_day
from tws.model.limits import MAX_BARS
from tws.model.records import Bar, BarPrices, DaySummary, Listing, QuoteTick, SaleTick
from tws.model.times import MINUTE
from tws.venues.instrument import Instrument, Print
from tws.venues.timeline import Timeline

_DAILY = BarSize(DAY_SECONDS, by_trade_date=True)
_REGULAR_DAILY = BarSize(DAY_SECONDS, regular_hours=True, by_trade_date=True)
_USUAL_DAYS = 20

Timed = TypeVar("Timed", bound=Bar | SaleTick | QuoteTick)
Result = TypeVar("Result")
# A long job. It yields wherever it can be paused for the market to go on, and returns its result.
Work = Generator[None, None, Result]


class Past:
    """What a market source knows of earlier times. This one knows nothing; a source overrides what it can.

    Every method yields from the newest to the oldest, and only what happened before `end`. The engine stops
    reading when it has enough, so work should be done lazily. No method may wait on a network.
    """

    # True if answers take long to make. The engine then reads them a little at a time while the market goes
    # on. The tape cannot be read in that way, so such a source must answer for all time.
    is_slow = False

    def until(self, symbol: str, prices: BarPrices) -> int:
        """The source answers for the times before this one, and the tape for the rest.

        A time in the past should be a whole minute, unless the tape has seen nothing before it.
        """
        return 0

    def prepare(self, symbol: str, end: int) -> Work[None]:
        """Do whatever would make the first bar before `end` slow."""
        yield from ()

    def bars(self, symbol: str, size: BarSize, prices: BarPrices, end: int) -> Iterable[Bar]:
        """Bars of this size or of any that fits into it, each with a `time` inside what it covers."""
        return ()

    def sales(self, symbol: str, end: int) -> Iterable[SaleTick]:
        return ()

    def quotes(self, symbol: str, end: int) -> Iterable[QuoteTick]:
        return ()

    def current(self, listing: Listing) -> Listing:
        """The listing with its latest close, which the tape lacks if the symbol was not being played."""
        return listing

    def summary(self, listing: Listing) -> DaySummary | None:
        """The day so far, if the source has a cheaper way to tell than from daily bars."""
        return None

    def worth_summaries(self, instruments: Mapping[str, Instrument]) -> Iterable[str]:
        """The symbols to summarise when all are asked for."""
        return instruments

    def add_sale(self, symbol: str, sale: Print) -> None:
        """The operator has put a sale on the tape. A source that answers for the present must include it."""


class History:
    def __init__(self, timeline: Timeline, tape: Tape) -> None:
        self._timeline = timeline
        self._tape = tape
        self.past = Past()  # a source puts its own here when it starts

    def bars(self, symbol: str, size: BarSize, prices: BarPrices, count: int, end: int | None) -> list[Bar]:
        """The last `count` bars before `end`, oldest first. A bar with nothing in it does not exist."""
        return finish(self.gather_bars(symbol, size, prices, count, end))

    def gather_bars(
        self, symbol: str, size: BarSize, prices: BarPrices, count: int, end: int | None
    ) -> Work[list[Bar]]:
        end = end and size.cutoff(end)
        yield from self.past.prepare(symbol, self._no_later_than_now(end))
        return (yield from self._latest(partial(self._bars_before, symbol, size, prices), count, end))

    def gather_sales(
        self, symbol: str, count: int, start: int | None, end: int | None
    ) -> Work[list[SaleTick]]:
        return self._ticks(partial(self._sales_before, symbol), count, start, end)

    def gather_quotes(
        self, symbol: str, count: int, start: int | None, end: int | None
    ) -> Work[list[QuoteTick]]:
        return self._ticks(partial(self._quotes_before, symbol), count, start, end)

    def summary(self, instrument: Instrument) -> DaySummary:
        listing = instrument.listing
        if known := self.past.summary(listing):
            return known
        days = self.bars(listing.symbol, _DAILY, BarPrices.TRADES, _USUAL_DAYS + 1, None)
        today = days.pop() if days and days[-1].time == _DAILY.stamp(self._timeline.now) else None
        # The reference becomes today's own close when regular hours end.
        has_closed = self._timeline.now >= trading_day(self._timeline.now).closes
        regular = self.bars(listing.symbol, _REGULAR_DAILY, BarPrices.TRADES, 1, None) if today else []
        return summary_of(
            listing.symbol,
            today,
            previous_close=days[-1].close if days and has_closed else listing.reference,
            usual_volume=sum(day.volume for day in days) // len(days) if days else None,
            regular_open=regular[0].open if today and regular and regular[0].time == today.time else None,
        )

    def _ticks(
        self, before: Callable[[int], Iterable[Timed]], count: int, start: int | None, end: int | None
    ) -> Work[list[Timed]]:
        """The last `count` or, given a `start`, the first `count` from then on."""
        if start is None:
            return (yield from self._latest(before, count, end))
        # Ticks can only be read backward, so read ever longer windows until there are enough.
        found: list[Timed] = []
        count, window = min(count, MAX_BARS), MINUTE
        while start < self._no_later_than_now(end) and len(found) < count:
            stop = min(start + window, self._no_later_than_now(end))
            found += reversed((yield from _gather(_since(start, before(stop)))))
            start, window = stop, window * 2
        return found[:count]

    def _latest(
        self, before: Callable[[int], Iterable[Timed]], count: int, end: int | None
    ) -> Work[list[Timed]]:
        """Oldest first. Clients add each later sale to the answer, so it includes all that came meanwhile."""
        count, first_end = min(count, MAX_BARS), self._no_later_than_now(end)
        found = yield from _gather(islice(before(first_end), count))
        if (last_end := self._no_later_than_now(end)) > first_end:
            newest = found[0].time if found else 0
            newer = islice(_since(newest, before(last_end)), count)
            found = [*newer, *(each for each in found if each.time < newest)][:count]
        return found[::-1]

    def _bars_before(self, symbol: str, size: BarSize, prices: BarPrices, end: int) -> Iterator[Bar]:
        until = min(self.past.until(symbol, prices), end)
        seen = self._seen(symbol, size, prices, until, end) if until < end else ()
        return size.group(chain(seen, self.past.bars(symbol, size, prices, until)))

    def _sales_before(self, symbol: str, end: int) -> Iterator[SaleTick]:
        until = min(self.past.until(symbol, BarPrices.TRADES), end)
        seen = (
            SaleTick(time=sale.time, price=sale.price, size=sale.size, venue=sale.venue)
            for sale in reversed(self._tape.sales.get(symbol, ()))
            if until <= sale.time < end
        )
        return chain(seen, self.past.sales(symbol, until))

    def _quotes_before(self, symbol: str, end: int) -> Iterator[QuoteTick]:
        until = min(self.past.until(symbol, BarPrices.MIDPOINT), end)
        seen = (tick for tick in self._seen_quotes(symbol, end) if tick.time >= until)
        return chain(seen, self.past.quotes(symbol, until))

    def _no_later_than_now(self, end: int | None) -> int:
        after_now = self._timeline.now + 1
        return after_now if end is None else min(end, after_now)

    def _seen(self, symbol: str, size: BarSize, prices: BarPrices, start: int, end: int) -> Iterator[Bar]:
        """Quotes are only kept while someone watches. Before the first, sales stand in for them."""
        if prices is not BarPrices.TRADES:
            for tick in self._seen_quotes(symbol, end):
                if tick.time >= start and (price := tick.price(prices)):
                    end = tick.time
                    yield flat_bar(tick.time, price)
        if symbol in self._tape.bars:
            yield from self._tape.bars[symbol].newest_first(size.seconds, start, end)

    def _seen_quotes(self, symbol: str, end: int) -> Iterator[QuoteTick]:
        for time, *sides in reversed(self._tape.quotes.get(symbol, ())):
            if time < end:
                (bid, bid_size), (ask, ask_size) = (top or (None, None) for top in sides)
                yield QuoteTick(time=time, bid=bid, bid_size=bid_size, ask=ask, ask_size=ask_size)


def summary_of(
    symbol: str,
    today: Bar | None,
    previous_close: int,
    usual_volume: int | None,
    regular_open: int | None = None,
) -> DaySummary:
    return DaySummary(
        symbol=symbol,
        previous_close=previous_close,
        open=today.open if today else None,
        high=today.high if today else None,
        low=today.low if today else None,
        last=today.close if today else None,
        volume=today.volume if today else 0,
        usual_volume=usual_volume,
        regular_open=regular_open,
    )


def finish(work: Work[Result]) -> Result:
    """Do a job with no pause."""
    try:
        while True:
            next(work)
    except StopIteration as finished:
        result: Result = finished.value
        return result


def _gather(items: Iterable[Timed]) -> Work[list[Timed]]:
    found = []
    for item in items:
        found.append(item)
        yield
    return found


def _since(start: int, newest_first: Iterable[Timed]) -> Iterator[Timed]:
    return takewhile(lambda tick: tick.time >= start, newest_first)
