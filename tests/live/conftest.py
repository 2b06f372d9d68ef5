import pytest

from tests.live.stand_in import KEYS, StandIn


@pytest.fixture
async def alpaca(monkeypatch):
    """The stand-in, with its dummy keys in the environment."""
    for name, value in KEYS.items():
        monkeypatch.setenv(name, value)
    async with StandIn() as stand_in:
        yield stand_in
