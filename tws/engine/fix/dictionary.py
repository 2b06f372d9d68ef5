"""What FIX 4.2 allows in the messages that the acceptor acts on. Of any other, only the header is checked."""

import re
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

from tws.engine.fix import tags
from tws.engine.fix.wire import Message, parse_timestamp


class Fault(Enum):
    """Why a message is rejected: its SessionRejectReason, where 4.2 has one, and the standard's words."""

    INVALID_TAG = 0, "Invalid tag number"
    MISSING = 1, "Required tag missing"
    NOT_FOR_THIS_TYPE = 2, "Tag not defined for this message type"
    EMPTY = 4, "Tag specified without a value"
    BAD_VALUE = 5, "Value is incorrect (out of range) for this tag"
    BAD_FORMAT = 6, "Incorrect data format for value"
    COMP_ID = 9, "CompID problem"
    SENDING_TIME = 10, "SendingTime accuracy problem"
    INVALID_TYPE = 11, "Invalid MsgType"
    REPEATED = None, "Tag appears more than once"
    OUT_OF_ORDER = None, "Tag specified out of required order"
    BAD_COUNT = None, "Incorrect NumInGroup count for repeating group"

    def __init__(self, code: int | None, text: str) -> None:
        self.code = code
        self.text = text


class Invalid(Exception):
    def __init__(self, fault: Fault, tag: int | None = None) -> None:
        super().__init__(fault.text if tag is None else f"{fault.text}: {tag}")
        self.fault = fault
        self.tag = tag


class _Layout(NamedTuple):
    allowed: frozenset[int]
    required: tuple[int, ...]


def _layout(text: str) -> _Layout:
    """From a list of tags, in which `!` marks those that are required."""
    words = text.split()
    required = tuple(int(word[:-1]) for word in words if word.endswith("!"))
    return _Layout(frozenset(int(word.rstrip("!")) for word in words), required)


_TYPES = frozenset("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")
_DEFINED = frozenset({*range(1, 447), tags.CANCEL_ON_DISCONNECT} - {101, 220, 221, 222}).difference(
    range(224, 231), range(232, 262)
)

_HEADER = _layout("8! 9! 34! 35! 49! 52! 56! 43 50 57 90 91 97 115 116 122 128 129 142 143 144 145")
_HEADER_TAGS = _HEADER.allowed | {212, 213, 347, 369, 370}
_TRAILER_TAGS = frozenset({10, 89, 93})

_TEXT = "58 354 355"
_ABOUT_AN_ORDER = "11! 54! 55! 1 22 48 65 76 106 107 109 167 200 201 202 205 206 207 223 231 348 349 350 351"
_TERMS = (
    "21! 40! 60! 12 13 15 18 38 44 47 59 63 64 77 78 99 100 110 111 114 120 121 126 152 168 192 193 "
    "203 204 210 211 336 376 377 386 388 389 427 432 439 440"
)
_BODIES = {
    "0": _layout("112"),
    "1": _layout("112!"),
    "2": _layout("7! 16!"),
    "3": _layout(f"45! 371 372 373 {_TEXT}"),
    "4": _layout("36! 123"),
    "5": _layout(_TEXT),
    "A": _layout(f"98! 108! 95 96 141 383 384 {tags.CANCEL_ON_DISCONNECT}"),
    "D": _layout(f"{_ABOUT_AN_ORDER} {_TERMS} {_TEXT} 23 81 117 140"),
    "F": _layout(f"41! {_ABOUT_AN_ORDER} {_TEXT} 60! 37 38 66 152 376 377"),
    "G": _layout(f"41! {_ABOUT_AN_ORDER} {_TERMS} {_TEXT} 37 66"),
    "H": _layout(f"{_ABOUT_AN_ORDER} 37"),
    "j": _layout(f"372! 380! 45 379 {_TEXT}"),
}
# Each repeating group's count, and its members. The first member starts an entry.
_GROUPS = {78: (79, 80), 384: (372, 385), 386: (336,)}


def _like(pattern: str) -> Callable[[str], object]:
    return re.compile(pattern, re.ASCII | re.DOTALL).fullmatch


