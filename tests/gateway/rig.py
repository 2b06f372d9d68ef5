"""A gateway on a port that the system picks, with real ib_async clients on it."""

import asyncio
from contextlib import AsyncExitStack

from ib_async import IB, Stock

from tests.support.scripts import ScriptPlayer
from tws.gateway.server import HOST, listen, serve


def smart(symbol="XYZ"):
    return Stock(symbol, "SMART", "USD")


def night(symbol="XYZ"):
    return Stock(symbol, "OVERNIGHT", "USD")


class Bot(IB):
    """Keeps the errors that it is sent, and the name of every message about an order."""

    def __init__(self):
        super().__init__()
        self.client.MaxRequests = 0
        self.errors, self.messages = [], []
        self.errorEvent += self._note_error
        for name in ("openOrder", "orderStatus", "execDetails", "commissionReport"):
            setattr(self.wrapper, name, self._noting(name, getattr(self.wrapper, name)))

    def _note_error(self, id, code, text, contract):
        if code not in (2104, 2106, 2158):
            self.errors.append((id, code, text))

    def _noting(self, name, method):
        return lambda *arguments: (self.messages.append(name), method(*arguments))

    @property
    def codes(self):
        return [code for _, code, _ in self.errors]

    async def sync(self):
        """The time is answered after all that came before it."""
        await self.reqCurrentTimeAsync()

    async def place(self, contract, *orders):
        trades = [self.placeOrder(contract, order) for order in orders]
        await self.sync()
        return trades if len(trades) > 1 else trades[0]

    async def cancel(self, order):
        self.cancelOrder(order)
        await self.sync()

    async def stock(self, contract):
        (qualified,) = await self.qualifyContractsAsync(contract)
        return qualified

    async def until(self, condition):
        async with asyncio.timeout(60):
            while not condition():
                await self.updateEvent


class Rig:
    def __init__(self, desk, database=None, strict=False):
        self.desk, self.database, self.strict = desk, database, strict
        self.bots = []
        self._stack = AsyncExitStack()

    async def __aenter__(self):
        await self._stack.enter_async_context(self.desk)
        serving = serve(self.desk, None, listen(0), self.database, strict=self.strict)
        self.server = await self._stack.enter_async_context(serving)
        self.account = self.server.gateway.account.id
        return self

    async def __aexit__(self, *_):
        await self.close()

    async def close(self):
        for bot in self.bots:
            bot.disconnect()
        await self._stack.aclose()

    async def connect(self, client_id=1):
        bot = Bot()
        self.bots.append(bot)
        return await bot.connectAsync(HOST, self.server.port, client_id, timeout=60, raiseSyncErrors=True)

    async def play(self, script, folder=None):
        """Run a script as the operator, between two moments at which every client is up to date."""
        await self._sync()
        records = await ScriptPlayer(self.desk, folder).play(script)
        await self._sync()
        return records

    async def _sync(self):
        for bot in self.bots:
            if bot.isConnected():
                await bot.sync()


def state(trade):
    status = trade.orderStatus
    return (status.status, status.whyHeld) if status.whyHeld else status.status
