"""Text to read, which scrolls, above the keys that answer it."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

from textual.geometry import Region, Size

from tws.ui.actions import show_key
from tws.ui.dialogs.dialog import Dialog
from tws.ui.spans import Line, Span, boxed, cells, spread, wrap

_MARGIN = "  "
_NARROWEST, _PROSE, _WIDEST = 40, 66, 110


class Paragraph(NamedTuple):
    text: str
    style: str = ""
    lead: str = ""  # hangs to the left, in a column with its neighbours'
    lead_style: str = "muted"


class Button(NamedTuple):
    key: str
    label: str
    then: Callable[[], object] | None = None


def heading(text: str) -> list[Paragraph]:
    return [Paragraph(""), Paragraph(text, "bold accent")]


class Sheet(Dialog):
    """Without buttons, it is only to be read and closed."""

    def __init__(
        self,
        title: str,
        text: Sequence[Paragraph],
        buttons: Sequence[Button] = (),
        tone: str = "accent",
        *,
        must_answer: bool = False,
    ) -> None:
        super().__init__()
        self.title = title
        self._text = text
        self._buttons = buttons
        self.is_question = bool(buttons)
        self._tone = tone
        self._must_answer = must_answer
        self._top = self._page = 0
        self._wrapped: tuple[int, list[Line]] = (0, [])
        widths = (cells(p.lead) + 2 + cells(p.text) if p.lead else min(cells(p.text), _PROSE) for p in text)
        self._natural_width = min(max(_NARROWEST, cells(title) + 2, *widths), _WIDEST)

    def place(self, screen: Size) -> Region:
        width = min(self._natural_width + 6, screen.width - 4)
        height = min(len(self._lines(width)) + 5, screen.height - 2)
        return Region((screen.width - width) // 2, (screen.height - height) // 2, width, height)

    def draw(self, width: int, height: int) -> list[Line]:
        lines, self._page = self._lines(width), max(1, height - 5)
        self._top = max(0, min(self._top, len(lines) - self._page))
        end = min(self._top + self._page, len(lines))
        buttons: Line = []
        for key, label, _ in self._buttons or [Button("escape", "Close")]:
            style = f"bold background on {self._tone}"
            buttons += [Span(f" {show_key(key)} ", style, key), Span(f" {label} ", " on surface", key)]
            buttons.append(Span(_MARGIN))
        more = f"↑↓ {self._top + 1}–{end} of {len(lines)}" if len(lines) > self._page else ""
        body = [[], *lines[self._top : end], [], spread([Span(_MARGIN + more, "muted")], buttons, width - 2)]
        return boxed(body, width, height, self._tone, [Span(f" {self.title} ", f"bold {self._tone}")])

    def press(self, key: str) -> None:
        page, everything = self._page, len(self._wrapped[1])
        moves = {"down": 1, "j": 1, "pagedown": page, "space": page, "end": everything}
        moves |= {"up": -1, "k": -1, "pageup": -page, "home": -everything}
        if button := next((button for button in self._buttons if button.key == key.lower()), None):
            self.close()
            if button.then:
                button.then()
        elif key in moves:
            self.scroll(moves[key])
        elif (key == "escape" and not self._must_answer) or (
            not self.is_question and key in ("enter", "q", "?")
        ):
            self.close()

    def scroll(self, rows: int) -> None:
        self._top = max(0, self._top + rows)

    def _lines(self, width: int) -> list[Line]:
        if self._wrapped[0] != width:
            self._wrapped = width, _lay_out(self._text, width - 6)
        return self._wrapped[1]


def _lay_out(text: Sequence[Paragraph], room: int) -> list[Line]:
    lines: list[Line] = []
    for has_lead, group in groupby(text, lambda paragraph: bool(paragraph.lead)):
        paragraphs = list(group)
        indent = max(cells(paragraph.lead) for paragraph in paragraphs) + 2 if has_lead else 0
        for words, style, lead, lead_style in paragraphs:
            for number, row in enumerate(wrap(words, room - indent)):
                hanging = Span(("" if number else lead).ljust(indent), lead_style)
                lines.append([Span(_MARGIN), hanging, Span(row, style)])
    return lines
