"""Work that waits for the engine. It runs beside the screen, so that a slow link does not freeze it."""

import asyncio
import time
from collections.abc import Callable, Coroutine
from typing import Any

from textual.app import App
from textual.worker import WorkType

from tws.model.reasons import Failure, Refusal

_GROUP = "engine"
_PATIENCE = 1.0  # seconds from the start of a piece of work, after which keys no longer wait for it
_CHECK_EVERY = 0.002  # seconds

Work = Coroutine[Any, Any, object]


class EngineWork:
    def __init__(self, app: App[Any], on_done: Callable[[Refusal | Failure | None], None]) -> None:
        """`on_done` is called after each piece of work, with the reason if it did not succeed."""
        self._app = app
        self._on_done = on_done
        self._unfinished: dict[Work, float] = {}  # with the time at which each was spawned
        self._not_started: set[Work] = set()

    @property
    def is_pending(self) -> bool:
        return bool(self._unfinished)

    def spawn(self, work: Work) -> None:
        async def run() -> None:
            self._not_started.discard(work)
            try:
                await work
            except (Refusal, Failure) as problem:
                self._on_done(problem)
            else:
                self._on_done(None)
            finally:
                del self._unfinished[work]

        if self._app.is_running:
            self._not_started.add(work)
            self._unfinished[work] = time.monotonic()
            start: WorkType[None] = run
            self._app.run_worker(start, group=_GROUP)
        else:
            work.close()

    async def catch_up(self) -> bool:
        """Wait until recent work has finished, or has opened a dialog. Returns whether there was any."""
        app, screen, has_waited = self._app, self._app.screen, False
        deadline = time.monotonic() + _PATIENCE
        while app.screen is screen and time.monotonic() < min(deadline, self._latest_start() + _PATIENCE):
            has_waited = True
            await asyncio.sleep(_CHECK_EVERY)
        return has_waited

    def cancel(self) -> None:
        self._app.workers.cancel_group(self._app, _GROUP)
        for work in self._not_started:
            work.close()  # or Python would warn that it was never awaited

    def _latest_start(self) -> float:
        return max(self._unfinished.values(), default=float("-inf"))
