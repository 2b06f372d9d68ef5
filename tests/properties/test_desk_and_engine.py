"""Drives a desk and an engine through random orders, phases, halts, busts, freezes and restarts.

After every step, these hold: protective exits never reverse a position; buying power is never exceeded;
nothing fills beyond a limit, a band or the short-sale test; ids are unique; a restart changes nothing that an
account can see; and a trade and its bust leave the account as it was.

`TWS_RUNS` is how many runs, and `TWS_FIRST_RUN` is the seed of the first. `make properties` does 2,000.
"""

import os
from random import Random

import pytest

from tests.properties.steps import Steps
from tests.properties.trial import Trial

FIRST, RUNS = int(os.environ.get("TWS_FIRST_RUN", "0")), int(os.environ.get("TWS_RUNS", "6"))
STEPS = 250


@pytest.mark.parametrize("seed", range(FIRST, FIRST + RUNS))
async def test_what_must_always_hold(seed, tmp_path):
    async with Trial(tmp_path) as trial:
        steps = Steps(Random(seed), trial)
        for step in steps.opening():
            await trial.take(step)
        for _ in range(STEPS):
            step = steps.next()
            print(step)  # pytest shows these if the run fails
            await trial.take(step)
