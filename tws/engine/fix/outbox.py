"""Bytes on their way to one client."""

from collections import deque
from collections.abc import Iterator

_RESEND_WEIGHT = (
    1000  # bytes that a waiting resend counts as, so that a client cannot queue them without limit
)


class Outbox:
    """A resend is read from the store only as it is written, so a long one takes no memory."""

    def __init__(self) -> None:
        self.size = 0
        self._waiting: deque[bytes | Iterator[bytes]] = deque()

    def put(self, item: bytes | Iterator[bytes]) -> None:
        self._waiting.append(item)
        self.size += _weight(item)

    def take(self, enough: int) -> bytes:
        """Whole messages, until there are enough bytes or none are left."""
        taken = bytearray()
        while self._waiting and len(taken) < enough:
            first = self._waiting[0]
            data = first if isinstance(first, bytes) else next(first, b"")
            taken += data
            if data is first or not data:
                self.size -= _weight(self._waiting.popleft())
        return bytes(taken)

    def drop_resends(self) -> None:
        self._waiting = deque(item for item in self._waiting if isinstance(item, bytes))
        self.size = sum(map(_weight, self._waiting))


def _weight(item: bytes | Iterator[bytes]) -> int:
    return len(item) if isinstance(item, bytes) else _RESEND_WEIGHT
