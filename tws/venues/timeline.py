"""Engine time, and what is due when. Whoever owns the clock runs it forward."""

from collections.abc import Callable
from enum import IntEnum
from heapq import heapify, heappop, heappush
from itertools import count
from typing import NamedTuple

from tws.model.calendar import phase_at, trading_day


class Turn(IntEnum):
    """The order of things that are due at one instant."""

    EXPIRY = 0
    PHASE = 1
    OTHER = 2


class Due(NamedTuple):
    """When something will happen, in a form that can be stored."""

    time: int
    stamp: int  # of things that are due together, the one with the lowest goes first


class Timer:
    __slots__ = ("action",)

    def __init__(self, action: Callable[[], None]) -> None:
        self.action: Callable[[], None] | None = action


class Timeline:
    def __init__(self, now: int) -> None:
        self.now = now
        self.phase = phase_at(now)
        self.day = trading_day(now)
        self.last_stamp = 0
        self._due: list[tuple[int, Turn, int, int, Timer]] = []
        self._serial = count()  # after a restart, a new timer may have the stamp of one that is set again
        self._cancelled = 0

    def stamp(self) -> int:
        """A receipt time: later than every one before it, even on a stopped clock."""
        self.last_stamp += 1
        return self.last_stamp

    def at(self, time: int, action: Callable[[], None], turn: Turn = Turn.OTHER) -> Timer:
        timer = Timer(action)
        heappush(self._due, (time, turn, self.stamp(), next(self._serial), timer))
        return timer

    def after(self, delay: int) -> Due:
        return Due(self.now + delay, self.stamp())

    def when(self, due: Due, action: Callable[[], None]) -> Timer:
        """Like `at`. If it is set again after a restart, it keeps its turn among such timers."""
        timer = Timer(action)
        self.last_stamp = max(self.last_stamp, due.stamp)
        heappush(self._due, (due.time, Turn.OTHER, due.stamp, next(self._serial), timer))
        return timer

    def cancel(self, timer: Timer) -> None:
        if timer.action is None:
            return
        timer.action = None
        self._cancelled += 1
        # Far-off timers would otherwise stay in memory until their time.
        if self._cancelled > 64 and 2 * self._cancelled > len(self._due):
            self._due = [entry for entry in self._due if entry[-1].action is not None]
            heapify(self._due)
            self._cancelled = 0

    def next_due(self) -> int | None:
        due = self._due
        while due and due[0][-1].action is None:
            heappop(due)
            self._cancelled -= 1
        return due[0][0] if due else None

    @property
    def is_expiry_due(self) -> bool:
        """Whether orders are still open whose time is up. Very many end in several batches."""
        return self.next_due() == self.now and self._due[0][1] is Turn.EXPIRY

    def run_next(self, until: int) -> bool:
        """Run the next thing due by `until`, at its own time. With none, move to `until` and say so."""
        time = self.next_due()
        if time is None or time > until:
            self.now = max(self.now, until)
            return False
        timer = heappop(self._due)[-1]
        action, timer.action = timer.action, None
        assert action is not None
        self.now = max(self.now, time)
        action()
        return True
