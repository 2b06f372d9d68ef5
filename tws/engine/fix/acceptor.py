"""Serves FIX. Each pass reads from the engine and the clients, commits, and only then writes to them."""

import asyncio
import socket
import ssl
import time
from contextlib import closing, suppress
from pathlib import Path

from tws.engine.fix.client_socket import ClientSocket
from tws.engine.fix.entries import Entries
from tws.engine.fix.store import FixStore
from tws.engine.sequencer import Sequencer
from tws.files.database import storage_errors
from tws.model.times import SECOND

_CLOSING_PATIENCE = 3 * SECOND


class FixAcceptor:
    def __init__(self, sequencer: Sequencer, database: Path | None) -> None:
        self._sequencer = sequencer
        self._wakeup = asyncio.Event()
        self._sockets: list[ClientSocket] = []
        self._close_by: int | None = None
        self._store = FixStore(database, sequencer.core.store.engine_id)
        with storage_errors(database):
            self._entries = Entries(sequencer, self._store, self._wakeup.set)

    async def serve(self, listener: socket.socket | None, tls: ssl.SSLContext | None = None) -> None:
        """Run until `close`, or until the store fails. With no listener, it only updates its sessions."""
        loop = asyncio.get_running_loop()
        server = listener and await loop.create_server(self.new_socket, sock=listener, ssl=tls)
        try:
            with closing(self._store), storage_errors(self._store.path):
                while self._run_once():
                    await self._wait_for_work()
        finally:
            if server:
                server.close()
            for client in self._sockets:
                client.abort()

    def new_socket(self) -> ClientSocket:
        return ClientSocket(self._sequencer, self._entries, self._sockets, self._wakeup.set)

    def close(self) -> None:
        """Log every client out, and let the engine finish what they asked of it."""
        self._close_by = time.time_ns() + _CLOSING_PATIENCE
        self._wakeup.set()

    def _run_once(self) -> bool:
        """False once the acceptor has closed."""
        self._entries.read_engine_events()
        for client in self._sockets:
            if self._close_by:
                client.dismiss("the engine is stopping")
            client.read()
        self._entries.commit()
        for client in list(self._sockets):
            client.write()
        if self._close_by is None:
            return True
        return time.time_ns() < self._close_by and bool(self._sockets or not self._entries.are_idle)

    async def _wait_for_work(self) -> None:
        deadlines = [self._close_by, *(client.deadline for client in self._sockets)]
        due = min((deadline for deadline in deadlines if deadline is not None), default=None)
        self._wakeup.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(None if due is None else (due - time.time_ns()) / SECOND):
                await self._wakeup.wait()
