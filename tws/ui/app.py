"""The Textual application: its theme, its input and its background work."""

import gc
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import ClassVar

from textual import events
from textual.actions import ActionParseResult
from textual.app import App
from textual.dom import DOMNode
from textual.widgets import Input

from tws.desk.desk import Desk
from tws.desk.events import Alert
from tws.desk.trader import Trader
from tws.files.text import printable
from tws.model.commands import SetSpeed
from tws.model.events import Event
from tws.model.reasons import Failure, Refusal
from tws.signals import call_on_signals
from tws.ui.config.preferences import Preferences
from tws.ui.config.themes import load_theme
from tws.ui.dialogs.help import risk_notice
from tws.ui.dialogs.text import TextDialog
from tws.ui.engine_work import EngineWork
from tws.ui.frames import Frames
from tws.ui.keyboard.decoding import install_decoder
from tws.ui.keyboard.guard import KeyGuard, Silence
from tws.ui.keyboard.input_queue import InputQueue
from tws.ui.main_screen import MainScreen
from tws.ui.state.workspace import Workspace

_ENGINE_WAIT = 0.015  # seconds
_BURST_WAIT = 0.1  # seconds; the keys of a burst share a frame
_POLL = 1.0  # seconds
_BY_WORDS = "bf\x7f"  # with alt, these move over or erase a word


