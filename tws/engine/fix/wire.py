"""Messages as bytes: framing, length, checksum and timestamps."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime
from enum import Enum, auto
from functools import lru_cache

from tws.engine.fix import tags
from tws.model.limits import MAX_MESSAGE_BYTES
from tws.model.times import MILLISECOND, SECOND, from_datetime

VERSION = "FIX.4.2"
SOH = "\x01"

# A field whose value is None is left out.
Fields = Iterable[tuple[int, object]]

_START = re.compile(rb"8=FIX[^\x01]{0,16}\x019=(\d{1,20})\x01")
_LONGEST_START = 48
_TRAILER = re.compile(rb"\x0110=([^\x01]{0,8})\x01")
_TAG = re.compile(r"-?[0-9]{1,9}")
_COUNT = re.compile(r"[0-9]{1,18}")
_TIMESTAMP = re.compile(r"([0-9]{8}-[0-9]{2}:[0-9]{2}):([0-5][0-9]|60)(?:\.([0-9]{1,9}))?")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")

# A data field may hold any byte, so the field before it gives its length.
_DATA_AFTER = {93: 89} | {length: length + 1 for length in (90, 95, 212, *range(348, 365, 2), 445)}


class Message:
    """Fields in the order they came. Latin-1 maps bytes to text one for one, so values echo exactly."""

    def __init__(self, fields: list[tuple[int, str]], size: int) -> None:
        self.fields = fields
        self.size = size
        self.type = fields[2][1]
        self._first = dict(reversed(fields))

    def __getitem__(self, tag: int) -> str:
        return self._first[tag]

    def get(self, tag: int) -> str | None:
        return self._first.get(tag)

    def flag(self, tag: int) -> bool:
        return self.get(tag) == "Y"

    @property
    def seq(self) -> int | None:
        text = self.get(tags.MSG_SEQ_NUM) or ""
        return int(text) if _COUNT.fullmatch(text) else None


class Unreadable(Enum):
    GARBLED = auto()
    TOO_LARGE = auto()


class Decoder:
    """Finds messages in a stream, however it is split. It keeps no more than one unfinished message."""

    def __init__(self) -> None:
        self._buffer = bytearray()
        self._searched = 0  # no trailer starts before this

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def pop(self) -> Message | Unreadable | None:
        """The next thing in the stream, or None until more is fed."""
        buffer = self._buffer
        start = _START.search(buffer)
        noise = start.start() if start else len(buffer) - _LONGEST_START
        if noise > 0:
            self._take(noise)
            return Unreadable.GARBLED
        if start is None:
            return None
        body_ends = start.end() + int(start[1])
        if body_ends > MAX_MESSAGE_BYTES:
            self._take(start.end())
            return Unreadable.TOO_LARGE
        # With a wrong length, everything up to the next checksum is lost.
        trailer = _TRAILER.search(buffer, max(body_ends - 1, self._searched))
        if trailer is None:
            self._searched = len(buffer) - _LONGEST_START
            if self._searched <= MAX_MESSAGE_BYTES:
                return None
            self._take(len(buffer))
            return Unreadable.TOO_LARGE
        is_sound = trailer.start() + 1 == body_ends and trailer[1] == _checksum(buffer[:body_ends])
        frame = self._take(trailer.end())
        return (is_sound and _parse(frame.decode("latin-1"))) or Unreadable.GARBLED

    def _take(self, size: int) -> bytearray:
        taken, self._searched = self._buffer[:size], 0
        del self._buffer[:size]
        return taken


def _parse(text: str) -> Message | None:
    fields: list[tuple[int, str]] = []
    at, data_tag, data_size = 0, None, 0
    while at < len(text):
        equals = text.find("=", at)
        if equals < 0 or not _TAG.fullmatch(text, at, equals):
            return None
        tag = int(text[at:equals])
        end = equals + 1 + data_size if tag == data_tag else text.index(SOH, equals)
        if text[end : end + 1] != SOH:
            return None
        value = text[equals + 1 : end]
        fields.append((tag, value))
        at, data_tag = end + 1, None
        if tag in _DATA_AFTER and _COUNT.fullmatch(value):
            data_tag, data_size = _DATA_AFTER[tag], int(value)
    return Message(fields, len(text)) if fields[2][0] == tags.MSG_TYPE else None


def encode_fields(fields: Fields) -> bytes:
    """Every value goes out through here, so none can hold a delimiter and pass for another field."""
    texts = ((tag, str(value)) for tag, value in fields if value is not None)
    joined = "".join(
        [
            f"{tag}={text if text.isprintable() else _CONTROL.sub(' ', text)}\x01"
            for tag, text in texts
            if text
        ]
    )
    return joined.encode("latin-1", "replace")


def frame(body: bytes) -> bytes:
    """A whole message, from its encoded fields: MsgType first."""
    head = b"8=%s\x019=%d\x01%s" % (VERSION.encode(), len(body), body)
    return b"%s10=%s\x01" % (head, _checksum(head))


def _checksum(data: bytes | bytearray) -> bytes:
    return b"%03d" % (sum(data) % 256)


def format_timestamp(time: int) -> str:
    second, nanos = divmod(time, SECOND)
    return f"{_format_second(second)}.{nanos // MILLISECOND:03d}"


@lru_cache(maxsize=16)
def _format_second(second: int) -> str:
    return f"{datetime.fromtimestamp(second, UTC):%Y%m%d-%H:%M:%S}"


def parse_timestamp(text: str | None) -> int | None:
    match = _TIMESTAMP.fullmatch(text or "")
    if match is None or (minute := _parse_minute(match[1])) is None:
        return None
    return minute + int(match[2]) * SECOND + int((match[3] or "").ljust(9, "0"))


@lru_cache(maxsize=16)
def _parse_minute(text: str) -> int | None:
    try:
        return from_datetime(datetime.strptime(text, "%Y%m%d-%H:%M").replace(tzinfo=UTC))
    except ValueError:
        return None
