"""Users' TOML files, with every error traced to its line."""

import re
import tomllib
from collections.abc import Collection, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from tws.files.database import storage_errors
from tws.files.folder import write_atomically
from tws.files.text import BadFile, printable, read_text

if TYPE_CHECKING:
    from pydantic import BaseModel
    from pydantic_core import ErrorDetails

Key = tuple[str, ...]  # a name, after its section if it has one

Model = TypeVar("Model", bound="BaseModel")
_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")


class BadKey(ValueError):
    """Lets the validator of a whole table name the key at fault, so that its line can be found."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(problem)
        self.name = name


def known_word(word: str, what: str, known: Collection[str]) -> str:
    """The known word that this is, in any case. Raises ValueError, with a suggestion."""
    if _plain(word) not in known:
        raise ValueError(f"{word!r} is not {what}. {_advice(word, known)}")
    return _plain(word)


def with_known_keys(table: object, what: str, known: Collection[str]) -> object:
    """For a validator: the table with each key spelled as it is known. Raises BadKey."""
    if not isinstance(table, dict):
        return table
    for name in table:
        if _plain(name) not in known:
            raise BadKey(name, f"this is not {what}. {_advice(name, known)}")
    return {_plain(name): value for name, value in table.items()}


def _advice(word: str, known: Collection[str]) -> str:
    close = get_close_matches(_plain(word), list(known), 1)
    return f"Did you mean {close[0]}?" if close else f"There are: {', '.join(known)}"


def _syntax_advice(problem: str, line: str) -> str:
    if any(mark in line.partition("#")[0] for mark in "“”„‘’") and problem.startswith("Invalid"):
        return '; use straight quotation marks ("), and not curly ones'
    if "\\" in line and problem.startswith(("Unescaped", "Invalid hex", "Escaped")):
        return "; in a path, write / or \\\\ in place of \\"
    return '; text goes in quotation marks, such as "dark"' if problem == "Invalid value" else ""


def _plain(word: str) -> str:
    return word.strip().lower().replace("_", "-")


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
            advice = _syntax_advice(problem, self.text.split("\n")[line - 1])
            raise BadFile(path, printable(problem[:1].lower() + problem[1:] + advice), line) from None

    def validate(self, model: type[Model], context: Mapping[str, object] | None = None) -> Model:
        """The file as a pydantic model. Raises BadFile, naming the line of the first value that is wrong."""
        from pydantic import ValidationError  # slow to load, and a new user has no file to validate

        try:
            return model.model_validate(self.values, context=dict(context or {}))
        except ValidationError as errors:
            raise min(map(self._bad_value, errors.errors()), key=lambda bad: bad.line or 0) from None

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

    def _bad_value(self, error: "ErrorDetails") -> BadFile:
        key = tuple(part for part in error["loc"] if isinstance(part, str) and part != "[key]")
        cause = error.get("ctx", {}).get("error")
        if isinstance(cause, BadKey):
            key += (cause.name,)
        if error["type"] == "dict_type":
            problem = f"this is a section; write [{key[-1]}] on a line of its own"
        else:
            problem = str(cause or error["msg"].lower())
        return BadFile(self.path, printable(f"{key[-1]}: {problem}"), self._line_of(key))

    def _line_of(self, key: Key) -> int | None:
        lines, found = self.text.split("\n"), None
        for name in key:
            spelling = "[-_]".join(map(re.escape, name.split("-")))
            start = re.compile(rf"""\s*\[?\s*["']?{spelling}["']?\s*[]=.]""", re.IGNORECASE)
            found = next((n for n in range(found or 0, len(lines)) if start.match(lines[n])), found)
        return None if found is None else found + 1


def _as_spelled(name: str, table: Mapping[str, object]) -> str:
    return next((key for key in table if _plain(key) == _plain(name)), name)
