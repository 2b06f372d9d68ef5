"""Runs a line from the command line or a hotkey, one command after another, until one is refused."""

import time
from collections.abc import Awaitable, Callable

from tws.desk.language import statements as s
from tws.ui.bars.command_line import CommandLine
from tws.ui.commands.parsing import CHOOSES_SYMBOL, TypedCommand, for_selection
from tws.ui.commands.runner import StatementRunner
from tws.ui.config.actions import ACTIONS
from tws.ui.controls.practice import PracticeControls
from tws.ui.controls.symbols import SymbolControls
from tws.ui.panes.grid import PaneGrid
from tws.ui.state.workspace import Workspace


class LineRunner:
    """`.` is the symbol that was selected when the line was given, until the line itself selects another."""

    def __init__(
        self,
        workspace: Workspace,
        grid: PaneGrid,
        runner: StatementRunner,
        symbols: SymbolControls,
        practice: PracticeControls,
        perform: Callable[..., bool],
    ) -> None:
        self._workspace = workspace
        self._grid = grid
        self._runner = runner
        self._symbols = symbols
        self._practice = practice
        self._perform = perform

    def queue(self, commands: list[TypedCommand], given_at: float | None = None) -> None:
        """They go by way of the active pane, so that they run after whatever that pane has just posted."""
        self._grid.active.post_message(CommandLine.Entered(commands, given_at or time.monotonic()))

    def run(self, commands: list[TypedCommand], given_at: float) -> None:
        if not commands:
            return
        (words, statement), *rest = commands
        if isinstance(statement, s.JournalQuery):
            self._practice.show_answer(statement)
            self._run_action(["show-journal"], rest, given_at)
        elif isinstance(statement, s.Query) and f"show-{statement.kind}" in ACTIONS:
            self._run_action([f"show-{statement.kind}"], rest, given_at)
        elif statement is None:
            self._run_action(words, rest, given_at)
        else:
            self._workspace.spawn(self._run_statement(statement, " ".join(words), rest, given_at))

    async def _run_statement(
        self, statement: s.Statement, said: str, rest: list[TypedCommand], given_at: float
    ) -> None:
        if (await self._runner.run(statement, said, given_at)).ok:
            self.queue(rest, None if isinstance(statement, s.Wait) else given_at)

    def _run_action(self, words: list[str], rest: list[TypedCommand], given_at: float) -> None:
        action, selection = words[0].lower(), self._workspace.selection
        before = selection.symbol
        if not self._perform(action, *words[1:]):
            return
        if action in CHOOSES_SYMBOL or selection.symbol != before:
            rest = [for_selection(command, self._workspace.data, selection.symbol) for command in rest]
        if (lookup := self._symbols.lookup) and not lookup.done():
            self._workspace.spawn(self._go_on_if(lookup, rest, given_at))
        else:
            self.queue(rest, given_at)

    async def _go_on_if(self, is_listed: Awaitable[bool], rest: list[TypedCommand], given_at: float) -> None:
        if await is_listed:
            self.queue(rest, given_at)
