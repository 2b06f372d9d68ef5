"""The bottom line: the keys that matter now. The least important are left out when the window is narrow."""

from collections.abc import Sequence

from tws.ui.config.actions import ACTIONS
from tws.ui.config.keymap import Keymap
from tws.ui.text.spans import Line, Part, Span, pack
from tws.ui.widgets.text_bar import TextBar

_RANKS = {"command": 102, "palette": 0, "explain": 101, "quit": 100}  # of the actions at the right
_RANKS_IN_TICKET = _RANKS | {"command": -1, "quit": -2}  # its own keys need the room more
_TYPING = (("enter", "Run"), ("tab", "Complete"), ("↑↓", "History"), ("esc", "Close"))


class Hints(TextBar):
    ALLOW_SELECT = False

    def __init__(self, keymap: Keymap) -> None:
        super().__init__("hints")
        self._keymap = keymap
        self.actions: Sequence[str] | None = ()  # None while the command line is open
        self._drawn_for: object = None

    def redraw(self) -> None:
        if (state := (self.app.size.width, self.actions, dict(self._keymap.keys))) != self._drawn_for:
            self._drawn_for = state
            super().redraw()

    def draw(self, width: int) -> list[Line]:
        if self.actions is None:
            return [pack(width, [(-n, _hint(key, label)) for n, (key, label) in enumerate(_TYPING)])]
        left = self._parts({name: 99 - n for n, name in enumerate(self.actions)})
        return [pack(width, left, self._parts(_RANKS_IN_TICKET if "send" in self.actions else _RANKS))]

    def _parts(self, ranks: dict[str, int]) -> list[Part]:
        return [
            (rank, _hint(self._keymap.label(name), ACTIONS[name].hint, name))
            for name, rank in ranks.items()
            if self._keymap.keys[name]
        ]


def _hint(key: str, label: str, command: str = "") -> Line:
    return [Span(f" {key}", "bold accent", command), Span(f" {label} ", "muted", command)]
