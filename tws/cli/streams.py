"""Standard output and standard error, which behave differently on Windows."""

import errno
import io
import os
import sys
from typing import TextIO


def prepare_streams() -> None:
    # Windows would write to a pipe or a file in the region's old code page.
    needs_utf8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Users' text is not all in the terminal's character set.
            stream.reconfigure(encoding="utf-8" if needs_utf8 else None, errors="backslashreplace")


def warn_if_no_terminal() -> None:
    """A program may be typing at the workstation through pipes, so this is not an error."""
    drawn_on = sys.stdout if sys.platform == "win32" else sys.stderr
    if not all(stream and stream.isatty() for stream in (sys.stdin, drawn_on)):
        warn("there is no terminal for the workstation. To trade from a script or a pipe, use `tws run`.")


def is_closed_pipe(error: OSError) -> bool:
    """Whether the reader of our output has gone, which Windows reports as an invalid argument."""
    if sys.platform == "win32" and error.errno == errno.EINVAL:
        return error.filename is None and not sys.stdout.isatty()
    return isinstance(error, BrokenPipeError)


def discard(stream: TextIO) -> None:
    """Python flushes the standard streams as it exits, and would fail again on one that has no reader."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def warn(text: str) -> None:
    """Tell the user something on standard error, where it stays out of a command's results."""
    try:
        print(f"tws: {text}", file=sys.stderr, flush=True)
    except OSError:  # a gateway or an engine can outlive its terminal
        discard(sys.stderr)
