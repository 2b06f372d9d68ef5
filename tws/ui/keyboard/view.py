"""What a word's first letters may have changed, as keys, before it was known to be a word."""

from typing import NamedTuple

from tws.ui.main_screen import MainScreen
from tws.ui.panes.ticket.form import Form
from tws.ui.state.workspace import Workspace


class View(NamedTuple):
    pane: str
    is_zoomed: bool
    symbol: str
    ticket: Form
    choices: dict[str, str]  # by the action that makes each
    excludes_lp: bool
    pauses: int  # how often the pause key has acted

    @classmethod
    def of(cls, screen: MainScreen, workspace: Workspace, pauses: int) -> "View":
        grid, chosen = screen.grid, workspace.preferences
        return cls(
            grid.active.pane_name,
            grid.is_zoomed,
            workspace.selection.symbol,
            screen.ticket.copy_of_form(),
            {"interval": chosen.interval, "second-chart": chosen.second_chart, "layout": chosen.layout},
            workspace.data.will_exclude_lp,
            pauses,
        )

    def put_back(self, screen: MainScreen, workspace: Workspace, now: "View") -> None:
        workspace.selection.symbol, screen.grid.is_zoomed = self.symbol, self.is_zoomed
        screen.ticket.put_back(self.ticket)
        screen.ladder.put_back()
        screen.grid.activate(self.pane)
        for action, choice in self.choices.items():
            if choice != now.choices[action]:
                screen.perform(action, choice)
        if now.excludes_lp != self.excludes_lp:
            screen.perform("exclude-lp")
        if (now.pauses - self.pauses) % 2:
            screen.perform("pause")
