"""Going to the journal, showing one of its trades on the chart, and starting a rewind."""

from collections.abc import Callable
from contextlib import suppress

from tws.desk.journal.round_trips import Trip
from tws.desk.language.statements import JournalQuery
from tws.model.reasons import Refusal
from tws.ui.panes.chart.candles import Mark
from tws.ui.panes.chart.pane import ChartPane
from tws.ui.panes.grid import PaneGrid
from tws.ui.state.workspace import Workspace


class PracticeControls:
    def __init__(
        self, workspace: Workspace, grid: PaneGrid, chart: ChartPane, perform: Callable[..., bool]
    ) -> None:
        self._workspace = workspace
        self._grid = grid
        self._chart = chart
        self._perform = perform

    def action_show_journal(self) -> None:
        self._grid.activate("journal")

    def action_start_rewind(self) -> None:
        self._perform("command", "rewind ")

    def show_answer(self, query: JournalQuery) -> None:
        self._workspace.journal.choose(query.by or query.kind, query.attempt)

    def show_trade(self, trip: Trip, *, goes_there: bool) -> None:
        self._workspace.selection.symbol = trip.symbol
        marks = [Mark(fill.time, fill.price, "▲" if fill.shares > 0 else "▼") for fill in trip.fills]
        self._chart.show_span(trip.opened_at, trip.closed_at, marks)
        if trip.closed_at > self._workspace.data.market.time:
            self._workspace.spawn(self._show_as_it_was(trip, marks))
        # On a small screen the chart shares its place, so it is brought to the front in any case.
        self._grid.activate("chart")
        if not goes_there:
            self._grid.activate("journal")

    def end_review_if_left(self) -> None:
        """A chart of the past must not stay up while the trader goes back to trading."""
        if self._grid.active.pane_name not in ("journal", "chart"):
            self.end_review()

    def end_review(self) -> None:
        self._chart.end_span()

    async def _show_as_it_was(self, trip: Trip, marks: list[Mark]) -> None:
        """An earlier attempt's trade that the clock has yet to reach is drawn from its stored candles."""
        if journal := self._workspace.journal.journal:
            with suppress(Refusal):
                chart = await journal.chart(trip)
                self._chart.replace_candles(marks, chart.seconds, chart.bars)
