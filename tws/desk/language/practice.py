"""Parsing the journal's queries, `note`, `rewind` and `reset`."""

import re

from tws.desk.journal.statistics import Grouping
from tws.desk.language import statements as s
from tws.desk.language import values
from tws.desk.language.words import BadCommand, Words

QUERIES = ("trades", "stats", "attempts")
VERBS = (*QUERIES, "note", "rewind", "reset")

_IN_AN_ATTEMPT = re.compile(r"([1-9]\d{0,8}):(.+)", re.ASCII)


def parse_practice(verb: str, words: Words) -> s.Statement:
    match verb:
        case "note":
            attempt, id = words.read("a round trip's number, or an order's id,", _round_trip)
            return s.Note(id, " ".join([words.take('the note, or "" to remove it,'), *words.rest()]), attempt)
        case "rewind":
            return _rewind(words)
        case "reset":
            return s.Reset()
    return parse_query(verb, words, may_group=True)


def parse_query(verb: str, words: Words, *, may_group: bool = False) -> s.JournalQuery:
    is_grouped = may_group and verb == "stats" and words.accept("by")
    by = words.choose("a way to group trades", list(Grouping)) if is_grouped else None
    has_attempt = verb != "attempts" and words.accept("attempt")
    attempt = words.read("an attempt's number", _attempt) if has_attempt else None
    return s.JournalQuery(verb, by=by, attempt=attempt)


def _rewind(words: Words) -> s.Rewind:
    word = words.peek()
    if word.startswith("+"):
        raise BadCommand("rewind goes back, so write a duration without a sign", words.take(""))
    if ":" in word or re.match(r"\d{4}-", word):
        return s.Rewind(values.read_when(words))
    back = words.read("a duration or a time", lambda word: values.duration(word.removeprefix("-")))
    return s.Rewind(values.When(after=-back))


def _round_trip(word: str) -> tuple[int | None, str]:
    """`2:7` is the seventh round trip of the second attempt."""
    match = _IN_AN_ATTEMPT.fullmatch(word)
    return (int(match[1]), values.order_id(match[2])) if match else (None, values.order_id(word))


def _attempt(word: str) -> int:
    if not re.fullmatch(r"[1-9]\d{0,8}", word, re.ASCII):
        raise ValueError("attempts are numbered from 1")
    return int(word)
