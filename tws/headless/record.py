"""Writes the live consolidated quotes and sales as the plain CSV that `--replay` reads."""

import asyncio
import csv
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import TextIO

from tws.desk.connection.link import as_failure
from tws.desk.desk import Desk
from tws.desk.events import LinkChange
from tws.desk.reporting.feed_wording import describe_feed
from tws.desk.reporting.queries import fetch
from tws.model.calendar import trading_day
from tws.model.commands import FindSymbols, GetBars, GetQuote
from tws.model.events import Event, FeedStatus, ListingUpdate, QuoteUpdate, Sale
from tws.model.prices import format_price
from tws.model.reasons import Failure, Refusal
from tws.model.records import Bar, Listing
from tws.model.times import DAY, LATEST, SECOND, eastern, format_time

_HEADER = ("time", "symbol", "type", "price", "size", "bid", "bid_size", "ask", "ask_size")
_BAR_PRICES = ("open", "high", "low", "close")
_LIVE_HEADER = (*_HEADER, *_BAR_PRICES, "volume", "span")
_HISTORY_DAYS = 250
_DEFAULT_SYMBOLS = 20
_GLANCE = 0.1  # real seconds between looks at the clock, which moves without an event


async def choose_symbols(desk: Desk, wanted: Sequence[str]) -> list[str]:
    """The symbols asked for, after checking that each is listed. With none, the engine's first few."""
    try:
        listings = [] if wanted else await fetch(desk, FindSymbols(limit=_DEFAULT_SYMBOLS))
        for symbol in wanted:
            await fetch(desk, GetQuote(symbol=symbol))
    except Refusal as refusal:
        raise as_failure(refusal) from None
    return list(wanted) or [listing.symbol for listing in listings if isinstance(listing, Listing)]


class Recorder:
    def __init__(self, desk: Desk, file: TextIO) -> None:
        self.rows = 0
        self._desk = desk
        self._file = file
        self._writer = csv.DictWriter(
            file, _LIVE_HEADER if desk.market.feed else _HEADER, lineterminator="\n"
        )
        self._halted: set[str] = set()
        self._bands: dict[str, tuple[int, int]] = {}  # of a live market
        self._latest, self._until = 0, LATEST
        self._fault: Exception | None = None

    async def begin(self, symbols: Sequence[str], duration: int | None) -> None:
        """`duration` is on the engine's clock."""
        self._writer.writeheader()
        for symbol in symbols if self._desk.market.feed else ():
            await self._write_history(symbol)
        self._until = LATEST if duration is None else self._desk.market.time + duration
        self._desk.listeners.append(self._on_event)
        await self._desk.subscriptions.add(symbols, self)

    async def until_done(self) -> None:
        """Cancelling this ends the recording cleanly. Raises OSError if the file cannot be written."""
        with suppress(asyncio.CancelledError):
            while not self._fault and self._desk.market.time < self._until:
                self._file.flush()
                await asyncio.sleep(_GLANCE)
        self._desk.listeners.remove(self._on_event)
        if self._fault:
            raise self._fault
        self._file.flush()

    async def _write_history(self, symbol: str) -> None:
        """The real daily bars give the replay its chart, and the close that sets the band."""
        query = GetBars(
            symbol=symbol, seconds=DAY // SECOND, count=_HISTORY_DAYS, regular_hours=True, by_trade_date=True
        )
        for bar in (await self._desk.ask(query)).records:
            if isinstance(bar, Bar) and (day := trading_day(bar.time)).closes <= self._desk.market.time:
                row = {"time": format_time(eastern(day.date, 0)), "symbol": symbol, "type": "history"}
                prices = {name: format_price(getattr(bar, name)) for name in _BAR_PRICES}
                self._writer.writerow({**row, **prices, "volume": bar.volume, "span": "1d"})

    def _on_event(self, event: Event) -> None:
        if isinstance(event, LinkChange):
            news = "the link is back" if event.up else f"the link is down ({event.why}); waiting for it"
            print(f"tws: {news}", file=sys.stderr)
        elif isinstance(event, FeedStatus):
            print(f"tws: {describe_feed(event)}", file=sys.stderr)
        elif not self._fault and event.time <= self._until and (row := self._row(event)):
            try:
                self._write(event.time, row)
            except (OSError, Failure) as fault:
                self._fault = fault

    def _write(self, time: int, row: dict[str, object]) -> None:
        if time // SECOND < self._latest // SECOND:
            raise Failure("the engine's clock went backward, so the recording ends here")
        self._latest = time
        self._writer.writerow({"time": format_time(time), **row})
        self.rows += 1

    def _row(self, event: Event) -> dict[str, object] | None:
        match event:
            case Sale(symbol=symbol):
                return {
                    "symbol": symbol,
                    "type": "trade",
                    "price": format_price(event.price),
                    "size": event.size,
                }
            case QuoteUpdate(quote=quote):
                return {
                    "symbol": quote.symbol,
                    "type": "quote",
                    "bid": quote.bid and format_price(quote.bid),
                    "bid_size": quote.bid_size,
                    "ask": quote.ask and format_price(quote.ask),
                    "ask_size": quote.ask_size,
                }
            case ListingUpdate(listing=listing) if listing.halted != (listing.symbol in self._halted):
                self._halted ^= {listing.symbol}
                return {"symbol": listing.symbol, "type": "halt" if listing.halted else "resume"}
            case ListingUpdate(listing=Listing(symbol=symbol, limit_down=int(down), limit_up=int(up))) if (
                self._desk.market.feed and self._bands.get(symbol) != (down, up)
            ):
                self._bands[symbol] = down, up
                return {"symbol": symbol, "type": "band", "bid": format_price(down), "ask": format_price(up)}
        return None
