"""The symbols that the desk subscribes to. Each has owners, and is dropped when the last lets it go."""

from collections.abc import AsyncIterator, Callable, Hashable, Iterable
from contextlib import asynccontextmanager

from tws.desk.connection.channel import Channel
from tws.desk.market_view import MarketView
from tws.model.commands import Subscribe, Unsubscribe
from tws.model.protocol import Reply
from tws.model.reasons import Reason
from tws.model.records import View


class Glancer:
    """An owner that reads how a symbol stands, and does not need each of its ticks."""


class Subscriptions:
    def __init__(self, channel: Channel, market: MarketView) -> None:
        self._channel = channel
        self._market = market
        self._owners: dict[str, set[Hashable]] = {}
        self._venue = View.CONSOLIDATED
        self._exclude_lp = False
        self.on_listener: Callable[[list[str]], None] = lambda _: None  # someone needs each tick of these

    async def add(self, symbols: Iterable[str], owner: Hashable) -> dict[str, Reply]:
        """Listen to these until `owner` drops them. Returns the refusals, by symbol."""
        wanted = list(dict.fromkeys(symbols))
        unheard = [s for s in wanted if s not in self._owners or s not in self._market.listings]
        for symbol in wanted:
            self._owners.setdefault(symbol, set()).add(owner)
        if not isinstance(owner, Glancer):
            self.on_listener(wanted)
        refused = await self._subscribe(unheard)
        for symbol, reply in refused.items():
            # A symbol that was refused only because the link is down is asked for again when it is back.
            if reply.reason is not Reason.LINK_DOWN:
                self._owners.pop(symbol, None)
        return refused

    def has_listener(self, symbol: str) -> bool:
        return not all(isinstance(owner, Glancer) for owner in self._owners.get(symbol, ()))

    def keep(self, symbols: Iterable[str], owner: Hashable) -> None:
        """Add an owner to symbols that the desk is already subscribed to."""
        for symbol in symbols:
            self._owners[symbol].add(owner)

    @asynccontextmanager
    async def briefly(self, symbols: Iterable[str]) -> AsyncIterator[dict[str, Reply]]:
        owner, wanted = Glancer(), list(symbols)
        try:
            yield await self.add(wanted, owner)
        finally:
            self.drop(wanted, owner)

    def drop(self, symbols: Iterable[str], owner: Hashable, *, reaction: bool = False) -> None:
        """As a `reaction`, it takes effect even in the middle of a jump of the clock."""
        unwanted = []
        for symbol in symbols:
            owners = self._owners.get(symbol, set())
            if owners == {owner}:
                unwanted.append(symbol)
                del self._owners[symbol]
                self._market.forget(symbol)
            owners.discard(owner)
        if unwanted:
            self._channel.send(
                Unsubscribe(symbols=unwanted), on_reply=lambda _: self._forget(unwanted), reaction=reaction
            )

    async def choose_view(self, venue: View, *, exclude_lp: bool = False) -> None:
        """Hear one venue's quotes beside the consolidated ones. The engine applies the choice."""
        self._venue, self._exclude_lp = venue, exclude_lp
        await self.renew()

    async def renew(self) -> None:
        await self._subscribe(list(self._owners))

    async def _subscribe(self, symbols: list[str]) -> dict[str, Reply]:
        # One request for each, so that an unlisted symbol spoils nothing for the rest.
        asked = {
            symbol: self._channel.ask(
                Subscribe(symbols=[symbol], venue=self._venue, exclude_lp=self._exclude_lp)
            )
            for symbol in symbols
        }
        return {symbol: reply for symbol, answer in asked.items() if not (reply := await answer).ok}

    def _forget(self, symbols: list[str]) -> None:
        """Drop any quote that arrived after the request to unsubscribe, because it will not be updated."""
        for symbol in symbols:
            if symbol not in self._owners:
                self._market.forget(symbol)
