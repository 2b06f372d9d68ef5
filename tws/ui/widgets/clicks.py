"""Keeps a slip of the mouse from trading. What a first click brings under the pointer was never aimed at."""

from textual import events

RIGHT_BUTTON = 3
_MIDDLE_BUTTON = 2  # it pastes in many terminals
_DOUBLE_CLICK = 0.5  # seconds
_WITH_FOCUS = 0.2  # seconds; a click this close to the terminal's report of the focus is what gave it


class Clicks:
    def __init__(self) -> None:
        self.is_double = False  # whether the latest click is the second of a pair
        self.focused_at = float("-inf")  # when the terminal's window last gained the focus
        self._last: events.MouseDown | None = None
        self._screen: object = None  # on which the pair's first click fell

    def admits(self, event: events.MouseDown | events.MouseUp, screen: object) -> bool:
        """It ignores the click that raises the window, and a double click that would span two screens."""
        if event.button == _MIDDLE_BUTTON:
            return False
        if isinstance(event, events.MouseDown):
            last, self._last = self._last, event
            self.is_double = bool(last and is_near(last, event) and event.time - last.time < _DOUBLE_CLICK)
            if not self.is_double:
                self._screen = screen
        if abs(event.time - self.focused_at) < _WITH_FOCUS:
            self._screen = None
        return screen is self._screen


def is_near(one: events.MouseEvent, other: events.MouseEvent) -> bool:
    """Whether they are in one place, allowing for a hand that shakes."""
    return one.screen_y == other.screen_y and abs(one.screen_x - other.screen_x) <= 1
