"""The market data that the screen asks for, and the quote that it shows."""

import asyncio
import time
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from typing import Any

from tws.desk.desk import Desk
from tws.desk.events import LinkChange
from tws.model.commands import FindSymbols, GetSummaries
from tws.model.events import Correction, Event, FeedStatus, PhaseChange, Sale
from tws.model.playback import GetReplay, Replay
from tws.model.practice import AttemptBegun
from tws.model.reasons import Reason
from tws.model.records import Listing, Quote, View
from tws.model.venue_rules import ATS_RULES
from tws.ui.state.day_summaries import DaySummaries
from tws.ui.state.history import History

_EVERY_SYMBOL = 100_000


Spawn = Callable[[Coroutine[Any, Any, object]], None]  # starts work that waits for the engine
_LONG_SILENCE = 4.0  # seconds
_FIRST_QUOTES_WAIT = 0.25  # seconds


class MarketData:
    def __init__(self, desk: Desk, spawn: Spawn) -> None:
        self._desk = desk
        self._spawn = spawn
        self.market = desk.market
        self.history = History(desk)
        self.days = DaySummaries(desk)
        self.link_lost: LinkChange | None = None
        self.is_clock_jumping = False  # a long jump takes a while
        self._silent_at = float("-inf")  # when the link was last found silent
        self.excludes_lp = False
        self.will_exclude_lp = False  # once the engine has answered
        self.unlisted: set[str] = set()
        self.directory: dict[str, Listing] = {}  # every listing, once something has needed them
        self._followed: dict[str, None] = {}
        self._has_quotes = asyncio.Event()
        self._glanced_at = ""
        self._is_directory_wanted = False

    @property
    def is_night(self) -> bool:
        return self.market.phase in ATS_RULES.takes_orders

    @property
    def is_stale(self) -> bool:
        """The engine is polled every second, so a long silence means that the link has died unnoticed."""
        return self.link_lost is not None or self.market.silence() > _LONG_SILENCE

    def check_link(self) -> None:
        """A silent link takes commands and delivers them late, where one that is down refuses them."""
        if self.is_stale and not (self.link_lost or self.is_clock_jumping):
            self._silent_at = time.monotonic()

    def was_silent_since(self, moment: float) -> bool:
        self.check_link()
        return self._silent_at >= moment

    def is_stale_in(self, symbol: str) -> bool:
        """Whether the link is lost, or a live market has no current prices for this symbol."""
        listing = self.market.listings.get(symbol)
        return self.is_stale or (listing is not None and listing.stale)

    def is_left_out(self, symbol: str) -> bool:
        return self.market.feed is not None and symbol in self.market.feed.left_out

    def on_event(self, event: Event) -> None:
        if isinstance(event, Sale):
            self.history.on_sale(event)
            self.days.on_sale(event)
        elif isinstance(event, PhaseChange):
            self.history.volumes.clear()
            self.days.fetch_again()
        elif isinstance(event, Correction):
            self.history.fetch_again()
            self.days.fetch_again()
        elif isinstance(event, AttemptBegun):
            self.history.clear()
            self.days.clear()
        elif isinstance(event, FeedStatus) and not event.is_lost:
            self.ask_again()
        elif isinstance(event, LinkChange):
            self.link_lost = None if event.up else event
            if event.up:
                self.history.fetch_again()
                self.ask_again()

    def quote(self, symbol: str) -> Quote:
        """By night the ATS's displayed top of book, and by day the consolidated one."""
        market = self.market
        listing = market.listings.get(symbol)
        if not self.is_night or (listing and listing.otc):
            return market.quote(symbol)
        return market.quote(symbol, View.NO_LP if self.excludes_lp else View.ATS)

    def knows(self, symbol: str) -> bool:
        """Whether it is known to be listed."""
        return symbol in self.directory or symbol in self.market.listings

    def follow(self, symbols: Iterable[str]) -> None:
        """Subscribe to these and no others, so that a long watchlist costs only what is on the screen."""
        before, self._followed = self._followed, dict.fromkeys(symbols)
        if gone := [symbol for symbol in before if symbol not in self._followed]:
            self._desk.subscriptions.drop(gone, self)
            for symbol in gone:
                self.history.forget(symbol)
        if new := [symbol for symbol in self._followed if symbol not in before]:
            self._spawn(self._add(new))

    async def wait_for_first_quotes(self) -> None:
        """Wait only for a moment, since a live market can be slow to answer."""
        with suppress(TimeoutError):
            await asyncio.wait_for(self._has_quotes.wait(), _FIRST_QUOTES_WAIT)

    def glance_at(self, symbol: str) -> None:
        """Subscribe to a symbol that is not on the screen, in place of the last one that was glanced at."""
        if symbol != self._glanced_at:
            self._desk.subscriptions.drop([self._glanced_at], self.glance_at)
            self._glanced_at = symbol
            self._spawn(self._desk.subscriptions.add([symbol], self.glance_at))

    def ask_again(self) -> None:
        """A symbol that was unlisted may have been listed since."""
        self._spawn(self._add(list(self.unlisted)))

    def exclude_lp(self, exclude: bool) -> None:
        self.will_exclude_lp = exclude
        self._spawn(self.choose_view(exclude=exclude))

    async def choose_view(self, *, exclude: bool = False) -> None:
        await self._desk.subscriptions.choose_view(View.ATS, exclude_lp=exclude)
        self.excludes_lp = exclude

    async def find(self, limit: int = _EVERY_SYMBOL) -> list[Listing]:
        reply = await self._desk.ask(FindSymbols(limit=limit))
        return [listing for listing in reply.records if isinstance(listing, Listing)]

    async def replay(self) -> Replay | None:
        if self.market.clock.progress is None:
            return None
        reply = await self._desk.ask(GetReplay())
        return next((record for record in reply.records if isinstance(record, Replay)), None)

    def need_directory(self) -> None:
        """Start to load it, unless that has been done."""
        if not (self.directory or self._is_directory_wanted):
            self._is_directory_wanted = True
            self._spawn(self.load_directory())

    async def ask_to_list(self, symbol: str) -> str | None:
        """A live market lists a symbol when it is first asked for. Returns its reason if it will not."""
        return (await self._desk.ask(GetSummaries(symbols=[symbol]))).message if self.market.feed else None

    async def load_directory(self) -> None:
        if listings := await self.find():
            self.directory = {listing.symbol: listing for listing in listings}

    async def _add(self, symbols: list[str]) -> None:
        wanted = [symbol for symbol in symbols if symbol in self._followed]
        refused = await self._desk.subscriptions.add(wanted, self)
        self._has_quotes.set()
        self.unlisted.difference_update(wanted)
        self.unlisted.update(
            symbol for symbol, reply in refused.items() if reply.reason is Reason.UNKNOWN_SYMBOL
        )
