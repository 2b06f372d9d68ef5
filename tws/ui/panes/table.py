"""A pane of rows with a cursor. It draws only those in view, and drops a column rather than cut a number."""

from collections.abc import Hashable, Sequence
from typing import Generic, NamedTuple, TypeVar

from tws.ui.panes.pane import Pane
from tws.ui.spans import Line, Span, cells, centred, shorten
from tws.ui.station import Station
from tws.ui.surface import Click

Row = TypeVar("Row")

_WIDEST_GAP = 3


class Column(NamedTuple):
    title: str
    rank: int  # how much it matters; the lowest are left out first
    is_text: bool = False  # set to the left
    least: int = 0  # if given, it is prose: it takes the spare room, and can be shortened to this


class Table(Pane, Generic[Row]):
    columns: tuple[Column, ...]
    has_heading = True

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self.cursor = 0
        self.top = 0
        self.page = 1
        self._selected: Hashable = None
        self._needs = [0] * len(self.columns)  # they only grow, so that the columns hold still
        self._width = 0

    def rows(self) -> Sequence[Row]:
        raise NotImplementedError

    def cells(self, row: Row) -> Sequence[Span]:
        raise NotImplementedError

    def when_empty(self) -> str:
        raise NotImplementedError

    def key(self, row: Row) -> Hashable:
        return row

    def on_select(self, row: Row) -> None:
        """The trader has moved the cursor to this row."""

    def selected(self) -> Row | None:
        rows = self.rows()
        self._follow(rows)
        return rows[self.cursor] if rows else None

    def move_to(self, place: int) -> None:
        if rows := self.rows():
            self.cursor = max(0, min(place, len(rows) - 1))
            self._selected = self.key(rows[self.cursor])
            self.on_select(rows[self.cursor])

    def select(self, key: Hashable) -> None:
        self._selected = key

    def shows_cursor(self) -> bool:
        return self.has_focus

    def draw(self, width: int, height: int) -> list[Line]:
        rows = self.rows()
        self.page = max(1, height - self.has_heading)
        if not rows:
            return centred(self.when_empty(), width, height)
        self._follow(rows)
        self.top = max(min(self.top, self.cursor, len(rows) - self.page), self.cursor - self.page + 1, 0)
        shown = [self.cells(row) for row in rows[self.top : self.top + self.page]]
        places = self._places(shown, width)
        lines = [self._line(row, places, width, n == self.cursor) for n, row in enumerate(shown, self.top)]
        if self.has_heading:
            titles = [Span(column.title, "muted") for column in self.columns]
            lines.insert(0, self._line(titles, places, width, False))
        return lines

    def footnote(self) -> Line:
        count = len(self.rows())
        last = min(self.top + self.page, count)
        return [Span(f"{self.top + 1:,}–{last:,} of {count:,}", "muted")] if count > self.page else []

    def click(self, click: Click) -> None:
        row = click.y - self.has_heading
        if 0 <= row < self.page and self.top + row < len(self.rows()):
            self.move_to(self.top + row)
            if click.double:
                self.station.perform("open-row")

    def scroll(self, rows: int) -> None:
        self._follow(self.rows())
        self.move_to(self.cursor + rows)

    def do_up(self) -> None:
        self.scroll(-1)

    def do_down(self) -> None:
        self.scroll(1)

    def do_page_up(self) -> None:
        self.scroll(-self.page)

    def do_page_down(self) -> None:
        self.scroll(self.page)

    def do_top(self) -> None:
        self.move_to(0)

    def do_bottom(self) -> None:
        self.move_to(len(self.rows()))

    def _follow(self, rows: Sequence[Row]) -> None:
        """Keep the cursor on its row as others come and go, so that a key acts on what was meant."""
        self.cursor = max(0, min(self.cursor, len(rows) - 1))
        if not rows or (self.cursor == 0 and not self.shows_cursor()):
            self._selected = None
            return
        if self._selected is not None and self.key(rows[self.cursor]) != self._selected:
            self.cursor = next(
                (n for n, row in enumerate(rows) if self.key(row) == self._selected), self.cursor
            )
        self._selected = self.key(rows[self.cursor])

    def _places(self, shown: list[Sequence[Span]], width: int) -> list[tuple[int, int, int]]:
        """For each column that is kept: its number, the gap before it and its width."""
        needs = [max([cells(span.text) for span in column]) for column in zip(*shown, strict=True)]
        if width == self._width:
            needs = [max(pair) for pair in zip(needs, self._needs, strict=True)]
        self._needs, self._width = needs, width
        widths, spare = {}, width - 1
        for number, column in sorted(enumerate(self.columns), key=lambda pair: -pair[1].rank):
            need = max(min(needs[number], column.least or width), len(column.title))
            if needs[number] and need < spare:
                widths[number], spare = need, spare - need - 1
        prose = [number for number in widths if self.columns[number].least]
        wanted = sum(max(0, needs[number] - widths[number]) for number in prose)
        gaps = max(1, len(widths) - 1)
        extra = (
            min(_WIDEST_GAP - 1, max(spare - wanted, spare // 4) // gaps) if prose else min(4, spare // gaps)
        )
        for number in prose:
            widths[number] += (spare - extra * gaps) // len(prose)
        return [
            (number, 1 + extra if place else 0, widths[number]) for place, number in enumerate(sorted(widths))
        ]

    def _line(
        self, row: Sequence[Span], places: list[tuple[int, int, int]], width: int, is_cursor: bool
    ) -> Line:
        is_cursor = is_cursor and self.shows_cursor()
        behind = (" on cursor" if self.has_focus else " on surface") if is_cursor else ""
        line, left = [Span("▌" if is_cursor else " ", f"accent{behind}")], width - 1
        for number, gap, room in places:
            text, style, command = row[number]
            column = self.columns[number]
            text = shorten(text, room) if column.least else text
            padding = " " * (room - cells(text))
            text = " " * gap + (text + padding if column.is_text or column.least else padding + text)
            line.append(Span(text, style + behind, command))
            left -= gap + room
        return [*line, Span(" " * left, behind)]
