"""A FIX client for tests. Where QuickFIX is installed, its dictionary checks every message that comes."""

import asyncio
import sys
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from tests.fix.messages import SOH, check, fields_of, seal, split, timestamp

DICTIONARY = Path(sys.prefix, "share", "quickfix", "FIX42.xml")
_USUAL = {
    "D": "21=1|55=XYZ|54=1|38=100|40=2|44=50|60=20260303-01:00:00",
    "G": "21=1|55=XYZ|54=1|40=2|60=20260303-01:00:00",
    "F": "55=XYZ|54=1|60=20260303-01:00:00",
    "H": "55=XYZ|54=1",
}


@cache
def _validator():
    if not find_spec("quickfix"):
        return lambda _: None
    import quickfix

    dictionary = quickfix.DataDictionary(str(DICTIONARY))
    return lambda text: dictionary.validate(quickfix.Message(text, dictionary, True))


class Client:
    def __init__(self, account, target, token):
        self.account, self.target, self.token = account, target, token
        self.next_out = self.next_in = 1
        self.writer = None

    async def connect(self, port, fields="", **options):
        """Send a Logon."""
        self.drop()
        self.reader, self.writer = await asyncio.open_connection("127.0.0.1", port, **options)
        self.send("A", f"98=0|108=0|95={len(self.token)}|96={self.token}|{fields}")

    async def log_on(self, port, fields="", **options):
        """Returns the reports that were missed."""
        expected = self.next_in
        await self.connect(port, fields, **options)
        logon, missed = int((await self.expect("35=A"))[34]), []
        if logon > expected:
            self.send("2", f"7={expected}|16={logon}")
            while int((message := await self.receive()).get(36, 0)) <= logon:
                missed += [message] if message[35] != "4" else []
        return missed

    def send(self, kind, fields=""):
        """An order is to buy 100 XYZ at 50, but for what `fields` changes, or leaves empty to remove."""
        given = dict(fields_of(f"{_USUAL.get(kind, '')}|{fields}", "|"))
        flags = {97: given.pop(97, "")}
        header = {8: "FIX.4.2", 35: kind, 34: self.next_out, 49: self.account, 52: timestamp(time.time())}
        everything = header | {56: self.target} | flags | given
        self.writer.write(seal("".join(f"{tag}={value}{SOH}" for tag, value in everything.items() if value)))
        self.next_out += 1

    async def receive(self):
        async with asyncio.timeout(60):
            [text] = split(await self.reader.readuntil(b"\x0110=") + await self.reader.readexactly(4))
        if text.isascii():
            _validator()(text)
        message = dict(fields_of(text))
        self.next_in = max(self.next_in, int(message[34]) + 1)
        return message

    async def expect(self, *wanted):
        """The next messages, in order. Returns the last."""
        return [check(await self.receive(), fields) for fields in wanted][-1]

    async def ask(self, kind, fields, *wanted):
        self.send(kind, fields)
        return await self.expect(*wanted)

    async def expect_nothing(self):
        """A status request is answered in its turn, after all that came before it."""
        await self.ask("H", "11=nothing", "11=nothing|103=5")

    async def rest(self):
        """All that comes until the engine hangs up."""
        async with asyncio.timeout(60):
            return await self.reader.read()

    def drop(self):
        if self.writer:
            self.writer.close()
