"""What can be typed on the command line: the order language, the screen's actions, and a bare symbol."""

from pathlib import Path
from typing import NamedTuple

from tws.desk.language import statements as s
from tws.desk.language.help import TOPICS
from tws.desk.language.parser import VERBS, parse_command
from tws.desk.language.words import BadCommand, split_commands
from tws.model.symbols import normal_symbol
from tws.model.tickets import with_terms
from tws.ui.actions import ACTIONS
from tws.ui.completion import READS_FILES, completions
from tws.ui.sentences import reading
from tws.ui.station import Station

_WELCOME = "Type an order or any other command. help lists them all."


class Command(NamedTuple):
    words: list[str]
    statement: s.Statement | None = None  # without one, the words are an action and its arguments


class Reading(NamedTuple):
    text: str
    tone: str = "muted"


def parse_line(text: str, station: Station) -> list[Command]:
    """Raises BadCommand, or BadFile for a file that it names."""
    return [_parse(words, station) for words in split_commands(text)]


def read_line(text: str, station: Station) -> Reading:
    """What the last command on an unfinished line would do, or what it still needs."""
    words: list[str] = []
    try:
        words = [[], *split_commands(text)][-1]
        if not words or words[0].lower() in READS_FILES:
            return _usage(words)
        command = _parse(words, station)
    except BadCommand as error:
        is_unfinished = not text.endswith(" ") and words[-1:] == [error.word] and completions(text, station)
        return (
            _usage(words)
            if is_unfinished or "should come next" in error.problem
            else Reading(str(error), "warning")
        )
    statement = command.statement
    if isinstance(statement, s.Order):
        ticket = station.sender.interpreter.with_settings(statement.ticket)
        expires = statement.gtt.resolve(station.market.now()) if statement.gtt else None
        statement = s.Order(with_terms(ticket, expires=expires))
    if command.words[0] == "symbol" and len(words) < len(command.words):
        return Reading(f"Show {command.words[-1]}.", "text")
    return (
        Reading(*reading(statement, station))
        if isinstance(statement, s.Order | s.ModifyOrder)
        else _usage(words)
    )


def _parse(words: list[str], station: Station) -> Command:
    verb = words[0].lower()
    if verb == "help" and len(words) == 2 and words[1].lower() in ACTIONS.keys() - TOPICS.keys():
        return Command(["explain", words[1].lower()])
    if action := ACTIONS.get(verb):
        if not action.takes(len(words) - 1):
            problem = "something should come next" if len(words) == 1 else "this is too much"
            raise BadCommand(f"{problem}; write {action.usage}", words[-1])
        return Command(words)
    if len(words) == 1 and verb not in VERBS and station.feed.knows(normal_symbol(verb)):
        return Command(["symbol", normal_symbol(verb)])
    if verb in READS_FILES:
        words = [str(Path.home() / word[2:]) if word.startswith("~/") else word for word in words]
    return Command(words, parse_command(words, Path(), ACTIONS))


def _usage(words: list[str]) -> Reading:
    verb = words[0].lower() if words else ""
    if action := ACTIONS.get(verb):
        return Reading(f"{action.usage} · {action.about}.")
    if verb in ("buy", "sell", "short", "set"):
        verb = next(
            (word for word in map(str.lower, words[:0:-1]) if word in TOPICS and word not in VERBS), verb
        )
    return Reading(" · ".join(TOPICS[verb]) if verb in TOPICS else _WELCOME)
