"""Sitting at a workstation with no terminal: pressing its keys, and reading what it painted."""

from contextlib import asynccontextmanager

from textual import events

from tws.model.commands import GetClock
from tws.ui.actions import read_key
from tws.ui.launch import workstation_app


class Seat:
    def __init__(self, app, pilot):
        self.app = app
        self.pilot = pilot
        self.station = app.workstation.station
        self.desk = self.station.desk

    async def press(self, keys):
        """Keys between spaces, all sent at once, as by someone who types ahead of the screen."""
        self.send(*map(read_key, keys.split()))
        await self.settle()

    async def type(self, text):
        self.send(*map(read_key, text))
        await self.settle()

    async def command(self, text):
        self.send("/", *map(read_key, text), "enter")
        await self.settle()

    async def resize(self, size):
        """By way of another size, so that columns and the ladder owe nothing to the frames before."""
        for each in ((61, 19), size):
            await self.pilot.resize_terminal(*each)
            await self.settle()

    def send(self, *keys):
        for key in keys:
            self.app.post_message(events.Key(key, key if len(key) == 1 else None))

    async def settle(self):
        """Wait until the engine has answered all that was started, and the screen shows it."""
        quiet = 0
        while quiet < 2:  # painting can ask for more, such as a new symbol's quotes and then its candles
            await self.pilot.pause(0)
            await self.desk.ask(GetClock())
            self.app.paint()
            quiet = 0 if self.station.is_busy and not self.station.dialog else quiet + 1
        await self.pilot.pause(0)

    def strips(self):
        return self.app.screen._compositor.render_strips()

    def lines(self):
        return [strip.text for strip in self.strips()]


@asynccontextmanager
async def seated(desk, preferences, size, account=None):
    async with workstation_app(desk, preferences, account) as app, app.run_test(size=size) as pilot:
        seat = Seat(app, pilot)
        await seat.settle()
        yield seat
