"""Which of the ticket's fields is current, and what typing does to it."""

from enum import Enum, auto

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


class FieldEditor:
    """Until a field is chosen, the arrows step the price and a whole number is the size."""

    def __init__(self, draft: Draft) -> None:
        self.name = draft.level or "qty"
        self._draft = draft
        self._typing = _Typing.NOTHING
        self._is_chosen = isinstance(draft, ModifyDraft)
        self._size_before = draft["qty"]

    @property
    def is_typing(self) -> bool:
        return self._typing is not _Typing.NOTHING

    @property
    def price_field(self) -> str | None:
        """The field that a price goes in now."""
        return self.name if self.name in _PRICES else self._draft.level

    def choose(self, name: str) -> None:
        self.name, self._typing, self._is_chosen = name, _Typing.NOTHING, True

    def stop_typing(self) -> None:
        self._typing = _Typing.NOTHING

    def takes(self, key: str, field: Field) -> bool:
        """Whether the key is typing, and so is no action. `field` is the current one."""
        if key in _NUMERALS or key in (_AT_PRICE, _AT_SIZE):
            return True  # even in a choice, where a misplaced size must not switch panes
        if field.choices or len(key) > 1:
            return not field.choices and key in _ERASERS
        is_wording = self._typing is _Typing.WORDS and (key.isalpha() or key in "+-")
        return (
            field.kind is FieldKind.TEXT or is_wording or key == " " or (key in _SUFFIXES and self.is_typing)
        )

    def type(self, key: str, field: Field) -> dict[str, str]:
        """The new values of the fields that the key changes."""
        value = self._draft[field.name]
        if key in (_AT_PRICE, _AT_SIZE) and field.kind is not FieldKind.TEXT:
            return self._start_words("qty" if key == _AT_SIZE else self.price_field)
        if field.choices:
            return {}
        if key in _ERASERS:
            self._is_chosen |= not self.is_typing
            return self._set(value[:-1] if key == "backspace" else "")
        if key == " " and not self._takes_space(value):
            if self.name == "qty" and self.is_typing and self._draft.level:
                self.choose(self._draft.level)
            return {}
        text = (value if self.is_typing else "") + key
        return self._set(text) if self._is_chosen else self._first_number(text)

    def _first_number(self, text: str) -> dict[str, str]:
        """It is the size, unless a decimal point shows it to be the price."""
        if not self.is_typing:
            self._size_before = self._draft["qty"]
        if "." in text and not text.startswith("$") and self._draft.level:
            self.choose(self._draft.level)
            return {"qty": self._size_before} | self._set(text)
        self.name = "qty"
        return self._set(text)

    def _start_words(self, name: str | None) -> dict[str, str]:
        if name is None:
            return {}
        self.choose(name)
        self._typing = _Typing.WORDS
        return {name: ""}

    def _takes_space(self, value: str) -> bool:
        return self.is_typing and (self.name == "until" or (self.name == "qty" and value.lower() == "risk"))

    def _set(self, text: str) -> dict[str, str]:
        if not self.is_typing:
            self._typing = _Typing.NUMBER
        return {self.name: text[:LONGEST_VALUE]}
