"""Stands between the keyboard and the widgets, and carries out the `WordReader`'s verdict on each key."""

import asyncio
import math
from collections import ChainMap
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from textual import events
from textual.screen import Screen

from tws.model.symbols import normal_symbol
from tws.ui.config.actions import ACTIONS
from tws.ui.config.keymap import key_name
from tws.ui.dialogs.text import Paragraph, TextDialog
from tws.ui.engine_work import EngineWork
from tws.ui.keyboard.meaning import meaning_of
from tws.ui.keyboard.sequences import TEXT, YES, Press, command_in, spell
from tws.ui.keyboard.view import View
from tws.ui.keyboard.words import Reading, Verdict, WordReader
from tws.ui.main_screen import MainScreen
from tws.ui.state.message_log import Prompt
from tws.ui.state.workspace import Workspace

_DIRECTORY_WAIT = 1.0  # seconds
_TIMER_SLACK = 0.02  # seconds; on Windows a timer can go off a clock tick early
_NEVER_WAIT = (TEXT, "up", "down", "page-up", "page-down")  # on a slow link, these would pile up


class Silence(events.InputEvent):
    """A pause has passed. It queues behind the keys, so it cannot overtake a letter that came in time."""


class _Intent(NamedTuple):
    """A key that has not been delivered, and what it would have done when it was pressed."""

    key: events.Key
    screen: Screen[object]
    description: str


