"""What can be typed on the command line: the order language, the screen's actions, and a bare symbol."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tws.desk.language import statements as s
from tws.desk.language import values
from tws.desk.language.help import TOPICS
from tws.desk.language.parser import VERBS, parse_command
from tws.desk.language.words import BadCommand, Words, split_commands
from tws.model.symbols import normal_symbol
from tws.ui.commands.completion import Completer
from tws.ui.commands.read_back import READ_BACK, ReadBack, read_back
from tws.ui.config.actions import ACTIONS
from tws.ui.config.hotkeys import READS_FILES
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData

CHOOSES_SYMBOL = ("symbol", "watch")  # actions
_WELCOME = "Type an order or any other command. help lists them all."


class TypedCommand(NamedTuple):
    words: list[str]
    statement: s.Statement | None = None  # without one, the words are an action and its arguments


def parse_line(text: str, data: MarketData, selected: str) -> list[TypedCommand]:
    """Raises BadCommand, or BadFile for a file that it names."""
    return [_parse(words, data, selected) for words in split_commands(text)]


def for_selection(command: TypedCommand, data: MarketData, selected: str) -> TypedCommand:
    """The command as it reads once `.` has come to mean this symbol."""
    return _parse(command.words, data, selected) if values.SELECTED in command.words else command


def read_symbols(words: Sequence[str]) -> list[str]:
    """They may also be separated by commas. Raises BadCommand."""
    return [
        Words([part]).read("a symbol", values.symbol) for word in words for part in word.split(",") if part
    ]


def read_line(text: str, data: MarketData, account: AccountView, completer: Completer) -> ReadBack:
    """What the last command on an unfinished line would do, or what it still needs."""
    words: list[str] = []
    try:
        words = [[], *split_commands(text)][-1]
        if not words or words[0].lower() in READS_FILES:
            return _usage(words)
        command = _parse(words, data, completer.selection.symbol)
    except BadCommand as error:
        is_unfinished = not text.endswith(" ") and words[-1:] == [error.word] and completer.words(text)
        return (
            _usage(words)
            if is_unfinished or "should come next" in error.problem
            else ReadBack(str(error), "warning")
        )
    statement = command.statement
    if command.words[0] == "symbol" and len(words) < len(command.words):
        return ReadBack(f"Show {command.words[-1]}.", "text")
    if isinstance(statement, READ_BACK):
        return read_back(statement, data, account, as_typed=True)
    return _usage(words)


def _parse(words: list[str], data: MarketData, selected: str) -> TypedCommand:
    verb = words[0].lower()
    if verb == "help" and len(words) == 2 and words[1].lower() in ACTIONS.keys() - TOPICS.keys():
        return TypedCommand(["explain", words[1].lower()])
    if action := ACTIONS.get(verb):
        if not action.takes(len(words) - 1):
            problem = "something should come next" if len(words) == 1 else "this is too much"
            raise BadCommand(f"{problem}; write {action.usage}", words[-1])
        if verb in CHOOSES_SYMBOL:
            read_symbols(words[1:])  # a slip keeps the line open, or the next keys would trade the old symbol
        return TypedCommand(words)
    if len(words) == 1 and verb not in VERBS and data.knows(normal_symbol(verb)):
        return TypedCommand(["symbol", normal_symbol(verb)])
    if verb in READS_FILES:
        words = [str(Path.home() / word[2:]) if word.startswith("~/") else word for word in words]
    return TypedCommand(words, parse_command(words, Path(), ACTIONS, selected))


def _usage(words: list[str]) -> ReadBack:
    verb = words[0].lower() if words else ""
    if action := ACTIONS.get(verb):
        return ReadBack(f"{action.usage} · {action.about}.")
    if verb in ("buy", "sell", "short", "set"):
        verb = next(
            (word for word in map(str.lower, words[:0:-1]) if word in TOPICS and word not in VERBS), verb
        )
    return ReadBack(" · ".join(TOPICS[verb]) if verb in TOPICS else _WELCOME)
