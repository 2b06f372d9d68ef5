"""Running the order language inside a test."""

import asyncio
from pathlib import Path

from tws.cli.private import PrivateLink
from tws.desk.desk import Desk
from tws.desk.interpreter import Interpreter
from tws.desk.language.parser import parse_script
from tws.engine.assembly import EngineOptions


class ScriptPlayer:
    """A desk to play scripts on, which keeps every event that it hears."""

    def __init__(self, desk, folder=Path()):
        self.desk = desk
        self.folder = folder
        self.interpreter = Interpreter(desk)
        self.events = []
        self.records = []
        self._heard = asyncio.Event()
        desk.listeners += [self.events.append, lambda _: self._heard.set()]

    async def play(self, script):
        """Fails the test at the first `expect` that does not hold. Returns the last command's records."""
        outcome = None
        for line in list(parse_script(script, "script", self.folder)):
            outcome = await self.interpreter.run(line.statement)
            assert not outcome.failed, f"line {line.number}: {line.text}: {outcome.failed}"
            self.records += outcome.records
        return outcome.records

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    async def until(self, condition):
        """Wait for the event after which `condition()` holds."""
        async with asyncio.timeout(30):
            while not condition():
                self._heard.clear()
                await self._heard.wait()


def private_desk(desk_database=None, **engine_options):
    return Desk(PrivateLink(EngineOptions(**engine_options)), name="test", database=desk_database)


def play(script, folder=Path(), **engine_options):
    """Play a script on a private engine, and return the player with what happened on it."""

    async def perform():
        async with private_desk(**engine_options) as desk:
            player = ScriptPlayer(desk, folder)
            await player.play(script)
            return player

    return asyncio.run(perform())
