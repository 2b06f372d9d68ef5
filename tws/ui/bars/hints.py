"""The bottom line: the keys that matter now."""

from collections.abc import Sequence

from tws.ui.actions import ACTIONS, Keymap
from tws.ui.spans import Line, Part, Span, on, pack
from tws.ui.surface import Surface

_ALWAYS = ("command", "palette", "explain", "quit")
_RANKS = {"command": 102, "explain": 101, "quit": 100, "palette": 0}
_TYPING = (("enter", "Run"), ("tab", "Complete"), ("↑↓", "History"), ("esc", "Close"))


class Hints(Surface):
    def __init__(self, left: list[Part], right: Sequence[Part] = ()) -> None:
        self._left, self._right = left, right

    @classmethod
    def of_actions(cls, names: Sequence[str], keymap: Keymap) -> "Hints":
        def part(rank: int, name: str) -> Part:
            return rank, _hint(keymap.label(name), ACTIONS[name].hint, name)

        left = [part(99 - n, name) for n, name in enumerate(names) if keymap.keys[name]]
        is_ticket = "send" in names  # which needs the room more
        ranks = _RANKS | {"command": -1, "quit": -2} if is_ticket else _RANKS
        return cls(left, [part(ranks[name], name) for name in _ALWAYS if keymap.keys[name]])

    @classmethod
    def of_command_line(cls) -> "Hints":
        return cls([(-n, _hint(key, label)) for n, (key, label) in enumerate(_TYPING)])

    def draw(self, width: int, height: int) -> list[Line]:
        return [on("surface", pack(width, self._left, self._right))]


def _hint(key: str, label: str, command: str = "") -> Line:
    return [Span(f" {key}", "bold accent", command), Span(f" {label} ", "muted", command)]
