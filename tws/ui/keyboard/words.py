"""Tells a word, such as a ticker, from letters that are meant as keys. It reads no clock and has no widgets.

Letters are keys here, so `msft` could be taken for four of them. The reader remembers the letters since the
last arrow, digit or other such key, however long ago they were typed, and applies these rules.

1. No letter sends, changes or cancels anything by itself, because it may be the start of a word. It is held
   until Enter. The exception is the `y` that answers a question.
2. Enter shows the symbol that the letters spell, if it is listed. It goes ahead only after a sequence such
   as `b` `a`, and asks if the letters could be either.
3. A letter that is no key opens the symbol search. So do quick letters, unless they are a usual sequence or
   are meant for a line of text that the first of them opened.
4. A key that repeats because it is held down does such an action once. So does a doubled Enter.
"""

from collections import deque
from collections.abc import Callable, Collection, Iterator, Sequence
from enum import Enum, auto
from itertools import dropwhile, pairwise
from typing import NamedTuple

from tws.model.symbols import normal_symbol
from tws.ui.keyboard.sequences import (
    TEXT,
    YES,
    Press,
    actions_after_choosing,
    actions_of,
    command_in,
    is_command,
    is_harmless,
    is_moving,
    is_repricing,
    is_shorthand,
    is_usual,
    letters_of,
    spell,
)

_INSIDE_SYMBOLS = ".-$^ "  # as in BRK.B, BA-A, BA$A, BA^A and BRK B
_AFTER_SYMBOLS = "+="  # a warrant's or a unit's; after a single letter they are keys
_VOWELS = frozenset("aeiouAEIOU")
_BUY_AT_ASK, _SELL_AT_BID = ["buy-ticket", "at-ask"], ["sell-ticket", "at-bid"]
_NEVER_FOR_TEXT = ("symbol", "review-row")  # one is the search itself, and the other's line disputes a trade

_LONGEST_SYMBOL = 21  # keys
_TELLING_LETTERS = 3  # fewer than this start some symbol too often to show that one is meant
_RECENT_PAUSES = 3  # for this many pauses, even a letter that spells nothing known may start a word
_LEAST_WAIT = 0.25  # seconds that a quick `y` waits for another letter
_GAPS_TO_WAIT = 10  # it also waits this many times the gap that came before it
_REPEAT_GAP = 0.75  # seconds; keyboards start to repeat a key sooner than this


class Verdict(Enum):
    PASS = auto()  # give the key to the screen
    DROP = auto()  # ignore it
    HOLD = auto()  # keep it back for now
    RELEASE = auto()  # give the screen the key that was held, in place of this one
    FIND = auto()  # search for the word
    SHOW = auto()  # show the symbol that the word spells
    ASK = auto()  # ask whether the letters were a word


class Reading(NamedTuple):
    verdict: Verdict
    word: Sequence[Press] = ()
    earlier: Sequence[Press] = ()  # for FIND: letters before the last pause, with which it starts a symbol


_PASS, _DROP, _HOLD = Reading(Verdict.PASS), Reading(Verdict.DROP), Reading(Verdict.HOLD)


