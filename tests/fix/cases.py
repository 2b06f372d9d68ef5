"""Runs session cases in QuickFIX's `.def` format: `python -m tests.fix.cases FOLDER...`

`I` is sent and `E` is expected; `i` and `e` do and expect a CONNECT or a DISCONNECT. A number and a
comma after the letter name one of several connections. Fields must match in order and in value,
except that times and the checksum need only be well formed.
"""

import re
import sys
from pathlib import Path

from tests.fix.bench import Bench, Line
from tests.fix.messages import SOH, fields_of, seal, timestamp
from tws.engine.fix.connection import State
from tws.model.times import SECOND

_STEP = re.compile(r"([IiEe])(?:(\d+),)?(.*)")
_TIME = re.compile(r"\d{8}-\d\d:\d\d:\d\d(\.\d{3})?")
_TIMES = (42, 52, 60, 122)


def run_case(text):
    """Raises AssertionError, with the line, at the first step that does not hold."""
    bench, lines = Bench(resets_on_logon=True), {}
    steps = [(number, step.strip(" \t\r")) for number, step in enumerate(text.split("\n"), 1)]
    steps = [(number, step) for number, step in steps if step and not step.startswith("#")]
    assert steps, "the case is empty"
    for number, step in steps:
        try:
            _take_step(bench, lines, step)
        except AssertionError as error:
            raise AssertionError(f"line {number}: {error}".replace(SOH, "|")) from None


def run_file(path):
    run_case(path.read_bytes().removeprefix(b"\xef\xbb\xbf").decode("latin-1"))


def _take_step(bench, lines, step):
    match = _STEP.fullmatch(step)
    assert match, "a step starts with I, E, i or e"
    kind, name, rest = match[1], match[2] or "1", match[3]
    if (kind, rest) == ("i", "CONNECT"):
        lines[name] = Line(bench)
        return
    assert name in lines, "there is no such connection"
    line = lines[name]
    match kind, rest:
        case "i", "DISCONNECT":
            line.connection.close()
        case "e", "DISCONNECT":
            # Any connection that never logs on is dropped in the end, which shows nothing about what it sent.
            is_ignored = line.has_sent and line.connection.state is State.AWAITING_LOGON
            assert not is_ignored, "expected a disconnect, and the acceptor is still waiting for a Logon"
            assert (message := line.wait()) is None, f"expected a disconnect, and got {message}"
        case "I", _:
            now = bench.now // SECOND
            line.send(seal(re.sub(r"<TIME([+-]\d+)?>", lambda m: timestamp(now + int(m[1] or 0)), rest)))
        case "E", _:
            _compare(rest, line.wait())
        case _:
            raise AssertionError(f"{step} is not a known step")


def _compare(wanted, message):
    assert message is not None, f"expected {wanted}, and was disconnected"
    expected, actual = fields_of(wanted), fields_of(message)
    left_out = {10} if 9 in dict(expected) else {9, 10}

    def essence(fields):
        kept = [(tag, value) for tag, value in fields if tag not in left_out]
        return [(tag, "a time" if tag in _TIMES and _TIME.fullmatch(value) else value) for tag, value in kept]

    assert essence(actual) == essence(expected), f"expected {wanted}, and got {message}"


def main(folders):
    paths = [path for folder in folders for path in sorted(Path(folder).glob("*.def"))]
    failures = 0
    for path in paths:
        try:
            run_file(path)
        except AssertionError as error:
            failures += 1
            print(f"{path}: {error}")
    print(f"{len(paths) - failures} of {len(paths)} cases passed")
    return 0 if paths and not failures else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
