"""Finding a running engine, and opening a desk on it."""

import asyncio
import os
import signal
from contextlib import suppress
from pathlib import Path

from tws.desk.desk import Desk
from tws.desk.link import Unreachable
from tws.desk.settings import Settings
from tws.desk.web_link import Address, WebLink
from tws.files.folder import default_folder, demo_folder, read_engine_file


def state_folder(state: Path | None, url: str | None = None) -> Path:
    """The folder named. Without one it is the default, or the demo's if only the demo is running."""
    if state:
        return state
    demo = read_engine_file(demo_folder())
    is_demo = demo is not None and (
        demo.url == url.rstrip("/") if url else not read_engine_file(default_folder())
    )
    return demo_folder() if is_demo else default_folder()


def locate(url: str | None, folder: Path) -> Address:
    token, local = os.environ.get("TWS_TOKEN", "").strip(), read_engine_file(folder)
    if url is None:
        if local is None:
            raise Unreachable(f"no engine is running in {folder}. Start one with `tws engine`, or give --url")
        return Address(local.url, token or local.token)
    # The operator's token goes only to the address that its own engine wrote down.
    token = token or (local.token if local and local.url == url.rstrip("/") else "")
    address = Address(url, token)
    if address.stream_url and not token:
        raise Unreachable(f"{url} needs a token; put it in the environment as TWS_TOKEN")
    return address


def remote_desk(
    name: str, url: str | None, folder: Path, *, settings: Settings | None = None, holds_stops: bool = True
) -> Desk:
    """A desk, not yet opened, on the engine at `url` or else the one that runs in `folder`."""
    locate(url, folder)
    link = WebLink(lambda: locate(url, folder))
    return Desk(link, name=name, database=folder / "desk.db", settings=settings, holds_stops=holds_stops)


def stop_on_signals() -> asyncio.Event:
    """An event that is set by ctrl+c or SIGTERM."""
    stop = asyncio.Event()
    for ending in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError):
            asyncio.get_running_loop().add_signal_handler(ending, stop.set)
    return stop
