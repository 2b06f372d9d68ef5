"""Moving between the panes, and starting an order in the ticket."""

from functools import partialmethod

from tws.ui.config.actions import handler
from tws.ui.panes.grid import PaneGrid
from tws.ui.panes.ticket.pane import TicketPane
from tws.ui.state.message_log import MessageLog


class PaneControls:
    def __init__(self, grid: PaneGrid, ticket: TicketPane, log: MessageLog) -> None:
        self._grid = grid
        self._ticket = ticket
        self._log = log

    def _show(self, name: str) -> None:
        self._grid.activate(name)

    action_show_watchlist = partialmethod(_show, "watchlist")
    action_show_chart = partialmethod(_show, "chart")
    action_show_ladder = partialmethod(_show, "ladder")
    action_show_tape = partialmethod(_show, "tape")
    action_show_orders = partialmethod(_show, "orders")
    action_show_stops = partialmethod(_show, "stops")
    action_show_fills = partialmethod(_show, "fills")
    action_show_positions = partialmethod(_show, "positions")
    action_show_alerts = partialmethod(_show, "alerts")
    action_show_log = partialmethod(_show, "log")
    action_ticket = partialmethod(_show, "ticket")

    def action_movers(self, column: str = "") -> None:
        self._show("movers")
        if column:
            handler(self._grid.active, "sort")(column)

    def action_buy_ticket(self) -> None:
        self._show("ticket")
        self._ticket.start("buy")

    def action_sell_ticket(self) -> None:
        self._show("ticket")
        self._ticket.start("sell")

    def action_edit(self, id: str) -> None:
        self._ticket.amend(id)
        self._show("ticket")

    def action_next_pane(self) -> None:
        self._step(1)

    def action_previous_pane(self) -> None:
        self._step(-1)

    def action_zoom(self) -> None:
        self._grid.is_zoomed = not self._grid.is_zoomed

    def action_back(self) -> None:
        grid = self._grid
        if grid.is_zoomed:
            grid.is_zoomed = False
        elif grid.active.pane_name == "watchlist":
            self._log.clear()
        else:
            self._show("watchlist")

    def _step(self, way: int) -> None:
        """Go through the panes that are showing. The ticket is left out, because it would keep the key."""
        grid, current = self._grid, self._grid.behind_ticket()
        names = [
            name
            for name, pane in grid.panes.items()
            if pane is not self._ticket and (grid.is_zoomed or pane.display or name == current)
        ]
        self._show(names[(names.index(current) + way) % len(names)])
