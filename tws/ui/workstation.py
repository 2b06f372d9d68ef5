"""The whole screen: which pane has the focus, where each key goes, and what is shown where."""

from collections.abc import Callable

from textual.geometry import Region, Size

from tws.desk.language.words import Words
from tws.model.reasons import Failure, Refusal
from tws.ui import figures, guide, layout
from tws.ui.actions import ACTIONS, handler
from tws.ui.bars.banner import Banner
from tws.ui.bars.hints import Hints
from tws.ui.bars.prompt import Prompt
from tws.ui.bars.status import StatusBar
from tws.ui.command_language import Command
from tws.ui.controls.clock import ClockControls
from tws.ui.controls.looks import LookControls
from tws.ui.controls.symbols import SymbolControls
from tws.ui.controls.trading import TradingControls
from tws.ui.dialogs.dialog import Dialog
from tws.ui.dialogs.sheet import Paragraph, Sheet
from tws.ui.focus import Focus
from tws.ui.panes.pane import Frame
from tws.ui.spans import Line, centred
from tws.ui.station import Station
from tws.ui.surface import Click, Surface

Shown = dict[str, tuple[Surface, Region]]


class Workstation:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.focus = Focus(station)
        self.prompt = Prompt(station, self._run)
        self.surface_names = ("status", "banner", *self.focus.panes, "hints", "prompt", "dialog")
        self._status, self._banner = StatusBar(station), Banner(station)
        kinds = (TradingControls, SymbolControls, ClockControls, LookControls)
        self.controls = (self, self.focus, *(kind(station) for kind in kinds))
        self._quitting: Dialog | None = None
        station.perform = self.perform
        if not station.memory.accepted_risk:
            station.open(guide.risk_notice(self._accept_risk, lambda: station.leave()))

    # Input

    def press(self, key: str) -> None:
        station, pane = self.station, self.focus.pane
        station.news.mark_read()
        actions = station.keymap.actions(key)
        if isinstance(station.dialog, Sheet) and not station.dialog.is_question and "command" in actions:
            station.dialog.close()
        if "quit" in actions and len(key) > 1 and not (self.prompt.is_open and key == "ctrl+c"):
            self._guarded(self.do_quit)
        elif dialog := station.dialog:
            self._guarded(dialog.press, key)
        elif self.prompt.is_open:
            self.prompt.press(key)
        elif not pane.takes_key(key):
            found = (
                do for target in (pane, *self.controls) for name in actions if (do := handler(target, name))
            )
            if action := next(found, None):
                self._guarded(action)

    def paste(self, text: str) -> None:
        """Pasted text is never taken for keys."""
        if dialog := self.station.dialog:
            dialog.paste(text)
            return
        if not self.prompt.is_open:
            self.prompt.open()
        self.prompt.paste(text)

    def click(self, surface: Surface, click: Click, command: str) -> None:
        if dialog := self.station.dialog:
            if surface is dialog and not command:
                self._guarded(dialog.click, click)
            else:
                self._guarded(dialog.press, command if surface is dialog else "escape")
            return
        self.prompt.is_open &= surface is self.prompt
        if isinstance(surface, Frame) and not command:
            self._guarded(surface.click, click)
            if not self.station.dialog:
                self.focus.give(surface.pane.name)
        elif command:
            self.perform(*command.split())
        else:
            surface.click(click)

    def scroll(self, surface: Surface, rows: int) -> None:
        (self.station.dialog or surface).scroll(rows)

    def perform(self, name: str, *arguments: str) -> None:
        """An action that only a pane has goes to the one that was last in use, and takes the focus there."""
        found = (do for target in (self.focus.pane, *self.controls) if (do := handler(target, name)))
        if (action := next(found, None)) is None:
            self.focus.give(next(pane.name for pane in self.focus.by_recency() if handler(pane, name)))
            self.perform(name, *arguments)
        else:
            self._guarded(action, *arguments)

    # Output

    def frame(self, size: Size) -> Shown:
        station, (width, height) = self.station, size
        if station.crash:
            raise station.crash
        held = (position.symbol for position in station.trader.blotter.positions.values() if position.qty)
        station.feed.follow((station.symbol, *self.focus.watchlist.in_view(), *held))
        if width < layout.SMALLEST[0] or height < layout.SMALLEST[1]:
            return {"status": (_TooSmall(), size.region)}
        banner = min(len(self._banner.draw(width, height)), height // 5)
        prompt = len(self.prompt.draw(width, height))
        if self.prompt.is_open:
            hints = Hints.of_command_line()
        else:
            hints = Hints.of_actions(self.focus.pane.hints, station.keymap)
        shown: Shown = {
            "status": (self._status, Region(0, 0, width, 1)),
            **self.focus.frames(Region(0, 1 + banner, width, height - 3 - banner)),
            "prompt": (self.prompt, Region(0, height - 1 - prompt, width, prompt)),
            "hints": (hints, Region(0, height - 1, width, 1)),
        }
        if banner:
            shown["banner"] = self._banner, Region(0, 1, width, banner)
        if dialog := station.dialog:
            shown["dialog"] = dialog, dialog.place(size)
        return shown

    # Actions

    def do_command(self, *words: str) -> None:
        self.prompt.open(" ".join(words))

    def do_palette(self) -> None:
        station = self.station
        station.open(
            guide.palette(station.keymap, self.perform, is_operator=station.desk.own_account is None)
        )

    def do_explain(self, action: str = "") -> None:
        keymap = self.station.keymap
        if action:
            self.station.open(guide.action_help(Words([action]).choose("an action", ACTIONS), keymap))
        else:
            self.station.open(guide.pane_help(self.focus.pane, self.controls, keymap))

    def do_quit(self) -> None:
        station = self.station
        traders = [t for t in station.desk.traders.values() if t.holds_stops or not station.desk.is_up]
        stops = [managed.id for trader in traders for managed in trader.needing_desk()]
        alerts = sum(len(trader.alerts.watching) for trader in station.desk.traders.values())
        if not (stops or alerts):
            station.leave()
        elif station.dialog is None or station.dialog is not self._quitting:
            names = ", ".join(stops[:6]) + (", …" if len(stops) > 6 else "")
            live = [f"{figures.count(len(stops), 'stop or linked order')} ({names})"] if stops else []
            live += [figures.count(alerts, "price alert")] if alerts else []
            text = f"Nothing will watch {' or '.join(live)} until a workstation or tws watch runs again."
            self._quitting = station.ask("Quit?", [Paragraph(text)], "Quit", lambda: station.leave())

    def _accept_risk(self) -> None:
        self.station.memory.accepted_risk = True
        self.station.memory.save(self.station.preferences.folder)
        if self.station.desk.settings.overnight:
            self.station.news.say("set overnight on: plain orders and stops work at night", "up")

    def _run(self, commands: list[Command]) -> None:
        """In order, stopping at the first that is refused."""

        async def run_rest() -> None:
            for words, statement in commands:
                if statement is None:
                    self.perform(words[0].lower(), *words[1:])
                elif not (await self.station.sender.run(statement, " ".join(words))).ok:
                    return

        # Actions at the front take effect at once, ahead of any keys that were typed after them.
        while commands and commands[0].statement is None:
            verb, *arguments = commands.pop(0).words
            self.perform(verb.lower(), *arguments)
        if commands:
            self.station.spawn(run_rest())

    def _guarded(self, action: Callable[..., object], *arguments: object) -> None:
        try:
            action(*arguments)
        except (Failure, Refusal) as problem:
            self.station.news.say(str(problem), "down")


class _TooSmall(Surface):
    def draw(self, width: int, height: int) -> list[Line]:
        return centred("tws needs a window of at least {} by {}.".format(*layout.SMALLEST), width, height)
