import asyncio

import pytest

from tests.fix.client import Client
from tests.support.scripts import ScriptPlayer
from tws.cli.private import PrivateLink
from tws.desk.desk import Desk
from tws.engine.assembly import EngineOptions
from tws.engine.fix.acceptor import FixAcceptor
from tws.engine.serve import listen


class Rig:
    """An engine in this process, with a FIX port, and a desk to play scripts on."""

    def __init__(self, folder):
        self.folder = folder
        self.clients = []

    async def start(self):
        link = PrivateLink(EngineOptions(database=self.folder and self.folder / "engine.db"))
        self.sequencer = link.sequencer
        self.desk = await Desk(link, name="test").__aenter__()
        self.player = ScriptPlayer(self.desk)
        self.play = self.player.play
        self.acceptor = FixAcceptor(self.sequencer, self.folder and self.folder / "fix.db")
        listener = listen("127.0.0.1", 0)
        self.port = listener.getsockname()[1]
        self.serving = asyncio.create_task(self.acceptor.serve(listener))
        await asyncio.sleep(0)

    async def crash(self):
        self.serving.cancel()
        await asyncio.wait([self.serving])
        await self.desk.__aexit__(None, None, None)

    def client(self, account, target, token=None):
        self.clients.append(Client(account, target, token or self.sequencer.core.tokens.operator))
        return self.clients[-1]

    async def logged_on(self, account, target, fields="", token=None):
        client = self.client(account, target, token)
        await client.log_on(self.port, fields)
        return client


@pytest.fixture
def folder():
    """Where the rig stores things; in memory unless a module says otherwise."""


@pytest.fixture
async def rig(folder):
    rig = Rig(folder)
    await rig.start()
    await rig.play("list XYZ close 50; account mm lp; account ann customer")
    yield rig
    await rig.crash()
    for client in rig.clients:
        client.drop()
    assert rig.serving.cancelled() or rig.serving.result() is None


@pytest.fixture
async def mm(rig):
    return await rig.logged_on("mm", "ATS")


@pytest.fixture
async def ann(rig):
    return await rig.logged_on("ann", "SOR")
