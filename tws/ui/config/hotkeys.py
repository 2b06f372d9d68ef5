"""Hotkeys: keys that each run a line of commands, and that cannot be typed by accident."""

import re
from pathlib import Path

from tws.desk.language import statements as s
from tws.desk.language.parser import parse_command
from tws.desk.language.words import BadCommand, split_commands
from tws.ui.config.actions import ACTIONS

DEFAULT_HOTKEYS = {
    "f2": "buy risk 100 . ask loss ask-0.5% profit 2R",
    "f3": "short risk 100 . bid loss bid+0.5% profit 2R",
    "f4": "reduce half .",
    "f6": "protect . loss cost",
    "f8": "reverse .",
    "f9": "flatten .",
}
READS_FILES = ("basket", "assign", "import")

# A terminal sends ctrl with h, i, j and m as backspace, tab and enter, and c and q quit.
_HOTKEY = re.compile(r"((ctrl|alt|shift)\+)*f([1-9]|1\d|2[0-4])|ctrl\+(?![chijmq])[a-z]")
_ANY_SYMBOL = "XYZ"


def read_hotkey(text: str) -> str:
    """Raises ValueError for a key that is not safe as a hotkey."""
    if not _HOTKEY.fullmatch(key := text.strip().lower()):
        raise ValueError(
            "a hotkey is a function key or ctrl with a free letter, such as f2, shift+f2 or ctrl+t"
        )
    if key.endswith("+f3"):
        raise ValueError("most terminals send this as a report of the cursor's place, so choose another key")
    return key


def checked_line(line: str) -> str:
    """Raises ValueError if the line could never run. An empty one turns its key off."""
    try:
        for words in split_commands(line):
            _check(words)
    except BadCommand as error:
        raise ValueError(str(error)) from None
    return line.strip()


def _check(words: list[str]) -> None:
    verb = words[0].lower()
    if action := ACTIONS.get(verb):
        if not action.takes(len(words) - 1):
            raise BadCommand(f"write {action.usage}", words[-1])
    elif verb not in READS_FILES:  # a file is read when the key is pressed
        statement = parse_command(words, Path(), ACTIONS, _ANY_SYMBOL)
        order = statement.order if isinstance(statement, s.RelativeOrder) else statement
        if isinstance(order, s.Refused):
            raise BadCommand(order.refusal.message)
        if isinstance(order, s.Order) and order.ticket.error:
            raise BadCommand(order.ticket.error[1])
