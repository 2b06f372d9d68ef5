"""A pane, and the border with tabs that it is shown in."""

from collections.abc import Sequence
from typing import NamedTuple

from tws.ui.spans import Line, Span, boxed, width_of
from tws.ui.station import Station
from tws.ui.surface import Click, Surface

STALE = [Span("STALE", "bold warning")]


class Pane(Surface):
    """Its `do_NAME` methods are the actions that it answers, and its docstring is its help."""

    name: str
    title: str
    hints: tuple[str, ...] = ()  # actions for the bottom line

    def __init__(self, station: Station) -> None:
        self.station = station
        self.has_focus = False

    def set_focus(self, has_focus: bool) -> None:
        self.has_focus = has_focus

    def takes_key(self, key: str) -> bool:
        """Whether the key was typing, and so is no action."""
        return False

    def badge(self) -> int:
        """A count to show on its tab."""
        return 0

    def caption(self) -> Line:
        return []

    def footnote(self) -> Line:
        return []


class Frame(Surface):
    def __init__(self, pane: Pane, tabs: Sequence[Pane]) -> None:
        self.pane = pane
        self._tabs = tabs

    def draw(self, width: int, height: int) -> list[Line]:
        pane = self.pane
        body = pane.draw(max(0, width - 2), max(0, height - 2))
        titles = (self._title(detail) for detail in _DETAILS)
        title = next((line for line in titles if width_of(line) <= width - 4), None) or self._tab(pane)
        style = "accent" if pane.has_focus else "border"
        return boxed(body, width, height, style, title, pane.caption(), pane.footnote())

    def click(self, click: Click) -> None:
        self.pane.click(click._replace(x=click.x - 1, y=click.y - 1))

    def scroll(self, rows: int) -> None:
        self.pane.scroll(rows)

    def _title(self, detail: "_Detail") -> Line:
        return [span for tab in self._tabs for span in self._tab(tab, detail)]

    def _tab(self, tab: Pane, detail: "_Detail | None" = None) -> Line:
        detail = detail or _DETAILS[0]
        action = tab.name if tab.name == "ticket" else f"show-{tab.name}"
        keys, is_shown = self.pane.station.keymap.keys[action], tab is self.pane
        style = "bold background on accent" if tab.has_focus else "bold" if is_shown else "muted"
        key = Span(
            f" {keys[0]}" if keys and len(keys[0]) == 1 else "", style if tab.has_focus else "accent", action
        )
        count = f" ({tab.badge():,})" if tab.badge() and detail.badges else ""
        title = tab.title if is_shown or detail.names or not key.text else ""
        return [key, Span(f" {title}{count} " if title else " ", style, action)]


class _Detail(NamedTuple):
    names: bool  # of the tabs that are not showing
    badges: bool


_DETAILS = (_Detail(True, True), _Detail(True, False), _Detail(False, False))
