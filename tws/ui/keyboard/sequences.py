"""The sequences of letters that a trader means as keys, such as `b` `a`. Any other letters are a word.

Keys can be rebound, so a sequence is described by what its letters do. Each action has a role, written as
one character, and a sequence is a regular expression over those.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

# What a key can mean, besides the screen's actions.
TEXT, YES, NO = "(text)", "(yes)", "(no)"


class Press(NamedTuple):
    key: str  # a character, or a name such as `enter`
    time: float  # in seconds
    action: str | None = None  # what it would do now
    is_final: bool = False  # whether that cannot be undone

    @property
    def is_letter(self) -> bool:
        return len(self.key) == 1 and self.key.isalpha()


_FINAL, _OTHER = "F", "o"
_ROLES: dict[str | None, str] = {
    "down": "j",
    "up": "k",
    "movers": "G",  # goes to a list
    "show-journal": "G",
    "buy-ticket": "S",  # starts an order
    "sell-ticket": "S",
    "at-bid": "P",  # prices it
    "at-ask": "P",
    "at-mid": "M",
    "ticket": "T",  # goes to the ticket in another way
    "modify-row": "T",
    "move-here": "L",  # lifts an order from the ladder
    YES: "y",
    NO: "n",
    TEXT: "_",
}
_TOGGLES = ("interval", "layout", "exclude-lp", "pause", "zoom")

# Choosing a row may come before other keys, but not in the ways that spell KB, KSA and JKS.
_CHOOSING = "G?(?:[jk]{3,}|j+|kk)"
_COMMAND = re.compile(
    rf"""(?: S[PM]?                  # a new order, perhaps with a price
           | [PMF]                   # a price for the open ticket, or a key that waits for Enter
           | {_CHOOSING} (?:SP?|F)   # the same on another row, except for the letters of JSM
           | L[jk]+F?                # moving an order on the ladder
         )\Z""",
    re.VERBOSE,
)
_HARMLESS = re.compile(r"[oGjknL]*")


def spell(presses: Sequence[Press]) -> str:
    return "".join(press.key for press in presses)


def letters_of(presses: Sequence[Press]) -> list[Press]:
    return [press for press in presses if press.is_letter]


def command_in(presses: Sequence[Press]) -> list[Press]:
    """The last letters, as far as they make a sequence that Enter completes."""
    found = _COMMAND.search(_roles(presses))
    return letters_of(presses)[found.start() :] if found else []


def is_command(presses: Sequence[Press]) -> bool:
    return _COMMAND.match(_roles(presses)) is not None


def is_repricing(presses: Sequence[Press]) -> bool:
    """Whether the letters go to an order in the ticket and price it, as `m` `a` does. Many are words too."""
    return re.fullmatch("T[PM]", _roles(presses)) is not None


def is_moving(presses: Sequence[Press]) -> bool:
    return re.fullmatch("[Gjk][jk]+", _roles(presses)) is not None


def is_shorthand(presses: Sequence[Press]) -> bool:
    """Whether they spell a word such as `b2b`, which as keys makes an order. `b` `2` `a` is meant as one."""
    word, roles = spell(presses), _roles(presses)
    if not re.fullmatch("[A-Za-z]2[A-Za-z]", word):
        return False
    return re.fullmatch("[STF][SPMF]" if word[0] == word[-1] else "[SF][SF]", roles) is not None


def is_harmless(presses: Sequence[Press]) -> bool:
    """Whether none of the letters had anything to do with an order."""
    return _HARMLESS.fullmatch(_roles(presses)) is not None


def is_usual(presses: Sequence[Press]) -> bool:
    """Whether a trader would press these letters as keys, with no pause between them."""
    if is_command(presses) or is_moving(presses):
        return True
    first, *rest = actions_after_choosing(presses) or actions_of(presses)
    return first is not None and (
        rest in ([], [YES], [NO])
        or (first.startswith("show-") and rest in (["zoom"], ["quit"]))
        or (first in _TOGGLES and set(rest) == {first})
    )


def actions_of(presses: Sequence[Press]) -> list[str | None]:
    return [press.action for press in letters_of(presses)]


def actions_after_choosing(presses: Sequence[Press]) -> list[str | None]:
    choosing = re.match(_CHOOSING, _roles(presses))
    return actions_of(presses)[choosing.end() if choosing else 0 :]


def _roles(presses: Sequence[Press]) -> str:
    return "".join(
        _FINAL if press.is_final and press.action != YES else _ROLES.get(press.action, _OTHER)
        for press in letters_of(presses)
    )
