"""One line of text being typed."""

import re

from textual.suggester import Suggester
from textual.widgets import Input


class LineInput(Input):
    # As in a shell, only a space ends a word. Otherwise ctrl+w would turn the price 255.80 into 255.
    _WORD_START = re.compile(r"(?<=\s)\S")

    def __init__(self, text: str = "", suggester: Suggester | None = None) -> None:
        super().__init__(text, suggester=suggester, select_on_focus=False, compact=True)
        self.cursor_blink = False
