"""Noticing that this process was frozen, by a signal, a debugger or a sleeping laptop."""

import asyncio
import time
from collections.abc import Callable

LONGEST_PAUSE = 5.0  # real seconds; the engine waits no longer than this for a desk
_BEAT = 1.0


class FreezeDetector:
    """Calls `on_frozen` after a freeze. Call `check` before acting on a message, which may be stale."""

    def __init__(self, on_frozen: Callable[[], None]) -> None:
        self._on_frozen = on_frozen
        self._idle = _idle_time()
        self._timer: asyncio.TimerHandle | None = None

    def start(self) -> None:
        self.check()
        self._timer = asyncio.get_running_loop().call_later(_BEAT, self.start)

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()

    def check(self) -> None:
        before, self._idle = self._idle, _idle_time()
        if self._idle - before > _BEAT + LONGEST_PAUSE:
            self._on_frozen()


def _idle_time() -> float:
    """Grows while the process is not running. A monotonic clock would stand still during a sleep."""
    return time.time() - time.process_time()
