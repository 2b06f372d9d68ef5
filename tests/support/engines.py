"""Real `tws` processes for tests."""

import os
import subprocess
import sys

from tests.support.platforms import STOPPABLE
from tws.desk.connection.web_link import Address, WebLink
from tws.desk.desk import Desk
from tws.files.folder import read_engine_file

TWS = (sys.executable, "-m", "tws")
MANUAL = ("--clock", "manual", "--no-crowd")


def tws(*arguments, env=None, **options):
    """Run a command to its end."""
    command = [*TWS, *map(str, arguments)]
    options.setdefault("text", True)
    return subprocess.run(command, capture_output=True, env=os.environ | (env or {}), timeout=150, **options)


class EngineProcess:
    def __init__(self, folder, *flags, **popen_options):
        self.folder = folder
        self.flags = flags or MANUAL
        self.start(**popen_options)

    def start(self, **popen_options):
        command = [*TWS, "engine", "--port", "0", "--state", str(self.folder), *map(str, self.flags)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        self.process = subprocess.Popen(command, **pipes, **STOPPABLE, **popen_options)
        assert self.process.stdout.readline(), self.process.stderr.read()
        self.info = read_engine_file(self.folder)
        self.url, self.token = self.info.url, self.info.token

    def kill(self):
        self.process.kill()
        return self.process.communicate()[1] if not self.process.stdout.closed else ""

    def restart(self):
        self.kill()
        self.start()

    def run(self, script, *flags, token=None):
        """Run a script against it with `tws run`."""
        client = ("--url", self.url, "--state", self.folder)
        return tws("run", "-c", script, *client, *flags, env={"TWS_TOKEN": token or self.token})

    def desk(self, token=None, **options):
        """A desk, not yet opened, that follows the engine across restarts."""
        return Desk(WebLink(lambda: Address(self.url, token or self.token)), name="test", **options)
