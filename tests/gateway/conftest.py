import logging
from contextlib import AsyncExitStack

import pytest

from tests.gateway.rig import Rig
from tests.support.scripts import private_desk

_CONFUSED = ("tick", "priceSizeTick", "orderStatus")  # how ib_async begins to say that an id is unknown


@pytest.fixture(autouse=True)
def _nothing_is_misread(caplog):
    """A client logs what it cannot decode, and carries on. So does the gateway, for a fault of its own."""
    yield
    records = caplog.get_records("setup") + caplog.get_records("call")
    faults = [r for r in records if r.exc_info or "Decoder" in r.name or r.name == "asyncio"]
    confusions = [r for r in records if r.levelno >= logging.ERROR and r.getMessage().startswith(_CONFUSED)]
    assert not [record.getMessage() for record in faults + confusions]


@pytest.fixture
async def open_rig():
    async with AsyncExitStack() as stack:

        async def open_on(desk, database=None, strict=False):
            return await stack.enter_async_context(Rig(desk, database, strict))

        yield open_on


@pytest.fixture
async def rig(open_rig):
    """Monday night, with XYZ closed at 100 and a liquidity provider, `mm`, to trade with."""
    rig = await open_rig(private_desk())
    await rig.play("list XYZ close 100; account mm lp")
    return rig


@pytest.fixture
async def ib(rig):
    return await rig.connect()


@pytest.fixture
async def by_day(rig):
    await rig.play("clock 10:00; tape quote XYZ 500 99.99 100.01 500; tape trade XYZ 100 100")
