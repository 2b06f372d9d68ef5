"""One spelling for each symbol."""

import re
from typing import Annotated

from msgspec import Meta

MAX_SYMBOL_TEXT = 64  # a message or a stored row can hold this much, whether or not it is a symbol

Symbol = Annotated[str, Meta(max_length=MAX_SYMBOL_TEXT, extra={"wire": "symbol"})]

_CLASS_MARK = re.compile(r"[ /.-]+")
_SYMBOL = re.compile(r"[A-Z][A-Z0-9]*(?:[.^$+=*#][A-Z0-9]*)*")
_LONGEST = 21


def normal_symbol(text: str) -> str:
    """`brk/b`, `BRK-B` and `BRK B` are all `BRK.B`."""
    return _CLASS_MARK.sub(".", text.strip()).upper()


def is_symbol(symbol: str) -> bool:
    return len(symbol) <= _LONGEST and _SYMBOL.fullmatch(symbol) is not None


def spaced_symbol(symbol: str) -> str:
    """As files and other protocols write it: `BRK B`."""
    return symbol.replace(".", " ")