class WordReader:
    def __init__(self, pause: float, listed: Callable[[], Collection[str]]) -> None:
        """Letters closer together than `pause` seconds are quick. At zero, every key acts at once."""
        self.pause = pause
        self.held: Press | None = None
        self.typed: list[Press] = []  # letters, and any punctuation after them
        self.latest = deque([Press("", float("-inf"))], maxlen=3)  # keys of any kind
        self._listed = listed

    @property
    def acts_after_pause(self) -> bool:
        """Whether the held key is a `y` that waits only to see whether a quick letter follows it."""
        return self.held is not None and self.held.action == YES and not self._is_doubtful_answer()

    @property
    def answer_wait(self) -> float:
        """How long that `y` waits. After two keys in a burst, the rest of a word would follow as fast."""
        gap = self.typed[-1].time - self.typed[-2].time
        return min(self.pause, _LEAST_WAIT + gap * _GAPS_TO_WAIT)

    def is_due(self, key: str, time: float) -> bool:
        """Whether such a `y` must now act, ahead of this key. Give no key when only time has passed."""
        ends_word = bool(key) and key not in ("enter", "escape", "backspace") and not _is_spelling(key)
        return self.acts_after_pause and (ends_word or time - self.latest[-1].time >= self.answer_wait)

    def read(self, press: Press) -> Reading:
        last = self.latest[-1]
        self.latest.append(press)
        if self.held and press.key in ("escape", "backspace"):
            return self._end(_DROP)
        if self.held and self.held.action == YES == press.action:
            return self._end(Reading(Verdict.RELEASE))
        if self.typed and press.key == "enter":
            return self._end(self.at_enter(press))
        is_repeat = press.key == last.key and press.time - last.time < _REPEAT_GAP
        lifts_order = press.action == "move-here" and not press.is_letter  # the next Enter would move it
        if is_repeat and (press.is_final or lifts_order) and not self.typed:
            return _DROP
        if is_shorthand(self.latest) and all(b.time - a.time < self.pause for a, b in pairwise(self.latest)):
            return self._end(Reading(Verdict.FIND, list(self.latest)))
        if press.is_letter and (self.typed or press.action != TEXT):
            return self._letter(press)
        if self.typed and (_is_punctuation(press) or self._is_digit_of_symbol(press)):
            return self._punctuation(press)
        is_correcting = press.key == "backspace" and len(self.typed) > 1
        return _PASS if is_correcting else self._end(_PASS)

    def forget(self) -> None:
        self.held, self.typed = None, []

    def at_enter(self, enter: Press) -> Reading:
        """What this Enter would do after the letters that have been typed. Nothing is changed."""
        held, command = self.held, command_in(self.typed)
        quick = self._quick() if enter.time - self.typed[-1].time < self.pause else []
        is_final = enter.is_final or held is not None
        if symbol := self._symbol(command if is_final else []):
            is_one_key = len(symbol) == 1 and not quick
            if is_one_key and symbol[0].action == "study":
                return _PASS  # the list of studies has been seen, and Enter turns the first one on
            is_also_keys = is_final and (is_command(symbol) or is_repricing(symbol) or is_one_key)
            return Reading(Verdict.ASK if is_also_keys else Verdict.SHOW, symbol)
        if held and held.action == YES:
            return Reading(Verdict.RELEASE) if self.acts_after_pause else Reading(Verdict.FIND, self.typed)
        if quick and not held and not (is_command(quick) or is_moving(quick)):
            return self._search()
        if is_final and self._may_be_word(command):
            return Reading(Verdict.ASK, self.typed)
        return Reading(Verdict.RELEASE) if held else _PASS

    def _letter(self, press: Press) -> Reading:
        self.typed.append(press)
        quick = self._quick()
        if self.held or (quick and not is_usual(quick)):
            return self._end(self._search())
        if not self.pause:
            return self._end(_PASS)
        if not press.is_final:
            return _PASS
        # A question that has been on the screen for a whole pause has been seen, so its answer need not wait.
        if press.action == YES and len(quick) == 1 and not self._is_doubtful_answer():
            return self._end(_PASS)
        self.held = press
        return _HOLD

    def _punctuation(self, press: Press) -> Reading:
        self.typed.append(press)
        quick = self._quick()
        is_suffix = press.key in _AFTER_SYMBOLS and len(quick) > 2
        is_spelling = is_suffix or press.key in _INSIDE_SYMBOLS or press.key.isdigit()
        if is_spelling and (self.held or (quick and not is_command(quick))):
            return self._end(self._search())
        self.held = None
        return _PASS

    def _end(self, reading: Reading) -> Reading:
        self.forget()
        return reading

    def _tails(self) -> Iterator[list[Press]]:
        """Each way in which the typing may end in a word, longest first. A word starts after a pause."""
        typed = self.typed
        for start in range(max(0, len(typed) - _LONGEST_SYMBOL), len(typed)):
            first = typed[start]
            if first.is_letter and first.action != TEXT and self._follows_pause(start):
                yield typed[start:]

    def _follows_pause(self, index: int) -> bool:
        return index == 0 or self.typed[index].time - self.typed[index - 1].time >= self.pause

    def _quick(self) -> list[Press]:
        """What has been typed since the last pause, unless it is going into a line of text."""
        start = next(filter(self._follows_pause, reversed(range(len(self.typed)))))
        quick = list(dropwhile(lambda press: not press.is_letter, self.typed[start:]))
        return [] if self._is_text(quick) else quick

    def _is_text(self, quick: Sequence[Press]) -> bool:
        """After a key that opens a line, as `T` does, `amber` is for that line. The rest of TSLA is not."""
        first, second, *_ = [*actions_after_choosing(quick), None, None]
        if first == TEXT or first in _NEVER_FOR_TEXT or second != TEXT:
            return first == TEXT
        word = spell(letters_of(quick))
        is_ticker = word.isupper() or (word.islower() and self._starts_symbol(quick))
        return len(word) < _TELLING_LETTERS or not is_ticker

    def _symbol(self, command: Sequence[Press]) -> list[Press]:
        """The last letters, if they spell a listed symbol that includes all of the command."""
        for tail in self._tails():
            is_searched_for = tail[0].action == "symbol" and self._is_listed(tail[1:])  # `g` and then MS
            is_whole = len(letters_of(tail)) >= len(command) and actions_of(tail) != _BUY_AT_ASK
            if is_whole and self._is_listed(tail) and not is_searched_for:
                return tail
        return []

    def _search(self) -> Reading:
        word = self._quick() or self.typed[-1:]
        whole = next(filter(self._starts_symbol, self._tails()), word)
        if self.held and self.held not in whole:
            word = whole = self.typed[self.typed.index(self.held) :]
        return Reading(Verdict.FIND, word, whole[: -len(word)])

    def _may_be_word(self, command: list[Press]) -> bool:
        """Whether the letters before the command could make it the end of a word that is no symbol."""
        letters = letters_of(self.typed)
        before = letters[: len(letters) - len(command)]
        if not before or actions_of(command) == ["quit"]:
            return False
        if not is_harmless(before) or not command:
            return True
        if actions_of(command) in (_BUY_AT_ASK, _SELL_AT_BID):
            return False  # no word is made of harmless keys and then these
        is_recent = command[0].time - before[-1].time < self.pause * _RECENT_PAUSES
        return _has_vowel([*before, command[0]]) or (is_recent and command[0].action != "dismiss-alert")

    def _is_doubtful_answer(self) -> bool:
        """Whether the last letter, a `y`, may be part of a word, as in `satisfy` or NYT."""
        if spell(self.typed[-2:]).istitle():
            return False  # a ticker is typed in one case, so `X` `y` is not the start of XYZ
        tails = (tail for tail in self._tails() if len(tail) > 1)
        return _has_vowel(self.typed) or any(map(self._starts_symbol, tails))

    def _is_digit_of_symbol(self, press: Press) -> bool:
        """`s` `1` `2` sells 12 shares, but S12 may be listed too."""
        return press.key.isdigit() and any(self._starts_symbol([*tail, press]) for tail in self._tails())

    def _is_listed(self, presses: Sequence[Press]) -> bool:
        return normal_symbol(spell(presses)) in self._listed()

    def _starts_symbol(self, presses: Sequence[Press]) -> bool:
        start = normal_symbol(spell(presses))
        return any(symbol.startswith(start) for symbol in self._listed())


def _has_vowel(presses: Sequence[Press]) -> bool:
    return not _VOWELS.isdisjoint(spell(presses))


def _is_spelling(key: str) -> bool:
    return len(key) == 1 and (key.isalpha() or key in _INSIDE_SYMBOLS)


def _is_punctuation(press: Press) -> bool:
    """Whether the key may be inside a word: it is used in symbols or, like an apostrophe, does nothing."""
    if len(press.key) > 1 or press.key.isalnum() or press.is_final:
        return False
    return press.key in _INSIDE_SYMBOLS + _AFTER_SYMBOLS or press.action is None
