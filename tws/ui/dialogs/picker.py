"""Choosing one of many by typing part of it: a symbol, a watchlist, a theme or a setting."""

from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, NamedTuple

from textual import events
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, Vertical
from textual.content import Content
from textual.widgets import Label, OptionList

from tws.ui.dialogs.dialog import Dialog
from tws.ui.text.spans import SPACE, Span, cells, fit, to_content, width_of
from tws.ui.widgets.line_input import LineInput

_MOST_LISTED = 200  # typing narrows a longer list
_AROUND_ROWS = 4  # lines for the border, the search and a rule
_BESIDE_ROWS = 3  # cells for the border and a scroll bar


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


def choice_rows(choices: Sequence[Choice], room: int) -> list[Content]:
    indent = min(24, max((cells(choice.value) for choice in choices), default=0) + 2)
    rows = []
    for value, about, note in choices:
        left = [SPACE, Span(value + " " * max(1, indent - cells(value)), "bold"), Span(about, "muted")]
        right = [SPACE, Span(note, "accent"), SPACE]
        rows.append(to_content([*fit(left, room - width_of(right)), *right]))
    return rows


class Picker(Dialog):
    """It is dismissed with the value that was chosen, or with None."""

    AUTO_FOCUS = "Input"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,shift+tab", "move(-1)", show=False),
        Binding("down,tab", "move(1)", show=False),
        Binding("pageup", "move(-10)", show=False),
        Binding("pagedown", "move(10)", show=False),
        Binding("escape", "dismiss", show=False),
    ]

    def __init__(
        self,
        title: str,
        search: Callable[[str], Sequence[Choice]],
        *,
        rows: int = 16,
        wide: bool = False,
        start: str = "",
        typed: str = "",
        preview: Callable[[str], object] | None = None,
    ) -> None:
        """`preview` is called with each value that the cursor reaches."""
        super().__init__(classes="-previewing" if preview else "")
        self._heading, self._search, self._start, self._preview = title, search, start, preview
        self._rows, self._width = rows, 96 if wide else 60
        self._choices: Sequence[Choice] = ()
        self._input = LineInput(typed)
        self._list = OptionList(compact=True)
        self._list.can_focus = False

    def compose(self) -> ComposeResult:
        with Vertical(id="dialog") as box:
            box.border_title = to_content([Span(self._heading)])
            box.styles.width, box.styles.height = self._width, self._rows + _AROUND_ROWS
            with HorizontalGroup(classes="entry"):
                yield Label(" › ")
                yield self._input
            yield self._list

    def on_mount(self) -> None:
        self._input.cursor_position = len(self._input.value)
        self.search_again()
        if self._choices:
            self._list.highlighted = next(
                (n for n, c in enumerate(self._choices) if c.value == self._start), 0
            )

    def search_again(self) -> None:
        found = self._search(self._input.value)
        self._choices = found[:_MOST_LISTED]
        room = min(self._width, self.app.size.width - 4) - _BESIDE_ROWS
        self._list.set_options(choice_rows(self._choices, room))
        self._list.highlighted = 0 if found else None
        count = f"{len(found):,}  ↑↓  enter  esc" if found else "Nothing matches."
        self.query_one("#dialog").border_subtitle = count

    def on_input_changed(self) -> None:
        self.search_again()

    def on_input_submitted(self) -> None:
        self._list.action_select()

    def on_option_list_option_highlighted(self) -> None:
        if self._preview and self._list.highlighted is not None:
            self._preview(self._choices[self._list.highlighted].value)

    def on_option_list_option_selected(self, event: OptionList.OptionSelected) -> None:
        if self.app.screen is self:
            self.dismiss(self._choices[event.option_index].value)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self and self.app.screen is self:
            self.dismiss()

    def action_move(self, rows: int) -> None:
        if self._list.highlighted is not None:
            self._list.highlighted = max(0, min(self._list.highlighted + rows, len(self._choices) - 1))
