"""Messages that came ahead of their turn."""

from tws.engine.fix.wire import Message
from tws.model.limits import MAX_MESSAGE_BYTES
from tws.model.times import SECOND

_PATIENCE = 10 * SECOND  # how long to wait for a resend that makes no progress, before asking again


class Gap:
    def __init__(self) -> None:
        self._early: dict[int, tuple[Message, bool]] = {}
        self._size = 0
        self._asked_through = 0
        self._progress = (0, 0)  # the number that was expected, and since when

    def hold(self, seq: int, message: Message, *, is_answered: bool) -> None:
        """What does not fit is dropped: we ask for everything after the gap, so it will come again."""
        if seq not in self._early and self._size + message.size <= MAX_MESSAGE_BYTES:
            self._early[seq] = message, is_answered
            self._size += message.size

    def release(self, seq: int) -> tuple[Message, bool] | None:
        """The message with this number, and whether it was answered when it came."""
        held = self._early.pop(seq, None)
        if held:
            self._size -= held[0].size
        return held

    def skip(self, first: int, resume_at: int) -> None:
        skipped = range(first, resume_at)
        for seq in [seq for seq in min(skipped, self._early.keys(), key=len) if seq in skipped]:
            self.release(seq)

    def should_ask(self, expected: int, seq: int, now: int) -> bool:
        """One request covers a gap, however many messages arrive beyond it."""
        if expected != self._progress[0]:
            self._progress = expected, now
        if expected <= self._asked_through and now - self._progress[1] < _PATIENCE:
            return False
        self._asked_through, self._progress = seq, (expected, now)
        return True
