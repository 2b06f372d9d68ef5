"""Decoding the terminal's input: not every byte is UTF-8, and not every escape starts a sequence."""

import codecs
import re
import sys
from collections.abc import Callable, Iterable
from functools import partial

from textual import events
from textual._xterm_parser import XTermParser
from textual.keys import Keys
from textual.message import Message

# Textual would take these for keys: an old terminal's mouse report, which ends in three raw bytes, and the
# answer to another program's question, such as the colour of the background.
_UNWANTED_REPORT = re.compile(rb"\x1b\[M.{3}|\x1b\]\d+;[^\a\x1b]*(?:\a|\x1b\\)", re.DOTALL)
_UNFINISHED_SEQUENCE = re.compile(rb"\x1b\[(?:M.{0,2}|[0-?]+)\Z", re.DOTALL)

# Sequences that end in m, M or y report the mouse or a mode, and Textual reads those after it has tried keys.
_WHOLE_SEQUENCE = re.compile(r"\x1b\[(?:[0-?]+[ -/]*(?![mMy])[@-~]|[\d;]+\$)")

_KEY_AFTER_ESCAPE = re.compile(r"(?<=\x1b)[^\x1b\[O]")
_EMPTY_REPORT = "\x1b[?0;0$y"  # it ends the escape before it, and Textual then ignores it
_SIDE_BUTTON = 128  # this bit of a mouse report marks the buttons beyond the wheel


class TerminalDecoder(codecs.BufferedIncrementalDecoder):
    """UTF-8, leaving out unwanted reports and any bytes that are not text.

    A slow link can stall in the middle of a sequence. Textual would give up and type its digits and letters
    as keys, so the first part is kept here until the rest has come.

    A terminal sends the same bytes for `alt` with a key as for `esc` and then that key. If they come close
    together Textual drops the `esc`, so `b` `esc` `enter` would send the ticket. This keeps the two keys
    apart, unless `is_used_with_alt` says that the character means something with `alt`.
    """

    def __init__(self, is_used_with_alt: Callable[[str], bool]) -> None:
        super().__init__()
        self._is_used_with_alt = is_used_with_alt
        self._last = ""  # the character that was decoded last, which may be an escape

    def _buffer_decode(self, input: bytes, errors: str, final: bool) -> tuple[str, int]:  # type: ignore[override]
        data = _UNWANTED_REPORT.sub(b"", input)
        unfinished = _UNFINISHED_SEQUENCE.search(data)
        text, used = codecs.utf_8_decode(data[: unfinished.start()] if unfinished else data, "ignore", final)
        waiting = len(unfinished[0]) if unfinished else len(data) - used
        return self._with_escapes_apart(text), len(input) - waiting

    def _with_escapes_apart(self, text: str) -> str:
        def apart(key: re.Match[str]) -> str:
            return key[0] if self._is_used_with_alt(key[0]) else _EMPTY_REPORT + key[0]

        before, self._last = self._last, text[-1:] or self._last
        return _KEY_AFTER_ESCAPE.sub(apart, before + text).removeprefix(before)


class TerminalParser(XTermParser):
    """Ignores a sequence that it cannot read. Textual would type it as keys, or crash."""

    def parse_mouse_code(self, code: str) -> Message | None:
        """Textual would take the mouse's side buttons for the left, the middle and the right."""
        report = self._re_sgr_mouse.match(code)
        return None if report and int(report[1]) & _SIDE_BUTTON else super().parse_mouse_code(code)

    def _sequence_to_key_events(self, sequence: str, alt: bool = False) -> Iterable[events.Key]:
        try:
            keys = list(super()._sequence_to_key_events(sequence, alt))
        except (ValueError, OverflowError):
            return [events.Key(Keys.Ignore, None)]
        return [events.Key(Keys.Ignore, None)] if not keys and _WHOLE_SEQUENCE.fullmatch(sequence) else keys


def install_decoder(is_used_with_alt: Callable[[str], bool]) -> None:
    """Textual's Unix driver crashes at the first bad byte, and has no setting for how it reads input."""
    if sys.platform != "win32":
        from textual.drivers import linux_driver

        decoder = partial(TerminalDecoder, is_used_with_alt)
        vars(linux_driver)["getincrementaldecoder"] = lambda _encoding: decoder
        vars(linux_driver)["XTermParser"] = TerminalParser
