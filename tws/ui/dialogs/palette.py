"""Textual's command palette, over the screen's actions and the order language's commands."""

from collections.abc import Callable
from functools import partial
from typing import ClassVar

from textual.binding import Binding, BindingType
from textual.command import CommandPalette, DiscoveryHit, Hit, Hits, Provider

from tws.desk.language.help import OPERATOR, QUERIES, TRADING
from tws.desk.language.parser import VERBS
from tws.ui.config.actions import ACTIONS
from tws.ui.config.keymap import Keymap, show_key
from tws.ui.dialogs.picker import Choice, choice_rows, matching

_WIDTH = 96  # as in `app.tcss`
_BESIDE_ROWS = 3  # cells for the border and a scroll bar


class _Palette(CommandPalette):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("tab", "cursor_down", show=False),
        Binding("shift+tab", "command_list('cursor_up')", show=False),
    ]


def palette(keymap: Keymap, perform: Callable[..., object], *, is_operator: bool) -> CommandPalette:
    topics = TRADING | QUERIES | (OPERATOR if is_operator else {})
    choices = [
        Choice(name, a.about, " ".join(map(show_key, keymap.keys[name]))) for name, a in ACTIONS.items()
    ]
    choices += [
        Choice(word, topic.about.removesuffix(".")) for word, topic in topics.items() if word in VERBS
    ]

    def pick(name: str) -> None:
        if name in ACTIONS and not ACTIONS[name].needs_argument:
            perform(name)
        else:
            perform("command", f"{name} ")

    class Everything(Provider):
        async def discover(self) -> Hits:
            async for hit in self.search(""):
                yield DiscoveryHit(hit.prompt, hit.command, hit.text)

        async def search(self, query: str) -> Hits:
            found = matching(choices, query)
            rows = choice_rows(found, min(_WIDTH, self.app.size.width - 4) - _BESIDE_ROWS)
            for place, (choice, row) in enumerate(zip(found, rows, strict=True), 1):
                yield Hit(1 / place, row, partial(pick, choice.value), choice.value)

    return _Palette([Everything], placeholder="Search everything that the workstation can do")
