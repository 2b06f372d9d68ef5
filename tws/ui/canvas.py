"""The one widget: it shows lines of spans through Textual's Line API, and repaints only those that change."""

from collections.abc import Callable

from rich.segment import Segment
from textual import events
from textual.geometry import Region
from textual.strip import Strip
from textual.widget import Widget

from tws.files.text import printable
from tws.ui.spans import Line, cells, span_at
from tws.ui.surface import Click, Surface
from tws.ui.theme import Theme

_RIGHT_BUTTON = 3


class Canvas(Widget):
    DEFAULT_CSS = "Canvas { position: absolute; display: none; }"
    ALLOW_SELECT = False

    def __init__(
        self,
        name: str,
        on_click: Callable[[Surface, Click, str], None],
        on_scroll: Callable[[Surface, int], None],
    ) -> None:
        super().__init__(id=name)
        self.lines: list[Line] = []
        self._clicked, self._scrolled = on_click, on_scroll
        self._surface: Surface | None = None
        self._place: Region | None = None
        self._colours: Theme | None = None
        self._strips: list[Strip] = []

    def show(self, surface: Surface, place: Region, theme: Theme) -> None:
        lines = surface.draw(*place.size)[: place.height]
        lines += [[] for _ in range(place.height - len(lines))]
        if place != self._place:
            self.styles.offset = place.offset
            self.styles.width, self.styles.height = place.size
            self.display = True
        if place != self._place or theme is not self._colours:
            self._strips = [_strip(line, place.width, theme) for line in lines]
            self.refresh()
        elif changed := [y for y, line in enumerate(lines) if line != self.lines[y]]:
            for y in changed:
                self._strips[y] = _strip(lines[y], place.width, theme)
            self.refresh(*(Region(0, y, place.width, 1) for y in changed))
        self._surface, self._place, self._colours, self.lines = surface, place, theme, lines

    def hide(self) -> None:
        if self._place:
            self._place, self.display = None, False

    def render_line(self, y: int) -> Strip:
        return self._strips[y] if y < len(self._strips) else Strip.blank(self.size.width)

    def render_lines(self, crop: Region) -> list[Strip]:
        # With no CSS border or padding to add, Textual's own pass over each line would be wasted.
        strips = [self.render_line(y).crop_extend(crop.x, crop.right, None) for y in crop.line_range]
        if self.app.no_color:
            for line_filter in self.get_line_filters():
                strips = [strip.apply_filter(line_filter, self.background_colors[1]) for strip in strips]
        return strips

    def on_click(self, event: events.Click) -> None:
        if self._surface and 0 <= event.y < len(self.lines):
            span = span_at(self.lines[event.y], event.x)
            click = Click(event.x, event.y, event.button == _RIGHT_BUTTON or event.ctrl, event.chain > 1)
            self._clicked(self._surface, click, span.command if span else "")

    def on_mouse_scroll_down(self) -> None:
        if self._surface:
            self._scrolled(self._surface, 1)

    def on_mouse_scroll_up(self) -> None:
        if self._surface:
            self._scrolled(self._surface, -1)


def _strip(line: Line, width: int, theme: Theme) -> Strip:
    style, whole = theme.style, "".join([span.text for span in line])
    if not whole.isprintable():
        line = [span._replace(text=printable(span.text)) for span in line]
    elif cells(whole) == width:
        return Strip([Segment(text, style(words)) for text, words, _ in line if text], width)
    return Strip([Segment(text, style(words)) for text, words, _ in line]).adjust_cell_length(
        width, style("")
    )
