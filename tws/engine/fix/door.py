"""Serves FIX. Everything happens in turns: hear the engine and the clients, commit, and only then speak."""

import asyncio
import socket
import ssl
import time
from contextlib import closing, suppress
from pathlib import Path

from tws.engine.fix.entries import Entries
from tws.engine.fix.store import FixStore
from tws.engine.fix.visit import Visit
from tws.engine.sequencer import Sequencer
from tws.files.database import storage_errors
from tws.model.times import SECOND

_CLOSING_PATIENCE = 3 * SECOND


class FixDoor:
    def __init__(self, sequencer: Sequencer, database: Path | None) -> None:
        self._sequencer = sequencer
        self._stirred = asyncio.Event()
        self._visits: list[Visit] = []
        self._close_by: int | None = None
        self._store = FixStore(database, sequencer.core.store.engine_id)
        with storage_errors(database):
            self._entries = Entries(sequencer, self._store, self._stirred.set)

    async def serve(self, listener: socket.socket | None, tls: ssl.SSLContext | None = None) -> None:
        """Until `close`, or until the store fails. With no listener, it only keeps its sessions' books."""
        loop = asyncio.get_running_loop()
        server = listener and await loop.create_server(self.welcome, sock=listener, ssl=tls)
        try:
            with closing(self._store), storage_errors(self._store.path):
                while self._take_a_turn():
                    await self._rest()
        finally:
            if server:
                server.close()
            for visit in self._visits:
                visit.abort()

    def welcome(self) -> Visit:
        return Visit(self._sequencer, self._entries, self._visits, self._stirred.set)

    def close(self) -> None:
        """Log every client out, and let the engine finish what they asked of it."""
        self._close_by = time.time_ns() + _CLOSING_PATIENCE
        self._stirred.set()

    def _take_a_turn(self) -> bool:
        """False once the door has closed."""
        self._entries.hear_the_engine()
        for visit in self._visits:
            if self._close_by:
                visit.dismiss("the engine is stopping")
            visit.read()
        self._entries.commit()
        for visit in list(self._visits):
            visit.write()
        if self._close_by is None:
            return True
        return time.time_ns() < self._close_by and bool(self._visits or not self._entries.are_idle)

    async def _rest(self) -> None:
        deadlines = [self._close_by, *(visit.deadline for visit in self._visits)]
        due = min((deadline for deadline in deadlines if deadline is not None), default=None)
        self._stirred.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(None if due is None else (due - time.time_ns()) / SECOND):
                await self._stirred.wait()
