"""The command line, the palette and help."""

from collections.abc import Callable, Sequence
from inspect import getdoc

from tws.desk.language.words import Words
from tws.ui.bars.command_line import CommandLine
from tws.ui.config.actions import ACTIONS
from tws.ui.dialogs.help import action_help, pane_help
from tws.ui.dialogs.palette import palette
from tws.ui.panes.grid import PaneGrid
from tws.ui.state.workspace import Workspace


class HelpControls:
    def __init__(
        self,
        workspace: Workspace,
        grid: PaneGrid,
        command_line: CommandLine,
        anywhere: Sequence[str],
        perform: Callable[..., object],
    ) -> None:
        """`anywhere` are the actions that work in every pane."""
        self._workspace = workspace
        self._grid = grid
        self._command_line = command_line
        self._anywhere = anywhere
        self._perform = perform

    def action_command(self, *words: str) -> None:
        self._command_line.open(" ".join(words))
        if not self._workspace.data.directory:
            self._workspace.spawn(self._workspace.data.load_directory())

    def action_palette(self) -> None:
        is_operator = self._workspace.desk.own_account is None
        self._grid.app.push_screen(palette(self._workspace.keymap, self._perform, is_operator=is_operator))

    def action_explain(self, action: str = "") -> None:
        keymap, pane = self._workspace.keymap, self._grid.active
        if action:
            dialog = action_help(Words([action]).choose("an action", ACTIONS), keymap)
        else:
            dialog = pane_help(
                pane.TITLE, getdoc(pane) or "", pane.actions(), pane.HINTS, self._anywhere, keymap
            )
        self._grid.app.push_screen(dialog)
