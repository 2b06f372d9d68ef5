"""A zip is read as a folder, so that a publisher's download plays as it came. `a.zip/b.csv` is a path."""

import re
from pathlib import Path
from typing import IO
from zipfile import BadZipFile, ZipFile, ZipInfo

from tws.files.sheets import is_sheet
from tws.files.text import BadFile

_ZIP = b"PK\x03\x04"
_IN_EVERY_WORKBOOK = {"[Content_Types].xml", "mimetype"}
_PAPERWORK = re.compile(r"(^|/)\.(?!/)|readme|licen[cs]e|symbology|\.(json|md|pdf)$", re.I)


def files_in(path: Path) -> list[Path]:
    """The recordings in a zip. Any other path stands for itself."""
    try:
        if not _is_zip(path) or is_sheet(path):
            return [path]
        with ZipFile(path) as archive:
            if _IN_EVERY_WORKBOOK.intersection(archive.namelist()):
                raise BadFile(path, "this is a document, but no workbook; save it as CSV")
            found = list(_members(path, archive))
    except BadZipFile:
        raise BadFile(
            path, "it is truncated or damaged: a zip ends with an index, and this has none"
        ) from None
    except (OSError, ValueError):
        return [path]  # opening it will say why
    if not found:
        raise BadFile(path, "it holds no recording")
    return found


def files_beside(path: Path) -> list[Path]:
    holder = _zip_holding(path)
    found = files_in(holder) if holder else path.parent.glob("*")
    return sorted(other for other in found if other.parent == path.parent)


def open_file(path: Path) -> tuple[IO[bytes], int]:
    """The file and its size."""
    if holder := _zip_holding(path):
        with ZipFile(holder) as archive:
            if member := _members(holder, archive).get(path):
                return archive.open(member.filename), member.file_size
        raise BadFile(path, f"{holder.name} holds no such file")
    if path.exists() and not path.is_file():
        raise BadFile(path, "a recording is a file, not a folder or a pipe")
    size = path.stat().st_size
    return path.open("rb"), size


def _is_zip(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_ZIP)) == _ZIP


def _zip_holding(path: Path) -> Path | None:
    return next(filter(_is_zip, path.parents), None)


def _members(path: Path, archive: ZipFile) -> dict[Path, ZipInfo]:
    return {
        path / member.filename.lstrip("/"): member
        for member in archive.infolist()
        if not (member.is_dir() or _PAPERWORK.search(member.filename))
    }
