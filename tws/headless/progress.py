"""Tells standard error how far a recording has played, once a run has lasted long enough to wonder."""

import sys
import time
from collections.abc import Callable

from tws.desk.reporting.printing import stamp
from tws.model.events import ClockUpdate, Event

_INTERVAL = 1.0  # real seconds


class Progress:
    """It prints whole lines, at most one for each percent, so that they read well in a log."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._quiet_until = clock() + _INTERVAL
        self._shown = 0

    def on_event(self, event: Event) -> None:
        if not isinstance(event, ClockUpdate) or event.progress is None:
            return
        percent = round(event.progress * 1000) // 10
        is_due = self._clock() >= self._quiet_until or (percent == 100 and self._shown)
        if is_due and percent > self._shown:
            self._shown, self._quiet_until = percent, self._clock() + _INTERVAL
            print(f"tws: replayed {percent}%, to {stamp(event.time)}", file=sys.stderr, flush=True)
