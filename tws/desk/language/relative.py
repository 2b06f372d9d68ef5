"""Prices and sizes that are written in terms of something else: the quote, the position or the risk."""

import re
from decimal import Decimal
from enum import StrEnum, auto
from fractions import Fraction

from msgspec import Struct

from tws.desk.language import values
from tws.desk.language.words import Words
from tws.model.prices import DOLLAR


class Base(StrEnum):
    BID = auto()
    ASK = auto()
    MID = auto()
    LAST = auto()
    COST = auto()  # the position's average price


class Quoted(Struct, frozen=True):
    """`ask+0.05`, `bid-2t` or `last-1%`. At most one of the offsets is given."""

    base: Base
    amount: int = 0
    ticks: int = 0
    percent: Fraction = Fraction(0)


class RMultiple(Struct, frozen=True):
    """`2R`: a target that is so many times as far from the entry as the loss is."""

    times: Fraction


class Worth(Struct, frozen=True):
    """`$5000`: the shares that are worth at most this much, in the units of a price."""

    amount: Fraction


class Share(Struct, frozen=True):
    """`all`, `half` or `25%` of the position."""

    part: Fraction


class Risk(Struct, frozen=True):
    """`risk 100`: the shares that lose at most this much at the loss exit, in the units of a price."""

    amount: Fraction


Level = int | Quoted
Size = int | Worth | Share | Risk


class Target(Struct, frozen=True):
    """`profit 2R half`. The targets with no quantity share equally what the others leave."""

    price: Level | RMultiple
    qty: int | Share | None = None


_QUOTED = re.compile(rf"@?({'|'.join(Base)})(?:([+-])(.*))?")
_NAMED_SHARES = {"all": Fraction(1), "half": Fraction(1, 2)}
_OFFSETS = "an offset is an amount, ticks or a percentage, such as ask+0.05, bid-2t or last-1%"


def is_quoted(word: str) -> bool:
    return _QUOTED.fullmatch(word.lower()) is not None


def level(word: str) -> Level:
    """Raises Refusal for a price finer than $0.0001, as `values.price` does."""
    match = _QUOTED.fullmatch(word.lower())
    if match is None:
        return values.price(word)
    base, sign, offset = Base(match[1]), -1 if match[2] == "-" else 1, match[3]
    if offset is None:
        return Quoted(base)
    if re.fullmatch(r"\d{1,4}t", offset, re.ASCII):
        return Quoted(base, ticks=sign * int(offset[:-1]))
    if not re.fullmatch(r"\$?[\d.,]+|[\d.,]+%", offset):
        raise ValueError(_OFFSETS)
    if offset.endswith("%"):
        return Quoted(base, percent=sign * Fraction(values.number(offset[:-1])))
    return Quoted(base, amount=sign * values.price(offset))


def read_level(words: Words, what: str = "a price") -> Level:
    words.accept("@")
    return words.read(what, level, list(Base))


def read_target(words: Words) -> Target:
    price: Level | RMultiple
    if re.fullmatch(r"[+-]?[\d.,]+r", words.peek()):
        price = words.read("", lambda word: RMultiple(_positive(values.number(word[:-1]))))
    else:
        price = read_level(words)
    has_qty = words.peek() in _NAMED_SHARES or words.peek()[:1].isdigit()
    return Target(price, read_shares(words) if has_qty else None)


def _share(word: str) -> Share:
    if word.lower() in _NAMED_SHARES:
        return Share(_NAMED_SHARES[word.lower()])
    if not 0 < (percent := values.number(word[:-1])) <= 100:
        raise ValueError("a share of the position is all, half, or a percentage above 0 and up to 100")
    return Share(Fraction(percent) / 100)


def read_size(words: Words) -> Size:
    """Raises Refusal for a fraction of a share, as `values.quantity` does."""
    if words.accept("risk"):
        return Risk(words.read("the dollars to risk", _money))
    if words.peek().startswith("$"):
        return Worth(words.read("", _money))
    return read_shares(words, "risk")


def read_shares(words: Words, *other_words: str) -> int | Share:
    if words.peek() in _NAMED_SHARES or words.peek().endswith("%"):
        return words.read("", _share)
    return words.read("a quantity", values.quantity, (*_NAMED_SHARES, *other_words))


def _money(word: str) -> Fraction:
    return _positive(values.amount(word)) * DOLLAR


def _positive(number: Decimal) -> Fraction:
    if number <= 0:
        raise ValueError("this must be more than 0")
    return Fraction(number)
