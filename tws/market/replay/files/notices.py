"""What readers assumed or passed over, gathered so that the user is told of each thing once."""

from collections.abc import Callable, Iterator
from pathlib import Path


class Notices:
    def __init__(self) -> None:
        self._told: dict[str, list[Path]] = {}
        self._counted: dict[str, tuple[Path, int | None, int]] = {}
        self._checks: list[tuple[Path, Callable[[], str]]] = []

    def tell(self, path: Path, text: str) -> None:
        paths = self._told.setdefault(text, [])
        if path not in paths:
            paths.append(path)

    def count(self, path: Path, text: str, line: int | None = None) -> None:
        """`text` has `{}` where the count goes."""
        first_path, first_line, count = self._counted.get(text, (path, line, 0))
        self._counted[text] = first_path, first_line, count + 1

    def check_later(self, path: Path, check: Callable[[], str]) -> None:
        """`check` returns a notice, or an empty string, once enough of the file has been read."""
        self._checks.append((path, check))

    def lines(self) -> Iterator[str]:
        for path, check in self._checks:
            if text := check():
                self.tell(path, text)
        for text, (first, *others) in self._told.items():
            yield f"{first}{f' and {len(others):,} more' if others else ''}: {text}"
        for text, (path, line, count) in self._counted.items():
            yield f"{path}: {text.format(f'{count:,}')}" + (f" (the first is on line {line})" if line else "")
