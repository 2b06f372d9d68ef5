"""From text to statements."""

from collections.abc import Collection, Iterator
from pathlib import Path

from msgspec import Struct

from tws.desk.language import operator, practice, values
from tws.desk.language import statements as s
from tws.desk.language.bars import parse_bars
from tws.desk.language.help import TOPICS
from tws.desk.language.orders import POSITION_VERBS, parse_modify, parse_order, parse_position_command
from tws.desk.language.words import BadCommand, Words, closest, split_commands
from tws.desk.settings import SETTINGS, Settings
from tws.files.text import BadFile, typed_path
from tws.model import commands
from tws.model.reasons import Refusal
from tws.model.records import View

SINGLE_QUERIES = ("order", "quote", "position", "reply", "balance")
LIST_QUERIES = ("orders", "stops", "fills", "positions", "alerts", "tokens", "reviews", "bars")
VERBS = (
    *("buy", "sell", "short", "modify", "cancel", "flatten", "kill", "unkill", "basket"),
    *("set", "as", "wait", "why", "audit", "help", "expect", "alert", "dismiss", "review"),
    *POSITION_VERBS,
    *SINGLE_QUERIES,
    *LIST_QUERIES,
    *practice.VERBS,
    *operator.VERBS,
)
_VIEWS = ("ats", "no-lp", "router", "iex")


class Line(Struct, frozen=True):
    number: int
    text: str  # of this command alone
    statement: s.Statement


def parse_script(text: str, source: Path | str, folder: Path, first_line: int = 1) -> Iterator[Line]:
    """Raises BadFile, naming the line and the word. Files that it names are read from `folder`."""
    for number, line in enumerate(text.split("\n"), first_line):
        try:
            for words in split_commands(line):
                yield Line(number, " ".join(words), _parse_or_advise(words, folder))
        except (BadCommand, BadFile) as error:
            raise BadFile(source, str(error), number) from None


def _parse_or_advise(words: list[str], folder: Path) -> s.Statement:
    """If there is no likely misspelling to suggest, the error shows the command's usage."""
    try:
        return parse_command(words, folder)
    except BadCommand as error:
        verb, *rest = (word.lower() for word in words)
        if error.suggestion or verb not in VERBS:
            raise
        kind = next((word for word in rest[2:] if word in ("stop", "trail", "peg")), verb)
        usage = TOPICS[kind if verb in ("buy", "sell", "short") else verb].usage
        raise BadCommand(f"{error.problem}. Usage: {usage}", error.word) from None


def parse_command(
    command: list[str], folder: Path, other_verbs: Collection[str] = (), selected: str = ""
) -> s.Statement:
    """Raises BadCommand, or BadFile for a file that it names.

    `other_verbs` are only for suggestions. `selected` is the symbol that `.` stands for.
    """
    words = Words(command, selected)
    verb = words.take("a command").lower()
    if verb not in VERBS:
        known = (*VERBS, *other_verbs)
        suggestion = closest(verb, known)
        raise BadCommand(
            f"this is not a command{'' if suggestion else '; try help'}", command[0], suggestion, known
        )
    try:
        statement = _parse(verb, words, folder)
    except Refusal as refusal:
        return s.Refused(refusal)
    words.end()
    return statement


def _parse(verb: str, words: Words, folder: Path) -> s.Statement:
    match verb:
        case "buy" | "sell" | "short":
            return parse_order(verb, words)
        case "modify":
            return parse_modify(words)
        case _ if verb in POSITION_VERBS:
            return parse_position_command(verb, words)
        case _ if verb in practice.VERBS:
            return practice.parse_practice(verb, words)
        case "cancel" if words.accept("all"):
            return s.Send(commands.CancelAll(symbol=_optional_symbol(words)))
        case "cancel":
            return s.CancelOrder(words.read("an order's id, or all,", values.order_id))
        case "flatten":
            return s.Flatten(_optional_symbol(words))
        case "kill" | "unkill":
            return s.Send(commands.Kill() if verb == "kill" else commands.Unkill())
        case "basket":
            # It loads pydantic, which would slow the start of every script that sends no basket.
            from tws.files.baskets import read_basket

            return s.SendBasket(read_basket(typed_path(words.take("a file"), folder)), words.accept("force"))
        case "set":
            return _set(words)
        case "as":
            return s.ActAs(words.read("an account", values.name))
        case "wait":
            return s.Wait(words.read("a duration", values.duration))
        case "alert":
            return _alert(words)
        case "dismiss":
            return s.Dismiss(None if words.accept("all") or not words else words.read("", _alert_number))
        case "review":
            trade = words.read("a trade, such as T1,", values.name)
            return s.Send(commands.RequestReview(trade=trade, note=" ".join(words.rest())[:500]))
        case "help":
            return s.Query(verb, words.choose("a word of the language", TOPICS) if words else "")
        case "expect":
            return _expect(words)
    return operator.parse_operator(verb, words, folder) if verb in operator.VERBS else _query(verb, words)


def _optional_symbol(words: Words) -> str | None:
    return values.read_symbol(words) if words else None


def _alert_number(word: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 16):
        raise ValueError("this is not an alert's number, or all")
    return int(word)


def _set(words: Words) -> s.Set:
    name = words.choose("a setting", SETTINGS)

    def checked(value: str) -> str:
        Settings().set(name, value)
        return value

    return s.Set(name, words.read("a value", checked))


def _alert(words: Words) -> s.WatchPrice:
    symbol = values.read_symbol(words)
    above = True if words.accept("above", ">", ">=") else False if words.accept("below", "<", "<=") else None
    return s.WatchPrice(symbol, values.read_price(words), above)


def _query(verb: str, words: Words) -> s.Query:
    if verb in ("order", "why", "audit"):
        return s.Query(verb, words.read("an order's id", values.order_id))
    if verb == "bars":
        return parse_bars(words)
    if verb not in ("quote", "position"):
        return s.Query(verb)
    symbol = values.read_symbol(words)
    if verb == "quote" and words and "=" not in words.peek():
        return s.Query(verb, symbol, View(words.choose("a view", _VIEWS)))
    return s.Query(verb, symbol)


def _expect(words: Words) -> s.Expect:
    verb = words.choose("a query of one record", (*SINGLE_QUERIES, "stats"))
    query = practice.parse_query(verb, words) if verb == "stats" else _query(verb, words)
    wanted = [words.read("FIELD=VALUE", _field)]
    while words:
        wanted.append(words.read("", _field))
    return s.Expect(query, tuple(wanted))


def _field(word: str) -> tuple[str, str]:
    name, _, value = word.partition("=")
    if not name or not value:
        raise ValueError("write FIELD=VALUE with no spaces, and - for null")
    return name.lower(), value
