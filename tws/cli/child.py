"""An engine in a process of its own that never outlives this one."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Self

from tws.files.folder import read_engine_file
from tws.model.reasons import Failure

if TYPE_CHECKING:
    from tws.desk.connection.web_link import Address

_PATIENCE = 5  # seconds for it to stop by itself
# The user did not type `tws engine`, so its usage is left out of an error about a flag.
_USAGE = re.compile(r"^Usage: .*\nTry .*\n\nError: ", re.MULTILINE)

# Ctrl+c must not reach the engine, which its parent needs until the parent has finished.
# A session of its own sees to that, and on Windows a hidden console of its own.
if sys.platform == "win32":
    _CREATION_FLAGS = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
else:
    _CREATION_FLAGS = 0


class ChildEngine:
    """It starts at once, so that it loads while its parent does. Call `wait_until_ready` before use.

    The engine stops when its standard input closes, which the system does however this process dies.
    """

    def __init__(self, folder: Path, arguments: Sequence[str]) -> None:
        self._folder = folder
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - closed on exit
        # -P keeps a folder called tws in the user's own from being imported instead.
        command = [sys.executable, "-P", "-m", "tws", "engine", f"--state={folder}", "--port=0", "--child"]
        self._process = subprocess.Popen(
            [*command, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            start_new_session=True,
            creationflags=_CREATION_FLAGS,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.communicate(timeout=_PATIENCE)
        self._process.kill()
        self._process.wait()
        self._errors.close()

    def wait_until_ready(self) -> None:
        assert self._process.stdout is not None
        if not self._process.stdout.readline():
            self._process.wait()
            raise Failure(self.error_output() or "the engine stopped before it was ready")

    def address(self) -> "Address":
        """Its address and operator's token. TWS_TOKEN is ignored, because it is for some other engine."""
        from tws.desk.connection.link import Unreachable
        from tws.desk.connection.web_link import Address

        if found := read_engine_file(self._folder):
            return Address(found.url, found.token)
        raise Unreachable(self.error_output() or "the engine has stopped")

    def error_output(self) -> str:
        """What it has written to standard error."""
        self._errors.seek(0)
        text = self._errors.read().decode(errors="replace").replace("\r\n", "\n")
        return _USAGE.sub("tws: ", text).strip().removeprefix("tws: ")
