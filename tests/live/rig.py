"""A private live engine on the stand-in, with a desk on it, and a way to run a command."""

import asyncio
from contextlib import asynccontextmanager
from datetime import date

from click.testing import CliRunner

from tests.live.stand_in import KEY, SECRET, bar, quote, trade, until
from tests.support.scripts import ScriptPlayer, private_desk
from tws.cli.main import tws
from tws.market.live.alpaca.service import Alpaca
from tws.market.live.provider import feed_named
from tws.market.live.source import LiveMarket
from tws.model.commands import GetClock
from tws.model.events import FeedState, FeedStatus
from tws.model.fill_models import Fills
from tws.model.times import MILLISECOND, eastern

MONDAY, TUESDAY = date(2026, 3, 2), date(2026, 3, 3)
BY_DAY, BY_NIGHT = eastern(TUESDAY, 10), eastern(MONDAY, 21)


class Rig(ScriptPlayer):
    def __init__(self, desk, alpaca):
        super().__init__(desk)
        self.alpaca = alpaca
        self.core = desk.channel.link.sequencer.core
        self.source = self.core.source

    @property
    def now(self):
        return self.core.clock.now()

    @property
    def status(self):
        return self.of(FeedStatus)[-1]

    async def watch(self, *symbols):
        assert await self.desk.subscriptions.add(symbols, self) == {}
        await self.subscribed(*symbols)

    async def subscribed(self, *symbols):
        await until(lambda: self.alpaca.subscribed["quotes"].issuperset(symbols))

    async def becomes(self, state):
        await until(lambda: self.status.state is FeedState(state))

    async def quote(self, bid, ask, symbol="XYZ", ago=0):
        await self.send({"T": "q", "S": symbol, **quote(self.now - ago, bid, ask)})

    async def sale(self, price, ago=0, **fields):
        await self.send({"T": "t", "S": "XYZ", **trade(self.now - ago, price, **fields)})

    async def send(self, *messages):
        """Returns once the messages, and the orders that they cause, have had their effect."""
        await self.alpaca.send(*messages)
        await self.alpaca.delivered()
        await self.skip(MILLISECOND)

    async def skip(self, duration):
        for step in (duration, MILLISECOND):
            self.core.clock.set(self.now + step, 1)
            await self.desk.ask(GetClock())
            await self.desk.channel.settled()


@asynccontextmanager
async def live(alpaca, start=BY_DAY, feed=None, fills=Fills.THROUGH, **options):
    """XYZ closed at 50 on Monday."""
    alpaca.rows.setdefault(("1Day", "sip", "XYZ"), [bar(date(2026, 2, 27), 48), bar(MONDAY, 50)])
    provider = Alpaca(alpaca.data_url, alpaca.stream_url)
    source = LiveMarket(provider, feed and feed_named(provider, feed), fills)
    async with private_desk(manual=False, start=start, source=source, **options) as desk:
        rig = Rig(desk, alpaca)
        rig.events.append(source.status)
        yield rig


async def invoke(*arguments):
    """Run a command in this process. Returns what it printed, or raises what it raised."""
    arguments = list(map(str, arguments))
    result = await asyncio.to_thread(CliRunner().invoke, tws, arguments, standalone_mode=False)
    assert KEY not in f"{result.output} {result.exception}"
    assert SECRET not in f"{result.output} {result.exception}"
    if result.exception:
        raise result.exception
    return result.output