class WorkstationApp(App[None], inherit_bindings=False):
    TITLE = "tws"
    CSS_PATH = "app.tcss"
    ENABLE_COMMAND_PALETTE: ClassVar[bool] = (
        False  # the `palette` action opens it, on keys that can be rebound
    )

    def __init__(self, desk: Desk, trader: Trader, preferences: Preferences) -> None:
        super().__init__()
        self.animation_level = "none"
        self.warnings: Sequence[str] = ()  # what the engine said about its files as it started
        self.held_speed: float | None = None  # for a clock that waits until the trader can see the market
        self._is_shown = False
        self.engine_work = EngineWork(self, self._on_work_done)
        self.workspace = Workspace(desk, trader, preferences, self.engine_work.spawn, self._on_announced)
        self.input_queue = InputQueue(
            self, self._deliver, self._on_input_handled, lambda: self.frames.suspended()
        )
        theme = load_theme(preferences.theme, preferences.folder)
        self.register_theme(theme)
        self.set_reactive(App.theme, theme.name)
        self.stylesheet.set_variables(self.get_css_variables())

    @cached_property
    def main_screen(self) -> MainScreen:
        return MainScreen(self.workspace)

    @cached_property
    def frames(self) -> Frames:
        return Frames(self, self.main_screen)

    @cached_property
    def _guard(self) -> KeyGuard:
        until_handled = self.input_queue.until_handled
        return KeyGuard(self.main_screen, self.workspace, self.engine_work, self._deliver_key, until_handled)

    def get_default_screen(self) -> MainScreen:
        return self.main_screen

    def on_load(self) -> None:
        """The engine works out the first quotes while the screen is being built."""
        workspace = self.workspace
        workspace.data.follow((workspace.selection.symbol, *workspace.watchlists.first_symbols))

    def on_mount(self) -> None:
        self.set_keymap(self.workspace.keymap.for_textual())
        self.set_interval(_POLL, self.workspace.poll)
        self.call_after_refresh(self._on_first_frame)

    def _on_first_frame(self) -> None:
        """Until now the panes were still being laid out, which is dear behind a dialog. Keys have waited."""
        self._is_shown = True
        if self.workspace.memory.accepted_risk:
            self._begin()
        else:
            self.push_screen(risk_notice(), self._on_risk_answered)
        self.run_worker(self.input_queue.run())

    def on_unmount(self) -> None:
        self.frames.cancel()
        self.engine_work.cancel()

    async def run_until_quit(self) -> None:
        """A signal to end, or the loss of the terminal, restores the terminal as quitting does."""
        call_on_signals(self.exit)
        install_decoder(self._is_used_with_alt)
        gc.freeze()  # or each full collection would search all that was imported, and drop a frame
        await self.run_async()

    def _on_work_done(self, problem: Refusal | Failure | None) -> None:
        if problem:
            self.workspace.log.say(str(problem), "down")
        self.frames.request(_ENGINE_WAIT)

    async def run_action(
        self,
        action: "str | ActionParseResult",
        default_namespace: DOMNode | None = None,
        namespaces: Mapping[str, DOMNode] | None = None,
    ) -> bool:
        """An action that is refused tells the trader why."""
        try:
            return await super().run_action(action, default_namespace, namespaces)
        except (Failure, Refusal) as problem:
            self.workspace.log.say(str(problem), "down")
            return True

    # Input

    async def on_event(self, event: events.Event) -> None:
        if isinstance(event, events.MouseEvent) and not self._is_shown:
            return  # a click on a blank screen was not aimed at whatever appears there
        if isinstance(event, events.InputEvent | events.Paste) and not event.is_forwarded:
            self.input_queue.put(event)
        else:
            await super().on_event(event)

    def on_app_focus(self, event: events.AppFocus) -> None:
        self.main_screen.clicks.focused_at = event.time

    def _is_used_with_alt(self, character: str) -> bool:
        is_typing = any(isinstance(screen.focused, Input) for screen in self.screen_stack[-1:])
        if character in _BY_WORDS and is_typing:
            return True
        key = f"alt+shift+{character.lower()}" if character.isupper() else f"alt+{character}"
        return any(key in keys for keys in self.workspace.keymap.keys.values())

    async def _deliver(self, event: events.Event) -> None:
        if isinstance(event, events.Key | events.Paste):
            self.frames.hold()
            self.app_focus = True
            self.main_screen.restore_focus()
        if isinstance(event, events.Key):
            self.workspace.log.mark_read()
            await self._read_key(event)
        elif isinstance(event, Silence):
            await self._guard.on_silence(event)
        elif not isinstance(event, events.MouseEvent) or self.main_screen.clicks.admits(event, self.screen):
            if isinstance(event, events.Paste) and self.screen is not self.main_screen:
                event.text = printable(" ".join(event.text.split()))  # a search shows it as it is
            if not isinstance(event, events.MouseMove):
                self._guard.on_other_input()
            await super().on_event(event)

    async def _read_key(self, key: events.Key) -> None:
        """With the panes hidden, nobody can see what a key would send, or that it waits for Enter."""
        keymap = self.workspace.keymap
        is_blind = self.screen is self.main_screen and self.main_screen.is_too_small
        if not is_blind or key.key in keymap.hotkeys:  # a hotkey always runs the same line
            await self._guard.on_key(key)
            return
        self._guard.on_other_input()
        if keymap.is_bound("quit", key.key):
            self.main_screen.perform("quit")

    async def _deliver_key(self, event: events.Key) -> None:
        if not self._handle_anywhere(event):
            await super().on_event(event)

    def _handle_anywhere(self, key: events.Key) -> bool:
        """Deal with the keys that work over a dialog too. Returns whether the key is used up."""
        keymap, screen = self.workspace.keymap, self.screen
        if key.key == "ctrl+c":
            if screen.get_selected_text():
                screen.action_copy_text()
                screen.clear_selection()
                return True
            is_copying = isinstance(self.focused, Input) and not self.focused.selection.is_empty
            if is_copying or self.focused is self.main_screen.command_line.input:
                return False
        if keymap.is_bound("quit", key.key) and not key.is_printable:
            self.main_screen.perform("quit")
            return True
        if isinstance(screen, TextDialog) and not screen.is_question and keymap.is_bound("command", key.key):
            screen.dismiss()
        return False

    def _on_input_handled(self, is_last: bool) -> None:
        if not is_last:
            self.frames.request(_BURST_WAIT)
            return
        # If a key has sent an order, one frame can usually show both the key and the engine's answer.
        self.frames.request(_ENGINE_WAIT if self.engine_work.is_pending else 0)

    def _on_announced(self, event: Event) -> None:
        if isinstance(event, Alert):
            self.bell()
        if self.is_running:
            self.frames.show_message()

    def _begin(self) -> None:
        """The market is now in view."""
        for number, warning in enumerate(self.warnings, 1):
            count = f" ({number} of {len(self.warnings)}; the log has them all)" * (len(self.warnings) > 1)
            self.workspace.log.say(warning.removeprefix("tws: ") + count, "warning")
        if self.held_speed:
            self.engine_work.spawn(self.workspace.desk.ask(SetSpeed(speed=self.held_speed)))

    def _on_risk_answered(self, key: str | None) -> None:
        workspace = self.workspace
        if key != "enter":
            self.exit()
            return
        workspace.memory.accepted_risk = True
        workspace.memory.save(workspace.preferences.folder)
        self._begin()
        if workspace.desk.settings.overnight:
            workspace.log.say("set overnight on: plain orders and stops work at night", "up")
