"""A recording's bytes and lines, unpacked as they are read."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from itertools import islice
from pathlib import Path
from types import ModuleType
from typing import IO, Any

from tws.files.extras import install_command
from tws.files.sheets import is_sheet, sheet_lines
from tws.files.text import BadFile, sniff_encoding
from tws.market.replay.files.archive import open_file

_CHUNK = 65536
_SHEET_LINES = 1024  # in a chunk
_ZSTD_CHUNK = 4096  # small, because nothing else limits what one chunk unpacks to
_ZSTD = (b"\x28\xb5\x2f\xfd", b"\x50\x2a\x4d\x18")  # a frame, or the index that pzstd puts first
_DAMAGE = (OSError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def require(package: str, path: Path) -> ModuleType:
    """Import an optional package, which this file needs."""
    try:
        return import_module(package.replace("-", "_"))
    except ImportError:
        raise BadFile(path, f"reading it needs the package {package}: {install_command(package)}") from None


class Stream:
    """An open file. `head` is how it begins, once unpacked. Read either `binary` or `text()`.

    A Parquet file or a workbook reads as CSV.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._is_sheet = is_sheet(path)
        try:
            self._file, self.size = open_file(path)
        except _DAMAGE as error:
            raise BadFile(path, f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
        self.position = 0  # in the file as it is stored
        self.binary = io.BufferedReader(_Chunks(self._chunks()), _CHUNK)
        try:
            self.head = self.binary.peek()
        except BadFile:
            self.close()
            raise

    def text(self) -> IO[str]:
        return io.TextIOWrapper(self.binary, sniff_encoding(self.head), errors="replace")

    def close(self) -> None:
        self._file.close()

    def _chunks(self) -> Iterator[bytes]:
        try:
            for chunk in self._unpack():
                self.position = self._file.tell()
                yield chunk
        except EOFError:
            raise BadFile(
                self.path, f"it is truncated: the packed data stops at byte {self.size:,}"
            ) from None
        except _DAMAGE as error:
            raise BadFile(self.path, f"it is damaged before byte {self._file.tell():,}: {error}") from None

    def _unpack(self) -> Iterator[bytes]:
        if self._is_sheet:
            lines = sheet_lines(self.path)
            return iter(lambda: "".join(islice(lines, _SHEET_LINES)).encode(), b"")
        file, magic = self._file, self._file.read(8)
        file.seek(0)
        unpacked: IO[bytes] | io.BufferedIOBase = file
        if magic.startswith(_ZSTD):
            return _zstd_chunks(file, require("zstandard", self.path))
        if magic.startswith(b"\x1f\x8b"):
            unpacked = gzip.GzipFile(fileobj=file)
        elif magic.startswith(b"BZh"):
            unpacked = bz2.BZ2File(file)
        elif magic.startswith(b"\xfd7zXZ"):
            unpacked = lzma.LZMAFile(file)  # noqa: SIM115 - it holds nothing but the file
        return iter(partial(unpacked.read, _CHUNK), b"")


def _zstd_chunks(file: IO[bytes], zstandard: ModuleType) -> Iterator[bytes]:
    """Frame by frame, because the package's own reader takes a truncated file for a whole one."""
    frame, gathered = None, bytearray()
    while data := file.read(_ZSTD_CHUNK):
        while data:
            frame = frame or zstandard.ZstdDecompressor().decompressobj()
            try:
                gathered += frame.decompress(data)
            except zstandard.ZstdError as error:
                raise ValueError(error) from None
            data, frame = (frame.unused_data, None) if frame.eof else (b"", frame)
        if len(gathered) >= _CHUNK:
            yield bytes(gathered)
            gathered.clear()
    if frame:
        raise EOFError
    yield bytes(gathered)


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._left = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        left = self._left or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(left))
        buffer[:count], self._left = left[:count], left[count:]
        return count
