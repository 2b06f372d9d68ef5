"""The state folder, and the file by which clients find the engine that runs in it."""

import os
import time
from pathlib import Path

import msgspec
from msgspec import Struct

from tws.files.sharing import when_free

ENGINE_FILE = "engine.json"


class EngineFile(Struct, frozen=True):
    url: str
    token: str
    pid: int
    fix_port: int | None = None


def default_folder() -> Path:
    from platformdirs import user_data_path

    return user_data_path("tws", appauthor=False)


def demo_folder() -> Path:
    """The demo keeps its own clock, so by default it keeps its own data."""
    return default_folder() / "demo"


def always_open_folder() -> Path:
    """The demo's clock may be ahead of the machine's, so an always-open market keeps its data apart."""
    return default_folder() / "always-open"


def live_folder() -> Path:
    """Trades at real prices are kept apart from those at invented ones."""
    return default_folder() / "live"


def replay_folder() -> Path:
    """A new name for the attempts of a replay that has no folder of its own."""
    return default_folder() / "replays" / f"{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"


def usual_folders() -> list[Path]:
    """Where to look for an engine when no folder is named, in order."""
    return [default_folder(), demo_folder(), always_open_folder(), live_folder()]


def read_engine_file(folder: Path) -> EngineFile | None:
    try:
        return msgspec.json.decode(when_free((folder / ENGINE_FILE).read_bytes), type=EngineFile)
    except (OSError, msgspec.DecodeError):
        return None


def remove_engine_file(folder: Path) -> None:
    when_free(lambda: (folder / ENGINE_FILE).unlink(missing_ok=True))


def write_atomically(path: Path, data: bytes) -> None:
    """Readers see the old file or the new, whole. Only its owner can read it."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        when_free(lambda: draft.replace(path))
    finally:
        draft.unlink(missing_ok=True)
