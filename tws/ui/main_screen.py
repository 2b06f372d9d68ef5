"""The main screen: it assembles the panes and bars, and carries out what they and the keys ask for."""

from typing import ClassVar

from textual import events
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.geometry import Size
from textual.reactive import Reactive
from textual.screen import Screen
from textual.widget import Widget
from textual.widgets import Static

from tws.model.reasons import Failure, Refusal
from tws.model.symbols import is_symbol
from tws.ui.bars.banner import Banner
from tws.ui.bars.command_line import CommandLine
from tws.ui.bars.hints import Hints
from tws.ui.bars.message_line import MessageLine
from tws.ui.bars.status import StatusBar
from tws.ui.commands.completion import Completer
from tws.ui.commands.parsing import parse_line
from tws.ui.commands.runner import StatementRunner
from tws.ui.config.actions import ACTIONS, actions_of, handler
from tws.ui.config.keymap import binding
from tws.ui.controls.appearance import AppearanceControls
from tws.ui.controls.charts import ChartControls
from tws.ui.controls.clock import ClockControls
from tws.ui.controls.help import HelpControls
from tws.ui.controls.keys import KeyControls
from tws.ui.controls.panes import PaneControls
from tws.ui.controls.practice import PracticeControls
from tws.ui.controls.quitting import QuitControls
from tws.ui.controls.symbols import SymbolControls
from tws.ui.controls.trading import TradingControls
from tws.ui.dialogs.text import Paragraph, ask, question
from tws.ui.line_runner import LineRunner
from tws.ui.panes.account import FillsPane, PositionsPane
from tws.ui.panes.chart.pane import ChartPane
from tws.ui.panes.grid import PaneGrid
from tws.ui.panes.journal import JournalPane
from tws.ui.panes.ladder.pane import LadderPane
from tws.ui.panes.messages import AlertsPane, LogPane
from tws.ui.panes.movers import MoversPane
from tws.ui.panes.orders import OrdersPane, StopsPane
from tws.ui.panes.pane import Pane
from tws.ui.panes.table import Table
from tws.ui.panes.tape import TapePane
from tws.ui.panes.ticket.pane import TicketPane
from tws.ui.panes.watchlist import WatchlistPane
from tws.ui.state.workspace import Workspace
from tws.ui.widgets.clicks import Clicks
from tws.ui.widgets.messages import Perform, Say, Send, Submit

_SMALLEST_WIDTH, _SMALLEST_HEIGHT = 60, 18
_CONTROLS = (TradingControls, ClockControls, AppearanceControls, ChartControls, KeyControls)
ANYWHERE = [
    name
    for controls in (PaneControls, HelpControls, PracticeControls, SymbolControls, QuitControls, *_CONTROLS)
    for name in actions_of(controls)
]


