"""Styled text. It is never parsed as markup, and never cut inside a number."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rich.cells import cell_len, chop_cells, set_cell_size
from textual.content import Content
from textual.style import Style

from tws.files.text import printable

ATTRIBUTES = ("bold", "italic", "underline", "reverse")

# Lines, blocks and arrows are in most rows. They are one cell wide, and matching is quicker than measuring.
_NARROW = re.compile("[ -~·×–…─-▟▲▼]*")


class Span(NamedTuple):
    text: str
    style: str = ""  # attributes and the theme's colours, such as "bold up on surface"
    command: str = ""  # the action, with any arguments, that a click on it performs


Line = list[Span]
Part = tuple[int, Line]  # how much it matters, and how it looks

SPACE = Span(" ")


def to_content(*lines: Line) -> Content:
    """The lines for a Textual widget. A click on a span that has a command performs it."""
    return Content("\n").join(Content.assemble(*map(_span_content, line)) for line in lines)


def _span_content(span: Span) -> Content:
    words = (word if word in (*ATTRIBUTES, "on") else f"${word}" for word in span.style.split())
    content = Content(printable(span.text))
    content = content.stylize(style) if (style := " ".join(words)) else content
    if span.command:
        return content.stylize(Style.from_meta({"@click": f"screen.click({span.command!r})"}))
    return content


def cells(text: str) -> int:
    return len(text) if text.isascii() or _NARROW.fullmatch(text) else cell_len(text)


def width_of(line: Iterable[Span]) -> int:
    return cells("".join([span.text for span in line]))


def shorten(text: str, room: int) -> str:
    if cells(text) <= room:
        return text
    if room < 1:
        return ""
    kept = set_cell_size(text, room - 1)
    if text[len(kept)] in "0123456789.,":
        kept = kept.rstrip("0123456789.,")
    return kept.rstrip() + "…"


def fit(line: Line, room: int) -> Line:
    """The line at exactly this width."""
    spare = room - width_of(line)
    if spare >= 0:
        return [*line, Span(" " * spare)] if spare else line
    kept: Line = []
    for span in line:
        text = shorten(span.text, room - width_of(kept))
        kept.append(span._replace(text=text))
        if text != span.text:
            break
    return [*kept, Span(" " * (room - width_of(kept)))]


def spread(left: Line, right: Line, room: int) -> Line:
    """One at each end, or the left alone if both do not fit."""
    spare = room - width_of(left) - width_of(right)
    return [*left, Span(" " * spare), *right] if spare >= 0 else fit(left, room)


def pack(room: int, left: Sequence[Part], right: Sequence[Part] = ()) -> Line:
    """As many parts as fit, whole. Those that matter least go first."""
    spare, kept = room, set()
    parts = [*left, *right]
    for rank in sorted({rank for rank, _ in parts}, reverse=True):
        needed = sum(width_of(line) for each, line in parts if each == rank)
        if needed <= spare:
            spare -= needed
            kept.add(rank)
    ends = [[span for rank, line in end if rank in kept for span in line] for end in (left, right)]
    return [*ends[0], Span(" " * spare), *ends[1]]


def flow(pieces: Iterable[Line], room: int, gap: int = 1) -> list[Line]:
    """Pieces side by side, going on to a new line rather than being split."""
    lines: list[Line] = []
    for piece in pieces:
        if lines and width_of(lines[-1]) + gap + width_of(piece) <= room:
            lines[-1] += [Span(" " * gap), *piece]
        else:
            lines.append(list(piece))
    return lines


def wrap(text: str, room: int) -> list[str]:
    room = max(room, 2)
    lines: list[str] = []
    for word in text.split(" "):
        if lines and cells(lines[-1]) + 1 + cells(word) <= room:
            lines[-1] += f" {word}"
        elif word or not lines:
            lines += chop_cells(word, room) or [""]
    return lines


def wrap_within(text: str, room: int, most_lines: int) -> list[str]:
    """Wrap the text, and shorten the last line if there would be too many."""
    lines = wrap(text, room)
    return [*lines[: most_lines - 1], shorten(" ".join(lines[most_lines - 1 :]), room)][: len(lines)]


def centred(text: str, width: int, height: int) -> list[Line]:
    """What an empty pane says."""
    lines = wrap(text, width - 2)
    above: list[Line] = [[] for _ in range((height - len(lines)) // 2)]
    return above + [[Span(line.center(width), "muted")] for line in lines]


def on(background: str, line: Line) -> Line:
    """The line over a colour, but for the spans that have their own."""
    return [
        span if " on " in span.style else Span(span.text, f"{span.style} on {background}", span.command)
        for span in line
    ]


def span_at(line: Line, x: int) -> Span | None:
    for span in line:
        x -= cells(span.text)
        if x < 0:
            return span
    return None
