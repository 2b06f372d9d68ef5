"""Requests that wait for a live market to list their symbols, while the engine serves others."""

import asyncio
from collections.abc import Awaitable, Callable

from tws.engine.sessions import Session
from tws.market.live.base import Live
from tws.model.commands import AccountCommand, Command, Subscribe, Unsubscribe
from tws.model.protocol import Reply, Request


class HeldRequests:
    """A client's account commands stay in order among themselves, and so do its subscriptions.

    So a cancel cannot overtake its order, and no order waits for a chart.
    """

    def __init__(
        self,
        live: Live,
        release: Callable[[Session, Request], None],
        refuse: Callable[[Session, Reply], None],
    ) -> None:
        self._live = live
        self._release, self._refuse = release, refuse
        self._last: dict[tuple[Session, object], asyncio.Task[None]] = {}

    def submit(self, session: Session, request: Request) -> None:
        line = session, _line_of(request.command)
        preparation, before = self._live.prepare(request.command), self._last.get(line)
        if preparation is None and before is None:
            self._let_go(session, request)
            return

        async def wait(*conditions: Awaitable[None] | None) -> None:
            try:
                await asyncio.gather(*filter(None, conditions))
            finally:
                self._let_go(session, request)
                if self._last[line] is task:
                    del self._last[line]

        task = self._last[line] = asyncio.create_task(wait(preparation, before))

    def _let_go(self, session: Session, request: Request) -> None:
        if refusal := self._live.refusal(request.command):
            self._refuse(session, Reply.refused(refusal, ref=request.ref))
        else:
            self._release(session, request)


def _line_of(command: Command) -> object:
    if isinstance(command, AccountCommand):
        return AccountCommand
    return Subscribe if isinstance(command, Subscribe | Unsubscribe) else object()
