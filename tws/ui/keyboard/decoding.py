"""Decoding the terminal's input, in which not every byte is UTF-8."""

import codecs
import re
import sys

# An old terminal reports the mouse as three raw bytes, which would otherwise be taken for keys.
_MOUSE_REPORT = re.compile(rb"\x1b\[M.{3}", re.DOTALL)
_UNFINISHED_REPORT = re.compile(rb"\x1b\[M.{0,2}\Z", re.DOTALL)


class TerminalDecoder(codecs.BufferedIncrementalDecoder):
    """UTF-8, leaving out old mouse reports and any bytes that are not text."""

    def _buffer_decode(self, input: bytes, errors: str, final: bool) -> tuple[str, int]:  # type: ignore[override]
        data = _MOUSE_REPORT.sub(b"", input)
        unfinished = _UNFINISHED_REPORT.search(data)
        text, used = codecs.utf_8_decode(data[: unfinished.start()] if unfinished else data, "ignore", final)
        waiting = len(unfinished[0]) if unfinished else len(data) - used
        return text, len(input) - waiting


def tolerate_any_bytes() -> None:
    """Textual's Unix driver crashes at the first bad byte, and has no setting for its decoder."""
    if sys.platform != "win32":
        from textual.drivers import linux_driver

        vars(linux_driver)["getincrementaldecoder"] = lambda _encoding: TerminalDecoder
