"""A pane of rows with a cursor. It draws only those in view."""

from collections.abc import Hashable, Sequence
from typing import ClassVar, Generic, TypeVar

from textual.binding import BindingType

from tws.ui.config.keymap import Keymap, bindings
from tws.ui.panes.columns import Column, Place, place
from tws.ui.panes.pane import Click, Pane
from tws.ui.text.spans import Line, Span, cells, centred, shorten

Row = TypeVar("Row")

_REFIT_EVERY = 50  # frames between tries at bringing back a column that a wide value pushed out


class Table(Pane, Generic[Row]):
    BINDINGS: ClassVar[list[BindingType]] = bindings("up", "down", "page-up", "page-down", "top", "bottom")

    columns: tuple[Column, ...]
    has_heading = True
    widest_gap = 4

    def __init__(self, keymap: Keymap) -> None:
        super().__init__(keymap)
        self.cursor = 0
        self.top = 0
        self.page = 1
        self._selected: Hashable = None
        self._needs = [0] * len(self.columns)  # widths, which only grow so that the columns hold still
        self._width = self._fits = 0
        self._places: list[Place] = []
        self._drawn: dict[tuple[tuple[Span, ...], bool], Line] = {}  # most rows are as they were
        self._look: object = None  # what else those lines depend on

    def rows(self) -> Sequence[Row]:
        raise NotImplementedError

    def cells(self, row: Row) -> Sequence[Span]:
        raise NotImplementedError

    def when_empty(self) -> str:
        raise NotImplementedError

    def heading(self) -> Sequence[Span]:
        return [Span(column.title, "muted") for column in self.columns]

    def set_columns(self, columns: tuple[Column, ...]) -> None:
        """They are fitted to the width afresh when the table is next drawn."""
        self.columns, self._width = columns, 0

    def key(self, row: Row) -> Hashable:
        return row

    def row_chosen(self, row: Row) -> None:
        """The trader has moved the cursor to this row."""

    def selected(self) -> Row | None:
        rows = self.rows()
        self._follow(rows)
        return rows[self.cursor] if rows else None

    def is_final(self, action: str) -> bool:
        return action == "cancel-row" and self.selected() is not None

    def move_to(self, row: int) -> None:
        if rows := self.rows():
            self.cursor = max(0, min(row, len(rows) - 1))
            self._selected = self.key(rows[self.cursor])
            self.row_chosen(rows[self.cursor])

    def select(self, key: Hashable) -> None:
        self._selected = key

    def shows_cursor(self) -> bool:
        return self.is_active

    def draw(self, width: int, height: int) -> list[Line]:
        rows = self.rows()
        self.page = max(1, height - self.has_heading)
        if not rows:
            return centred(self.when_empty(), width, height)
        self._follow(rows)
        self.top = max(min(self.top, self.cursor, len(rows) - self.page), self.cursor - self.page + 1, 0)
        shown = [self.cells(row) for row in rows[self.top : self.top + self.page]]
        self._fit(shown, width)
        cursor = self.cursor if self.shows_cursor() else None
        if (look := (self._places, self._width, self.is_active)) != self._look:
            self._look, self._drawn = look, {}
        keys = [(tuple(row), n == cursor) for n, row in enumerate(shown, self.top)]
        keys = [(tuple(self.heading()), False), *keys] if self.has_heading else keys
        self._drawn = {key: self._drawn.get(key) or self._line(key[0], is_cursor=key[1]) for key in keys}
        return [self._drawn[key] for key in keys]

    def footnote(self) -> Line:
        count = len(self.rows())
        last = min(self.top + self.page, count)
        return [Span(f"{self.top + 1:,}–{last:,} of {count:,}", "muted")] if count > self.page else []

    def clicked(self, click: Click) -> None:
        row = click.y - self.has_heading
        if 0 <= row < self.page and self.top + row < len(self.rows()):
            opens = click.double and self.cursor == self.top + row
            self.move_to(self.top + row)
            if opens and "open-row" in self.actions():
                self.perform("open-row")

    def move(self, rows: int) -> None:
        self._follow(self.rows())
        self.move_to(self.cursor + rows)

    def action_up(self) -> None:
        self.move(-1)

    def action_down(self) -> None:
        self.move(1)

    def action_page_up(self) -> None:
        self.move(-self.page)

    def action_page_down(self) -> None:
        self.move(self.page)

    def action_top(self) -> None:
        self.move_to(0)

    def action_bottom(self) -> None:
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

    def _fit(self, shown: list[Sequence[Span]], width: int) -> None:
        needs = [_widest([span.text for span in column]) for column in zip(*shown, strict=True)]
        grown, self._fits = list(map(max, needs, self._needs)), self._fits + 1
        if width != self._width or self._fits % _REFIT_EVERY == 0:
            snug = place(self.columns, needs, width - 1, self.widest_gap)
            if width != self._width or len(snug) > len(self._places):
                self._needs, self._width, self._places = needs, width, snug
                return
        if grown != self._needs:
            self._needs, self._places = grown, place(self.columns, grown, width - 1, self.widest_gap)

    def _line(self, row: Sequence[Span], *, is_cursor: bool = False) -> Line:
        behind = (" on cursor" if self.is_active else " on surface") if is_cursor else ""
        line, left = [Span("▌" if is_cursor else " ", f"accent{behind}")], self._width - 1
        for number, gap, room, is_left in self._places:
            text, style, command = row[number]
            if (spare := room - cells(text)) < 0:
                text = shorten(text, room)
                spare = room - cells(text)
            text = " " * gap + text + " " * spare if is_left else " " * (gap + spare) + text
            line.append(Span(text, style + behind, command))
            left -= gap + room
        return [*line, Span(" " * left, behind)]


def _widest(texts: list[str]) -> int:
    return max(map(len, texts)) if "".join(texts).isascii() else max(map(cells, set(texts)))
