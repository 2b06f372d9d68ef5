"""Standard output and standard error, which behave differently on Windows."""

import errno
import io
import os
import sys
from typing import TextIO

from tws.model.reasons import Failure


def prepare_streams() -> None:
    # Windows would write to a pipe or a file in the region's old code page.
    needs_utf8 = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Users' text is not all in the terminal's character set.
            stream.reconfigure(encoding="utf-8" if needs_utf8 else None, errors="backslashreplace")


def require_terminal() -> None:
    """Raises Failure if nobody could see the workstation or type into it, and so nobody could quit it."""
    streams = {"input": sys.stdin, "output": sys.stdout}
    if sys.platform != "win32":
        streams["error"] = sys.stderr  # Textual draws on it
    for name, stream in streams.items():
        if not (stream and stream.isatty()):
            raise Failure(
                f"the workstation needs a terminal, but standard {name} is not one. "
                "To trade from a script or a pipe, use `tws run`."
            )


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
