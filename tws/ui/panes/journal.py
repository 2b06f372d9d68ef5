from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from textual.binding import BindingType
from textual.message import Message

from tws.desk.journal import tables
from tws.desk.journal.attempts import AttemptStats
from tws.desk.journal.curve import draw_curve
from tws.desk.journal.round_trips import Trip
from tws.desk.journal.statistics import Grouping, GroupStats
from tws.ui.config.keymap import Keymap, bindings
from tws.ui.panes.columns import Column
from tws.ui.panes.table import Table
from tws.ui.state.journal import VIEWS, JournalView
from tws.ui.text import figures
from tws.ui.text.spans import SPACE, Line, Span, centred, flow

Entry = Trip | GroupStats | AttemptStats

# Each column's heading, and how much it matters.
_RESULTS = {
    "Trades": 9,
    "Net": 9,
    "Win rate": 7,
    "Expectancy": 5,
    "Average R": 4,
    "Profit factor": 3,
    "Drawdown": 2,
}
_RANKS = {
    "trades": {"#": 10, "Opened": 5, "Sym": 10, "Side": 8, "Qty": 7, "Entry": 2, "Exit": 2, "Net": 10, "R": 9}
    | {"Best": 3, "Worst": 3, "Held": 4, "Note": 6},
    "attempts": {"Attempt": 10, "Began": 6, "P&L": 10} | _RESULTS,
    **{grouping.value: {grouping.capitalize(): 10} | _RESULTS for grouping in Grouping},
}
_TITLES = {"stats": "statistics", **{grouping.value: f"by {grouping}" for grouping in Grouping}}
_LEAST_NOTE = 12


def _columns(view: str) -> tuple[Column, ...]:
    return tuple(
        Column(name, rank, name in tables.WORDS, _LEAST_NOTE * (name == "Note"))
        for name, rank in _RANKS.get(view, _RANKS["trades"]).items()
    )


class JournalPane(Table[Entry]):
    """Your round trips, from flat to flat, newest first. The one that you choose is shown on the chart.

    Net is after commission. R is the net as a multiple of what the first stop put at risk. Best and worst
    are the most that the trade was up and down while it was open.

    Left and right go through the other views: the statistics and the equity curve, the results by day,
    symbol, hour and session, and your attempts. Open an attempt to see its trades.
    """

    TITLE = "Journal"
    HINTS = ("next-view", "open-row", "note-row", "start-rewind", "zoom")
    BINDINGS: ClassVar[list[BindingType]] = bindings("previous-view", "next-view", "open-row", "note-row")
    columns = _columns("trades")

    @dataclass
    class Chosen(Message):
        trip: Trip
        is_opened: bool  # with Enter, rather than by moving the cursor to it

    def __init__(self, keymap: Keymap, journal: JournalView) -> None:
        super().__init__(keymap)
        self._journal = journal
        self._shown: tuple[str, int | None] = ("trades", None)
        self._curve: tuple[object, list[Line]] = (None, [])

    def rows(self) -> Sequence[Entry]:
        journal = self._journal
        views: dict[str, Sequence[Entry]] = {
            "trades": journal.newest_first,
            "stats": (),
            "attempts": journal.attempts,
        }
        return views.get(journal.view, journal.groups)

    def key(self, row: Entry) -> Hashable:
        return row.group if isinstance(row, GroupStats) else row.number

    def when_empty(self) -> str:
        journal = self._journal
        if journal.problem or journal.journal is None:
            return f"{figures.capital(journal.problem or 'reading the journal')}."
        others = (
            f" {self.keymap.label('previous-view')} compares your attempts."
            if journal.journal.number > 1
            else ""
        )
        return f"No round trips have closed.{others if journal.view == 'trades' else ''}"

    def cells(self, row: Entry) -> Sequence[Span]:
        if isinstance(row, Trip):
            cells = tables.trip_row(row.record()) | {
                "Opened": tables.Cell(figures.clock(row.opened_at, "%b %d %H:%M"))
            }
        else:
            cells = tables.attempt_row(row) if isinstance(row, AttemptStats) else tables.group_rows([row])[0]
        return [_span(column.title, cells[column.title]) for column in self.columns]

    def draw(self, width: int, height: int) -> list[Line]:
        journal = self._journal
        journal.keep_up()
        if (shown := (journal.view, journal.attempt)) != self._shown:
            self._shown = shown
            self.set_columns(_columns(journal.view))
            self.select(None)
            self.cursor = 0
        if journal.view != "stats":
            return super().draw(width, height)
        if not journal.newest_first:
            return centred(self.when_empty(), width, height)
        pairs = tables.full_summary(journal.stats).items()
        lines = flow(([Span(f"{name} ", "muted"), _span(name, cell)] for name, cell in pairs), width - 2, 3)
        lines = lines[: max(1, height - max(1, height // 3))]
        if (drawn := (journal.curve, width - 2, max(1, height - len(lines)))) != self._curve[0]:
            self._curve = (
                drawn,
                [[Span(line, "accent"), Span(label, "muted")] for line, label in draw_curve(*drawn)],
            )
        return [[SPACE, *line] for line in (*lines, *self._curve[1])]

    def footnote(self) -> Line:
        journal = self._journal
        view = [
            Span("◂ ", "accent", "previous-view"),
            Span(_TITLES.get(journal.view, journal.view), "text"),
            Span(" ▸", "accent", "next-view"),
        ]
        attempt = [Span(f"attempt {journal.attempt}  ", "bold warning")] if journal.attempt else []
        total = [
            Span(f"{figures.count(journal.stats.trades, 'trade')} ", "muted"),
            figures.gain(journal.stats.net),
        ]
        return view if journal.view == "attempts" else [*attempt, *total, Span("  "), *view]

    def row_chosen(self, row: Entry) -> None:
        if isinstance(row, Trip):
            self.post_message(self.Chosen(row, is_opened=False))

    def action_open_row(self) -> None:
        row = self.selected()
        if isinstance(row, Trip):
            self.post_message(self.Chosen(row, is_opened=True))
        elif isinstance(row, AttemptStats):
            self._journal.choose("trades", row.number if row.ended_at else None)

    def action_note_row(self) -> None:
        if not isinstance(trip := self.selected(), Trip):
            self.say("choose a trade first")
            return
        attempt, note = self._journal.attempt, trip.note or ""
        id = f"{attempt}:{trip.number}" if attempt else trip.number
        self.perform("command", f'note {id} "{note}"')

    def action_previous_view(self) -> None:
        self._turn(-1)

    def action_next_view(self) -> None:
        self._turn(1)

    def _turn(self, way: int) -> None:
        journal = self._journal
        journal.choose(VIEWS[(VIEWS.index(journal.view) + way) % len(VIEWS)], journal.attempt)


def _span(name: str, cell: tables.Cell) -> Span:
    if cell.sign:
        return Span(cell.text, figures.tone(cell.sign))
    return Span(cell.text, {"#": "muted", "Opened": "muted", "Sym": "bold"}.get(name, ""))
