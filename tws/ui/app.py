"""The Textual application: it passes input to the workstation, and paints it ten times a second."""

import asyncio
import gc
import re
import signal
from contextlib import suppress
from typing import ClassVar

from textual import events
from textual.app import App, ComposeResult
from textual.color import Color

from tws.ui.canvas import Canvas
from tws.ui.surface import Click, Surface
from tws.ui.theme import Theme
from tws.ui.workstation import Workstation

_FRAME = 0.1  # seconds
_SOONEST = 0.004  # to wait before an extra frame, so that a burst of keys or events shares one
_MODIFIER = re.compile(r"(left|right|iso)_\w+|\w+_lock")


class WorkstationApp(App[None], inherit_bindings=False):
    TITLE = "tws"
    ENABLE_COMMAND_PALETTE: ClassVar[bool] = False
    CSS = """
    Screen { layers: panes prompt dialog; overflow: hidden; }
    #prompt { layer: prompt; }
    #dialog { layer: dialog; }
    """

    def __init__(self, workstation: Workstation) -> None:
        super().__init__()
        self.workstation = workstation
        self.canvases = {name: Canvas(name, self._click, self._scroll) for name in workstation.surface_names}
        self._colours: tuple[Theme, Theme] | None = None  # the theme, and its faded form
        self._is_frame_due = False

    def compose(self) -> ComposeResult:
        yield from self.canvases.values()

    def on_mount(self) -> None:
        station = self.workstation.station
        station.repaint, station.ring, station.leave = self._paint_soon, self.bell, self.exit
        self.set_interval(_FRAME, self.paint)
        self.paint()

    def on_resize(self) -> None:
        self._paint_soon()

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.Key):
            if key := _key_of(event):
                self.workstation.press(key)
        elif isinstance(event, events.Paste):
            self.workstation.paste(event.text)
        else:
            await super().on_event(event)
            return
        self._paint_soon()
        # What the key started gets to open its question before the next key is read.
        await asyncio.sleep(0)

    def paint(self) -> None:
        self._is_frame_due = False
        if not self.is_running:
            return
        station = self.workstation.station
        shown = self.workstation.frame(self.size)
        if self._colours is None or self._colours[0] is not station.theme:
            self._colours = station.theme, station.theme.faded()
            self.screen.styles.background = Color(*station.theme.colours["background"])
        theme, faded = self._colours
        behind = faded if station.dialog and station.dialog.fades else theme
        for name, canvas in self.canvases.items():
            if name in shown:
                canvas.show(*shown[name], theme if name == "dialog" else behind)
            else:
                canvas.hide()

    async def run_until_quit(self) -> None:
        """Being told to end, or losing the terminal, puts the terminal back as quitting does."""
        for name in ("SIGTERM", "SIGHUP", "SIGINT"):
            with suppress(NotImplementedError, AttributeError):
                asyncio.get_running_loop().add_signal_handler(getattr(signal, name), self.exit)
        gc.freeze()  # or each full collection would search all that was imported, and drop a frame
        await self.run_async()

    def _paint_soon(self) -> None:
        if not self._is_frame_due:
            self._is_frame_due = True
            asyncio.get_running_loop().call_later(_SOONEST, self.call_later, self.paint)

    def _click(self, surface: Surface, click: Click, command: str) -> None:
        self.workstation.click(surface, click, command)
        self._paint_soon()

    def _scroll(self, surface: Surface, rows: int) -> None:
        self.workstation.scroll(surface, rows)
        self._paint_soon()


def _key_of(event: events.Key) -> str:
    """As keys are bound. Terminals with the kitty protocol tell more than that: even a press of shift."""
    unshifted = event.key.removeprefix("shift+")
    if unshifted in ("space", "backspace", "enter"):
        return unshifted
    if event.is_printable and not event.key.startswith("alt+"):
        return event.character or ""
    if len(unshifted) == 1:
        return unshifted.upper()
    return "" if _MODIFIER.fullmatch(event.key.rpartition("+")[2]) else event.key
