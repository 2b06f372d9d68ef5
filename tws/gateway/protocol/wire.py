"""A message is a four-byte length, then text fields that each end in a zero byte."""

import datetime
import re
from decimal import Decimal

from tws.gateway.protocol.codes import ApiError, Code
from tws.ibkr.times import END_OF_DAY, read_time

Field = str | int | Decimal | None

UNSET = "1.7976931348623157E308"  # where an empty field would be read as zero

_UNSET_INTEGER = 2**31 - 1
_INTEGER = re.compile(r"[+-]?\d{1,10}", re.ASCII)
_NUMBER = re.compile(r"[+-]?(?=\.?\d)\d{0,40}(\.\d{0,60})?([eE][+-]?\d{1,3})?", re.ASCII)
# Clients work in binary floats, so 0.1 + 0.2 arrives as 0.30000000000000004.
_FLOAT_NOISE = Decimal("1e-9")
_LONGEST_TEXT = 1000


def encode(*fields: Field) -> bytes:
    body = "".join([f"{_text(field)}\0" for field in fields]).encode(errors="replace")
    return len(body).to_bytes(4) + body


def _text(field: Field) -> str:
    if isinstance(field, str):
        return field.replace("\0", " ")
    if isinstance(field, int):
        return f"{field:d}"
    return "" if field is None else f"{field:f}"


def escaped(text: str) -> str:
    """For the fields in which clients undo backslash escapes."""
    return text.encode("unicode-escape").decode()


def blank(count: int) -> tuple[None, ...]:
    """So many fields that mean nothing here."""
    return (None,) * count


class Fields:
    """A message's fields, read in order. Raises ApiError if one is missing or is not what it should be."""

    def __init__(self, body: bytes) -> None:
        self._fields = iter(body.decode(errors="replace").split("\0")[:-1])

    def text(self) -> str:
        field = next(self._fields, None)
        if field is None:
            raise ApiError(Code.UNREADABLE, "the message ends too soon")
        if len(field) > _LONGEST_TEXT:
            raise ApiError(Code.UNREADABLE, f"a field is at most {_LONGEST_TEXT:,} characters long")
        return field

    def word(self) -> str:
        return self.text().strip().upper()

    def skip(self, count: int = 1) -> None:
        for _ in range(count):
            self.text()

    def integer(self) -> int:
        """Zero if it is empty or unset."""
        text = self.text() or "0"
        if not _INTEGER.fullmatch(text) or abs(int(text)) > _UNSET_INTEGER:
            raise ApiError(Code.UNREADABLE, f"{text[:40]!r} is not a 32-bit whole number")
        return int(text) if int(text) != _UNSET_INTEGER else 0

    def time(self, if_only_a_date: datetime.time = END_OF_DAY) -> int | None:
        text = self.text()
        try:
            return read_time(text, if_only_a_date) if text else None
        except ValueError as error:
            raise ApiError(Code.INVALID, str(error)) from None

    def flag(self) -> bool:
        return is_on(self.text())

    def number(self) -> Decimal | None:
        text = self.text()
        if not text or text.upper().replace("+", "") == UNSET:
            return None
        if not _NUMBER.fullmatch(text) or abs(Decimal(text)) >= 10**12:
            raise ApiError(Code.UNREADABLE, f"{text[:40]!r} is not a usable number")
        return Decimal(text).quantize(_FLOAT_NOISE).normalize()


def is_on(text: str) -> bool:
    return text.strip().lower() not in ("", "0", "false")
