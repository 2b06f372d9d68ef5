import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.support.engines import EngineProcess

settings.register_profile("ci", deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
settings.register_profile("explore", settings.get_profile("ci"), derandomize=False, max_examples=2000)
settings.load_profile(os.environ.get("TWS_HYPOTHESIS", "ci"))


@pytest.fixture(autouse=True)
def _own_data_folder(tmp_path, monkeypatch):
    """No test may see, or touch, the data of whoever runs it."""
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("WIN_PD_OVERRIDE_LOCAL_APPDATA", str(tmp_path / "data"))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("USERPROFILE", str(tmp_path))
    monkeypatch.delenv("TWS_TOKEN", raising=False)


@pytest.fixture(autouse=True)
def _users_encoding(monkeypatch):
    """The test task sets this for the tests' own files and pipes. The commands that they start do without."""
    monkeypatch.delenv("PYTHONUTF8", raising=False)


@pytest.fixture
def start_engine(tmp_path):
    """Starts `tws engine` with these flags; by default on a manual clock, with no crowd."""
    started = []

    def start(*flags, folder=None, **options):
        started.append(EngineProcess(folder or tmp_path / "state", *flags, **options))
        return started[-1]

    yield start
    for engine in started:
        engine.kill()


@pytest.fixture
def engine(start_engine):
    return start_engine()


@pytest.fixture(scope="session")
def real_data():
    """Other publishers' files, which are not part of the project."""
    folder = os.environ.get("TWS_TEST_DATA")
    if not folder:
        pytest.skip("TWS_TEST_DATA is not set")
    return Path(folder)
