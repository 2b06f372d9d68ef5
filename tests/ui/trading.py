"""What the screen's tests share: a market to trade in, and ways to look at the screen and at the engine."""

import asyncio

from textual import events

from screenshots.seat import Seat
from tests.support.scripts import Stage
from tws.desk.wording import describe_order
from tws.model.commands import GetOrders

MARKET = """
account maker lp; account other customer
as maker; buy 500 AAPL 255.70 ats id bid; sell 500 AAPL 255.80 ats id ask
buy 500 NVDA 183.30 ats; sell 500 NVDA 183.50 ats
as other; buy 200 AAPL 255.60 ats; sell 300 AAPL 255.90 ats
tape trade AAPL 100 255.75
"""
BY_DAY = "clock 10:00; tape quote AAPL 500 255.70 255.80 500; tape trade AAPL 100 255.75"


class Desktop(Seat):
    def __init__(self, seat, leave, task):
        super().__init__(seat.app, seat.pilot)
        self._leave, self._task = leave, task

    async def leave(self):
        self._leave.set()
        await self._task

    async def meanwhile(self, script):
        """What the operator and other traders do, with no precautions and nothing left in the log."""
        settings, news = self.desk.settings, self.station.news
        chosen, log = dict(vars(settings)), list(news.log)
        settings.max_size = settings.max_value = settings.max_distance = None
        if script:
            await Stage(self.desk).play(script)
        vars(settings).update(chosen)
        news.clear()
        news.log[:] = log
        await self.settle()

    async def orders(self):
        """The trader's orders, as the engine has them."""
        reply = await self.desk.ask(GetOrders(), self.station.trader.name)
        return sorted(reply.records, key=lambda order: order.placed_at)

    async def sent(self):
        return [f"{describe_order(order)}: {order.status}" for order in await self.orders()]

    def stops(self):
        return [f"{describe_order(o)}: {o.status}" for o in self.station.trader.orders() if o.stop]

    def text(self, surface=None):
        """The words on the screen, or in one of its surfaces, with single spaces between."""
        return " ".join(" ".join(self.rows(surface)).split())

    def rows(self, surface=None):
        lines = self.lines()
        if surface:
            place = self._place_of(surface)
            lines = [line[place.x : place.right] for line in lines[place.y : place.bottom]]
        return [" ".join(line.translate(_BORDERS).split()) for line in lines]

    def row(self, surface, holding):
        (row,) = [row for row in self.rows(surface) if holding in row]
        return row

    async def click(self, surface, text, *, under=None, button=1):
        """On some text or, in its row, below a heading."""
        place = self._place_of(surface)
        lines = [line[place.x : place.right] for line in self.lines()[place.y : place.bottom]]
        y = next(y for y, line in enumerate(lines) if text in line)
        x = next(line.index(under) for line in lines if under in line) if under else lines[y].index(text)
        await self.pilot.click(offset=(place.x + x, place.y + y), button=button)
        await self.settle()

    async def paste(self, text):
        self.app.post_message(events.Paste(text))
        await self.settle()

    async def until(self, text):
        async with asyncio.timeout(60):
            while text not in self.text():
                await asyncio.sleep(0.02)
        await self.settle()

    def _place_of(self, name):
        shown = self.app.workstation.frame(self.app.size)
        panes = {getattr(surface, "pane", surface): place for surface, place in shown.values()}
        pane = self.app.workstation.focus.panes.get(name)
        return panes[pane] if pane else shown[name][1]


_BORDERS = str.maketrans(dict.fromkeys("│─╭╮╰╯▌", " "))
