"""`settings.toml`: what the user has chosen. Scripts never read it."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from tws.desk.language import values
from tws.desk.settings import SETTINGS, Settings
from tws.files.toml import Key, TomlFile
from tws.ui.actions import ACTIONS, read_key
from tws.ui.history import INTERVALS
from tws.ui.layout import LAYOUTS
from tws.ui.theme import DEFAULT_THEME, theme_files

SETTINGS_FILE = "settings.toml"
_VERSION = 1
_NAMES = ("version", "theme", "layout", "interval", "watchlist", "settings", "keys", "watchlists")


class Preferences:
    """Raises BadFile, naming the line, if the file is wrong."""

    def __init__(self, folder: Path, *, overnight: bool = False) -> None:
        self.folder = folder
        self.theme, self.layout, self.interval, self.watchlist = DEFAULT_THEME, "standard", "1m", ""
        self.settings = Settings(
            overnight=overnight, max_size=Decimal(10_000), max_value=Decimal(100_000), max_distance=Decimal(5)
        )
        self.keys: dict[str, tuple[str, ...]] = {}
        self.watchlists: dict[str, list[str]] = {}
        file = TomlFile(folder / SETTINGS_FILE)
        for key, value in _entries(file):
            try:
                self._read(file, key, value)
            except ValueError as error:
                raise file.fault(key, str(error)) from None

    def save(self, changes: dict[Key, object]) -> None:
        """Into the file as it is now, so that an edit made meanwhile is kept. Raises Failure."""
        TomlFile(self.folder / SETTINGS_FILE).save({("version",): _VERSION} | changes)

    def _read(self, file: TomlFile, key: Key, value: Any) -> None:
        match file.choose(key[:1], key[0], "a part of the settings", _NAMES), *key[1:]:
            case ["version"] if value != _VERSION:
                raise ValueError(f"this tws reads version {_VERSION}; the file is from a later one")
            case ["version"]:
                pass
            case ["theme"]:
                self.theme = file.choose(key, str(value), "a theme", theme_files(self.folder))
            case ["layout"]:
                self.layout = file.choose(key, str(value), "a layout", LAYOUTS)
            case ["interval"]:
                self.interval = file.choose(key, str(value), "an interval", INTERVALS)
            case ["watchlist"]:
                self.watchlist = str(value)
            case ["settings", name]:
                self.settings.set(file.choose(key, name, "a setting", SETTINGS), str(value).strip())
            case ["keys", name]:
                self.keys[file.choose(key, name, "an action", ACTIONS)] = tuple(map(read_key, _words(value)))
            case ["watchlists", name]:
                self.watchlists[name] = list(dict.fromkeys(map(_symbol, _words(value))))
            case ["settings" | "keys" | "watchlists" as section]:
                raise ValueError(f"this is a section; write [{section}] on a line of its own")
            case _:
                raise file.fault(key[:1], "this takes one value, and is not a section")


def _entries(file: TomlFile) -> Iterator[tuple[Key, Any]]:
    for name, value in file.values.items():
        if isinstance(value, dict):
            yield from (((name, inner), each) for inner, each in value.items())
        else:
            yield (name,), value


def _words(value: Any) -> list[str]:
    words = value.split() if isinstance(value, str) else value
    if not isinstance(words, list) or not all(isinstance(word, str) for word in words):
        raise ValueError('write a list, such as ["a", "b"]')
    return words


def _symbol(word: str) -> str:
    try:
        return values.symbol(word)
    except ValueError:
        raise ValueError(f"{word!r} is not a symbol") from None
