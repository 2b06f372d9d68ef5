"""Users' TOML files, with every fault traced to its line."""

import re
import tomllib
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from tws.files.database import storage_errors
from tws.files.folder import write_atomically
from tws.files.text import BadFile, printable, read_text

Key = tuple[str, ...]  # a name, after its section if it has one

_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")


class TomlFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.text = read_text(path).replace("\xa0", " ") if path.exists() else ""
        try:
            self.values: dict[str, Any] = tomllib.loads(self.text)
        except (ValueError, RecursionError) as error:
            place = _PLACE.search(str(error))
            line = int(place[1]) if place and place[1] else self.text.rstrip().count("\n") + 1
            problem = _PLACE.sub("", str(error))
            advice = '; text goes in quotation marks, such as "dark"' if problem == "Invalid value" else ""
            raise BadFile(path, printable(problem[:1].lower() + problem[1:] + advice), line) from None

    def fault(self, key: Key, problem: str) -> BadFile:
        return BadFile(self.path, printable(f"{key[-1]}: {problem}"), self._line_of(key))

    def choose(self, key: Key, word: str, what: str, known: Collection[str]) -> str:
        """The known word that this is, in any case."""
        if (plain := word.strip().lower().replace("_", "-")) in known:
            return plain
        close = get_close_matches(plain, list(known), 1)
        advice = f"Did you mean {close[0]}?" if close else f"There are: {', '.join(known)}"
        raise self.fault(key, f"{'this' if word == key[-1] else repr(word)} is not {what}. {advice}")

    def save(self, changes: Mapping[Key, object]) -> None:
        """Set these keys, or remove those that are None. Comments and all else stay as they are."""
        import tomlkit  # slow to load, and most runs save nothing

        document = tomlkit.parse(self.text)
        for (*sections, name), value in changes.items():
            table: Any = document
            for section in sections:
                table = table.setdefault(_as_spelled(section, table), tomlkit.table())
            if value is None:
                table.pop(_as_spelled(name, table), None)
            else:
                table[_as_spelled(name, table)] = value
        with storage_errors(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            write_atomically(self.path.resolve(), tomlkit.dumps(document).encode())

    def _line_of(self, key: Key) -> int | None:
        lines, found = self.text.split("\n"), None
        for name in key:
            start = re.compile(rf"""\s*\[?\s*["']?{re.escape(name)}["']?\s*[]=.]""", re.IGNORECASE)
            found = next((n for n in range(found or 0, len(lines)) if start.match(lines[n])), found)
        return None if found is None else found + 1


def _as_spelled(name: str, table: Mapping[str, object]) -> str:
    def plain(word: str) -> str:
        return word.lower().replace("_", "-")

    return next((key for key in table if plain(key) == plain(name)), name)
