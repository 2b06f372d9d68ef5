"""Each scenario checks itself, and must print the same on a private engine as over the network."""

from pathlib import Path

import pytest

from tests.support.engines import tws
from tests.support.scripts import play

FOLDER = Path(__file__).parent / "scenarios"
RULES = sorted(FOLDER.glob("rules/*.tws"))  # many small ones, which are played in this process
SCENARIOS = sorted(set(FOLDER.glob("*/*.tws")) - set(RULES))


@pytest.mark.parametrize("script", RULES, ids=lambda path: path.stem)
def test_a_rule_holds(script):
    play(script.read_text(encoding="utf-8"))


@pytest.mark.parametrize("script", SCENARIOS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_a_scenario_passes_alike_in_private_and_over_the_network(script, engine):
    private = tws("run", script, "--json", env={"TZ": "Asia/Tokyo"})
    remote = tws("run", script, "--json", "--url", engine.url, env={"TWS_TOKEN": engine.token})
    assert private.returncode == 0, private.stderr
    assert remote.returncode == 0, remote.stderr
    assert private.stdout == remote.stdout


def test_a_real_day_of_orders_gives_every_published_quote(real_data):
    script = real_data / "recordings" / "ARL-night.tws"
    assert script.read_text().count("expect quote") == 3358
    result = tws("run", script)
    assert result.returncode == 0, result.stderr
