"""A one-line script for each rule that the manual states.

A file in `examples` is a setup and then its examples, with a blank line between them. Each example is a
comment that states the rule, and a script that checks it.
"""

import re
from pathlib import Path

import pytest

from tests.support.scripts import play


def examples():
    for path in sorted(Path(__file__).with_name("examples").glob("*.txt")):
        setup, *scripts = path.read_text(encoding="utf-8").strip().split("\n\n")
        for script in scripts:
            name = "-".join(re.findall(r"\w+", script)[:8])
            yield pytest.param(setup, script, id=f"{path.stem}: {name}")


@pytest.mark.parametrize(("setup", "script"), list(examples()))
def test_an_example_of_a_rule_holds(setup, script):
    assert "expect " in script.splitlines()[-1], "an example must check something"
    play(f"{setup}\n{script}")
