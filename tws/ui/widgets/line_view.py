"""A widget for what ticks. It draws through Textual's Line API, and repaints only the lines that change."""

from typing import Any, Self

from rich.segment import Segment
from rich.style import Style
from textual.geometry import Region, Size
from textual.selection import Selection
from textual.strip import Strip
from textual.theme import Theme
from textual.widget import Widget

from tws.files.text import printable
from tws.ui.text.spans import ATTRIBUTES, Line, cells


class LineView(Widget):
    """A subclass says what it shows in `draw`, and may set `ALLOW_SELECT` to let its text be selected."""

    ALLOW_SELECT = False

    def __init__(self, id: str) -> None:
        self._strips: dict[int, Strip] = {}  # whole lines, with the border, by their distance from its top
        super().__init__(id=id)
        self.auto_links = False  # a span that can be clicked keeps its own style
        self.lines: list[Line] = []
        self._segments: list[list[Segment]] = []
        self._drawn_size = Size()
        self._sides: tuple[list[Segment], list[Segment]] | None = None  # of the border
        self._span_styles: _SpanStyles | None = None

    def draw(self, width: int, height: int) -> list[Line]:
        raise NotImplementedError

    def redraw(self) -> None:
        self._update_lines()

    def _update_lines(self) -> None:
        width, height = self.size
        if not (width and height):
            return
        lines = self.draw(width, height)[:height]
        lines += [[] for _ in range(height - len(lines))]
        styles, theme = self._span_styles, self.app.current_theme
        is_resized = self._drawn_size != (width, height)
        if styles is None or styles.theme is not theme or is_resized:
            styles = self._span_styles = _SpanStyles(theme)
            self._segments = [_segments(line, width, styles) for line in lines]
            self._drawn_size = Size(width, height)
            self.refresh()
        elif changed := [y for y, line in enumerate(lines) if line != self.lines[y]]:
            top = self.gutter.top
            for y in changed:
                self._segments[y] = _segments(lines[y], width, styles)
                self._strips.pop(top + y, None)
            self.refresh(*(Region(0, first, width, count) for first, count in _runs(changed)))
        self.lines = lines

    def on_resize(self) -> None:
        self.redraw()

    def notify_style_update(self) -> None:
        super().notify_style_update()
        self._sides = None
        self._strips.clear()

    def refresh(self, *regions: Region, **options: Any) -> Self:
        if not regions:
            self._strips.clear()
        return super().refresh(*regions, **options)

    def render_line(self, y: int) -> Strip:
        strip = Strip(self._segments[y], self._drawn_size.width)
        return self._with_selection(strip, y).apply_offsets(0, y) if self.ALLOW_SELECT else strip

    def render_lines(self, crop: Region) -> list[Strip]:
        """Textual draws the border. The lines inside it skip Textual's styling, a third of a frame's cost."""
        width, height = self.size
        if self._drawn_size != (width, height):
            self._update_lines()  # Textual paints a new layout before it says that the size has changed
        if self.ALLOW_SELECT or self.app.no_color or not (width and height):
            return super().render_lines(crop)
        # Textual asks every pane for all its lines in each frame, even a pane that has not changed.
        if missing := [y for y in crop.line_range if y not in self._strips]:
            self._make_strips(missing)
        return [self._strips[y].crop(crop.x, crop.right) for y in crop.line_range]

    def _make_strips(self, rows: list[int]) -> None:
        (width, height), gutter = self.size, self.gutter
        top, outer_width = gutter.top, width + gutter.width
        if self._sides is None:
            (line,) = super().render_lines(Region(0, top, outer_width, 1))
            self._sides = [*line.crop(0, gutter.left)], [*line.crop(gutter.left + width)]
        left, right = self._sides
        for y in rows:
            if 0 <= y - top < height:
                self._strips[y] = Strip([*left, *self._segments[y - top], *right], outer_width)
            else:
                (self._strips[y],) = super().render_lines(Region(0, y, outer_width, 1))

    def get_selection(self, selection: Selection) -> tuple[str, str] | None:
        text = "\n".join("".join(segment.text for segment in line).rstrip() for line in self._segments)
        return selection.extract(text), "\n"

    def _with_selection(self, strip: Strip, y: int) -> Strip:
        span = self.text_selection.get_span(y) if self.text_selection else None
        if span is None:
            return strip
        start, end = span[0], strip.cell_length if span[1] < 0 else span[1]
        highlight = Style(bgcolor=self.screen.get_component_rich_style("screen--selection").bgcolor)
        selected = Strip(Segment.apply_style(strip.crop(start, end), post_style=highlight))
        return Strip.join([strip.crop(0, start), selected, strip.crop(end)])


class _SpanStyles(dict[str, Style]):
    """Turns words such as `bold up on surface` into a style, once for each."""

    def __init__(self, theme: Theme) -> None:
        self.theme = theme

    def __missing__(self, words: str) -> Style:
        front, _, back = f" {words}".partition(" on ")
        colour = next((word for word in front.split() if word not in ATTRIBUTES), "text")
        attributes = " ".join(word for word in front.split() if word in ATTRIBUTES)
        colours = self.theme.variables
        style = self[words] = Style.parse(
            f"{attributes} {colours[colour]} on {colours[back or 'background']}"
        )
        return style


def _runs(rows: list[int]) -> list[tuple[int, int]]:
    """The first row and the length of each run of neighbours."""
    runs: list[tuple[int, int]] = []
    for y in rows:
        first, count = runs.pop() if runs and sum(runs[-1]) == y else (y, 0)
        runs.append((first, count + 1))
    return runs


def _segments(line: Line, width: int, styles: _SpanStyles) -> list[Segment]:
    whole = "".join([span.text for span in line])
    if not whole.isprintable():
        line = [span._replace(text=printable(span.text)) for span in line]
    elif cells(whole) == width:
        return [Segment(text, styles[words]) for text, words, _ in line if text]
    return Segment.adjust_line_length(
        [Segment(text, styles[words]) for text, words, _ in line], width, styles[""]
    )
