"""When the main screen is drawn: ten times a second, and at once after a key or a message."""

import asyncio
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from textual.app import App

from tws.ui.main_screen import MainScreen

_INTERVAL = 0.1  # seconds
_SLOWER_BEHIND_DIALOG = 5  # Textual then paints the whole screen for any change
_AFTER_MESSAGE = 0.01  # seconds
_LONGEST_GAP = 0.25  # seconds between frames while keys keep coming


class Frames:
    def __init__(self, app: App[None], screen: MainScreen) -> None:
        self._screen = screen
        self._app = app
        self._next: asyncio.TimerHandle | None = None
        self._held = ExitStack()
        self._has_message = self._was_bars_only = self._is_suspended = False
        self._drawn_at = time.monotonic()

    def request(self, delay: float = 0) -> None:
        """Draw a frame within this many seconds. Requests that come close together share one."""
        loop = asyncio.get_running_loop()
        if self._next is None or loop.time() + delay < self._next.when():
            self.cancel()
            self._next = loop.call_later(delay, self._app.call_later, self._draw_next)

    def show_message(self) -> None:
        """Draw the bars first, so that the answer to an order does not wait for the panes."""
        self._has_message = True
        self.request(_AFTER_MESSAGE if self._was_bars_only else 0)

    def hold(self) -> None:
        """Paint nothing until the next frame, so that a change of focus does not get a frame of its own."""
        self._held.enter_context(self._app.batch_update())

    @contextmanager
    def suspended(self) -> Iterator[None]:
        """Draw no frames while a key is being handled.

        The next key waits until no widget has a message left. On a slow machine, frames would send new ones
        so often that this never came about.
        """
        if time.monotonic() > self._drawn_at + _LONGEST_GAP:
            self.draw()
        self._is_suspended = True
        try:
            yield
        finally:
            self._is_suspended = False

    def cancel(self) -> None:
        if self._next:
            self._next.cancel()
            self._next = None

    def draw(self, *, bars_only: bool = False) -> None:
        screen = self._screen
        self.cancel()
        if not screen.is_attached:
            return
        self._drawn_at = time.monotonic()
        self.hold()
        held, self._held = self._held, ExitStack()
        if bars_only:
            screen.redraw_bars()
        else:
            screen.redraw()
        # Each widget tells the screen what to repaint in a message. Painting resumes behind those messages,
        # so that the frame is painted whole and once.
        screen.grid.call_later(screen.call_later, self._paint, held)
        interval = _INTERVAL if self._app.screen is screen else _INTERVAL * _SLOWER_BEHIND_DIALOG
        self.request(_AFTER_MESSAGE if bars_only else interval)

    def _draw_next(self) -> None:
        if self._is_suspended:
            self.cancel()  # a frame is asked for again once the keys have been handled
            return
        # During a run of messages, every other frame is still a whole one.
        bars_only = self._has_message and not self._was_bars_only
        self._has_message, self._was_bars_only = False, bars_only
        self.draw(bars_only=bars_only)

    def _paint(self, held: ExitStack) -> None:
        held.close()
        self._app.screen.check_idle()
