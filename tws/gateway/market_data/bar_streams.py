"""What a client can follow of one symbol, as bars."""

from dataclasses import dataclass

from msgspec.structs import replace

from tws.desk.market_view import MarketView
from tws.gateway.market_data.bars import BarSize, activity, bar_of, is_regular, joined, start_of_duration
from tws.gateway.market_data.streams import Stream, Subject
from tws.gateway.protocol.codes import ApiError, Code, Out
from tws.ibkr.times import write_date, write_time
from tws.model.calendar import phase_at
from tws.model.commands import GetBars
from tws.model.events import Sale
from tws.model.limits import MAX_HISTORY
from tws.model.prices import dollars
from tws.model.records import Bar
from tws.model.times import SECOND, to_datetime
from tws.model.venue_rules import ANY_VENUE_TRADES

_OF_TRADES = ("TRADES", "ADJUSTED_LAST")
_OF_QUOTES = ("MIDPOINT", "BID", "ASK")
_SPAN = 5 * SECOND  # of a real-time bar
_MOST_QUIET_BARS = 12  # after the clock has jumped


def _check_source(what: str, *others: str) -> None:
    if what not in (choices := _OF_TRADES + _OF_QUOTES + others):
        raise ApiError(Code.INVALID, f"whatToShow {what!r} is not supported; use one of {', '.join(choices)}")


def write_moment(time: int, *, as_seconds: bool) -> str | int:
    return time // SECOND if as_seconds else write_time(time)


class RealTimeBars(Stream):
    """A bar at the end of every five seconds in which a venue is open, even if nothing happened."""

    def __init__(self, subject: Subject, market: MarketView, what: str, *, regular_only: bool) -> None:
        super().__init__(subject, market)
        _check_source(what)
        self._what = what
        self._is_regular_only = regular_only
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
                bar = bar_of(self._start, self._price)
            if bar and (not self._is_regular_only or is_regular(bar.time)):
                self.session.send(
                    *(Out.REAL_TIME_BAR, 3, self.id, bar.time // SECOND),
                    *map(dollars, (bar.open, bar.high, bar.low, bar.close)),
                    *activity(bar, of_trades=self._what in _OF_TRADES),
                )
            self._start = max(self._start + _SPAN, current - _MOST_QUIET_BARS * _SPAN)

    def _add(self, price: int, size: int = 0) -> None:
        bar, self._price = bar_of(self._start, price, size), price
        self._bar = joined(self._bar, bar) if self._bar else bar


@dataclass(frozen=True, slots=True)
class HistoryQuery:
    end: int | None
    duration: str
    size: BarSize
    what: str
    regular_only: bool
    as_seconds: bool
    keeps_up: bool


class History(Stream):
    """The engine keeps only sales, over all venues, so every kind of bar is made from those."""

    def __init__(self, subject: Subject, market: MarketView, query: HistoryQuery) -> None:
        super().__init__(subject, market)
        _check_source(query.what, "BID_ASK")
        if query.keeps_up and query.end:
            raise ApiError(Code.INVALID, "keepUpToDate needs an empty endDateTime")
        self._query = query
        self._bar: Bar | None = None

    def history(self) -> GetBars:
        seconds = self._query.size.source_seconds
        return GetBars(symbol=self.symbol, seconds=seconds, count=MAX_HISTORY, end=self._query.end)

    def begin(self, bars: list[Bar]) -> bool:
        query = self._query
        end = query.end or self.market.time + 1
        start = start_of_duration(query.duration, end, regular_only=query.regular_only)
        span = query.size.source_seconds * SECOND
        made = {bar.time: bar for source in bars if source.time + span > start and (bar := self._add(source))}
        if not made and not query.keeps_up:
            raise ApiError(Code.NO_HISTORY, f"HMDS query returned no data: {self.symbol} had no sales then")
        if not made:
            # ib_async ignores updates to an empty list, so it starts with the price that stands.
            time = query.size.start(self.market.time, regular_only=query.regular_only)
            made = {time: bar_of(time, self.market.mark(self.symbol) or 0)}
        fields = [
            field
            for bar in made.values()
            for field in (
                self._date(bar),
                *map(dollars, (bar.open, bar.high, bar.low, bar.close)),
                *activity(bar, of_trades=query.what in _OF_TRADES),
            )
        ]
        self.session.send(
            Out.HISTORICAL_DATA, self.id, write_time(start), write_time(end), len(made), *fields
        )
        return query.keeps_up

    def on_sale(self, sale: Sale) -> None:
        if bar := self._add(bar_of(sale.time, sale.price, sale.size)):
            volume, average, trades = activity(bar, of_trades=self._query.what in _OF_TRADES)
            prices = map(dollars, (bar.open, bar.close, bar.high, bar.low))
            self.session.send(
                Out.HISTORICAL_UPDATE, self.id, trades, self._date(bar), *prices, average, volume
            )

    def _add(self, part: Bar) -> Bar | None:
        """The bar that it went into, as that now stands."""
        query = self._query
        if query.regular_only and not is_regular(part.time):
            return None
        start = query.size.start(part.time, regular_only=query.regular_only)
        is_same = self._bar and self._bar.time == start
        self._bar = joined(self._bar, part) if self._bar and is_same else replace(part, time=start)
        return self._bar

    def _date(self, bar: Bar) -> str | int:
        if self._query.size.period:
            return write_date(to_datetime(bar.time).date())
        return write_moment(bar.time, as_seconds=self._query.as_seconds)
