"""Numbers as people and spreadsheets write them. A number that could be read two ways is refused."""

import re
from collections.abc import Iterable
from decimal import Decimal

_NOISE = re.compile(r"[\s'’$]|^USD|USD$")
_PLAIN = re.compile(r"(\d{1,30}\.?\d{0,30}|\.\d{1,30})([eE][+-]?\d{1,2})?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[1-9]\d{0,2}(,\d{3}){1,9}(\.\d{0,30})?", re.ASCII),
    ",": re.compile(r"[1-9]\d{0,2}(\.\d{3}){1,9}(,\d{0,30})?", re.ASCII),
}


def readings(text: str) -> dict[str, Decimal]:
    """What `text` means with a decimal point, and with a decimal comma, where it means anything."""
    digits, sign = _NOISE.sub("", text).replace("\u2212", "-"), 1
    if digits.startswith("(") and digits.endswith(")"):
        digits, sign = digits[1:-1], -1
    elif digits.startswith("-") or digits.endswith("-"):
        digits, sign = digits[1:] if digits[0] == "-" else digits[:-1], -1
    else:
        digits = digits.removeprefix("+")
    found = {}
    for mark, other in (".,", ",."):
        bare = digits.replace(other, "") if _GROUPED[mark].fullmatch(digits) else digits
        if other not in bare and _PLAIN.fullmatch(bare := bare.replace(mark, ".")):
            found[mark] = Decimal(bare) if sign > 0 else Decimal(bare).copy_negate()
    return found


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that a file's own numbers prove it uses, if they prove one."""
    proven = {next(iter(meanings)) for cell in cells if len(meanings := readings(cell)) == 1}
    return proven.pop() if len(proven) == 1 else None


def read_number(text: str, mark: str | None, *, whole: bool) -> Decimal:
    """Read a quantity (`whole`) or a price. `mark` is the decimal mark, if that is known."""
    meanings = readings(text)
    if not meanings:
        raise ValueError(f"{text!r} is not a number")
    if whole and ("$" in text or "USD" in text):
        raise ValueError(f"{text!r} is an amount of money, not a quantity")
    if len(set(meanings.values())) == 1:
        return next(iter(meanings.values()))
    has_comma = "," in text
    # In a price, a lone comma is a decimal mark only if the file proves it, and a lone point by default.
    if whole and mark == ("." if has_comma else ","):
        return meanings[mark]
    if not whole and (mark == ",") == has_comma:
        return meanings["," if has_comma else "."]
    small, large = sorted(meanings.values(), key=abs)
    raise ValueError(
        f"{text!r} is ambiguous: write {large:f}, or {small.normalize():f} if that is what it means"
    )
