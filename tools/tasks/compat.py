"""Tests the oldest setup that the project declares, and each newer Python on this machine."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from tools.tasks.project import FORMAT_EXTRAS, package_name, requirements
from tools.tasks.virtualenv import MAIN_FOLDER, Virtualenv

_OLDEST_MINOR, _NEWEST_MINOR = 11, 20  # the versions of Python 3 to look for
_PRINT_PYTHON = "import ensurepip, sys; print(sys.version_info.minor, sys.executable)"


def lowest_versions() -> list[str]:
    """Each package that a user can install with tws, pinned to its declared minimum."""
    pins = []
    for requirement in requirements(*FORMAT_EXTRAS):
        if not (minimum := re.search(r">=([\w.]+)", requirement)):
            sys.exit(f"pyproject.toml declares no minimum version for {requirement}")
        pins.append(f"{package_name(requirement)}=={minimum[1]}")
    return pins


def installed_pythons() -> dict[int, str]:
    """One Python that can make a virtualenv for each minor version, oldest first."""
    found: dict[int, str] = {}
    for command in _candidates():
        answer = subprocess.run([*command, "-c", _PRINT_PYTHON], capture_output=True, text=True)
        if answer.returncode == 0:
            minor, path = answer.stdout.strip().split(maxsplit=1)
            found.setdefault(int(minor), path)
    return dict(sorted(found.items()))


def test_each_environment(*arguments: str) -> None:
    """A failure in one environment does not keep the others from being tested."""
    outcomes = {}
    for place, (minor, python) in enumerate(installed_pythons().items()):
        is_oldest = place == 0
        title = f"Python 3.{minor} with the {'lowest' if is_oldest else 'newest'} versions"
        print(f"\n{title}", flush=True)
        environment = Virtualenv(MAIN_FOLDER / f"compat-3.{minor}{'-lowest' * is_oldest}", python)
        try:
            environment.install_for_tests(*(lowest_versions() if is_oldest else ()))
            environment.pytest(*arguments)
            outcomes[title] = "passed"
        except subprocess.CalledProcessError:
            outcomes[title] = "failed"
    print("", *(f"{title}: {outcome}" for title, outcome in outcomes.items()), sep="\n")
    if "failed" in outcomes.values():
        sys.exit(1)


def _candidates() -> Iterator[list[str]]:
    """This Python, and those that the search path, Windows' launcher and pyenv know."""
    yield [sys.executable]
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    for minor in range(_OLDEST_MINOR, _NEWEST_MINOR + 1):
        if on_path := shutil.which(f"python3.{minor}"):
            yield [on_path]
        if launcher := shutil.which("py"):
            yield [launcher, f"-3.{minor}"]
        yield from ([str(path)] for path in pyenv.glob(f"versions/3.{minor}.*/bin/python"))
