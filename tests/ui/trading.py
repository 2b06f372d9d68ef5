"""What the screen's tests share: a market to trade in, and ways to look at the screen and at the engine."""

import asyncio
from itertools import cycle

from textual import events

from tests.support.screen import User
from tests.support.scripts import ScriptPlayer
from tws.desk.reporting.wording import describe_order
from tws.model.commands import GetOrders
from tws.ui.panes.table import Table

MARKET = """
account maker lp; account other customer
as maker; buy 500 AAPL 255.70 ats id bid; sell 500 AAPL 255.80 ats id ask
buy 500 NVDA 183.30 ats; sell 500 NVDA 183.50 ats
as other; buy 200 AAPL 255.60 ats; sell 300 AAPL 255.90 ats
tape trade AAPL 100 255.75
"""
BY_DAY = "clock 10:00; tape quote AAPL 500 255.70 255.80 500; tape trade AAPL 100 255.75"


class TradingUser(User):
    def __init__(self, user, leave, task):
        super().__init__(user.app, user.pilot)
        self._leave, self._task = leave, task

    async def leave(self):
        self._leave.set()
        await self._task

    async def meanwhile(self, script):
        """What the operator and other traders do, with no precautions and nothing left in the log."""
        settings, messages = self.desk.settings, self.workspace.log
        chosen, log = dict(vars(settings)), list(messages.entries)
        settings.max_size = settings.max_value = settings.max_distance = None
        if script:
            await ScriptPlayer(self.desk).play(script)
        vars(settings).update(chosen)
        messages.clear()
        messages.entries[:] = log
        await self.settle()

    async def refit(self):
        """Fit the columns and centre the ladder afresh, so that they owe nothing to the frames before."""
        panes = self.app.main_screen.grid.panes
        panes["ladder"].action_centre()
        for pane in panes.values():
            if isinstance(pane, Table):
                pane.set_columns(pane.columns)
        await self.settle()

    async def orders(self):
        """The trader's orders, as the engine has them."""
        reply = await self.desk.ask(GetOrders(), self.workspace.account.trader.name)
        return sorted(reply.records, key=lambda order: order.placed_at)

    async def sent(self):
        return [f"{describe_order(order)}: {order.status}" for order in await self.orders()]

    def stops(self):
        return [f"{describe_order(o)}: {o.status}" for o in self.workspace.account.trader.orders() if o.stop]

    def text(self, widget=None):
        """The words on the screen, or in one of its widgets, with single spaces between."""
        return " ".join(" ".join(self.rows(widget)).split())

    def rows(self, widget=None):
        lines = self.lines()
        if widget:
            place = self._place_of(widget)
            lines = [line[place.x : place.right] for line in lines[place.y : place.bottom]]
        return [" ".join(line.translate(_BORDERS).split()) for line in lines]

    def row(self, widget, holding):
        (row,) = [row for row in self.rows(widget) if holding in row]
        return row

    async def click(self, widget, text, *, under=None, button=1):
        """On some text or, in its row, below a heading."""
        await self.pilot.click(offset=self.find(widget, text, under), button=button)
        await self.settle()

    async def use_mouse(self, *places, button=1):
        """Press and release the button at each place in turn, quickly and by way of the terminal's input."""
        for kind, (x, y) in zip(cycle((events.MouseDown, events.MouseUp)), places):
            self.post(kind(None, x, y, 0, 0, button, shift=False, meta=False, ctrl=False))
            await self.settle()
        self.pause()

    def turn_wheel(self, widget, text):
        x, y = self.find(widget, text)
        self.post(events.MouseScrollDown(None, x, y, 0, 1, 0, shift=False, meta=False, ctrl=False))

    async def drag_over(self, widget, text):
        x, y = self.find(widget, text)
        await self.pilot.mouse_down(offset=(x, y))
        await self.pilot.hover(offset=(x + len(text) - 1, y))
        await self.pilot.mouse_up(offset=(x + len(text) - 1, y))
        await self.settle()

    def find(self, widget, text, under=None):
        place = self._place_of(widget)
        lines = [line[place.x : place.right] for line in self.lines()[place.y : place.bottom]]
        y = next(y for y, line in enumerate(lines) if text in line)
        x = next(line.index(under) for line in lines if under in line) if under else lines[y].index(text)
        return place.x + x, place.y + y

    async def paste(self, text):
        self.app.post_message(events.Paste(text))
        await self.settle()

    async def until(self, text):
        async with asyncio.timeout(60):
            while text not in self.text():
                await asyncio.sleep(0.05)
                self.app.frames.draw()
        await self.settle()

    def _place_of(self, name):
        main = self.app.main_screen
        if name == "dialog":
            return self.app.screen.query_one("#dialog").region
        if name == "prompt":
            name = "command-line" if main.command_line.is_open else "message"
        widget = main.query_one(f"#{name}")
        assert widget.display, f"{name} is not showing"
        return widget.region


_BORDERS = str.maketrans(dict.fromkeys("│─╭╮╰╯▌", " "))
