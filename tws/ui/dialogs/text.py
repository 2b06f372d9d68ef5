"""A dialog of text to read, which scrolls, above the keys that answer it."""

import asyncio
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any, ClassVar, NamedTuple

from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import HorizontalGroup, VerticalScroll
from textual.content import Content
from textual.geometry import Size
from textual.widget import Widget
from textual.widgets import Button

from tws.ui.config.keymap import show_key
from tws.ui.dialogs.dialog import Dialog
from tws.ui.text.spans import Line, Span, cells, to_content, wrap

_NARROWEST, _PROSE, _WIDEST = 40, 66, 110
_BESIDE_TEXT = 7  # cells for the border, the padding and a scroll bar


class Paragraph(NamedTuple):
    text: str
    style: str = ""
    lead: str = ""  # hangs to the left, in a column with its neighbours'
    lead_style: str = "muted"


def heading(text: str) -> list[Paragraph]:
    return [Paragraph(""), Paragraph(text, "bold accent")]


class TextDialog(Dialog):
    """It is dismissed with the key of the answer that was given, or with None.

    `answers` are labels by their keys. Without any, the dialog is only to be read and closed.
    """

    AUTO_FOCUS = "_Page"

    def __init__(
        self,
        title: str,
        text: Sequence[Paragraph],
        answers: dict[str, str] | None = None,
        *,
        must_answer: bool = False,
    ) -> None:
        super().__init__(classes="-question" if answers else "")
        self.is_question, self.must_answer = bool(answers), must_answer
        self._heading, self._text = title, text
        self._answers = answers or {"escape": "Close"}
        self._closing_keys = (
            () if must_answer else ("escape",) if answers else ("enter", "q", "question_mark")
        )

    def compose(self) -> ComposeResult:
        widths = (
            cells(p.lead) + 2 + cells(p.text) if p.lead else min(cells(p.text), _PROSE) for p in self._text
        )
        with _Page(id="dialog") as page:
            page.border_title = to_content([Span(self._heading)])
            page.styles.width = (
                min(max(_NARROWEST, cells(self._heading) + 2, *widths), _WIDEST) + _BESIDE_TEXT
            )
            yield _Paragraphs(self._text)
            with HorizontalGroup(id="answers"):
                tone = "warning" if self.is_question else "accent"
                for key, label in self._answers.items():
                    line = [Span(f" {show_key(key)} ", f"bold background on {tone}"), Span(f" {label} ")]
                    yield _Answer(to_content(line), name=key, compact=True)

    def on_key(self, event: events.Key) -> None:
        if event.key.lower() in self._answers:
            self._close(event.key.lower())
        elif event.key in self._closing_keys:
            self._close(None)
        else:
            return
        event.stop()

    def on_button_pressed(self, event: Button.Pressed) -> None:
        self._close(event.button.name)

    def on_click(self, event: events.Click) -> None:
        if event.widget is self and self._closing_keys:
            self._close(None)

    def _close(self, answer: str | None) -> None:
        if self.app.screen is self:
            self.dismiss(answer)


class _Page(VerticalScroll):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("j", "scroll_down", show=False),
        Binding("k", "scroll_up", show=False),
        Binding("space", "page_down", show=False),
    ]


class _Answer(Button, can_focus=False, inherit_css=False):
    """It cannot take the focus, so Enter never presses it. Textual's styles for buttons are slow to read."""


class _Paragraphs(Widget):
    def __init__(self, text: Sequence[Paragraph]) -> None:
        super().__init__(id="text")
        self._text = text

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return len(_lay_out(self._text, width))

    def render(self) -> Content:
        return to_content(*_lay_out(self._text, self.size.width))


def _lay_out(text: Sequence[Paragraph], room: int) -> list[Line]:
    lines: list[Line] = []
    for has_lead, group in groupby(text, lambda paragraph: bool(paragraph.lead)):
        paragraphs = list(group)
        indent = max(cells(paragraph.lead) for paragraph in paragraphs) + 2 if has_lead else 0
        for words, style, lead, lead_style in paragraphs:
            for number, row in enumerate(wrap(words, room - indent)):
                lines.append([Span(("" if number else lead).ljust(indent), lead_style), Span(row, style)])
    return lines


def question(title: str, text: Sequence[Paragraph], yes: str) -> TextDialog:
    """Only `y` confirms, so pressing Enter twice cannot send an order."""
    return TextDialog(title, text, {"y": yes, "n": "No"})


def ask(app: App[Any], dialog: TextDialog, if_yes: Callable[[], object]) -> None:
    def answered(key: str | None) -> None:
        if key == "y":
            if_yes()

    app.push_screen(dialog, answered)


async def confirm(app: App[Any], dialog: TextDialog) -> bool:
    answer: asyncio.Future[str | None] = app.push_screen(dialog, wait_for_dismiss=True)
    return await answer == "y"
