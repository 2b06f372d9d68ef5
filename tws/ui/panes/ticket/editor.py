"""Which of the ticket's fields is current, and what typing does to it."""

from enum import Enum, auto

from tws.desk.language.words import BadCommand
from tws.ui.panes.ticket.draft import Draft, Field, FieldKind, ModifyDraft

LONGEST_VALUE = 32
_NUMERALS = frozenset("0123456789.,%$")
_SUFFIXES = frozenset("kKrR")  # as in 2k and 2R
_ERASERS = ("backspace", "delete", "ctrl+u")
_AT_PRICE, _AT_SIZE = "@", "#"
_PRICES = ("price", "stop", "limit", "cap", "profit", "loss")


class _Typing(Enum):
    NOTHING = auto()  # the next character replaces the value
    NUMBER = auto()  # letters are still keys
    WORDS = auto()  # letters are text, as in `ask+0.02` or `risk 100`
    UNCLEAR = auto()  # a change's first number, until a decimal point shows it to be the price
    ENDED = auto()  # a space has ended the number, and there is no field for another


class FieldEditor:
    """Until a field is chosen, the arrows step the price and a whole number is the size.

    A number that is typed where no field takes it is a stray. It is neither dropped nor given to a field by
    guesswork, and the ticket cannot be sent until it has been erased. So is a whole number that is typed
    first in a change, where it is as likely to be the price as the size.
    """

    def __init__(self, draft: Draft) -> None:
        self.name = draft.level or "qty"
        self._draft = draft
        self._typing = _Typing.NOTHING
        self._is_chosen = False
        self._size_before = draft["qty"]
        self._typed_in: set[str] = set()  # fields
        self._awaited: str | None = None  # the field for a number that follows another and a tab
        self._stray = ""

    @property
    def is_typing(self) -> bool:
        return self._typing in (_Typing.NUMBER, _Typing.WORDS)

    @property
    def price_field(self) -> str | None:
        """The field that a price goes in now."""
        return self.name if self.name in _PRICES else self._draft.level

    def choose(self, name: str) -> None:
        self.stop_typing()
        self.name, self._is_chosen = name, True

    def go_on_to(self, name: str) -> None:
        """If the next field is a choice, a number that is typed at once goes where it would after a space."""
        awaited = self._following()
        self.choose(name)
        self._awaited = awaited

    def stop_typing(self) -> None:
        self._typing, self._awaited = _Typing.NOTHING, None

    def insist_on_no_stray(self) -> None:
        if self._stray and self._typing is _Typing.UNCLEAR:
            raise BadCommand(
                f"{self._stray} may be a price or a size: add a decimal point, or erase it and start with #"
            )
        if self._stray:
            raise BadCommand(f"{self._stray} was typed where no number goes; backspace erases it")

    def takes(self, key: str, field: Field) -> bool:
        """Whether the key is typing, and so is no action. `field` is the current one."""
        if key in _NUMERALS or key in (_AT_PRICE, _AT_SIZE, *_ERASERS):
            return True  # even in a choice, where they must not switch panes or remove the symbol
        if field.choices or len(key) > 1:
            return False
        is_wording = self._typing is _Typing.WORDS and (key.isalpha() or key in "+-")
        return (
            field.kind is FieldKind.TEXT or is_wording or key == " " or (key in _SUFFIXES and self.is_typing)
        )

    def type(self, key: str, field: Field) -> dict[str, str]:
        """The new values of the fields that the key changes."""
        if key in (_AT_PRICE, _AT_SIZE) and field.kind is not FieldKind.TEXT:
            return self._start_words("qty" if key == _AT_SIZE else self.price_field)
        if key in _ERASERS:
            return self._erase(key, field)
        if key == " " and not self._takes_space():
            self._end_number(field)
            return {}
        if field.choices and self._awaited:
            self.choose(self._awaited)
        elif field.choices or self._typing is _Typing.ENDED:
            self._stray = (self._stray + key)[:LONGEST_VALUE]
            return {}
        if isinstance(self._draft, ModifyDraft) and self._draft.level and not self._is_chosen:
            return self._first_of_change(key)
        text = (self._draft[self.name] if self.is_typing else "") + key
        has_field = self._is_chosen or (self.is_typing and self.name != "qty")
        return self._set(text) if has_field else self._first_number(text)

    def _erase(self, key: str, field: Field) -> dict[str, str]:
        if self._stray or field.choices:
            self._stray = self._stray[:-1] if key == "backspace" else ""
            return {}
        self._is_chosen |= not self.is_typing
        return self._set(self._draft[self.name][:-1] if key == "backspace" else "")

    def _end_number(self, field: Field) -> None:
        """A space inside a price such as `ask + 0.02`, or inside a name, is left out."""
        if self._typing is _Typing.UNCLEAR:
            self.stop_typing()
        value = self._draft[self.name]
        is_unfinished = field.kind is FieldKind.PRICE and (value.isalpha() or value.endswith(("+", "-")))
        if not self.is_typing or not value or is_unfinished or field.kind is FieldKind.TEXT:
            return
        if following := self._following():
            self.choose(following)
        else:
            self._typing = _Typing.ENDED

    def _following(self) -> str | None:
        """After one of the order's own numbers has been typed, the next of them that has not."""
        numbers = self._draft.numbers
        if not self.is_typing or self.name not in numbers:
            return None
        place = numbers.index(self.name)
        return next(
            (name for name in numbers[place + 1 :] + numbers[:place] if name not in self._typed_in), None
        )

    def _first_number(self, text: str) -> dict[str, str]:
        """It is the size, unless a decimal point shows it to be the price."""
        if not self.is_typing:
            self._size_before = self._draft["qty"]
        if "." in text and not text.startswith("$") and self._draft.level:
            self.name = self._draft.level
            self._typed_in.discard("qty")
            return {"qty": self._size_before} | self._set(text)
        self.name = "qty"
        return self._set(text)

    def _first_of_change(self, key: str) -> dict[str, str]:
        """It is a stray until a decimal point follows it, with no other key between."""
        if not self._stray:
            self._typing = _Typing.UNCLEAR
        self._stray = (self._stray + key)[:LONGEST_VALUE]
        if key != "." or self._typing is not _Typing.UNCLEAR:
            return {}
        text, self._stray = self._stray, ""
        self.choose(self.name)
        return self._set(text)

    def _start_words(self, name: str | None) -> dict[str, str]:
        if name is None:
            self._typing, self._awaited, self._stray = _Typing.ENDED, None, _AT_PRICE
            return {}
        self.choose(name)
        self._typing = _Typing.WORDS
        return {name: ""}

    def _takes_space(self) -> bool:
        is_risk = self.name == "qty" and self._draft["qty"].lower() == "risk"
        return self.is_typing and (self.name == "until" or is_risk)

    def _set(self, text: str) -> dict[str, str]:
        if not self.is_typing:
            self._typing = _Typing.NUMBER
        self._typed_in.add(self.name)
        return {self.name: text[:LONGEST_VALUE]}
