"""Stands between the keyboard and the widgets, and carries out the `WordReader`'s verdict on each key."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple

from textual import events
from textual.screen import Screen

from tws.ui.config.actions import ACTIONS
from tws.ui.config.keymap import key_name
from tws.ui.dialogs.text import Paragraph, TextDialog
from tws.ui.keyboard.meaning import meaning_of
from tws.ui.keyboard.words import PLACES, YES, Press, Reading, Verdict, WordReader, spell
from tws.ui.main_screen import MainScreen
from tws.ui.state.workspace import Workspace

_DIRECTORY_WAIT = 1.0  # seconds


class Silence(events.InputEvent):
    """A pause has passed. It queues behind the keys, so it cannot overtake a letter that came in time."""


class _View(NamedTuple):
    """What a word's first letters may have changed, as keys, before it was known to be a word."""

    pane: str
    is_zoomed: bool
    symbol: str
    interval: str
    second_chart: str
    layout: str
    excludes_lp: bool
    pauses: int  # how often the pause key has acted


class KeyGuard:
    def __init__(
        self,
        screen: MainScreen,
        workspace: Workspace,
        deliver: Callable[[events.Key], Awaitable[None]],
        until_handled: Callable[[], Awaitable[None]],
    ) -> None:
        self._screen, self._app = screen, screen.app
        self._workspace = workspace
        self._deliver, self._until_handled = deliver, until_handled
        self._reader = WordReader(workspace.preferences.word_pause)
        self._held: tuple[events.Key, Screen[object]] | None = None  # and the screen that it was meant for
        self._timer: asyncio.TimerHandle | None = None
        self._pauses = 0
        self._views: dict[Press, _View] = {}  # as things were before each recent letter

    async def on_key(self, event: events.Key) -> None:
        reader = self._reader
        await self._obey(reader.before(key_name(event), event.time))
        press = meaning_of(event, self._screen, self._workspace.keymap)
        reading = reader.read(press)
        letters = (*reader.earlier, *reader.word, *reading.earlier, *reading.word)
        self._views = {letter: self._views.get(letter) or self._view() for letter in letters}
        if reading.verdict is Verdict.PASS:
            self._pauses += press.action == "pause"
            await self._deliver(event)
        elif reading.verdict is Verdict.HOLD:
            self._hold(event)
        elif reading.verdict is Verdict.ASK:
            self._ask(reading, self._held[0] if self._held else event)
        elif reading.verdict is Verdict.DROP and press.is_final:
            self._workspace.log.say(f"{press.key} acts once while it repeats; wait a moment to use it again")
        await self._obey(reading)
        if reading.verdict is Verdict.FIND and press.key == "enter":
            await self._deliver(event)

    async def on_silence(self, event: Silence) -> None:
        await self._obey(self._reader.before("", event.time))

    async def on_other_input(self, event: events.Event) -> None:
        """A click, a turn of the wheel or a paste ends a word, as a key that is no letter does."""
        if self._app.screen is self._screen:  # in a dialog, the click may be on another answer
            await self._obey(self._reader.before("mouse", event.time))
        self._reader.forget()
        self._let_go()

    async def _obey(self, reading: Reading) -> None:
        held = self._held
        if self._reader.held is None:
            self._let_go()
        if reading.verdict is Verdict.RELEASE and held and held[1] is self._app.screen:
            await self._deliver(held[0])
            await self._until_handled()
        elif reading.verdict is Verdict.FIND:
            await self._find(reading)
            await self._until_handled()

    def _hold(self, event: events.Key) -> None:
        press, reader = self._reader.held, self._reader
        assert press
        self._let_go()
        self._held = event, self._app.screen
        self._timer = asyncio.get_running_loop().call_later(
            reader.pause, lambda: self._app.post_message(Silence())
        )
        if reader.needs_enter:
            how = "? enter does it"
        else:
            how = " in a moment; enter does it now" if press.action in (YES, *PLACES) else " in a moment"
        self._workspace.log.prompt = f"{self._describe(press)}{how}, and esc calls it off"

    def _let_go(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._held, self._timer, self._workspace.log.prompt = None, None, ""

    def _describe(self, press: Press) -> str:
        if press.action not in ACTIONS:
            return "Confirm"
        return self._screen.grid.active.describe(press.action) or ACTIONS[press.action].hint

    def _ask(self, reading: Reading, key: events.Key) -> None:
        letters = [*reading.earlier, *reading.word]
        word, before = spell(letters).upper(), self._views[letters[0]]
        what = self._describe(meaning_of(key, self._screen, self._workspace.keymap))

        async def answered(answer: str | None) -> None:
            if answer == "y":
                self._screen.restore_focus()
                await self._deliver(key)
            elif answer == "enter":
                self._put_back(before)
                self._leave_ticket()
                self._screen.perform("symbol", word)

        text = [
            Paragraph(f"You typed {word}, which may be a symbol. Nothing has been done yet."),
            Paragraph(""),
        ]
        answers = {"enter": f"Show {word}", "y": "Go ahead", "n": "No"}
        self._app.push_screen(TextDialog("A symbol, or keys?", [*text, Paragraph(what)], answers), answered)

    async def _find(self, reading: Reading) -> None:
        word, earlier = reading.word, reading.earlier
        while self._app.screen is not self._screen:
            self._app.screen.dismiss()
            await self._until_handled()
        self._screen.command_line.action_close()
        if not self._workspace.data.directory:
            with suppress(TimeoutError):
                async with asyncio.timeout(_DIRECTORY_WAIT):
                    await self._workspace.data.load_directory()
        self._put_back(self._views[self._first_letter(reading)])
        self._leave_ticket()
        if word[0].action == "symbol" and len(word) > 1:  # `g` `nvda` is NVDA, but `g` `s` is GS
            word, earlier = word[1:], word[:1]
        self._screen.symbols.find(spell(word), spell(earlier))

    def _first_letter(self, reading: Reading) -> Press:
        """Letters before a pause count as the word's if, with them, it starts a listed symbol."""
        whole = [*reading.earlier, *reading.word]
        start = spell(whole).upper()
        is_one_word = any(symbol.startswith(start) for symbol in self._workspace.data.directory)
        return whole[0] if is_one_word else reading.word[0]

    def _view(self) -> _View:
        grid, workspace = self._screen.grid, self._workspace
        return _View(
            grid.active.pane_name,
            grid.is_zoomed,
            workspace.selection.symbol,
            workspace.preferences.interval,
            workspace.preferences.second_chart,
            workspace.preferences.layout,
            workspace.data.will_exclude_lp,
            self._pauses,
        )

    def _put_back(self, view: _View) -> None:
        screen, now = self._screen, self._view()
        self._workspace.selection.symbol, screen.grid.is_zoomed = view.symbol, view.is_zoomed
        screen.grid.activate(view.pane)
        for choice in ("interval", "second_chart", "layout"):
            if getattr(now, choice) != getattr(view, choice):
                screen.perform(choice.replace("_", "-"), getattr(view, choice))
        if now.excludes_lp != view.excludes_lp:
            screen.perform("exclude-lp")
        if (now.pauses - view.pauses) % 2:
            screen.perform("pause")

    def _leave_ticket(self) -> None:
        """After a search, one Enter too many must not send the ticket."""
        self._screen.grid.activate(self._screen.grid.behind_ticket())
