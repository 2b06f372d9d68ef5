"""Writing to a terminal that may be closed at any moment."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class _TerminalFile(io.FileIO):
    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except OSError:
            return len(data)


@contextmanager
def surviving_a_closed_terminal() -> Iterator[None]:
    """Discard what is drawn after the terminal has closed, so that the workstation can still quit.

    Textual's Unix driver writes to `sys.__stderr__` from a thread, which dies at the first error. Its
    queue then fills, and the application would block for ever while it holds the engine and the stops.
    """
    original = sys.__stderr__
    if sys.platform != "win32" and original is not None:
        file = io.BufferedWriter(_TerminalFile(original.fileno(), "w", closefd=False))
        vars(sys)["__stderr__"] = io.TextIOWrapper(file, original.encoding, original.errors)
    try:
        yield
    finally:
        vars(sys)["__stderr__"] = original
