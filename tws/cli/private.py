"""An engine inside this process, behind a link that carries the same messages as the network."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from tws.engine.assembly import EngineOptions, build_engine
from tws.engine.sessions import Session
from tws.engine.tokens import OPERATOR
from tws.model.protocol import Frame, Request


class PrivateLink:
    is_remote = False
    is_outdated = False

    def __init__(self, options: EngineOptions) -> None:
        self.sequencer = build_engine(options)
        self._session: Session | None = None
        self._running: asyncio.Task[None] | None = None

    async def open(self, receive: Callable[[Frame], None], lost: Callable[[str], None]) -> None:
        if self._running is None:
            self._running = asyncio.create_task(self.sequencer.run())
        self._running.add_done_callback(lambda _: lost("the private engine stopped"))
        self._session = self.sequencer.connect(OPERATOR, receive, lost)

    def send(self, request: Request) -> None:
        assert self._session is not None
        self.sequencer.submit(self._session, request)

    async def close(self) -> None:
        """Raises whatever stopped the engine, if something did."""
        if self._running:
            self._running.cancel()
            try:
                with suppress(asyncio.CancelledError):
                    await self._running
            finally:
                self.sequencer.core.store.close()
