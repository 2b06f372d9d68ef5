"""The market data that the screen asks for, and the quote that it shows."""

from collections.abc import Callable, Coroutine, Iterable
from typing import Any

from tws.desk.desk import Desk
from tws.model.calendar import ATS_TAKES_ORDERS
from tws.model.commands import FindSymbols
from tws.model.reasons import Reason
from tws.model.records import Listing, Quote, View
from tws.ui.history import History

_EVERY_SYMBOL = 100_000


class Feed:
    def __init__(self, desk: Desk, history: History, spawn: Callable[[Coroutine[Any, Any, object]], None]):
        self._desk = desk
        self._history = history
        self._spawn = spawn
        self.excludes_lp = False
        self.will_exclude_lp = False  # once the engine has answered
        self.unlisted: set[str] = set()
        self.directory: dict[str, Listing] = {}  # every listing, once something has needed them
        self._followed: dict[str, None] = {}

    @property
    def is_night(self) -> bool:
        return self._desk.market.phase in ATS_TAKES_ORDERS

    def quote(self, symbol: str) -> Quote:
        """By night the ATS's displayed top of book, and by day the consolidated one."""
        market = self._desk.market
        listing = market.listings.get(symbol)
        if not self.is_night or (listing and listing.otc):
            return market.quote(symbol)
        return market.quote(symbol, View.NO_LP if self.excludes_lp else View.ATS)

    def knows(self, symbol: str) -> bool:
        """Whether it is known to be listed."""
        return symbol in self.directory or symbol in self._desk.market.listings

    def follow(self, symbols: Iterable[str]) -> None:
        """Hear these and no others, so that a long watchlist costs only what is on the screen."""
        before, self._followed = self._followed, dict.fromkeys(symbols)
        if gone := [symbol for symbol in before if symbol not in self._followed]:
            self._desk.subscriptions.drop(gone, self)
            for symbol in gone:
                self._history.forget(symbol)
        if new := [symbol for symbol in self._followed if symbol not in before]:
            self._spawn(self._add(new))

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

    async def load_directory(self) -> None:
        if listings := await self.find():
            self.directory = {listing.symbol: listing for listing in listings}

    async def _add(self, symbols: list[str]) -> None:
        wanted = [symbol for symbol in symbols if symbol in self._followed]
        refused = await self._desk.subscriptions.add(wanted, self)
        self.unlisted.difference_update(wanted)
        self.unlisted.update(
            symbol for symbol, reply in refused.items() if reply.reason is Reason.UNKNOWN_SYMBOL
        )
