"""A table of symbols, whose cursor is the selected symbol, and which can be sorted by its columns."""

import time
from collections.abc import Collection, Sequence
from fractions import Fraction
from operator import itemgetter
from typing import ClassVar

from textual.binding import BindingType

from tws.desk.language.words import Words
from tws.ui.config.keymap import Keymap, bindings
from tws.ui.panes.table import Table
from tws.ui.state.selection import Selection
from tws.ui.text.spans import Line, Span

SortValue = str | int | float | Fraction | None  # a row without one goes last

_ALPHABETICAL = ("symbol", "name")
_SORTED_RANK = 11  # the sorted column is kept in view, ahead of all but the symbol
_STILL = 3.0  # seconds for which the rows keep their places after the cursor has moved


class SymbolTable(Table[str]):
    BINDINGS: ClassVar[list[BindingType]] = bindings("open-row", "sort")
    NAMES: ClassVar[tuple[str, ...]]  # of the columns, as `sort` takes them
    UNSORTED: ClassVar[str] = ""

    def __init__(self, keymap: Keymap, selection: Selection, sort: str) -> None:
        """`sort` is a column's name, after a minus sign if the largest come first."""
        super().__init__(keymap)
        self._selection = selection
        self._plain_columns = self.columns
        self._ranking: list[str] = []
        self._ranked_from: tuple[object, int, int] = (None, 0, 0)
        self._moved_at = 0.0
        self._set_sort(sort)

    def value(self, symbol: str) -> SortValue:
        """In the sorted column."""
        raise NotImplementedError

    def sort_changed(self) -> None:
        """The trader has chosen another order."""

    def in_order(self, symbols: Collection[str], version: int) -> list[str]:
        """They are sorted again when `version` changes, but not while the trader is stepping through them."""
        before, count, ranked_version = self._ranked_from
        is_newer = version != ranked_version and time.monotonic() > self._moved_at + _STILL
        if is_newer or symbols is not before or len(symbols) != count:
            values = [(symbol, self.value(symbol)) for symbol in symbols]
            known = [pair for pair in values if pair[1] is not None]
            known.sort(key=itemgetter(1), reverse=self.sort.startswith("-"))
            self._ranking = [symbol for symbol, _ in known] + [
                name for name, value in values if value is None
            ]
            self._ranked_from = symbols, len(symbols), version
        return self._ranking

    def heading(self) -> Sequence[Span]:
        return [
            Span(column.title, "accent" if name == self.sort_column else "muted", f"sort {name}")
            for name, column in zip(self.NAMES, self.columns, strict=True)
        ]

    def row_chosen(self, row: str) -> None:
        self._selection.symbol, self._moved_at = row, time.monotonic()

    def selected(self) -> str | None:
        self.select(self._selection.symbol)
        return super().selected()

    def move(self, rows: int) -> None:
        self.select(self._selection.symbol)
        super().move(rows)

    def shows_cursor(self) -> bool:
        return self._selection.symbol in self.rows()

    def draw(self, width: int, height: int) -> list[Line]:
        self.select(self._selection.symbol)
        return super().draw(width, height)

    def action_open_row(self) -> None:
        self.perform("show-chart")

    def action_sort(self, word: str = "") -> None:
        if not word:
            self.perform("command", f"{'movers' if self.UNSORTED else 'sort'} ")
            return
        name = Words([word]).choose("a column", (*self.NAMES, "none"))
        if name == self.sort_column:
            self._set_sort(name if self.sort.startswith("-") else f"-{name}")
        else:
            self._set_sort(self.UNSORTED if name == "none" else name if name in _ALPHABETICAL else f"-{name}")
        self.sort_changed()

    def _set_sort(self, sort: str) -> None:
        self.sort, self.sort_column = sort, sort.removeprefix("-")
        self._ranked_from, self._moved_at = (None, 0, 0), 0.0
        arrow = "↓" if sort.startswith("-") else "↑"
        self.set_columns(
            tuple(
                column._replace(title=column.title + arrow, rank=max(column.rank, _SORTED_RANK))
                if name == self.sort_column
                else column
                for name, column in zip(self.NAMES, self._plain_columns, strict=True)
            )
        )
