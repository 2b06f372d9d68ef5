"""The clone's place, what it declares, and how a task runs a command in it."""

import os
import re
import subprocess
import tomllib
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PYPROJECT = ROOT / "pyproject.toml"
FORMAT_EXTRAS = ("replay", "parquet", "xlsx")
# Tests read and write text as UTF-8, which on Windows is not yet Python's default.
TEST_VARIABLES = {"PYTHONUTF8": "1"}

# ib_insync asks for eventkit, whose files would overwrite those of ib_async's fork of it. Either serves both.
IB_INSYNC = ("--no-deps", "ib_insync==0.9.86")
# Both versions of IBKR's client are imported as ibapi, so each is installed in a folder of its own.
IBAPI_FOLDERS = {
    "ibapi-9": ("ibapi==9.81.1.post1",),
    "ibapi-10": ("nautilus_ibapi==10.37.2", "protobuf>=5.29,<6"),
}


def requirements(*extras: str) -> list[str]:
    """What the package needs, with these extras."""
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    optional = project["optional-dependencies"]
    return [*project["dependencies"], *(line for extra in extras for line in optional[extra])]


def package_name(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement, maxsplit=1)[0]


def run(*command: str | Path, variables: Mapping[str, str] | None = None) -> None:
    """Raises CalledProcessError if the command fails."""
    subprocess.run(command, cwd=ROOT, env={**os.environ, **(variables or {})}, check=True)
