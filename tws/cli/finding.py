"""Finding a running engine, and opening a desk on it."""

import os
import socket
from pathlib import Path
from urllib.parse import urlsplit

from tws.desk.connection.link import Unreachable
from tws.desk.connection.web_link import Address, WebLink
from tws.desk.desk import Desk
from tws.desk.settings import Settings
from tws.files.folder import default_folder, read_engine_file, usual_folders

_PATIENCE = 0.5  # seconds for an engine on this machine to accept a connection


def state_folder(state: Path | None, url: str | None = None) -> Path:
    """The folder named. Without one it is that of the engine that is running, or else the default."""
    if state:
        return state
    addresses = {
        folder: found.url
        for folder in usual_folders()
        if (found := read_engine_file(folder)) and (not url or found.url == url.rstrip("/"))
    }
    if len(addresses) > 1:  # an engine that crashed has left its file, which must not hide one that runs
        for folder, address in addresses.items():
            if _is_listening(address):
                return folder
    return next(iter(addresses), default_folder())


def _is_listening(url: str) -> bool:
    try:
        address = urlsplit(url)
        with socket.create_connection((address.hostname, address.port or 0), _PATIENCE):
            return True
    except (OSError, ValueError):
        return False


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
