import pytest

from tests.live.stand_in import KEYS, StandIn
from tws.market.live import servers


@pytest.fixture
async def alpaca(monkeypatch):
    """The stand-in, with its dummy keys in the environment."""
    for name, value in KEYS.items():
        monkeypatch.setenv(name, value)
    async with StandIn() as stand_in:
        yield stand_in


@pytest.fixture
def pauses(monkeypatch):
    """Each pause is noted here, and moves the time on without taking any."""
    taken = []

    async def sleep(_, seconds):
        taken.append(seconds)

    monkeypatch.setattr(servers.Timekeeper, "now", lambda _: 1_000_000 + sum(taken))
    monkeypatch.setattr(servers.Timekeeper, "sleep", sleep)
    return taken
