"""The language's values: quantities, prices, symbols, names, durations and times."""

import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import product

from msgspec import Struct

from tws.desk.language.words import BadCommand, Words
from tws.model.checks import NAME_RULE, QTY_RULE, is_name
from tws.model.prices import parse_price
from tws.model.reasons import Reason, Refusal
from tws.model.symbols import is_symbol, normal_symbol
from tws.model.times import (
    EARLIEST,
    EASTERN,
    HOUR,
    LATEST,
    MICROSECOND,
    MILLISECOND,
    MINUTE,
    SECOND,
    TIME_RANGE,
    from_datetime,
    parse_time,
    to_datetime,
)

SELECTED = "."
_NUMBER = re.compile(r"[+-]?(\d{1,18}\.?\d{0,18}|\.\d{1,18})", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3}){1,5}(\.\d{0,18})?", re.ASCII)
_UNITS = {"us": MICROSECOND, "ms": MILLISECOND, "s": SECOND, "m": MINUTE, "h": HOUR}
_SPAN = re.compile(r"(\d{1,15}(?:\.\d{1,9})?|\.\d{1,9})(us|ms|s|m|h)", re.ASCII)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d)(?:\.(\d{1,6}))?)?", re.ASCII)
_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_TIMES = "a time is HH:MM[:SS], YYYY-MM-DD HH:MM[:SS] or +5m"


def number(word: str) -> Decimal:
    digits = word.replace(",", "") if _GROUPED.fullmatch(word) else word
    if _NUMBER.fullmatch(digits):
        return Decimal(digits)
    if _NUMBER.fullmatch(pointed := word.replace(",", ".")):
        raise ValueError(f"write decimals with a point: {pointed}")
    raise ValueError("this is not a number")


def amount(word: str) -> Decimal:
    """`1,000`, `1k` or `$2.5k`."""
    digits = word.removeprefix("$")
    return number(digits[:-1]) * 1000 if digits[-1:] in ("k", "K") else number(digits)


def quantity(word: str) -> int:
    """Raises Refusal for a fraction, which is a rejected order rather than a bad line."""
    if re.fullmatch(r"[1-9]\d{0,2}\.000", word):
        raise ValueError(f"this is ambiguous: write {word[:-4]} or {word.replace('.', '')}")
    try:
        if word.startswith("$"):
            raise ValueError
        shares = amount(word)
    except ValueError:
        raise ValueError("this is not a quantity, such as 100, 1,000 or 1k") from None
    if shares != shares.to_integral_value():
        raise Refusal(Reason.BAD_QUANTITY, QTY_RULE)
    return int(shares)


def price(word: str) -> int:
    """Raises Refusal for one finer than $0.0001, which is a rejected order rather than a bad line."""
    digits = word.removeprefix("@").replace("$", "", 1)
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        plain, pointed = digits.replace(",", ""), digits.replace(",", ".")
        raise ValueError(f"as a price this is ambiguous: write {plain} or {pointed}")
    try:
        return parse_price(f"{number(digits):f}")
    except ValueError as error:
        raise ValueError(str(error).replace("a number", "a price, such as 10.50")) from None


def read_price(words: Words, what: str = "a price") -> int:
    words.accept("@")
    return words.read(what, price)


def read_symbol(words: Words) -> str:
    return words.selected if words.selected and words.accept(SELECTED) else words.read("a symbol", symbol)


def symbol(word: str) -> str:
    if word == SELECTED:
        raise ValueError("this stands for the symbol that the screen has selected, and there is none here")
    if not is_symbol(normal := normal_symbol(word)):
        raise ValueError("this is not a symbol, such as AAPL or BRK.B")
    return normal


def name(word: str) -> str:
    if not is_name(word):
        raise ValueError(f"a name is {NAME_RULE}")
    return word


def order_id(word: str) -> str:
    """An id as it is referred to, which may be a bracket's exit."""
    name(re.sub(r"(\.\d+)?\.(profit|loss)$", "", word) or word)
    return word


def duration(word: str) -> int:
    text = word.lower()
    parts = _SPAN.findall(text)
    if not parts or "".join(map("".join, parts)) != text:
        raise ValueError("a duration is a number and a unit (us, ms, s, m or h), such as 5m")
    total = int(sum(Decimal(count) * _UNITS[unit] for count, unit in parts))
    if total > LATEST - EARLIEST:
        raise ValueError(TIME_RANGE)
    return total


class When(Struct, frozen=True):
    """A time as it was written. What it means can depend on when the command runs."""

    at: int | None = None
    after: int | None = None
    clock: time | None = None

    def resolve(self, now: int) -> int:
        if self.clock is None:
            return self.at or min(now + (self.after or 0), LATEST - 1)
        # A time within the current second means now, not tomorrow.
        return min(time for time in _occurrences(self.clock, now) if time >= now - now % SECOND)

    def resolve_backward(self, now: int) -> int:
        """A time of day means the last such. A duration is counted from the start of the current second."""
        if self.clock is None:
            return self.at or max(now - now % SECOND + (self.after or 0), EARLIEST - 1)
        return max(time for time in _occurrences(self.clock, now) if time <= now)


def _occurrences(clock: time, now: int) -> Iterator[int]:
    """When the clock shows this time, within two days of now."""
    today = to_datetime(now).date()
    for days, fold in product(range(-2, 3), (0, 1)):
        if _exists(moment := datetime.combine(today + timedelta(days), clock.replace(fold=fold), EASTERN)):
            yield from_datetime(moment)


def parse_when(text: str) -> When:
    """A time by itself, as a flag gives it."""
    words = Words(text.split() or [text])
    when = read_when(words)
    words.end()
    return when


def read_when(words: Words) -> When:
    word = words.take("a time")
    try:
        if word.startswith("+"):
            return When(after=duration(word[1:]))
        if not _DATE.match(word):
            return When(clock=_clock(word))
        if re.fullmatch(r".{10}T.*(Z|[+-]\d\d:\d\d)", word):
            return When(at=parse_time(word))
        clock = word[11:] if word[10:11] in ("T", "t", " ") else words.take("a time of day")
        moment = datetime.combine(date.fromisoformat(word[:10]), _clock(clock), EASTERN)
        if len(word) > 10 and not word.endswith(clock):
            raise ValueError(_TIMES)
        if not EARLIEST <= from_datetime(moment) < LATEST:
            raise ValueError(TIME_RANGE)
        if not _exists(moment):
            raise ValueError(f"the clocks skip {clock} on this day")
        return When(at=from_datetime(moment))
    except (ValueError, OverflowError) as error:
        raise BadCommand(str(error), word) from None


def _clock(word: str) -> time:
    match = _CLOCK.fullmatch(word)
    if match is None:
        raise ValueError(_TIMES)
    return time(int(match[1]), int(match[2]), int(match[3] or 0), int((match[4] or "").ljust(6, "0")))


def _exists(moment: datetime) -> bool:
    """False in the hour that is skipped when summer time starts."""
    return to_datetime(from_datetime(moment)).time() == moment.time()
