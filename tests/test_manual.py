"""What the manual says to try, tried."""

import re
from pathlib import Path

import pytest

from tests.support.scripts import play

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def rows_to_try():
    """A row's last cell is a script if it holds an `expect`. It runs after the `tws` block above it."""
    for page in PAGES:
        setup = ""
        for match in re.finditer(
            r"```tws\n(.*?)```|^\| ([^\n]*) \| `([^`\n]*expect [^`\n]*=[^`\n]*)` \|$",
            page.read_text(),
            re.S | re.M,
        ):
            if match[1] is not None:
                setup = match[1]
            elif setup:
                name = "-".join(re.findall(r"\w+", match[2])[:8])
                yield pytest.param(setup + match[3], id=f"{page.stem}: {name}")


@pytest.mark.parametrize("script", list(rows_to_try()))
def test_a_row_of_the_manual_holds(script):
    play(script)
