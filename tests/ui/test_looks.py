"""Snapshots of the screen's words and colours. To accept a change, run with TWS_SNAPSHOTS=update."""

import os
from pathlib import Path
from string import ascii_letters, digits

import pytest

from tests.ui.trading import MARKET

SNAPSHOTS = Path(__file__).parent / "snapshots"
SALES = "".join(
    f"tape trade AAPL {100 + n * 70 % 500} 255.{60 + n * n * 7 % 13 + abs(n - 50) // 2}; wait 20s\n"
    for n in range(90)
)
EVENING = f"""{MARKET}{SALES}
as trader; buy 200 AAPL 255.80 id entry; sell 100 NVDA 183.30 id hedge; wait 1m; buy 100 AAPL 255.68 id dip
sell 200 AAPL stop 255.40 limit 255.30 id guard; buy 100 AAPL 300 ats id slip; tape trade AAPL 100 255.76
"""


def picture(user):
    """The text, then a letter for each cell's style, then what the letters stand for."""
    styles, grid = {}, []
    for strip in user.strips():
        letters = (
            styles.setdefault(str(s.style.clear_meta_and_links()), (ascii_letters + digits)[len(styles)])
            * len(s.text)
            for s in strip
        )
        grid.append("".join(letters))
    return "\n".join(
        [*user.lines(), "", *grid, "", *(f"{letter} {style}" for style, letter in styles.items()), ""]
    )


@pytest.mark.parametrize(
    ("name", "size", "theme", "keys"),
    [
        ("small", (80, 24), "dark", ""),
        ("small-ticket", (80, 24), "light", "3 t left down down"),
        ("small-help", (80, 24), "high-contrast", "6 ?"),
        ("medium", (140, 40), "amber", "6 / s e l l space"),
        ("large", (200, 60), "colour-blind", "3"),
    ],
)
async def test_the_screen_looks_as_it_did(start_workstation, folder, name, size, theme, keys):
    (folder / "settings.toml").write_text(f'theme = "{theme}"')
    user = await start_workstation(EVENING, size=size)
    await user.press(keys)
    await user.resize(size)
    path = SNAPSHOTS / f"{name}.txt"
    if os.environ.get("TWS_SNAPSHOTS") == "update":
        path.write_text(picture(user), encoding="utf-8")
    assert picture(user) == path.read_text(encoding="utf-8")
