"""The live market, as the engine's source."""

import asyncio
from collections.abc import Awaitable, Callable, Iterable, Sequence
from contextlib import aclosing, suppress

from tws.broker.market import Market
from tws.market.builtin import BUILT_IN, WITH_CROWD
from tws.market.live.base import Live
from tws.market.live.charts import series_for
from tws.market.live.connection import Connection
from tws.market.live.inbox import Inbox
from tws.market.live.listings import Listings
from tws.market.live.prices import LivePrices, forget_stored_prices
from tws.market.live.provider import Feed, Provider, Rows
from tws.model import commands
from tws.model.bar_sizes import BarSize
from tws.model.events import FeedState, FeedStatus, Fill
from tws.model.fill_models import Fills
from tws.model.playback import Explanation
from tws.model.reasons import Reason, Refusal
from tws.model.symbols import is_symbol, normal_symbol
from tws.model.times import MINUTE
from tws.venues.order import Order

_STARTERS = tuple(listing.symbol for listing in BUILT_IN[:10])  # for a client that asks what is listed
_ATTENTION_SPAN = MINUTE  # how long a symbol stays subscribed after a single look at its quote
# How many seconds a request waits for the provider.
_WAIT_FOR_HISTORY, _WAIT_FOR_NEWER_CLOSE, _WAIT_FOR_QUOTE = 10, 2, 1
_NEEDS_A_QUOTE = commands.GetQuote | commands.Place | commands.PlaceBasket | commands.Preview


