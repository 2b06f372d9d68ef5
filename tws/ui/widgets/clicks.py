"""Keeps a slip of the mouse from trading. What a first click brings under the pointer was never aimed at."""

from textual import events

RIGHT_BUTTON = 3
_MIDDLE_BUTTON = 2  # it pastes in many terminals
_DOUBLE_CLICK = 0.5  # seconds
_WITH_FOCUS = 0.2  # seconds; a click this close to the terminal's report of the focus is what gave it


class Clicks:
    def __init__(self) -> None:
        self.is_double = False  # whether the latest click is the second of a pair
        self.is_drag = False  # whether the pointer moved while its button was down
        self.focused_at = float("-inf")  # when the terminal's window last gained the focus
        self._press: events.MouseDown | None = None  # the latest
        self._is_down = False
        self._screen: object = None  # on which the pair's first click fell

    def admits(self, event: events.MouseEvent, screen: object) -> bool:
        """It ignores the click that raises the window, and a double click that would span two screens."""
        if not isinstance(event, events.MouseDown | events.MouseUp):
            self._follow(event)
            return True
        if event.button == _MIDDLE_BUTTON:
            return False
        if isinstance(event, events.MouseDown):
            self._start(event, screen)
        else:
            self.is_drag |= not self._is_down  # the button went down outside the window
            self._follow(event)
            self._is_down = False
        times = (event.time, (self._press or event).time)
        if any(abs(time - self.focused_at) < _WITH_FOCUS for time in times):
            self._screen = None
        return screen is self._screen

    def _start(self, press: events.MouseDown, screen: object) -> None:
        last, self._press = self._press, press
        self.is_double = bool(
            last and _is_near(last, press, rows=1) and press.time - last.time < _DOUBLE_CLICK
        )
        self.is_drag, self._is_down = False, True
        if not self.is_double:
            self._screen = screen

    def _follow(self, event: events.MouseEvent) -> None:
        if self._press and self._is_down and not _is_near(self._press, event, rows=0):
            self.is_drag = True


def _is_near(one: events.MouseEvent, other: events.MouseEvent, *, rows: int) -> bool:
    """Whether they are in one place, allowing for a hand that shakes. A row is as tall as two columns."""
    return abs(one.screen_y - other.screen_y) <= rows and abs(one.screen_x - other.screen_x) <= 1 + rows
