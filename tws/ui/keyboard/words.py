"""Tells a word, such as a ticker, from letters that are meant as keys. It reads no clock and has no widgets.

Letters are keys here, so `msft` could be taken for four of them. Four rules keep a word from trading.

1. Letters that follow each other without a pause are a word, unless they are a usual sequence of keys such
   as `b` `a` or `j` `b`. A letter that is no key at all starts a word too. A word opens the symbol search.
2. A letter whose action cannot be undone is held until the pause shows that no word follows it.
3. Enter sends a ticket at once only after a usual sequence. After other letters, however they were spread
   over the last few pauses, it asks first.
4. A key that repeats because it is held down does such an action once.
"""

from collections.abc import Sequence
from enum import Enum, auto
from itertools import dropwhile
from typing import NamedTuple

# What a key can mean, besides the screen's actions.
TEXT, YES, NO = "(text)", "(yes)", "(no)"

PLACES = ("buy-here", "sell-here", "buy-stop-here", "sell-stop-here")
_STARTS, _PRICES, _MOVES = ("buy-ticket", "sell-ticket"), ("at-bid", "at-ask", "at-mid"), ("up", "down")
_ON_A_ROW = (*PLACES, "cancel-row", "modify-row")
_CYCLES = ("interval", "layout", "exclude-lp", "pause", "zoom")
_INSIDE_SYMBOLS = ".-$^ "  # as in BRK.B, BA-A, BA$A, BA^A and BRK B
_AFTER_SYMBOLS = ("+", "=")  # a warrant's or a unit's; after a single letter they are keys

_SLOW_PAUSES = 3  # how many pauses a slow typist may leave between two letters
_REPEAT_GAP = 0.75  # seconds; keyboards start to repeat a key sooner than this
_LONGEST_RUN = 5  # of one letter in a ticker; any more come from a key that is held down


class Press(NamedTuple):
    key: str  # a character, or a name such as `enter`
    time: float  # in seconds
    action: str | None = None  # what it would do now
    is_final: bool = False  # whether that cannot be undone
    is_aimed: bool = True  # false on the ladder until the trader has chosen a price


class Verdict(Enum):
    PASS = auto()  # give the key to the screen
    DROP = auto()  # ignore it
    HOLD = auto()  # keep it back for now
    RELEASE = auto()  # give the screen the key that was held, in place of this one
    FIND = auto()  # search for the word
    ASK = auto()  # ask whether the letters were a word


class Reading(NamedTuple):
    verdict: Verdict
    word: Sequence[Press] = ()  # for FIND and ASK
    earlier: Sequence[Press] = ()  # letters before the last pause, which may be the start of the word


_PASS, _DROP, _HOLD = Reading(Verdict.PASS), Reading(Verdict.DROP), Reading(Verdict.HOLD)


