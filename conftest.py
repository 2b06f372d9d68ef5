"""Keeps every test, the examples' too, off the network and away from real keys."""

import os
import tempfile
from pathlib import Path

import pytest

from tests.support.offline import network_guard


@pytest.hookimpl(tryfirst=True)
def pytest_configure(config):
    folder = tempfile.TemporaryDirectory(prefix="tws-refusals-")
    config.add_cleanup(folder.cleanup)
    os.environ.update(network_guard.environment_for_children(Path(folder.name, "refusals")))
    for name in [name for name in os.environ if name.startswith("APCA_")]:
        del os.environ[name]
    network_guard.install()


@pytest.fixture(autouse=True)
def take_refusals():
    """Fails the test if the guard refused anything. The guard's own tests call it, to collect theirs."""
    log = Path(os.environ[network_guard.LOG_VARIABLE])

    def take():
        refusals = log.read_text(encoding="utf-8").splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return refusals

    yield take
    if refusals := take():
        pytest.fail("\n".join(refusals), pytrace=False)
