"""The way from the network's tasks into the market, which changes only on its own timeline."""

import asyncio
from collections.abc import Callable

from tws.venues.timeline import Timeline

CAPACITY = 500


class Inbox:
    """`now` reads the engine's clock, and `wake` tells the engine that something is due."""

    def __init__(self, timeline: Timeline, now: Callable[[], int], wake: Callable[[], None]) -> None:
        self.now = now
        self._timeline = timeline
        self._wake = wake
        self._latest = 0
        self.waiting = 0

    def post(self, action: Callable[[], None]) -> None:
        """Actions run in the order in which they were posted."""

        def perform() -> None:
            self.waiting -= 1
            action()

        self.waiting += 1
        self._latest = max(self._latest, self.now())
        self._timeline.at(self._latest, perform)
        self._wake()

    async def room(self) -> None:
        """Wait while the inbox is full. The feed is not read meanwhile, so a burst waits at its sender."""
        if self.waiting >= CAPACITY:
            await self.caught_up()

    async def caught_up(self) -> None:
        """Wait until all that has been posted so far has run."""
        reached = asyncio.Event()
        self.post(reached.set)
        await reached.wait()
