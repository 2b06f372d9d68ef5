"""What tests must do differently on Windows."""

import signal
import subprocess
import sys

import pytest

IS_WINDOWS = sys.platform == "win32"
KILLED = 1 if IS_WINDOWS else -signal.SIGKILL  # the exit status after `kill`
# On Windows, ctrl+c goes to everything on a console. Give these to `Popen` for a process to have its own.
STOPPABLE = {"creationflags": subprocess.CREATE_NO_WINDOW} if IS_WINDOWS else {}

_PRESS_CTRL_C = """
import ctypes, sys
kernel = ctypes.windll.kernel32
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""


def not_on_windows(reason):
    return pytest.mark.skipif(IS_WINDOWS, reason=reason)


def ask_to_stop(process, posix_signal=signal.SIGTERM):
    """On Windows, where `terminate` kills outright, this presses ctrl+c on the process's console."""
    if IS_WINDOWS:
        subprocess.run(
            [sys.executable, "-c", _PRESS_CTRL_C, str(process.pid)], capture_output=True, check=True
        )
    else:
        process.send_signal(posix_signal)
