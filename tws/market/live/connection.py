"""Keeps the right feed connected, and says how it stands."""

import asyncio
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial

from msgspec.structs import replace

from tws.broker.market import Market
from tws.market.live.inbox import Inbox
from tws.market.live.prices import LivePrices, silence_allowed
from tws.market.live.provider import Feed, Problem, Provider, ProviderError, Stream
from tws.market.live.servers import Timekeeper
from tws.market.live.subscriptions import Subscriptions
from tws.market.replay.tick import Tick
from tws.model.calendar import phase_at
from tws.model.events import FeedState, FeedStatus
from tws.model.times import MINUTE, SECOND
from tws.model.venue_rules import ANY_VENUE_TRADES, ATS_RULES

_GLANCE = 0.1  # seconds between looks at what is wanted
_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30.0  # seconds before connecting again
_REFUSED_PAUSE = 120.0  # after a refusal that will probably be repeated
_STEADY = 30 * SECOND  # a connection that lasts this long starts the pauses afresh
_MOST_PATIENCE = 5 * MINUTE  # with a silent connection


class Connection:
    """`wanted` gives the symbols to subscribe to, in ranks. With no `feed`, it follows the session."""

    def __init__(
        self,
        provider: Provider,
        feed: Feed | None,
        market: Market,
        prices: LivePrices,
        inbox: Inbox,
        wanted: Callable[[], Sequence[Sequence[str]]],
    ) -> None:
        self._provider, self._chosen, self._market = provider, feed, market
        self._prices, self._inbox, self._wanted = prices, inbox, wanted
        self._feed = self._feed_for_now()
        self.status = self._posted = self._describe(FeedState.CONNECTING)
        self.listeners: list[Callable[[FeedStatus], None]] = []
        self._subscriptions: Subscriptions | None = None
        self._stirred = asyncio.Event()
        self._expecting_since: int | None = None  # since when there has been a reason for prices to come
        self._patience = 0
        self._witness: tuple[str, ...] = ()  # a busy symbol, which tells a quiet market from a silent feed
        self._lookups: set[asyncio.Task[None]] = set()

    def carries(self, symbol: str) -> bool:
        return symbol in self._held and symbol in self._market.instruments

    @property
    def _held(self) -> Collection[str]:
        return self._subscriptions.held if self._subscriptions else ()

    def stir(self) -> None:
        """Look at once at what is wanted."""
        self._stirred.set()

    async def run(self) -> None:
        pause = _FIRST_PAUSE
        while True:
            self._feed, began = self._feed_for_now(), self._inbox.now()
            try:
                await self._connect()
            except ProviderError as error:
                if self._inbox.now() - began >= _STEADY:
                    pause = _FIRST_PAUSE
                is_refusal = error.problem in (Problem.BAD_KEY, Problem.NOT_IN_PLAN)
                await Timekeeper().sleep(_REFUSED_PAUSE if is_refusal else pause)
                pause = min(2 * pause, _LONGEST_PAUSE)

    async def _connect(self) -> None:
        """It returns when another connection should be made straight away."""
        try:
            async with self._provider.stream(self._feed, self._deliver) as stream:
                try:
                    await self._serve(stream)
                finally:
                    # Closing may take a while, and nothing must trade on this connection's prices meanwhile.
                    self._subscriptions = None
                    self._inbox.post(self._prices.withdraw_all)
                    for lookup in self._lookups:
                        lookup.cancel()
        except ProviderError as error:
            self._tell(FeedState.DOWN, str(error))
            raise

    async def _serve(self, stream: Stream) -> None:
        self._subscriptions = subscriptions = Subscriptions(stream, self._drop)
        connected_at, was_flowing = self._inbox.now(), False
        while self._feed is self._feed_for_now():
            self._stirred.clear()
            stream.check()
            ranks = self._wanted()
            added = await subscriptions.fit([*ranks, self._witness] if any(ranks) else [])
            has_resumed, was_flowing = self._prices.is_flowing and not was_flowing, self._prices.is_flowing
            self._look_up(subscriptions.held if has_resumed else added)
            left_out = tuple(sorted({symbol for rank in ranks for symbol in rank} - subscriptions.held))
            if not self._is_silent(subscriptions):
                self._patience = 0
                self._tell(FeedState.LIVE, left_out=left_out)
            else:
                self._tell(FeedState.SILENT, self._why_silent(), left_out)
                self._witness = (self._provider.busiest,)
                # The market may just be quiet, so each new connection is given longer than the last.
                if self._inbox.now() - connected_at >= self._patience:
                    self._patience = min(2 * self._patience or MINUTE, _MOST_PATIENCE)
                    return
            with suppress(TimeoutError):
                async with asyncio.timeout(_GLANCE):
                    await self._stirred.wait()
        self._expecting_since = None

    def _is_silent(self, subscriptions: Subscriptions) -> bool:
        now = self._inbox.now()
        if not subscriptions.held or phase_at(now) not in ANY_VENUE_TRADES:
            self._expecting_since = None
            return False
        self._expecting_since = self._expecting_since or now
        return now - max(self._expecting_since, self._prices.heard_at) >= silence_allowed(phase_at(now))

    def _why_silent(self) -> str:
        if self._prices.lateness:
            return "its prices arrive too late to use, or this machine's clock is fast"
        return "no prices are arriving"

    async def _deliver(self, ticks: list[Tick]) -> None:
        for tick in ticks:
            await self._inbox.room()
            if self.carries(tick.symbol):
                self._inbox.post(partial(self._prices.apply, tick, self._feed))
            elif tick.symbol in self._held:
                self._inbox.post(partial(self._prices.overhear, tick, self._feed))

    def _look_up(self, symbols: Collection[str]) -> None:
        """A stream tells only of changes, so a quiet symbol would otherwise have no quote."""

        async def look_up(carried: list[str]) -> None:
            with suppress(ProviderError):
                for tick in await self._provider.latest_quotes(carried, self._feed):
                    if self.carries(tick.symbol):
                        self._inbox.post(partial(self._prices.start_from, tick, self._feed))

        if carried := sorted(filter(self.carries, symbols)):
            lookup = asyncio.create_task(look_up(carried))
            self._lookups.add(lookup)
            lookup.add_done_callback(self._lookups.discard)

    def _drop(self, symbols: Collection[str]) -> None:
        self._inbox.post(
            partial(self._prices.withdraw, [s for s in symbols if s in self._market.instruments])
        )

    def _feed_for_now(self) -> Feed:
        is_night = phase_at(self._inbox.now()) in ATS_RULES.takes_orders
        return self._chosen or (self._provider.live_by_night if is_night else self._provider.live_by_day)

    def _describe(self, state: FeedState, why: str = "", left_out: tuple[str, ...] = ()) -> FeedStatus:
        return FeedStatus(
            time=self._inbox.now(),
            feed=self._feed.name,
            quote_delay=self._feed.quote_delay // SECOND,
            sale_delay=self._feed.sale_delay // SECOND,
            state=state,
            why=why,
            left_out=left_out,
        )

    def _tell(self, state: FeedState, why: str = "", left_out: tuple[str, ...] = ()) -> None:
        status = self._describe(state, why, left_out)

        def announce() -> None:
            self.status = replace(status, time=self._market.timeline.now)
            self._market.changes.events.append(self.status)
            for listener in self.listeners:
                listener(self.status)

        if replace(status, time=self._posted.time) != self._posted:
            self._posted = status
            self._inbox.post(announce)
