"""What tests must do differently on Windows."""

import signal
import subprocess
import sys

import pytest

IS_WINDOWS = sys.platform == "win32"
# Windows can send ctrl+break only to a whole group of processes, so give `Popen` these for `ask_to_stop`.
STOPPABLE = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP} if IS_WINDOWS else {}


def not_on_windows(reason):
    return pytest.mark.skipif(IS_WINDOWS, reason=reason)


def ask_to_stop(process, posix_signal=signal.SIGTERM):
    """On Windows, `terminate` would kill it outright."""
    process.send_signal(signal.CTRL_BREAK_EVENT if IS_WINDOWS else posix_signal)
