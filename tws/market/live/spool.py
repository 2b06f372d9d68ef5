"""A download's work folder. Each page is kept as it arrives, so an interrupted download can go on."""

import gzip
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from heapq import merge
from pathlib import Path

import msgspec
from filelock import FileLock, Timeout
from msgspec import Struct

from tws.files.folder import write_atomically
from tws.files.sharing import when_free
from tws.model.reasons import Failure

_TIME_WIDTH = len("2026-03-02T14:30:00.000000000Z")  # every line starts with one, so lines sort as text
_STATE, _LOCK = "state.json", "lock"


class Part(Struct):
    """How far one query has got. Its lines are in a file of their own."""

    number: int
    size: int = 0  # the bytes that are known to be whole
    rows: int = 0
    reached: int = 0  # the time of the last row
    token: str | None = None
    is_done: bool = False


class _State(Struct):
    request: str
    end: int
    parts: dict[str, Part] = {}


class Spool:
    """What was kept for a different `request` is dropped. `end` stays as it was when the download began."""

    def __init__(self, folder: Path, request: str, end: int) -> None:
        self._folder = folder
        self._state = _State(request, end)
        with suppress(OSError, msgspec.DecodeError):
            kept = msgspec.json.decode((folder / _STATE).read_bytes(), type=_State)
            if kept.request == request and all(self._is_whole(part) for part in kept.parts.values()):
                self._state = kept
        self.end = self._state.end

    @property
    def rows(self) -> int:
        return sum(part.rows for part in self._state.parts.values())

    def part(self, name: str) -> Part:
        return self._state.parts.setdefault(name, Part(len(self._state.parts)))

    def add_page(self, part: Part, lines: list[str], reached: int, next_token: str | None) -> None:
        """The lines reach the disk before the state that counts them."""
        with self._path(part).open("ab") as file:
            file.truncate(part.size)
            part.size += file.write(gzip.compress("".join(lines).encode(), compresslevel=1))
            file.flush()
            os.fsync(file.fileno())
        part.rows, part.reached = part.rows + len(lines), max(part.reached, reached)
        part.token, part.is_done = next_token, next_token is None
        write_atomically(self._folder / _STATE, msgspec.json.encode(self._state))

    def publish(self, target: Path, header: str, sections: Iterable[Iterable[Part]]) -> None:
        """Write each section's parts, merged by time. The file gets its name only once it is whole."""
        draft = self._folder / "draft.gz"
        with draft.open("wb") as file:
            with gzip.open(file, "wt", compresslevel=6, encoding="utf-8", newline="") as text:
                text.write(header)
                for parts in sections:
                    text.writelines(self._merged(parts))
            file.flush()
            os.fsync(file.fileno())
        when_free(lambda: draft.replace(target))
        self.forget()

    def forget(self) -> None:
        (self._folder / _STATE).unlink(missing_ok=True)

    def _merged(self, parts: Iterable[Part]) -> Iterator[str]:
        with ExitStack() as stack:
            files = [stack.enter_context(gzip.open(self._path(p), "rt", encoding="utf-8")) for p in parts]
            yield from merge(*files, key=lambda line: line[:_TIME_WIDTH])

    def _path(self, part: Part) -> Path:
        return self._folder / f"{part.number}.gz"

    def _is_whole(self, part: Part) -> bool:
        return not part.size or self._path(part).stat().st_size >= part.size


def work_folder(target: Path) -> Path:
    return target.with_name(f"{target.name}.download")


def _belongs_to_a_download(path: Path) -> bool:
    """macOS leaves a .DS_Store in any folder that is opened in the Finder."""
    return path.suffix == ".gz" or path.name in (_LOCK, ".DS_Store") or _STATE in path.name


@contextmanager
def open_spool(target: Path, request: str, end: int) -> Iterator[Spool]:
    """The folder is removed afterwards, unless it has something to resume from."""
    folder = work_folder(target)
    folder.mkdir(exist_ok=True)
    if not all(map(_belongs_to_a_download, folder.iterdir())):
        raise Failure(f"{folder} is in the way of the download. Move it, or choose another --out")
    try:
        lock = FileLock(folder / _LOCK, blocking=False).acquire()
    except Timeout:
        raise Failure(f"another `tws fetch` is writing {target}") from None
    try:
        with lock:
            yield Spool(folder, request, end)
    finally:
        if not (folder / _STATE).exists():
            shutil.rmtree(folder, ignore_errors=True)
