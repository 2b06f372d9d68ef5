"""Sale conditions and corrections, as the consolidated tape and its resellers write them.

A sale is off the market if its price was set at another time or on other terms, or if it only repeats
an official price. Odd lots, auctions and extended-hours sales are the market's own.
"""

import re
from functools import lru_cache

OFF_MARKET_NOTICE = (
    "passed over {} sale(s) whose conditions put them off the market, such as an average price"
)

# Each kind of off-market sale, with the tape's letters for it, Polygon's numbers, and Lean's bits.
_OFF_MARKET: dict[str, tuple[str, tuple[int, ...], tuple[int, ...]]] = {
    "average price": ("BW", (2,), (20,)),
    "special settlement": ("CNR", (7, 20, 29), (1, 2, 3)),
    "derivatively priced": ("4", (10,), (9,)),
    "out of sequence": ("GUZ", (5, 13, 32, 33), (14,)),
    "official open or close": ("MQ9", (15, 16, 38), (24, 26)),
    "price variation": ("H", (21,), (22,)),
    "prior reference price": ("P", (22,), (25,)),
    "contingent": ("V7", (35, 52, 53), (18,)),
}
_LETTERS = frozenset("".join(letters for letters, _, _ in _OFF_MARKET.values()))
_NUMBERS = frozenset(number for _, numbers, _ in _OFF_MARKET.values() for number in numbers)
_BITS = sum(1 << bit for _, _, bits in _OFF_MARKET.values() for bit in bits)

# The tape's code 1 is a sale with its corrected terms, and 12 is the record of its wrong ones.
_STANDS = frozenset({"", "0", "1", "corrected", "false", "nan", "none", "null"})
_DID_NOT_STAND = frozenset({"7", "8", "10", "11", "12", "canceled", "cancelled", "incorrect", "true"})


@lru_cache(maxsize=1024)
def is_off_market(letters: str) -> bool:
    """By the tape's letters, as Alpaca and TAQ give them: `@FT`, `@ 4 I` or `['@', 'W']`."""
    return not _LETTERS.isdisjoint(letters)


@lru_cache(maxsize=1024)
def is_off_market_in_a_file(cell: str, *, from_polygon: bool) -> bool:
    """By the tape's letters, by Polygon's numbers (`2,41` or `[2, 41]`), or by name."""
    if re.search("[a-z]|[A-Z]{5}|^N/?A$|^(NULL|NONE)$", cell):
        return any(name in cell.casefold().replace("_", " ") for name in _OFF_MARKET)
    # A lone 4, 5, 6, 7 or 9 is also one of the tape's letters.
    if re.search("[A-Z@]", cell) or not (from_polygon or re.search(r"\d\d|[0-38]", cell)):
        return is_off_market(cell)
    return not _NUMBERS.isdisjoint(int(number) for number in re.findall(r"(\d+)(?:\.0)?", cell))


def is_off_market_at_lean(flags: int) -> bool:
    return bool(flags & _BITS)


@lru_cache(maxsize=64)
def stood(correction: str) -> bool:
    """Whether a sale with this correction code stood. Raises ValueError for a code that is not known."""
    code = correction.casefold().removesuffix(".0").lstrip("0")
    if code not in _STANDS | _DID_NOT_STAND:
        raise ValueError(f"{correction!r} is not a correction code that the tape uses")
    return code in _STANDS
