"""Choosing one of many by typing part of it: the palette, symbols, themes and so on."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from textual.geometry import Region, Size

from tws.ui.dialogs.dialog import Dialog
from tws.ui.editor import Editor
from tws.ui.spans import SPACE, Line, Span, boxed, cells, centred, fit, on, width_of
from tws.ui.surface import Click

_ABOVE_ROWS = 3  # the border, the search and a rule


class Choice(NamedTuple):
    value: str
    about: str = ""
    note: str = ""  # at the right: a key, or a price


def matching(choices: Iterable[Choice], query: str) -> list[Choice]:
    """Those that hold every word: first by the start of the value, then by the start of a word about it."""
    text = query.strip().casefold()

    def distance(choice: Choice) -> tuple[int, int]:
        if choice.value.casefold().startswith(text):
            return 0, len(choice.value)
        return 1, int(f" {text}" not in f" {choice.value} {choice.about}".casefold())

    found = [c for c in choices if all(word in f"{c.value} {c.about}".casefold() for word in text.split())]
    return sorted(found, key=distance) if text else found


class Picker(Dialog):
    def __init__(
        self,
        title: str,
        search: Callable[[str], Sequence[Choice]],
        pick: Callable[[str], object],
        *,
        rows: int = 16,
        wide: bool = False,
        start: str = "",
        preview: Callable[[str | None], object] | None = None,
    ) -> None:
        """`preview` is shown each choice that the cursor reaches, and None if none is picked."""
        super().__init__()
        self.fades = preview is None
        self._title, self._search, self._pick, self._preview = title, search, pick, preview
        self._rows, self._width = rows, 96 if wide else 60
        self._editor = Editor()
        self._choices = search("")
        self._cursor = next((n for n, choice in enumerate(self._choices) if choice.value == start), 0)
        self._top = 0

    def refresh(self) -> None:
        self._choices = self._search(self._editor.text)
        self._move_to(0)

    def place(self, screen: Size) -> Region:
        width = min(self._width, screen.width - 4)
        height = min(self._rows + _ABOVE_ROWS + 1, screen.height - 2)
        return Region((screen.width - width) // 2, (screen.height - height) // 3, width, height)

    def draw(self, width: int, height: int) -> list[Line]:
        room, rows = width - 2, max(1, height - _ABOVE_ROWS - 1)
        self._top = max(min(self._top, self._cursor), self._cursor - rows + 1)
        shown = self._choices[self._top : self._top + rows]
        indent = min(24, max((cells(choice.value) for choice in shown), default=0) + 2)
        body = [[Span(" › ", "bold accent"), *self._editor.draw(room - 4)], [Span("─" * room, "border")]]
        for number, choice in enumerate(shown, self._top):
            is_chosen, note = number == self._cursor, [SPACE, Span(choice.note, "accent"), SPACE]
            value = Span(choice.value + " " * max(1, indent - cells(choice.value)), "bold")
            left = [Span("▌" if is_chosen else " ", "accent"), value, Span(choice.about, "muted")]
            row = [*fit(left, room - width_of(note)), *note]
            body.append(on("cursor", row) if is_chosen else row)
        if not shown:
            body += centred("Nothing matches.", room, rows)
        title, found = [Span(f" {self._title} ", "bold accent")], [Span(f"{len(self._choices):,}", "muted")]
        return boxed(body, width, height, "accent", title, found, [Span("↑↓  enter  esc", "muted")])

    def press(self, key: str) -> None:
        moves = {"up": -1, "shift+tab": -1, "down": 1, "tab": 1, "pageup": -10, "pagedown": 10}
        if key in moves:
            self.scroll(moves[key])
        elif key == "escape":
            self.close()
            if self._preview:
                self._preview(None)
        elif key != "enter":
            self._editor.press(key)
            self.refresh()
        elif self._choices:
            self.close()
            self._pick(self._choices[self._cursor].value)

    def paste(self, text: str) -> None:
        self._editor.insert(text)
        self.refresh()

    def scroll(self, rows: int) -> None:
        self._move_to(self._cursor + rows)

    def click(self, click: Click) -> None:
        row = self._top + click.y - _ABOVE_ROWS
        if self._top <= row < min(len(self._choices), self._top + self._rows):
            self._move_to(row)
            self.press("enter")

    def _move_to(self, row: int) -> None:
        self._cursor = max(0, min(row, len(self._choices) - 1))
        if self._preview and self._choices:
            self._preview(self._choices[self._cursor].value)
