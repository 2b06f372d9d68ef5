"""`screen.json`: where the user left off. It holds no order or setting, so a damaged one is replaced."""

from contextlib import suppress
from pathlib import Path

import msgspec
from msgspec import Struct

from tws.files.folder import write_atomically

_FILE = "screen.json"


class Memory(Struct, kw_only=True):
    version: int = 1
    accepted_risk: bool = False
    symbol: str = ""
    panes: list[str] = []  # the most recently focused last
    commands: list[str] = []
    seen: dict[str, int] = {}  # the last event that was shown, for each engine and account

    @classmethod
    def load(cls, folder: Path) -> "Memory":
        try:
            return msgspec.json.decode((folder / _FILE).read_bytes(), type=cls)
        except (OSError, ValueError, RecursionError):
            return cls()

    def save(self, folder: Path) -> None:
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            write_atomically(folder / _FILE, msgspec.json.encode(self))
