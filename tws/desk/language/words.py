"""Splitting text into commands and words, and reading words one at a time."""

import re
from collections.abc import Callable, Collection, Iterator
from difflib import get_close_matches
from typing import TypeVar

from tws.files.text import printable
from tws.model.limits import MAX_LINE_LENGTH
from tws.model.reasons import Failure

T = TypeVar("T")

_PIECE = re.compile(
    r'(?P<word>(?:[^\s;#"“”]|["“”][^"“”]*["“”])+)|(?P<end>;)|(?P<comment>#.*)|(?P<open>["“”])'
)
_QUOTES = re.compile('["“”]')


class BadCommand(Failure):
    """`expected` lists the keywords that could have come next, for completion."""

    def __init__(
        self,
        problem: str,
        word: str | None = None,
        suggestion: str | None = None,
        expected: Collection[str] = (),
    ) -> None:
        self.problem, self.word, self.suggestion, self.expected = problem, word, suggestion, tuple(expected)
        named = f"'{printable(word[:40])}': " if word is not None else ""
        super().__init__(
            f"{named}{printable(problem)}{f'. Did you mean {suggestion}?' if suggestion else ''}"
        )


def closest(word: str, known: Collection[str]) -> str | None:
    """The known word that this is most likely a slip for."""
    word = word.lower()
    swapped = [option for option in known if sorted(option) == sorted(word)]
    return next(iter(swapped + get_close_matches(word[:40], list(known), 1, 0.6)), None)


def split_commands(line: str) -> Iterator[list[str]]:
    """The words of each command on a line. Quotation marks keep a word whole."""
    if len(line) > MAX_LINE_LENGTH:
        raise BadCommand(f"a line is at most {MAX_LINE_LENGTH:,} characters long")
    words: list[str] = []
    for piece in _PIECE.finditer(line):
        if piece.lastgroup == "word":
            words.append(_QUOTES.sub("", piece[0]))
        elif piece.lastgroup == "open":
            raise BadCommand("this quotation mark is not closed", line[piece.start() :])
        elif words:
            yield words
            words = []
    if words:
        yield words


class Words:
    def __init__(self, words: list[str], selected: str = "") -> None:
        self.selected = selected  # the symbol that `.` stands for
        self._words = words
        self._next = 0

    def __bool__(self) -> bool:
        return self._next < len(self._words)

    def peek(self) -> str:
        """The next word in lower case, or nothing."""
        return self._words[self._next].lower() if self else ""

    def take(self, what: str, expected: Collection[str] = ()) -> str:
        if not self:
            raise BadCommand(f"{what} should come next", self._words[-1], expected=expected)
        self._next += 1
        return self._words[self._next - 1]

    def accept(self, *keywords: str) -> bool:
        found = bool(self) and self.peek() in keywords
        self._next += found
        return found

    def choose(self, what: str, keywords: Collection[str]) -> str:
        listed = f"{what} ({', '.join(keywords)})" if len(keywords) <= 8 else what
        word = self.take(listed, keywords)
        if word.lower() not in keywords:
            raise BadCommand(f"this is not {listed}", word, closest(word, keywords), keywords)
        return word.lower()

    def require(self, keyword: str) -> None:
        what = f"the word {keyword}"
        if (word := self.take(what, [keyword])).lower() != keyword:
            raise BadCommand(f"{what} should be here", word, closest(word, [keyword]), [keyword])

    def read(self, what: str, reader: Callable[[str], T], expected: Collection[str] = ()) -> T:
        """`reader` raises ValueError to say what is wrong with the word."""
        word = self.take(what, expected)
        try:
            return reader(word)
        except ValueError as error:
            raise BadCommand(str(error), word) from None

    def rest(self) -> list[str]:
        rest, self._next = self._words[self._next :], len(self._words)
        return rest

    def end(self) -> None:
        if self:
            raise BadCommand(
                "the command should have ended before this; use ; between commands", self.take("")
            )
