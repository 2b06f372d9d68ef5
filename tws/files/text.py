"""Reading a text file, however Excel, Notepad or anything else saved it."""

import codecs
import os
import re
from pathlib import Path

from tws.model.reasons import Failure

MAX_FILE_BYTES = 256_000_000

# UTF-32's mark begins with UTF-16's, so it is tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive",
    (b"\x1f\x8b", b"\x28\xb5\x2f\xfd", b"\xfd7zXZ"): "a compressed file",
    (b"%PDF-",): "a PDF document",
    (b"{\\rtf",): "a rich text document",
    (b"SQLite format",): "a database",
}
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class BadFile(Failure):
    def __init__(self, path: Path | str, problem: str, line: int | None = None) -> None:
        super().__init__(f"{path}{f', line {line}' if line else ''}: {problem}")
        self.problem = problem
        self.line = line


def printable(text: str) -> str:
    """Outside text, with nothing in it that a terminal would obey."""
    return _CONTROL.sub("\ufffd", text)


def sniff_encoding(head: bytes) -> str:
    """The encoding of a file that begins with these bytes."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark: ASCII text has a zero in every other byte.
    pairs = len(head[:400]) // 2
    if pairs and head[1:400:2].count(0) > pairs * 0.6:
        return "utf-16-le"
    if pairs and head[0:400:2].count(0) > pairs * 0.6:
        return "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decode_text(data: bytes, name: Path | str) -> str:
    """The text, with every line ending as a newline."""
    for marks, kind in _NOT_TEXT.items():
        if data.startswith(marks):
            raise BadFile(name, f"this is {kind}; save it as CSV or plain text")
    # The padding shows up a last character that only looks like the start of one in UTF-8.
    encoding = sniff_encoding(data + b"\n")
    try:
        text = _decode_by_line(data) if encoding == "cp1252" else data.decode(encoding)
    except UnicodeDecodeError:
        raise BadFile(name, "this is not text in an encoding that tws reads; save it as UTF-8") from None
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        raise BadFile(name, "this is not text", text.count("\n", 0, text.index("\x00")) + 1)
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _decode_by_line(data: bytes) -> str:
    """One line in Windows-1252, such as one that another program added, must not garble those in UTF-8."""

    def decode(line: bytes) -> str:
        try:
            return line.decode("utf-8")
        except UnicodeDecodeError:
            return line.decode("cp1252")

    return "".join(map(decode, data.splitlines(keepends=True)))


def typed_path(text: str, folder: Path = Path()) -> Path:
    """A path that no shell has seen, so `~` has yet to become the home folder."""
    return folder / os.path.expanduser(text)  # noqa: PTH111 - pathlib's raises for a file such as ~old.csv


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise BadFile(path, f"cannot read it: {getattr(error, 'strerror', None) or error}") from None
    if len(data) > MAX_FILE_BYTES:
        raise BadFile(path, f"it is larger than {MAX_FILE_BYTES:,} bytes")
    return decode_text(data, path)