class MainScreen(Screen[None], inherit_bindings=False):
    AUTO_FOCUS = ""
    BLANK = True  # its widgets cover it, so Textual need not style its lines in every frame
    BINDINGS: ClassVar[list[BindingType]] = [binding(name, f"perform({name!r})") for name in ANYWHERE]

    # By default Textual repaints the whole screen whenever the focus moves, as it does with every order.
    focused: Reactive[Widget | None] = Reactive(None, repaint=False)

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self.clicks = Clicks()
        self._drawn_size = Size()
        keymap, data, account, log = workspace.keymap, workspace.data, workspace.account, workspace.log
        watchlists, selection, preferences = workspace.watchlists, workspace.selection, workspace.preferences

        self._watchlist = WatchlistPane(keymap, data, account, watchlists, selection)
        ticket = self.ticket = TicketPane(keymap, data, account, selection)
        self.ladder = LadderPane(keymap, data, account, selection)
        chart = ChartPane(keymap, data, account, watchlists, selection, preferences)
        self._journal = JournalPane(keymap, workspace.journal)
        panes = [
            self._watchlist,
            MoversPane(keymap, data, selection),
            chart,
            self.ladder,
            TapePane(keymap, data, selection),
            OrdersPane(keymap, data, account, selection),
            StopsPane(keymap, data, account, selection),
            FillsPane(keymap, account, selection),
            PositionsPane(keymap, data, account, selection),
            LogPane(keymap, log),
            AlertsPane(keymap, account),
            self._journal,
            ticket,
        ]
        for pane in panes:
            pane.clicks = self.clicks
        self.grid = PaneGrid(panes, workspace.memory.panes, preferences.layout)
        self._top_bars = StatusBar(data, account), Banner(keymap, data, account)
        self._message_line = MessageLine(keymap, log, data, account, selection)
        self._hints = Hints(keymap)
        completer = Completer(data, account, watchlists, selection, preferences.folder)
        self.command_line = CommandLine(data, account, completer, workspace.memory.commands)

        self._runner = StatementRunner(self.app, workspace)
        given = (self.app, workspace, self._runner, self.perform)
        self.symbols, self._quitting = SymbolControls(*given), QuitControls(*given)
        self._practice = PracticeControls(workspace, self.grid, chart, self.perform)
        self._lines = LineRunner(
            workspace, self.grid, self._runner, self.symbols, self._practice, self.perform
        )
        controls = (
            PaneControls(self.grid, ticket, log),
            HelpControls(workspace, self.grid, self.command_line, ANYWHERE, self.perform_after_asking),
            self._practice,
            self.symbols,
            self._quitting,
            *(kind(*given) for kind in _CONTROLS),
        )
        self._handlers = {name: handler(each, name) for each in controls for name in actions_of(type(each))}

    @property
    def is_too_small(self) -> bool:
        width, height = self.app.size
        return width < _SMALLEST_WIDTH or height < _SMALLEST_HEIGHT

    def compose(self) -> ComposeResult:
        yield from self._top_bars
        yield self.grid
        yield self._hints
        yield self._message_line
        yield self.command_line
        least = f"{_SMALLEST_WIDTH} by {_SMALLEST_HEIGHT}"
        yield Static(f"tws needs a window of at least {least}.", id="too-small")

    async def on_mount(self) -> None:
        await self._workspace.data.wait_for_first_quotes()  # or the columns would jump as they came
        self.redraw()

    def on_screen_resume(self, event: events.ScreenResume) -> None:
        event.refresh_styles = False  # each widget was styled as it was mounted

    def on_resize(self) -> None:
        if self.app.size != self._drawn_size:
            self.redraw()

    def redraw(self) -> None:
        """Bring every widget that is showing up to date."""
        workspace, self._drawn_size = self._workspace, self.app.size
        self.follow_symbols()
        self.set_class(self.is_too_small, "-too-small")
        self._journal.has_tab = workspace.journal.is_of_use
        self._practice.end_review_if_left()
        self.restore_focus()
        self.redraw_bars()
        for pane in self.grid.panes.values():
            if pane.display:
                pane.redraw()
        if self.command_line.is_open:
            self.command_line.redraw()

    def follow_symbols(self) -> None:
        """Subscribe to the quotes that the screen now needs."""
        workspace = self._workspace
        shown = filter(None, (workspace.selection.symbol, self.ticket.symbol))
        workspace.data.follow((*shown, *self._watchlist.to_follow(), *workspace.account.held_symbols()))

    def redraw_bars(self) -> None:
        self._hints.actions = None if self.command_line.is_open else self.grid.active.HINTS
        for bar in (*self._top_bars, self._message_line, self._hints):
            bar.redraw()

    def restore_focus(self) -> None:
        """Show the active pane and give it the keys, unless the command line is open."""
        self.grid.arrange_panes(self._workspace.preferences.layout)
        wanted = self.command_line.input if self.command_line.is_open else self.grid.active
        self.set_focus(wanted, scroll_visible=False)

    # Actions

    def perform(self, action: str, *arguments: str) -> bool:
        """Returns whether it was done. If it was refused, the trader has been told why."""
        grid = self.grid
        self._go_to_pane_for(action)
        method = handler(grid.active, action) if action in grid.active.actions() else self._handlers[action]
        try:
            method(*arguments)
        except (Failure, Refusal) as problem:
            self._workspace.log.say(str(problem), "down")
            return False
        return True

    def perform_after_asking(self, action: str, *arguments: str) -> None:
        """For the palette, where Enter takes the best match: `ladder` finds `buy-here` before the ladder."""
        self._go_to_pane_for(action)
        if action in self.grid.active.actions() and self.is_final(action):
            dialog = question(f"{ACTIONS[action].hint}?", [Paragraph(self.describe(action))], "Go ahead")
            ask(self.app, dialog, lambda: self.perform(action, *arguments))
        else:
            self.perform(action, *arguments)

    def _go_to_pane_for(self, action: str) -> None:
        """An action that only panes answer goes to the one of them that was last in use."""
        grid = self.grid
        if action not in grid.active.actions() and action not in self._handlers:
            grid.activate(next(pane.pane_name for pane in grid.by_recency() if action in pane.actions()))

    def action_of(self, actions: list[str]) -> str | None:
        """Which of a key's actions it would perform now."""
        own = self.grid.active.actions()
        return next((name for known in (own, self._handlers) for name in actions if name in known), None)

    def is_final(self, action: str) -> bool:
        """Whether the action would now do something that cannot be undone, without asking first."""
        if action in self.grid.active.actions():
            return self.grid.active.is_final(action)
        if action == "dismiss-alert":
            return bool(self._workspace.account.trader.alerts.raised)
        return action == "quit" and not self._quitting.left_unwatched()

    def describe(self, action: str) -> str:
        """What the action would do now, for the trader to check first."""
        pane = self.grid.active
        if action in pane.actions() and pane.is_final(action):
            return pane.describe(action)
        return ACTIONS[action].hint or ACTIONS[action].about

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "perform" or not self.command_line.is_open

    def action_perform(self, action: str) -> None:
        self.perform(action)

    def action_click(self, command: str) -> None:
        """A click on Buy puts Send under the pointer, so the second click of a pair does nothing final."""
        self.command_line.action_close()
        action, *arguments = command.split()
        if not (self.clicks.is_drag or (self.clicks.is_double and self.is_final(action))):
            self.perform(action, *arguments)

    # Messages from the widgets

    def on_perform(self, message: Perform) -> None:
        self.perform(message.action, *message.arguments)

    def on_send(self, message: Send) -> None:
        async def send() -> None:
            if (await self._runner.run(message.statement)).ok and message.on_accepted:
                message.on_accepted()

        self._workspace.spawn(send())

    def on_submit(self, message: Submit) -> None:
        async def submit() -> None:
            if (await self._runner.submit(message.ticket)).ok:
                message.on_accepted()

        self._workspace.spawn(submit())

    def on_pane_scrolled(self, message: Pane.Scrolled) -> None:
        """A table's cursor chooses the symbol, which must not change under an order that is being written."""
        is_writing = self.ticket.is_active or self.command_line.is_open
        if not (is_writing and isinstance(message.pane, Table)):
            message.pane.move(message.rows)

    def on_journal_pane_chosen(self, message: JournalPane.Chosen) -> None:
        self._practice.show_trade(message.trip, goes_there=message.is_opened)

    def on_say(self, message: Say) -> None:
        self._workspace.log.say(message.text, message.tone)

    def on_key(self, event: events.Key) -> None:
        """A hotkey runs its line as if that had been typed."""
        workspace = self._workspace
        if (line := workspace.keymap.hotkeys.get(event.key)) and not self.command_line.is_open:
            event.stop()
            self._practice.end_review()
            try:
                self._lines.queue(parse_line(line, workspace.data, workspace.selection.symbol))
            except Failure as failure:
                workspace.log.say(f"{event.key}: {failure}", "down")

    def on_click(self) -> None:
        self.command_line.action_close()

    def on_paste(self, event: events.Paste) -> None:
        """Pasted text is never taken for keys. One word is searched for, since `send` is a command too."""
        event.stop()
        if is_symbol(word := event.text.strip().upper()):
            self.symbols.find(word)
            return
        self.perform("command")
        self.command_line.input.paste_lines(event.text)

    def on_command_line_entered(self, message: CommandLine.Entered) -> None:
        self._lines.run(message.commands, message.given_at)
