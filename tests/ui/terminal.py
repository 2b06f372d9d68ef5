"""A program in a pseudo-terminal, for tests and benchmarks that need the real thing."""

import os
import re
import select
import subprocess
from contextlib import suppress

_ESCAPES = re.compile(r"\x1b\[[0-9;?<>=]*[ $]?[a-zA-Z]")
_PATIENCE = 90  # seconds


class Terminal:
    def __init__(self, *command, size=(100, 30)):
        self._ours, theirs = os.openpty()
        env = {
            "COLUMNS": str(size[0]),
            "LINES": str(size[1]),
            "TERM": "xterm-256color",
            "COLORTERM": "truecolor",
        }
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
        self.process = subprocess.Popen(list(map(str, command)), env=os.environ | env, **streams)
        os.close(theirs)

    def type(self, text, until):
        """Then read until the pattern is painted."""
        os.write(self._ours, text.encode(errors="surrogateescape"))
        seen = b""
        while not re.search(until, _ESCAPES.sub("", seen.decode(errors="ignore"))):
            assert select.select([self._ours], [], [], _PATIENCE)[0], f"{until!r} was never painted"
            seen = seen[-4096:] + os.read(self._ours, 1 << 20)

    def read(self, seconds):
        """Discard what is painted next, if anything is within this time."""
        if select.select([self._ours], [], [], seconds)[0]:
            os.read(self._ours, 1 << 20)

    def finish(self, text=""):
        """Its exit status. What it writes meanwhile is read, so that it cannot block."""
        os.write(self._ours, text.encode())
        with suppress(OSError):
            while os.read(self._ours, 1 << 20):
                pass
        os.close(self._ours)
        return self.process.wait()
