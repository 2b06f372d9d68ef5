"""Decides when a link that the desk keeps trying to restore has been lost for good."""

import asyncio
from collections.abc import Callable

from tws.desk.connection.link import Unreachable
from tws.desk.desk import Desk
from tws.desk.events import LinkChange
from tws.model.events import Event


class LinkWatch:
    def __init__(self, desk: Desk, patience: float, on_lost: Callable[[str], None]) -> None:
        self._desk = desk
        self._patience = patience if desk.channel.link.is_remote else 0  # a private engine never comes back
        self._on_lost = on_lost
        self._alarm: asyncio.TimerHandle | None = None
        self._lost_because = ""
        self._decided = asyncio.Event()

    def on_event(self, event: Event) -> None:
        if not isinstance(event, LinkChange):
            return
        if self._alarm:
            self._alarm.cancel()
        self._lost_because = ""
        if event.up:
            self._decided.set()
        else:
            self._alarm = asyncio.get_running_loop().call_later(self._patience, self._give_up, event.why)

    async def restored(self) -> None:
        """Wait until the link is up. Raises Unreachable once it has been lost for good."""
        while not self._desk.is_up:
            if self._lost_because:
                raise Unreachable(self._lost_because)
            self._decided.clear()
            await self._decided.wait()

    def _give_up(self, why: str | None) -> None:
        self._lost_because = f"the link to the engine is lost: {why}"
        self._decided.set()
        self._on_lost(self._lost_because)
