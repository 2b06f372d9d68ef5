"""What the trader has been told: the log, and the one message that is showing."""

import time
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from tws.desk.events import Alert, LinkChange, Notice
from tws.model.events import Assigned, Correction, Event, FeedStatus, Fill, OrderUpdate
from tws.model.records import Status

MARKS = {"text": "›", "up": "✓", "warning": "!", "down": "✗"}
_KEPT = 1000
_SHOWN_FOR = {"text": 8, "up": 8, "warning": 30, "down": 30}  # seconds


class LogEntry(NamedTuple):
    number: int
    time: int
    text: str
    tone: str  # one of MARKS


class Prompt(NamedTuple):
    """What Enter would do after the letters that have been typed. It shows until the next key."""

    text: str
    style: str = "bold warning"


class MessageLog:
    def __init__(self, engine_time: Callable[[], int]) -> None:
        self.entries: list[LogEntry] = []  # newest first
        self.prompt: Prompt | None = None
        self._engine_time = engine_time
        self._numbers = count()
        self._message: LogEntry | None = None
        self._until = 0.0
        self._is_unread = False

    @property
    def message(self) -> LogEntry | None:
        return self._message if time.monotonic() < self._until else None

    def record(self, text: str, tone: str = "text", at: int | None = None) -> LogEntry:
        self.entries.insert(0, LogEntry(next(self._numbers), at or self._engine_time(), text, tone))
        del self.entries[_KEPT:]
        return self.entries[0]

    def say(self, text: str, tone: str = "text", at: int | None = None) -> None:
        """Log a message and show it. A warning stays in view until a key is pressed, whatever follows it."""
        item, is_bad = self.record(text, tone, at), tone in ("warning", "down")
        if is_bad or not (self._is_unread and self.message):
            self._message, self._until, self._is_unread = item, time.monotonic() + _SHOWN_FOR[tone], is_bad

    def mark_read(self) -> None:
        if self._is_unread:
            self._is_unread, self._until = False, min(self._until, time.monotonic() + 3)

    def clear(self) -> None:
        self._message = None


def tone_of(event: Event) -> str:
    if isinstance(event, OrderUpdate):
        return "down" if event.order.status is Status.REJECTED else "text"
    if isinstance(event, FeedStatus):
        return "down" if event.is_lost else "text"
    if isinstance(event, LinkChange):
        return "up" if event.up else "down"
    if isinstance(event, Alert | Notice | Assigned | Correction):
        return "warning"
    return "up" if isinstance(event, Fill) else "text"
