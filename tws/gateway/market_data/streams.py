"""What a client can follow of one symbol: quotes, or each tick."""

from dataclasses import dataclass

from tws.desk.market_view import MarketView
from tws.gateway.market_data.bars import extended
from tws.gateway.protocol.codes import ApiError, Code, Out
from tws.gateway.protocol.contracts import exchange_of
from tws.gateway.protocol.session import Session
from tws.gateway.protocol.wire import Field
from tws.model.bar_sizes import DAY_SECONDS, BarSize, flat_bar
from tws.model.commands import GetBars
from tws.model.events import Sale
from tws.model.prices import average_price, dollars, tick_at
from tws.model.records import Bar, Listing, Quote, View
from tws.model.terms import Route
from tws.model.times import MILLISECOND, SECOND
from tws.model.venue_rules import VENUES

# The protocol's tick types
_BID_SIZE, _BID, _ASK, _ASK_SIZE, _LAST, _HIGH, _LOW, _VOLUME, _CLOSE = 0, 1, 2, 3, 4, 6, 7, 8, 9
_OPEN, _MARK, _LAST_TIME, _SHORTABLE, _SALES, _HALTED = 14, 37, 45, 46, 48, 49
# What a client names to get the optional ones
_WANTS_MARK, _WANTS_SALES, _WANTS_SHORTABLE = "221", "233", "236"
_LIVE = 1
_DAILY = BarSize(DAY_SECONDS, by_trade_date=True)


@dataclass(frozen=True, slots=True)
class Subject:
    """Who asked for what."""

    session: Session
    id: int
    symbol: str
    route: Route


class Stream:
    """One subscription. It gets each event after the market view has; a subclass overrides those it needs."""

    def __init__(self, subject: Subject, market: MarketView) -> None:
        self.session, self.id, self.symbol = subject.session, subject.id, subject.symbol
        venue = VENUES.get(subject.route)
        self.view = venue.view if venue else View.CONSOLIDATED
        self._venue = venue.code if venue else None
        self.market = market

    @property
    def quote(self) -> Quote:
        return self.market.quote(self.symbol, self.view)

    def shows(self, sale: Sale) -> bool:
        return self._venue in (None, sale.venue)

    def history(self) -> GetBars | None:
        """The bars that it needs in order to begin."""
        return None

    def begin(self, bars: list[Bar]) -> bool:
        """False if that was all that the client asked for."""
        return True

    def on_quote(self) -> None: ...

    def on_sale(self, sale: Sale) -> None: ...

    def on_listing(self, listing: Listing) -> None: ...

    def on_time(self, now: int) -> None: ...


