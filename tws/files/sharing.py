"""Windows will not replace or delete a file while it is being read, or read one that is being replaced."""

import sys
import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

_RETRIES = 40 if sys.platform == "win32" else 0
_PAUSE = 0.025  # seconds


def when_free(use_file: Callable[[], T]) -> T:
    """Call it, and on Windows try again for a second while another process is in the way."""
    for _ in range(_RETRIES):
        try:
            return use_file()
        except PermissionError:
            time.sleep(_PAUSE)
    return use_file()
