"""Each task is a function here. Its docstring is its line of help."""

import os
import signal
import subprocess
import sys

from tools.tasks.compat import test_each_environment
from tools.tasks.project import run
from tools.tasks.virtualenv import MAIN_FOLDER, Virtualenv
from tools.tasks.wine import WindowsPython

_IN_PARALLEL = ("-n", "auto", "--maxprocesses", "4", "--dist", "worksteal")
_INTERRUPTED = 130


def test(*arguments: str) -> None:
    """The test suite"""
    _test_environment().pytest(*_IN_PARALLEL, *arguments)


def check(*_: str) -> None:
    """ruff, mypy and import-linter"""
    environment = Virtualenv()
    environment.install_dev()
    for program, *arguments in (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]):
        run(environment.program(program), *arguments)


def compat(*arguments: str) -> None:
    """The suite with the lowest declared versions, and on each newer Python that is installed"""
    test_each_environment(*_IN_PARALLEL, *arguments)


def windows(*arguments: str) -> None:
    """The suite on a Windows Python, under Wine"""
    python = WindowsPython()
    python.install()
    python.pytest(*_IN_PARALLEL, *arguments)


def faults(*arguments: str) -> None:
    """The long fault test"""
    long_run = ("-s", "--timeout", "0", "tests/faults/test_faults.py")
    _test_environment().pytest(*long_run, *arguments, variables={"TWS_FAULTS": "500"})


def properties(*arguments: str) -> None:
    """The long run of a desk and an engine through random steps"""
    _test_environment().pytest("-s", "tests/properties", *arguments, variables={"TWS_RUNS": "2000"})


def nautilus(*arguments: str) -> None:
    """The gateway's test against nautilus_trader"""
    environment = _test_environment()
    bot = Virtualenv(MAIN_FOLDER / "nautilus")  # it pins its own dependencies
    bot.install("nautilus_trader", "nautilus_trader[ib]==1.221.0")
    its_test = ("tests/gateway/test_command.py", "-k", "nautilus")
    environment.pytest(*its_test, *arguments, variables={"TWS_NAUTILUS": str(bot.python)})


def screenshots(*arguments: str) -> None:
    """Draws the pictures in screenshots/ again"""
    environment = Virtualenv()
    environment.install_dev()
    run(environment.python, "-m", "tools.screenshots", *arguments)


def show_help(*_: str) -> None:
    """This list"""
    print(
        "python run.py [ARGUMENTS]  Installs tws in .venv and runs it. With no arguments, it starts the demo."
    )
    print("python run.py TASK         Runs a task. A task that runs tests takes pytest's arguments.\n")
    for name, task in TASKS.items():
        print(f"  {name:<13}{task.__doc__}")


TASKS = {
    **{
        task.__name__: task
        for task in (test, check, compat, windows, faults, properties, nautilus, screenshots)
    },
    "help": show_help,
}


def main(arguments: list[str]) -> int:
    try:
        if not arguments or arguments[0] not in TASKS:
            return _run_tws(arguments)
        TASKS[arguments[0]](*arguments[1:])
    except subprocess.CalledProcessError as failure:
        return failure.returncode  # the command has said what went wrong
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 0


def _test_environment() -> Virtualenv:
    environment = Virtualenv()
    environment.install_for_tests()
    return environment


def _run_tws(arguments: list[str]) -> int:
    """It runs in the user's own folder, so that paths mean what they say, and deals with signals itself."""
    environment = Virtualenv()
    environment.install_app()
    command = [str(environment.python), "-P", "-m", "tws", *arguments]
    if sys.platform != "win32":
        os.execv(command[0], command)
    # Windows cannot replace one process with another, so this one waits through ctrl+c and ctrl+break.
    for key in (signal.SIGINT, signal.SIGBREAK):
        signal.signal(key, lambda *_: None)
    return subprocess.call(command)