_FORMATS_OF: dict[str, Callable[[str], object]] = {
    "7 16 34 36 45 78 90 93 95 108 212 348 350 354 369 383 384 386": _like(r"\d{1,18}"),
    "98 201 203 204 205 371 373 380 427": _like(r"-?\d{1,18}"),
    "12 38 44 80 99 110 111 140 152 192 202 210 211 223 231 389": _like(
        r"-?(?=\.?\d)0{0,15}\d{0,14}(\.\d{0,30})?"
    ),
    "13 21 40 47 54 59 63 77 81 206 385 388": _like("."),
    f"43 97 114 121 123 141 377 {tags.CANCEL_ON_DISCONNECT}": _like("[YN]"),
    "64 193 432": _like(r"\d{8}"),
    "200": _like(r"\d{6}"),
    "52 60 122 126 168 370": lambda text: parse_timestamp(text) is not None,
}
_FORMATS = {int(tag): check for group, check in _FORMATS_OF.items() for tag in group.split()}

_SECURITY_TYPES = (
    "? BA CB CD CMO CORP CP CPP CS FHA FHL FN FOR FUT GN GOVT IET MF MIO MPO MPP MPT MUNI NONE OPT PS "
    "RP RVRP SL TD USTB WAR ZOO"
)
_CHOICES_OF = {
    13: "123",
    18: "0123456789ABCDEFGILMNOPRSTUVWf",  # f, an intermarket sweep, is from later versions
    21: "123",
    22: "123456789",
    40: "123456789ABCDEFGHIP",
    47: "ABCDEFHIJKLMNOPRSTUWXYZ",
    54: "123456789",
    59: "0123456",
    63: "0123456789",
    77: "CO",
    81: "0123456",
    98: "0123456",
    167: _SECURITY_TYPES.split(),
    201: "01",
    203: "01",
    204: "01",
    385: "RS",
    388: "012345",
    427: "012",
}
_CHOICES = {tag: frozenset(choices) for tag, choices in _CHOICES_OF.items()}


def validate(message: Message) -> None:
    """Raise Invalid at the first thing that is wrong."""
    if message.type not in _TYPES:
        raise Invalid(Fault.INVALID_TYPE)
    body = _body_of(message)
    layout = _BODIES.get(message.type)
    for tag, value in message.fields:
        if layout or tag in _HEADER_TAGS:
            _check_field(tag, value)
    if layout:
        _check_body(body, layout)
    for tag in _HEADER.required + (layout.required if layout else ()):
        if message.get(tag) is None:
            raise Invalid(Fault.MISSING, tag)


def _body_of(message: Message) -> list[tuple[int, str]]:
    """The fields between the header and the trailer, which must come in that order."""
    body, envelope, reached = [], set(), 0
    for tag, value in message.fields:
        part = 0 if tag in _HEADER_TAGS else 2 if tag in _TRAILER_TAGS else 1
        if part < reached:
            raise Invalid(Fault.OUT_OF_ORDER, tag)
        reached = part
        if part == 1:
            body.append((tag, value))
        elif tag in envelope:
            raise Invalid(Fault.REPEATED, tag)
        else:
            envelope.add(tag)
    return body


def _check_field(tag: int, value: str) -> None:
    if tag not in _DEFINED:
        raise Invalid(Fault.INVALID_TAG, tag)
    if not value:
        raise Invalid(Fault.EMPTY, tag)
    if tag in _FORMATS and not _FORMATS[tag](value):
        raise Invalid(Fault.BAD_FORMAT, tag)
    if tag in _CHOICES and not _CHOICES[tag].issuperset(
        value.split(" ") if tag == tags.EXEC_INST else [value]
    ):
        raise Invalid(Fault.BAD_VALUE, tag)


def _check_body(body: list[tuple[int, str]], layout: _Layout) -> None:
    seen: set[int] = set()
    at = 0
    while at < len(body):
        tag, value = body[at]
        if tag not in layout.allowed:
            raise Invalid(Fault.NOT_FOR_THIS_TYPE, tag)
        if tag in seen:
            raise Invalid(Fault.REPEATED, tag)
        seen.add(tag)
        at += 1
        if members := _GROUPS.get(tag):
            entries = 0
            while at < len(body) and body[at][0] in members:
                entries += body[at][0] == members[0]
                at += 1
            if entries != int(value):
                raise Invalid(Fault.BAD_COUNT, tag)
