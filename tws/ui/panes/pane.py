"""What every pane has: a border with its tabs, the mouse, and ways to ask things of the main screen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import ClassVar, NamedTuple

from textual import events
from textual.binding import Binding
from textual.message import Message

from tws.desk.language.statements import Statement
from tws.ui.config.actions import ACTIONS
from tws.ui.config.keymap import Keymap
from tws.ui.text.spans import SPACE, Line, Span, span_at, to_content, width_of
from tws.ui.widgets.clicks import RIGHT_BUTTON, Clicks
from tws.ui.widgets.line_view import LineView
from tws.ui.widgets.messages import Perform, Say, Send

STALE = [Span("STALE", "bold warning")]
_BESIDE_LABEL = 4  # cells of the top or bottom edge that Textual keeps around a label


class Click(NamedTuple):
    x: int
    y: int
    secondary: bool = False  # the right button, or the left with ctrl
    double: bool = False


class Pane(LineView, can_focus=True):
    """A subclass's `BINDINGS` are the actions that it answers, and its docstring is its help."""

    FOCUS_ON_CLICK = False  # the grid gives the focus, after the pane has seen the click

    TITLE: ClassVar[str]
    HINTS: ClassVar[tuple[str, ...]] = ()  # actions for the bottom line

    clicks: Clicks  # the main screen's, which sees every press of a button

    @dataclass
    class Clicked(Message):
        pane: "Pane"

    @dataclass
    class Scrolled(Message):
        pane: "Pane"
        rows: int

    class Left(Message):
        """The ticket gives the keys back to the pane that had them before."""

    def __init__(self, keymap: Keymap) -> None:
        self.pane_name = self.TITLE.lower()
        super().__init__(self.pane_name)
        self.keymap = keymap
        # The active pane has the focus, and stays active while the command line or a dialog borrows it.
        self.is_active = False
        self.has_tab = True  # whether its tab shows while another pane has its place
        self.tabs: Sequence[Pane] = (self,)  # the panes that share its place
        self._labels: tuple[Line, Line] = ([], [])

    @classmethod
    @cache
    def actions(cls) -> list[str]:
        bound = {
            b.id for base in cls.__mro__ for b in vars(base).get("BINDINGS", ()) if isinstance(b, Binding)
        }
        return [name for name in ACTIONS if name in bound]

    # What a subclass may change

    def set_active(self, is_active: bool) -> None:
        self.is_active = is_active
        self.set_class(is_active, "-active")

    def entered(self) -> None:
        """The trader has come to this pane, and not merely come back to it from the ticket."""

    def badge(self) -> int:
        """A count to show on its tab."""
        return 0

    def caption(self) -> Line:
        """For the right of the top edge."""
        return []

    def footnote(self) -> Line:
        """For the right of the bottom edge."""
        return []

    def takes_as_text(self, key: str) -> bool:
        """Whether the key would be typed into the pane, rather than be an action."""
        return False

    def is_final(self, action: str) -> bool:
        """Whether one of its actions would now send, change or cancel something."""
        return False

    def describe(self, action: str) -> str:
        """What such an action would do, for the trader to check while its key is held."""
        return ""

    def clicked(self, click: Click) -> None:
        """The mouse was clicked inside the border, on no span that has a command."""

    def move(self, rows: int) -> None:
        """The mouse wheel has turned, downward if `rows` is positive."""

    # Asking things of the main screen

    def perform(self, action: str, *arguments: str) -> None:
        self.post_message(Perform(action, arguments))

    def send(self, statement: Statement) -> None:
        self.post_message(Send(statement))

    def say(self, text: str, tone: str = "text") -> None:
        self.post_message(Say(text, tone))

    # Textual's events

    def on_click(self, event: events.Click) -> None:
        if "@click" in event.style.meta:
            return
        event.prevent_default()
        place = None if self.clicks.is_drag else event.get_content_offset(self)
        span = (
            span_at(self.lines[place.y], place.x) if place is not None and place.y < len(self.lines) else None
        )
        if span and span.command:
            self.perform(*span.command.split())
            return
        if place is not None:
            self.clicked(Click(*place, event.button == RIGHT_BUTTON or event.ctrl, self.clicks.is_double))
        self.post_message(self.Clicked(self))

    def on_mouse_scroll_down(self) -> None:
        self.post_message(self.Scrolled(self, 1))

    def on_mouse_scroll_up(self) -> None:
        self.post_message(self.Scrolled(self, -1))

    def on_hide(self, event: events.Hide) -> None:
        """Textual would move the focus to some other pane, where the next key might trade."""
        event.prevent_default()

    # The border

    def redraw(self) -> None:
        super().redraw()
        room = self.size.width - _BESIDE_LABEL
        footnote = self.footnote()
        top, bottom = self._top_edge(room), footnote if width_of(footnote) <= room else []
        if top != self._labels[0]:
            self.border_title = to_content(top)
        if bottom != self._labels[1]:
            self.border_subtitle = to_content(bottom)
        self._labels = top, bottom

    def _top_edge(self, room: int) -> Line:
        """Textual's border has one label an edge, so the tabs and the caption are joined by a rule."""
        listed = [tab for tab in self.tabs if tab.has_tab or tab is self]
        forms = (
            self._tab_strip(listed, names=names, badges=badges)
            for names, badges in ((True, True), (True, False), (False, False))
        )
        tabs = next((line for line in forms if width_of(line) <= room), None)
        tabs = tabs or self._tab_strip([self], names=True, badges=False)
        caption = self.caption()
        rule = room - width_of(tabs) - width_of(caption) - 2
        return [*tabs, SPACE, Span("─" * rule), SPACE, *caption] if caption and rule >= 0 else tabs

    def _tab_strip(self, tabs: Sequence["Pane"], *, names: bool, badges: bool) -> Line:
        line = [span for tab in tabs for span in self._tab(tab, names=names, badges=badges)]
        # Textual pads the label, so only the highlighted tab keeps a margin of its own at either end.
        if not tabs[0].is_active:
            line[0] = line[0]._replace(text=line[0].text.lstrip())
        if not tabs[-1].is_active:
            line[-1] = line[-1]._replace(text=line[-1].text.rstrip())
        return line

    def _tab(self, tab: "Pane", *, names: bool, badges: bool) -> Line:
        action = show if (show := f"show-{tab.pane_name}") in ACTIONS else tab.pane_name
        keys = self.keymap.keys[action]
        key = f" {keys[0]}" if keys and len(keys[0]) == 1 else ""
        style = "bold background on accent" if tab.is_active else "bold text" if tab is self else "muted"
        count = f" ({tab.badge():,})" if badges and tab.badge() else ""
        title = f" {tab.TITLE}{count} " if tab is self or names or not key else " "
        return [Span(key, style if tab.is_active else "accent", action), Span(title, style, action)]