class Quotes(Stream):
    """Top of book, last sale, and the trade date so far. Only what has changed is sent."""

    def __init__(self, subject: Subject, market: MarketView, extras: str, *, snapshot: bool) -> None:
        super().__init__(subject, market)
        self._extras = {extra.partition(":")[0].strip() for extra in extras.split(",")}
        self._is_snapshot = snapshot
        self._sent: dict[int, object] = {}
        self._day: Bar | None = None

    def history(self) -> GetBars:
        return GetBars(symbol=self.symbol, seconds=DAY_SECONDS, by_trade_date=True, count=1)

    def begin(self, bars: list[Bar]) -> bool:
        today, listing = _DAILY.stamp(self.market.time), self.market.listings[self.symbol]
        self._day = next((bar for bar in bars if bar.time == today), None)
        self.session.send(Out.MARKET_DATA_TYPE, 1, self.id, _LIVE)
        self.session.send(Out.TICK_PARAMETERS, self.id, dollars(tick_at(listing.reference)), None, 3)
        self.on_quote()
        self.on_listing(listing)
        self._send_day()
        if self._is_snapshot:
            self.session.send(Out.SNAPSHOT_END, 1, self.id)
        return not self._is_snapshot

    def on_quote(self) -> None:
        quote = self.quote
        self._side(_BID, _BID_SIZE, quote.bid, quote.bid_size)
        self._side(_ASK, _ASK_SIZE, quote.ask, quote.ask_size)
        if quote.last or _LAST in self._sent:
            self._price(_LAST, quote.last, quote.last_size)
        self._send_mark()

    def on_sale(self, sale: Sale) -> None:
        bar = flat_bar(_DAILY.stamp(sale.time), sale.price, sale.size)
        day = self._day = extended(self._day if self._day and self._day.time == bar.time else None, bar)
        if self.shows(sale):
            self._sent.pop(_LAST, None)
            self._price(_LAST, sale.price, sale.size)
            self._value(Out.TICK_STRING, _LAST_TIME, sale.time // SECOND)
        if self.shows(sale) and _WANTS_SALES in self._extras:
            average = average_price(day.notional, day.volume)
            text = f"{dollars(sale.price)};{sale.size};{sale.time // MILLISECOND};{day.volume};{average};true"
            self._value(Out.TICK_STRING, _SALES, text)
        self._send_day()
        self._send_mark()

    def on_listing(self, listing: Listing) -> None:
        self._price(_CLOSE, listing.reference)
        self._value(Out.TICK_GENERIC, _HALTED, listing.halted)
        if _WANTS_SHORTABLE in self._extras:
            self._value(Out.TICK_GENERIC, _SHORTABLE, 1 if listing.no_short else 3)

    def _send_day(self) -> None:
        self._value(Out.TICK_SIZE, _VOLUME, self._day.volume if self._day else 0)
        if day := self._day:
            for tick, price in ((_OPEN, day.open), (_HIGH, day.high), (_LOW, day.low)):
                self._price(tick, price)

    def _send_mark(self) -> None:
        if _WANTS_MARK in self._extras:
            self._price(_MARK, self.market.mark(self.symbol))

    def _side(self, price_tick: int, size_tick: int, price: int | None, size: int | None) -> None:
        if self._has_changed(price_tick, price):
            self._sent[size_tick] = size or 0
            self._send_price(price_tick, price, size)
        self._value(Out.TICK_SIZE, size_tick, size or 0)

    def _price(self, tick: int, price: int | None, size: int | None = None) -> None:
        if self._has_changed(tick, (price, size)):
            self._send_price(tick, price, size)

    def _send_price(self, tick: int, price: int | None, size: int | None) -> None:
        self.session.send(Out.TICK_PRICE, 6, self.id, tick, dollars(price) if price else -1, size or 0, 0)

    def _value(self, kind: Out, tick: int, value: Field) -> None:
        if self._has_changed(tick, value):
            self.session.send(kind, 6, self.id, tick, value)

    def _has_changed(self, tick: int, value: object) -> bool:
        if tick in self._sent and self._sent[tick] == value:
            return False
        self._sent[tick] = value
        return True


class TickByTick(Stream):
    _KINDS = ("LAST", "ALLLAST", "BIDASK", "MIDPOINT")  # numbered from 1

    def __init__(self, subject: Subject, market: MarketView, kind: str, *, ignore_size: bool) -> None:
        super().__init__(subject, market)
        if kind not in self._KINDS:
            raise ApiError(Code.INVALID, f"a tick type is Last, AllLast, BidAsk or MidPoint, not {kind!r}")
        self._kind = kind
        self._ignores_size = ignore_size
        self._sent: tuple[Field, ...] = ()

    def begin(self, bars: list[Bar]) -> bool:
        if self.quote.bid or self.quote.ask:
            self.on_quote()
        return True

    def on_sale(self, sale: Sale) -> None:
        if self._kind in ("LAST", "ALLLAST") and self.shows(sale):
            self._send(sale.time, dollars(sale.price), sale.size, 0, exchange_of(sale.venue), None)

    def on_quote(self) -> None:
        quote = self.quote
        if self._kind == "BIDASK":
            prices = (dollars(price) if price else -1 for price in (quote.bid, quote.ask))
            tick: tuple[Field, ...] = (*prices, quote.bid_size or 0, quote.ask_size or 0, 0)
        elif self._kind == "MIDPOINT" and quote.bid and quote.ask:
            tick = (dollars(quote.bid + quote.ask) / 2,)
        else:
            return
        if (compared := tick[:2] if self._ignores_size else tick) != self._sent:
            self._sent = compared
            self._send(self.market.time, *tick)

    def _send(self, time: int, *fields: Field) -> None:
        self.session.send(
            Out.TICK_BY_TICK, self.id, self._KINDS.index(self._kind) + 1, time // SECOND, *fields
        )