class WordReader:
    def __init__(self, pause: float) -> None:
        """`pause` is the silence, in seconds, that ends a word. At zero, every key acts at once."""
        self.pause = pause
        self.held: Press | None = None
        self.earlier: list[Press] = []  # the letters of the last few pauses
        self.word: list[Press] = []  # the letters since the last pause
        self._last = Press("", float("-inf"))

    @property
    def needs_enter(self) -> bool:
        """Whether the held key is too doubtful to act by itself."""
        held = self.held
        return held is not None and held.action != YES and (not held.is_aimed or bool(self.earlier))

    def before(self, key: str, time: float) -> Reading:
        """Settle the held key, ahead of this one. Give no key when only time has passed."""
        if self.held is None:
            return _PASS
        is_over = time - self._last.time >= self.pause
        if not is_over and (not key or key in ("enter", "escape", "backspace") or _is_spelling(key)):
            return _PASS
        if self._is_doubled():
            return self._end(Verdict.FIND)
        return _PASS if self.needs_enter else self._end(Verdict.RELEASE)

    def read(self, press: Press) -> Reading:
        last, self._last = self._last, press
        gap = press.time - last.time
        if self.held is None:
            self._note_gap(gap, press)
        if press.key == "enter" and (self.word or self.earlier):
            return self._enter(press)
        is_repeat = press.is_final and last.is_final and press.key == last.key and gap < _REPEAT_GAP
        if _is_letter(press.key) and (self.word or press.action != TEXT):
            return _DROP if is_repeat and not self.word else self._letter(press, gap)
        is_suffix = press.key in _AFTER_SYMBOLS and len(self.earlier + self.word) > 1
        if self.word and (is_suffix or _is_spelling(press.key)):
            self.word.append(press)
            return _PASS if _is_ticket(self.word) else self._end(Verdict.FIND)
        if self.earlier and (is_suffix or _is_spelling(press.key)) and press.key != " ":
            self.earlier.append(press)
            return _PASS
        is_called_off = self.held is not None and press.key in ("escape", "backspace")
        return self._end(Verdict.DROP if is_repeat or is_called_off else Verdict.PASS)

    def forget(self) -> None:
        """The mouse or a paste has come between the letters."""
        self.held, self.earlier, self.word = None, [], []

    def _note_gap(self, gap: float, press: Press) -> None:
        if gap >= self.pause:
            self.earlier, self.word = self.earlier + self.word, []
        # A slow typist may look at the word for any length of time before pressing Enter.
        if gap >= self.pause * _SLOW_PAUSES and not (press.key == "enter" and len(self.earlier) > 1):
            self.earlier = []

    def _letter(self, press: Press, gap: float) -> Reading:
        self.word.append(press)
        if self.held:
            return _HOLD if press.key == self.held.key else self._end(Verdict.FIND)
        if not _is_usual(self.word):
            return self._end(Verdict.FIND)
        # A question that has been on the screen for a whole pause has been seen, so its answer need not wait.
        if press.is_final and self.pause and (press.action != YES or gap < self.pause):
            self.held = press
            return _HOLD
        return _PASS

    def _enter(self, press: Press) -> Reading:
        word, letters = self.word, self.earlier + self.word
        if self.held:
            if self._is_doubled() or not (self.needs_enter or self.held.action in (YES, *PLACES)):
                return self._end(Verdict.FIND)
            return self._end(Verdict.ASK if self.earlier and self.needs_enter else Verdict.RELEASE)
        is_moving = len(word) > 1 and all(each.action in _MOVES for each in word)
        if word and not (_is_ticket(word) or is_moving):
            return self._end(Verdict.FIND)
        return self._end(Verdict.ASK if press.is_final and not _is_ticket(letters) else Verdict.PASS)

    def _is_doubled(self) -> bool:
        """Whether the held letter has come again, as in SSSS, but not so often that it must be held down."""
        assert self.held
        return 1 < len(self.word) - self.word.index(self.held) <= _LONGEST_RUN

    def _end(self, verdict: Verdict) -> Reading:
        reading = Reading(verdict, self.word, self.earlier)
        self.forget()
        return reading


def spell(presses: Sequence[Press]) -> str:
    return "".join(press.key for press in presses)


def _is_letter(key: str) -> bool:
    return len(key) == 1 and key.isalpha()


def _is_spelling(key: str) -> bool:
    return len(key) == 1 and (key.isalpha() or key in _INSIDE_SYMBOLS)


def _actions(presses: Sequence[Press]) -> list[str | None]:
    return [press.action for press in presses if _is_letter(press.key)]


def _after_moves(actions: list[str | None]) -> list[str | None]:
    """What follows an opening run of `j` or of `k`. One `k` is no run, because KB and KSA are tickers."""
    if actions[0] not in _MOVES:
        return []
    rest = list(dropwhile(lambda action: action == actions[0], actions))
    return [] if actions == ["up", *rest] else rest


def _is_ticket(presses: Sequence[Press]) -> bool:
    """Whether the letters do no more than choose a row, start an order and price it once."""
    actions = _actions(presses)
    if (rest := _after_moves(actions)) and rest[0] in _STARTS and "at-mid" not in rest:  # JSM is a ticker
        actions = rest
    prices = actions[1:] if actions[0] in _STARTS else actions
    return len(prices) <= 1 and all(action in _PRICES for action in prices)


def _is_usual(word: Sequence[Press]) -> bool:
    first, *rest = _actions(word)
    if first is None or not rest:
        return first is not None
    return (
        _is_ticket(word)
        or rest in ([YES], [NO])
        or all(action in _MOVES for action in (first, *rest))
        or (rest[-1] in _ON_A_ROW and _after_moves([first, *rest]) == rest[-1:])
        or (first.startswith("show-") and rest == ["zoom"])
        or (first in _CYCLES and set(rest) == {first})
    )
