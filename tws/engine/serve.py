"""Runs an engine as a server: locks its folder, opens its ports, and says where it listens."""

import asyncio
import gc
import ipaddress
import os
import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import msgspec
import uvicorn
from filelock import FileLock, Timeout

from tws.engine.assembly import EngineOptions, build_engine
from tws.engine.sequencer import Sequencer
from tws.engine.trade_charts import keep_charts
from tws.engine.web.app import build_app
from tws.files.database import storage_errors
from tws.files.folder import ENGINE_FILE, EngineFile, read_engine_file, remove_engine_file, write_atomically
from tws.model.limits import MAX_MESSAGE_BYTES
from tws.model.reasons import Failure

if TYPE_CHECKING:
    from tws.engine.fix.acceptor import FixAcceptor


@dataclass(frozen=True, kw_only=True)
class Listeners:
    host: str = "127.0.0.1"
    port: int = 0
    fix_port: int | None = None
    certificate: Path | None = None
    key: Path | None = None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (while attempting")[0]
        raise Failure(f"cannot listen on {host} port {port}: {cause}. Choose another, or 0 for any") from None
    # Connections inherit this, so that a small reply is not held back for a fuller packet.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


async def serve(
    folder: Path,
    options: EngineOptions,
    listeners: Listeners,
    stop: asyncio.Event,
    on_ready: Callable[[EngineFile], None],
) -> None:
    """Serve until `stop` is set."""
    with (
        _owning(folder),
        listen(listeners.host, listeners.port) as listener,
        nullcontext()
        if listeners.fix_port is None
        else listen(listeners.host, listeners.fix_port) as fix_listener,
    ):
        # Stored FIX sessions keep their own records of the orders, which a rewind would contradict.
        is_shared = not options.demo or bool(options.always_open) or (folder / "fix.db").exists()
        sequencer = build_engine(replace(options, database=folder / "engine.db", is_shared=is_shared))
        web = _web_server(sequencer, listeners)
        fix = _fix_acceptor(sequencer, listeners)
        fix_port = fix_listener.getsockname()[1] if fix_listener else None
        found_at = EngineFile(
            _url(listeners, listener), sequencer.core.tokens.operator, os.getpid(), fix_port
        )
        with storage_errors(folder / ENGINE_FILE):
            write_atomically(folder / ENGINE_FILE, msgspec.json.encode(found_at))
        _collect_garbage_less_often()
        on_ready(found_at)
        running = asyncio.create_task(sequencer.run())
        serving = [asyncio.create_task(web.serve([listener]))]
        if fix:
            serving.append(asyncio.create_task(fix.serve(fix_listener, web.config.ssl)))
        stopping = asyncio.create_task(stop.wait())
        await asyncio.wait([running, *serving, stopping], return_when=asyncio.FIRST_COMPLETED)
        web.should_exit = True
        if fix:
            fix.close()
        await asyncio.wait(serving)
        stopping.cancel()
        running.cancel()
        endings = await asyncio.gather(running, *serving, return_exceptions=True)
        with closing(sequencer.core.store) as store, storage_errors(store.path):
            for ending in endings:
                if isinstance(ending, Exception):
                    raise ending
            keep_charts(sequencer.core)
            store.commit(sequencer.core.market.phases.resumes_at)
            if options.attempts_copy and options.attempts_copy.exists():
                store.copy_to(options.attempts_copy)


def _collect_garbage_less_often() -> None:
    """Orders and events form no cycles, so Python's frequent searches for them cost time and find nothing."""
    gc.freeze()
    gc.set_threshold(20_000)


def _fix_acceptor(sequencer: Sequencer, listeners: Listeners) -> "FixAcceptor | None":
    """Stored sessions need an acceptor even with no port, because one may have orders to cancel."""
    beside = sequencer.core.store.path
    path = beside and beside.with_name("fix.db")
    if listeners.fix_port is None and not (path and path.exists()):
        return None
    from tws.engine.fix.acceptor import FixAcceptor

    return FixAcceptor(sequencer, path)


@contextmanager
def _owning(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / "engine.lock", blocking=False)
    try:
        with storage_errors(folder):
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            with suppress(Timeout):
                lock.acquire()
        if not lock.is_locked:
            holder = read_engine_file(folder)
            who = f"process {holder.pid}, at {holder.url}" if holder else "one that is still starting"
            raise Failure(f"another engine is using {folder}: {who}. Connect to it, or use another --state")
        with storage_errors(folder / ENGINE_FILE):
            remove_engine_file(folder)
        yield
    finally:
        if lock.is_locked:
            with suppress(OSError):  # one that is left is harmless, as it is after a crash
                remove_engine_file(folder)
            lock.release()


def _web_server(sequencer: Sequencer, listeners: Listeners) -> uvicorn.Server:
    config = uvicorn.Config(
        build_app(sequencer),
        http="h11",
        ws="websockets-sansio",
        ws_max_size=MAX_MESSAGE_BYTES,
        ws_per_message_deflate=False,
        lifespan="off",
        log_config=None,
        log_level="critical",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_graceful_shutdown=1,
        ssl_certfile=listeners.certificate,
        ssl_keyfile=listeners.key,
    )
    try:
        config.load()
    except (ssl.SSLError, OSError) as error:
        raise Failure(f"cannot use the TLS certificate {listeners.certificate}: {error}") from None
    return _Server(config)


class _Server(uvicorn.Server):
    def capture_signals(self) -> nullcontext[None]:  # type: ignore[override]
        """A signal sets `stop` in `serve`, which has more to stop than this."""
        return nullcontext()


def _url(listeners: Listeners, listener: socket.socket) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(listeners.host, listeners.host)
    address = f"[{host}]" if ":" in host else host
    return f"{'https' if listeners.certificate else 'http'}://{address}:{listener.getsockname()[1]}"