class KeyGuard:
    def __init__(
        self,
        screen: MainScreen,
        workspace: Workspace,
        engine_work: EngineWork,
        deliver: Callable[[events.Key], Awaitable[None]],
        until_handled: Callable[[], Awaitable[None]],
    ) -> None:
        self._screen, self._app = screen, screen.app
        self._workspace, self._log, data = workspace, workspace.log, workspace.data
        self._engine_work = engine_work
        self._deliver, self._until_handled = deliver, until_handled
        self._reader = WordReader(
            workspace.preferences.word_pause, lambda: ChainMap(data.directory, data.market.listings)
        )
        self._held: _Intent | None = None
        self._pauses = 0
        self._views: dict[Press, View] = {}  # as things were before each of the letters

    async def on_key(self, event: events.Key) -> None:
        await self._release_if_due(key_name(event), event.time)
        await self._catch_up(event)
        reader, message = self._reader, self._log.message
        press = self._meaning(event)
        if reader.typed and (press.is_letter or press.key == "enter"):
            await self._load_directory()
        elif press.is_letter and press.action != TEXT:
            self._workspace.data.need_directory()
        self._views = {
            each: self._views.get(each) or self._view() for each in (*reader.typed, *reader.latest, press)
        }
        await self._obey(reader.read(press), event, press)
        if reader.typed:
            await self._until_handled()
        self._log.prompt = self._prompt()
        if self._log.prompt and self._log.message is message:
            self._log.clear()  # so that the line does not grow for the sake of an old message

    async def on_silence(self, event: Silence) -> None:
        await self._release_if_due("", event.time)

    def on_other_input(self) -> None:
        """A click, a turn of the wheel or a paste ends a word, as a key that is no letter does."""
        self._call_off(self._held)
        self._forget()

    async def _catch_up(self, key: events.Key) -> None:
        """A key that is typed ahead needs what the keys before it asked for, such as a quote or a fill."""
        if self._app.screen is self._screen and self._meaning(key).action not in _NEVER_WAIT:
            self._screen.follow_symbols()
            if await self._engine_work.catch_up():
                await self._until_handled()

    async def _obey(self, reading: Reading, event: events.Key, press: Press) -> None:
        held = self._held
        if self._reader.held is None:
            self._held = None
        match reading.verdict:
            case Verdict.PASS:
                self._call_off(held)
                self._pauses += press.action == "pause"
                await self._deliver(event)
            case Verdict.DROP if not held:
                self._tell_once(f"{press.key} acts once while it repeats; wait a moment to use it again")
            case Verdict.HOLD:
                self._held = self._intent(event)
                if self._reader.acts_after_pause:
                    delay = self._reader.answer_wait + _TIMER_SLACK
                    asyncio.get_running_loop().call_later(delay, lambda: self._app.post_message(Silence()))
            case Verdict.RELEASE if held:
                await self._carry_out(held)
            case Verdict.ASK:
                self._ask(reading, held or self._intent(event))
            case Verdict.SHOW:
                await self._show(spell(reading.word), self._views[reading.word[0]])
            case Verdict.FIND:
                await self._find(reading)
                if press.key == "enter":
                    await self._deliver(event)

    # Keys that are held back

    def _meaning(self, key: events.Key) -> Press:
        return meaning_of(key, self._screen, self._workspace.keymap)

    def _intent(self, key: events.Key) -> _Intent:
        action = self._meaning(key).action or ""
        return _Intent(key, self._app.screen, self._screen.describe(action) if action in ACTIONS else "")

    async def _release_if_due(self, key: str, time: float) -> None:
        if self._reader.is_due(key, time) and (held := self._held):
            self._forget()
            await self._carry_out(held)

    async def _carry_out(self, held: _Intent) -> None:
        """Deliver the key, unless it would now do something other than what the trader was told."""
        if self._intent(held.key) == held:
            await self._deliver(held.key)
            await self._until_handled()
        else:
            self._log.say("nothing was done, because the screen changed while the key waited", "warning")

    def _call_off(self, held: _Intent | None) -> None:
        if held and held.screen is self._screen:
            self._log.say(f"not done, because enter was not pressed: {held.description}", "warning")

    def _tell_once(self, text: str) -> None:
        """A key repeats thirty times a second, which would soon fill the log."""
        if not (self._log.entries and self._log.entries[0].text == text and self._log.message):
            self._log.say(text)

    def _forget(self) -> None:
        self._reader.forget()
        self._held = self._log.prompt = None

    def _prompt(self) -> Prompt | None:
        """What Enter would do now, wherever the letters leave that in doubt."""
        reader, held = self._reader, self._held
        if reader.held and reader.held.action == YES:
            if reader.acts_after_pause:
                return Prompt("Confirming in a moment; enter does it now, and esc calls it off")
            return Prompt("That may be part of a word. Press y again to confirm, or esc to call it off")
        if not reader.typed:
            return None
        enter = self._meaning(events.Key("enter", None))._replace(time=math.inf)
        verdict, word, _ = reader.at_enter(enter)
        if verdict is Verdict.SHOW:
            return Prompt(f"enter shows {normal_symbol(spell(word))}, and sends nothing")
        if verdict is Verdict.ASK:
            return Prompt(f"{normal_symbol(spell(word))} may be a symbol, so enter will ask what you meant")
        if held:
            return Prompt(f"{held.description}? enter does it, and esc calls it off")
        symbol = spell(command_in(reader.typed)).upper()
        if enter.is_final and self._workspace.data.knows(symbol):
            return Prompt(f"enter sends the order. For the symbol {symbol}, type it in capitals", "muted")
        return None

    # Words

    def _ask(self, reading: Reading, intent: _Intent) -> None:
        word, before = normal_symbol(spell(reading.word)), self._views[reading.word[0]]

        async def answered(answer: str | None) -> None:
            if answer == "y":
                self._screen.restore_focus()
                await self._deliver(intent.key)
            elif answer == "enter":
                self._undo(before)
                self._screen.perform("symbol", word)

        text = [
            Paragraph(f"You typed {word}, which may be a symbol. As keys, the letters would do this:"),
            Paragraph(""),
            Paragraph(intent.description, "bold"),
        ]
        answers = {"enter": f"Show {word}", "y": "Go ahead", "n": "Neither"}
        self._app.push_screen(TextDialog("A symbol, or keys?", text, answers), answered)

    async def _show(self, symbol: str, before: View) -> None:
        await self._close_dialogs()
        self._undo(before)
        self._screen.perform("symbol", symbol)

    async def _find(self, reading: Reading) -> None:
        _, word, earlier = reading
        await self._close_dialogs()
        await self._load_directory()
        self._undo(self._views[word[0]])
        # The earlier letters may have been meant as keys, so they are undone only if they turn out not to be.
        undo_earlier = partial(self._undo, self._views[(earlier or word)[0]])
        if word[0].action == "symbol" and len(word) > 1:  # `g` `nvda` is NVDA, but `g` `s` is GS
            word, earlier = word[1:], [*earlier, word[0]]
        self._screen.symbols.find(spell(word), spell(earlier), undo_earlier)
        await self._until_handled()

    async def _load_directory(self) -> None:
        """Letters are checked against every listed symbol, but a dead link must not hold up the keys."""
        data = self._workspace.data
        if not (data.directory or data.is_stale):
            with suppress(TimeoutError):
                async with asyncio.timeout(_DIRECTORY_WAIT):
                    await data.load_directory()

    async def _close_dialogs(self) -> None:
        while self._app.screen is not self._screen:
            self._app.screen.dismiss()
            await self._until_handled()
        self._screen.command_line.action_close()

    def _view(self) -> View:
        return View.of(self._screen, self._workspace, self._pauses)

    def _undo(self, before: View) -> None:
        """It also leaves the ticket, so that one Enter too many cannot send it."""
        before.put_back(self._screen, self._workspace, self._view())
        self._screen.grid.activate(self._screen.grid.behind_ticket())
