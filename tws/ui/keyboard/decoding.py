"""Decoding the terminal's input: not every byte is UTF-8, and not every escape starts a sequence."""

import codecs
import re
import sys
from collections.abc import Callable
from functools import partial

# An old terminal reports the mouse as three raw bytes, which would otherwise be taken for keys.
_MOUSE_REPORT = re.compile(rb"\x1b\[M.{3}", re.DOTALL)
_UNFINISHED_REPORT = re.compile(rb"\x1b\[M.{0,2}\Z", re.DOTALL)

_KEY_AFTER_ESCAPE = re.compile(r"(?<=\x1b)[^\x1b\[O]")
_EMPTY_REPORT = "\x1b[?0;0$y"  # it ends the escape before it, and Textual then ignores it


class TerminalDecoder(codecs.BufferedIncrementalDecoder):
    """UTF-8, leaving out old mouse reports and any bytes that are not text.

    A terminal sends the same bytes for `alt` with a key as for `esc` and then that key. If they come close
    together Textual drops the `esc`, so `b` `esc` `enter` would send the ticket. This keeps the two keys
    apart, unless `is_used_with_alt` says that the character means something with `alt`.
    """

    def __init__(self, is_used_with_alt: Callable[[str], bool]) -> None:
        super().__init__()
        self._is_used_with_alt = is_used_with_alt
        self._last = ""  # the character that was decoded last, which may be an escape

    def _buffer_decode(self, input: bytes, errors: str, final: bool) -> tuple[str, int]:  # type: ignore[override]
        data = _MOUSE_REPORT.sub(b"", input)
        unfinished = _UNFINISHED_REPORT.search(data)
        text, used = codecs.utf_8_decode(data[: unfinished.start()] if unfinished else data, "ignore", final)
        waiting = len(unfinished[0]) if unfinished else len(data) - used
        return self._with_escapes_apart(text), len(input) - waiting

    def _with_escapes_apart(self, text: str) -> str:
        def apart(key: re.Match[str]) -> str:
            return key[0] if self._is_used_with_alt(key[0]) else _EMPTY_REPORT + key[0]

        before, self._last = self._last, text[-1:] or self._last
        return _KEY_AFTER_ESCAPE.sub(apart, before + text).removeprefix(before)


def install_decoder(is_used_with_alt: Callable[[str], bool]) -> None:
    """Textual's Unix driver crashes at the first bad byte, and has no setting for its decoder."""
    if sys.platform != "win32":
        from textual.drivers import linux_driver

        decoder = partial(TerminalDecoder, is_used_with_alt)
        vars(linux_driver)["getincrementaldecoder"] = lambda _encoding: decoder
