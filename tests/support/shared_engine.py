"""An engine in this process for several desks, whose links can be frozen or dropped."""

import asyncio
from contextlib import suppress

from tws.desk.desk import Desk
from tws.engine.assembly import EngineOptions, build_engine
from tws.engine.tokens import OPERATOR
from tws.model.commands import Ack
from tws.model.protocol import Request


class SharedEngine:
    def __init__(self, **options):
        self.sequencer = build_engine(EngineOptions(**options))

    async def __aenter__(self):
        self._running = asyncio.create_task(self.sequencer.run())
        return self

    async def __aexit__(self, *_):
        self._running.cancel()
        with suppress(asyncio.CancelledError):
            await self._running
        self.sequencer.core.store.close()

    def desk(self, **options):
        return Desk(FreezableLink(self.sequencer), name="test", **options)


class FreezableLink:
    """While it is frozen, frames pile up unread, as they do in the socket of a stopped process."""

    is_remote = True
    is_outdated = False

    def __init__(self, sequencer):
        self._sequencer = sequencer
        self.unread = []
        self.is_frozen = False

    async def open(self, receive, lost):
        self._receive, self._lost = receive, lost
        self._session = self._sequencer.connect(OPERATOR, self._deliver, lost)

    def send(self, request):
        if self._session.is_open and not isinstance(request.command, Ack):
            self._sequencer.submit(self._session, request)

    async def close(self):
        self.drop()

    def drop(self):
        """The engine gives up on the desk, which finds out when it has read what was sent before."""
        self._sequencer.disconnect(self._session)

    def read(self, count):
        for _ in range(min(count, len(self.unread))):
            self._receive(self.unread.pop(0))

    def wake(self):
        self.read(len(self.unread))
        self.is_frozen = False
        if not self._session.is_open:
            self._lost("the engine closed the connection")

    def _deliver(self, frame):
        self.unread.append(frame)
        if not self.is_frozen:
            self.read(1)
        # The link answers for the desk, so that the engine never waits out its patience.
        if frame.sync is not None:
            self._sequencer.submit(self._session, Request(command=Ack(sync=frame.sync)))
