"""The engine's clock: real, sped up, paused or manual."""

import time

from tws.model.times import LATEST, SECOND

MAX_SPEED = 100_000


class Clock:
    def __init__(self, start: int, speed: float, *, manual: bool) -> None:
        self.manual = manual
        self.set(start, 0.0 if manual else speed)

    def set(self, now: int, speed: float) -> None:
        self.speed = speed
        self._origin, self._since = now, time.monotonic_ns()

    def now(self) -> int:
        return min(self._origin + int((time.monotonic_ns() - self._since) * self.speed), LATEST - 1)

    def seconds_until(self, due: int) -> float:
        """How many real seconds the running clock takes to reach this time."""
        return (due - self.now()) / SECOND / self.speed