class LiveMarket(Live):
    """`known` listings give their names, leverage and the like to the symbols that are asked for."""

    def __init__(
        self,
        provider: Provider,
        feed: Feed | None = None,
        fills: Fills = Fills.THROUGH,
        known: Iterable[commands.ListSymbol] = (),
    ) -> None:
        super().__init__()
        self._provider, self._feed, self._fills = provider, feed, fills
        self._known = [*WITH_CROWD, *known]
        self._attended: dict[str, int] = {}
        self._first_prices: dict[str, asyncio.Event] = {}
        self._attached = asyncio.Event()

    def restore(self, market: Market) -> None:
        forget_stored_prices(market)

    def start(self, market: Market) -> None:
        self._market = market
        self._prices = LivePrices(market, self._fills, self._note_first_price)

    def attach(self, now: Callable[[], int], wake: Callable[[], None]) -> None:
        provider, market = self._provider, self._market
        self._inbox = inbox = Inbox(market.timeline, now, wake)
        self._listings = Listings(provider, market, inbox, self._known)
        self._connection = Connection(provider, self._feed, market, self._prices, inbox, self._wanted)
        self._connection.listeners = self.listeners
        self._attached.set()

    @property
    def status(self) -> FeedStatus:
        return self._connection.status

    def explain(self, order: Order, fills: Sequence[Fill]) -> Explanation:
        return self._prices.injector.explain(order, fills)

    async def run(self) -> None:
        async with aclosing(self._provider):
            while True:
                await self._follow_until_reset()

    async def _follow_until_reset(self) -> None:
        listings = self._listings
        self._attached.clear()
        try:
            async with asyncio.TaskGroup() as tasks:
                following = tasks.create_task(self._connection.run())
                await self._attached.wait()
                following.cancel()
        finally:
            listings.cancel()

    def prepare(self, command: commands.Command) -> Awaitable[None] | None:
        symbols = self._symbols_in(command)
        # A symbol that has data is kept up to date in the background, so no order in it has to wait.
        is_for_chart = isinstance(command, commands.GetBars)
        idle = [symbol for symbol in symbols if is_for_chart or not self._connection.carries(symbol)]
        downloads = [task for symbol in idle if (task := self._listings.refresh(symbol))]
        awaits_quotes = isinstance(command, _NEEDS_A_QUOTE) and self._attend(symbols)
        if downloads or awaits_quotes or self._chart_downloads(command):
            return self._prepare(command, symbols, downloads, awaits_quotes)
        return None

    def refusal(self, command: commands.Command) -> Refusal | None:
        if isinstance(command, commands.SetClock | commands.SetSpeed):
            return Refusal(Reason.BAD_TIME, "a live market keeps real time")
        # An order is rejected in the usual way, so that there is a record of it.
        if not isinstance(command, commands.AccountCommand | commands.FindSymbols):
            for symbol in self._symbols_in(command):
                if symbol not in self._market.instruments:
                    why = self._listings.why_unlisted(symbol)
                    return Refusal(Reason.UNKNOWN_SYMBOL, f"{symbol} is not listed: {why}")
        return None

    async def _prepare(
        self, command: commands.Command, symbols: list[str], downloads: list[asyncio.Task[None]], quotes: bool
    ) -> None:
        instruments = self._market.instruments
        unlisted = [symbol for symbol in symbols if symbol not in instruments]
        await _wait(downloads, _WAIT_FOR_HISTORY if unlisted else _WAIT_FOR_NEWER_CLOSE)
        # They are listed in the order in which they were asked for, whichever reply came first.
        instruments.update({symbol: instruments.pop(symbol) for symbol in unlisted if symbol in instruments})
        await _wait(self._chart_downloads(command), _WAIT_FOR_HISTORY)
        if quotes:
            self._connection.stir()
            with suppress(TimeoutError):
                async with asyncio.timeout(_WAIT_FOR_QUOTE):
                    for symbol in symbols:
                        if symbol in instruments and instruments[symbol].listing.stale:
                            await self._first_prices.setdefault(symbol, asyncio.Event()).wait()

    def _symbols_in(self, command: commands.Command) -> list[str]:
        """The symbols that must be listed before a command is carried out."""
        match command:
            case commands.ListSymbol() | commands.Unsubscribe() | commands.Guard() | commands.CancelAll():
                named = []
            case commands.FindSymbols(text=text) if text.strip():
                named = [normal_symbol(text)]
            case commands.FindSymbols():
                named = [symbol for symbol in _STARTERS if symbol not in self._market.instruments]
            case commands.Place(order=order) | commands.Preview(order=order):
                named = [order.symbol]
            case commands.PlaceBasket(orders=orders):
                named = [order.symbol for order in orders]
            case _:
                named = getattr(command, "symbols", [getattr(command, "symbol", None) or ""])
        return [symbol for symbol in dict.fromkeys(named) if is_symbol(symbol)]

    def _chart_downloads(self, command: commands.Command) -> list[asyncio.Task[None]]:
        if not isinstance(command, commands.GetBars):
            return []
        series: list[Rows] = []
        with suppress(Refusal):
            series = series_for(BarSize(command.seconds, command.regular_hours, command.by_trade_date))
        return [task for rows in series if (task := self._listings.load_chart(command.symbol, rows))]

    def _attend(self, symbols: list[str]) -> bool:
        """Whether any of them is about to be subscribed to."""
        self._attended.update(dict.fromkeys(symbols, self._inbox.now()))
        status = self.status
        return status.state is not FeedState.DOWN and any(
            not self._connection.carries(symbol) and symbol not in status.left_out for symbol in symbols
        )

    def _note_first_price(self, symbol: str) -> None:
        if event := self._first_prices.pop(symbol, None):
            event.set()

    def _wanted(self) -> Sequence[Sequence[str]]:
        """The symbols with orders or stops, with positions, that are watched, and that were looked at."""
        market, since = self._market, self._inbox.now() - _ATTENTION_SPAN
        self._attended = {symbol: time for symbol, time in self._attended.items() if time > since}
        accounts = [account for account in market.accounts.values() if not account.simulated]
        held = {symbol for a in accounts for symbol, holding in a.holdings.items() if holding.qty}
        tests = market.has_stake, held.__contains__, market.quotes.is_watched, self._attended.__contains__
        ranks = [[symbol for symbol in market.instruments if is_in_rank(symbol)] for is_in_rank in tests]
        for symbol in {symbol for rank in ranks for symbol in rank}:
            if self._connection.carries(symbol):
                self._listings.note_carried(symbol)
                self._listings.refresh(symbol)
        return ranks


async def _wait(tasks: list[asyncio.Task[None]], seconds: float) -> None:
    """The tasks go on after the wait has ended."""
    if tasks:
        await asyncio.wait(tasks, timeout=seconds)
