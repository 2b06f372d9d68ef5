"""A TCP relay between a test's client and its engine, which the test can cut or hold."""

import asyncio
from contextlib import suppress
from urllib.parse import urlsplit


class Proxy:
    def __init__(self, engine):
        self._engine = engine
        self._writers = set()
        self.is_refusing = False
        self.swallow = None  # "requests" or "replies": that direction is lost from now on

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self.url = f"http://127.0.0.1:{self._server.sockets[0].getsockname()[1]}"
        return self

    async def __aexit__(self, *_):
        self.cut()
        self._server.close()

    def cut(self):
        self.swallow = None
        for writer in list(self._writers):
            writer.transport.abort()

    async def _relay(self, reader, writer):
        ends = {writer}
        with suppress(OSError, asyncio.CancelledError):
            if not self.is_refusing:
                upstream, onward = await asyncio.open_connection("127.0.0.1", urlsplit(self._engine.url).port)
                ends.add(onward)
                self._writers |= ends
                await asyncio.gather(
                    self._copy(reader, onward, "requests"), self._copy(upstream, writer, "replies")
                )
        self._writers -= ends
        for end in ends:
            end.transport.abort()

    async def _copy(self, reader, writer, direction):
        with suppress(OSError):
            while data := await reader.read(65536):
                if self.swallow != direction:
                    writer.write(data)
        writer.close()
