"""A virtualenv that is made, and filled, only when it lacks something."""

import sys
from collections.abc import Mapping
from pathlib import Path

from tools.tasks.project import IB_INSYNC, IBAPI_FOLDERS, PYPROJECT, ROOT, TEST_VARIABLES, run

MAIN_FOLDER = ROOT / ".venv"


class Stamp:
    """A file that records the inputs with which a step last finished."""

    def __init__(self, folder: Path, step: str, *inputs: object) -> None:
        self._path = folder / f"{step}.done"
        self._text = repr(inputs)

    @property
    def is_current(self) -> bool:
        return self._path.exists() and self._path.read_text(encoding="utf-8") == self._text

    def write(self) -> None:
        self._path.write_text(self._text, encoding="utf-8")


class Virtualenv:
    def __init__(self, folder: Path = MAIN_FOLDER, base_python: str | Path = sys.executable) -> None:
        self.folder = folder
        self._base_python = base_python
        self.python = self.program("python")

    def program(self, name: str) -> Path:
        return self.folder / (f"Scripts/{name}.exe" if sys.platform == "win32" else f"bin/{name}")

    def create(self) -> None:
        if not (self.python.exists() and self.program("pip").exists()):
            run(self._base_python, "-m", "venv", self.folder)

    def install(self, step: str, *arguments: str | Path) -> None:
        """Run pip with these arguments, unless neither they nor the project's requirements have changed."""
        self.create()
        stamp = Stamp(self.folder, step, ROOT, arguments, PYPROJECT.read_bytes())
        if not stamp.is_current:
            print(f"Installing {step} in {self.folder}. This may take a minute.", file=sys.stderr, flush=True)
            run(self.python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", *arguments)
            stamp.write()

    def install_app(self) -> None:
        self.install("tws", "--editable", ".")
        self._compile()

    def install_dev(self, *pins: str) -> None:
        self.install("dev", "--editable", ".[dev]", *pins)
        self._compile()

    def install_for_tests(self, *pins: str) -> None:
        self.install_dev(*pins)
        self.install("ib_insync", *IB_INSYNC)
        for name, packages in IBAPI_FOLDERS.items():
            self.install(name, "--upgrade", "--target", self.folder / name, *packages)

    def pytest(self, *arguments: str, variables: Mapping[str, str] | None = None) -> None:
        run(self.python, "-m", "pytest", "-q", *arguments, variables={**TEST_VARIABLES, **(variables or {})})

    def _compile(self) -> None:
        """Where Python is told not to write bytecode, each process would otherwise compile the package."""
        if sys.dont_write_bytecode:
            run(self.python, "-m", "compileall", "-q", "tws")
