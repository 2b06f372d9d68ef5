"""The engine's clock: real, sped up, paused or manual."""

import time

from tws.model.times import LATEST, SECOND

MAX_SPEED = 100_000
_LEAST_SLEEP = SECOND // 2  # a smaller difference between the system's two clocks is only jitter
_LEAST_LAG = SECOND // 2  # of real time, by which the market is behind before it is said not to keep up
_LEAST_GAP = 10 * SECOND  # a running engine reads its clock several times a second


class Clock:
    def __init__(self, start: int, speed: float, *, manual: bool) -> None:
        self.manual = manual
        self.set(start, 0.0 if manual else speed)

    def set(self, now: int, speed: float) -> None:
        self.speed = speed
        self._origin, self._since, self._wall_since = now, time.monotonic_ns(), time.time_ns()
        self._slept = 0
        self._last_look = now
        self.actual_speed: float | None = None  # while the market cannot keep up
        self._measured = now, self._since

    def measure(self, reached: int) -> None:
        """Given the time that the market has reached, find about once a second how fast it really goes."""
        (before, then), real = self._measured, time.monotonic_ns()
        if real - then >= SECOND:
            is_behind = self.speed and self.now() - reached > self.speed * _LEAST_LAG
            self.actual_speed = float(f"{(reached - before) / (real - then):.2g}") if is_behind else None
            self._measured = reached, real

    def now(self) -> int:
        # The wall clock is read first, so that a pause between the two readings cannot look like a sleep.
        wall, elapsed = time.time_ns(), time.monotonic_ns() - self._since
        if self.speed == 1:
            # The monotonic clock stands still while the computer sleeps, and the wall clock does not.
            # The wall clock can also be set back, which engine time must not follow.
            slept = wall - self._wall_since - elapsed
            if slept > self._slept + _LEAST_SLEEP:
                self._slept = slept
        return min(self._origin + self._slept + int(elapsed * self.speed), LATEST - 1)

    def look(self) -> tuple[int, int | None]:
        """The time now and, at speed 1, the time of the last look if there has been a gap since."""
        before, now = self._last_look, self.now()
        self._last_look = now
        return now, before if self.speed == 1 and now - before > _LEAST_GAP else None

    def seconds_until(self, due: int) -> float:
        """How many real seconds the running clock takes to reach this time."""
        return (due - self.now()) / SECOND / self.speed
