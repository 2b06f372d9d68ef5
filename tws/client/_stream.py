"""Streams, and what feeds them."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Self

from tws.client._background import insist
from tws.client._records import Fill, Order, Quote, Sale, public
from tws.desk.desk import Desk
from tws.model import events
from tws.model.records import View

Update = Quote | Sale | Order | Fill


class Stream:
    """Updates in the order in which they happened, from `Client.stream`. It is an iterator."""

    def __init__(
        self, timeout: float | None, stop: Callable[["Stream"], None], catch_up: Callable[[], object]
    ) -> None:
        self._updates: SimpleQueue[Update | None] = SimpleQueue()  # None marks the end
        self._timeout = timeout
        self._stop, self._catch_up = stop, catch_up
        self._lost_because = ""

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Update:
        try:
            update = self._updates.get(timeout=self._timeout)
        except Empty:
            raise TimeoutError(f"nothing happened for {self._timeout} seconds") from None
        if update is None:
            self._updates.put(None)
            raise ConnectionError(self._lost_because) if self._lost_because else StopIteration
        return update

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def drain(self) -> list[Update]:
        """All the updates up to now that have not been read. It waits for no more, and never raises."""
        with suppress(ConnectionError):
            self._catch_up()
        return self._take()

    def close(self) -> None:
        """Stop collecting. Iteration ends after what has already arrived."""
        self._stop(self)

    def _take(self) -> list[Update]:
        taken = []
        with suppress(Empty):
            while update := self._updates.get_nowait():
                taken.append(update)
            self._updates.put(None)
        return taken


class Streams:
    """One account's open streams. Use it in the desk's thread only."""

    def __init__(self, desk: Desk, account: str) -> None:
        self._desk, self._account = desk, account
        self.open: dict[Stream, list[str]] = {}
        self.has_events = asyncio.Event()

    async def start(self, stream: Stream, symbols: list[str]) -> None:
        for refused in (await self._desk.subscriptions.add(symbols, stream)).values():
            self._desk.subscriptions.drop(symbols, stream)
            insist(refused)
        for symbol in symbols:
            stream._updates.put(public(self._desk.market.quote(symbol), Quote))
        self.open[stream] = symbols

    def end(self, stream: Stream) -> None:
        self._desk.subscriptions.drop(self.open.pop(stream, ()), stream)
        stream._updates.put(None)

    def fail(self, because: str) -> None:
        for stream in list(self.open):
            stream._lost_because = because
            self.end(stream)

    def on_event(self, event: events.Event) -> None:
        if not self.open or getattr(event, "account", self._account) != self._account:
            return
        update: Update
        match event:
            case events.QuoteUpdate(view=View.CONSOLIDATED):
                update = public(event.quote, Quote)
            case events.Sale():
                update = public(event, Sale)
            case events.OrderUpdate():
                update = public(event.order, Order)
            case events.Fill():
                update = public(event, Fill)
            case events.Correction():
                update = public(event.corrected, Fill)
            case _:
                return
        for stream, symbols in self.open.items():
            if isinstance(update, Order | Fill) or update.symbol in symbols:
                stream._updates.put(update)
                self.has_events.set()
