"""From the command to something useful, beside a Textual application that does nothing but paint."""

import compileall
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.harness import Comparison, check_same, medians
from tests.support.engines import TWS, tws
from tests.ui.terminal import Terminal

BARE = """
from textual.app import App
from textual.widgets import Static

class Bare(App):
    def compose(self):
        yield Static("AAPL 100 255.70 255.80")

Bare().run()
"""
QUOTE = r"AAPL +[\d,]+ +\d+\.\d\d +\d+\.\d\d"
RUNS = 9


def measure() -> list[Comparison]:
    # Installing compiles the peer, and would compile us; a checkout may never have been.
    compileall.compile_dir(Path(__file__).parent.parent / "tws", quiet=1)
    demo, run, bare = medians(_demo, _run, lambda: _to_first_quote(sys.executable, "-c", BARE), runs=RUNS)
    return [
        Comparison("bare Textual app", "tws to the first painted quote", "ms", demo, bare, at_most=3),
        Comparison("bare Textual app, for a script", "a one-line tws run", "ms", run, bare, at_most=1.5),
    ]


def _to_first_quote(*command: object) -> float:
    started = time.perf_counter()
    terminal = Terminal(*command, size=(140, 40))
    terminal.type("", until=QUOTE)
    elapsed = time.perf_counter() - started
    check_same("the exit status", terminal.finish("\x11"), 0)
    return elapsed * 1000


def _demo() -> float:
    with TemporaryDirectory() as folder:
        return _to_first_quote(*TWS, "--state", folder)


def _run() -> float:
    started = time.perf_counter()
    result = tws("run", "-c", "buy 100 AAPL 255.70 ats")
    elapsed = time.perf_counter() - started
    check_same("the order's status", "working" in result.stdout, True)
    return elapsed * 1000
