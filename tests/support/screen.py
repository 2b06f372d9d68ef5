"""Using the workstation with no terminal: pressing its keys, and reading what it painted."""

import asyncio
import time
from contextlib import asynccontextmanager

from textual import events
from textual._context import active_app, visible_screen_stack

from tws.model.commands import GetClock
from tws.ui.config.keymap import read_key, textual_key
from tws.ui.keyboard.guard import Silence
from tws.ui.launch import workstation_app

LONG_PAUSE = 60  # seconds


class _Countdown:
    async def wait_for(self, nodes, app):
        """Until each node has handled the messages that it has now."""
        self._done = asyncio.Future()
        self._left = sum(node.post_message(events.Callback(self._count)) for node in nodes)
        if self._left:
            await asyncio.wait([self._done, app.task], timeout=30, return_when=asyncio.FIRST_COMPLETED)

    def _count(self):
        self._left -= 1
        if not self._left:
            self._done.set_result(None)


class User:
    def __init__(self, app, pilot):
        self.app = app
        self.pilot = pilot
        self.workspace = app.workspace
        self.desk = app.workspace.desk
        # The keys are stamped with a clock of their own, so a slow machine cannot turn a burst into pauses.
        self._now = time.monotonic() + 1e6

    async def press(self, keys):
        """Keys between spaces, all sent at once, as by someone who types ahead of the screen.

        A long pause follows them, and `…` is one among them.
        """
        for burst in keys.split("…"):
            self.send(*map(read_key, burst.split()))
            self.pause()
        await self.settle()

    async def type(self, text, gap=0):
        """`gap` is the seconds between keys. A new line is Enter."""
        for character in text:
            self.send("enter" if character == "\n" else read_key(character))
            if gap:
                self.pause(gap)
        self.pause()
        await self.settle()

    async def command(self, text):
        self.send("/", *map(read_key, text), "enter")
        self.pause()
        await self.settle()

    async def resize(self, size):
        """By way of another size, so that columns and the ladder owe nothing to the frames before."""
        for each in ((61, 19), size):
            await self.pilot.resize_terminal(*each)
            await self.settle()

    def send(self, *keys):
        for key in keys:
            character = " " if key == "space" else key if len(key) == 1 else None
            self.post(events.Key(textual_key(key), character))

    def pause(self, seconds=LONG_PAUSE):
        """As far as the keyboard can tell, this much time passes."""
        self._now += seconds
        self.post(Silence())

    def post(self, event):
        event.time = self._now
        self.app.post_message(event)

    async def settle(self):
        """Wait until the engine has answered all that was started, and the screen shows it."""
        active_app.set(self.app)  # a fixture may have started the application in another task
        quiet = 0
        while quiet < 2:  # painting can ask for more, such as a new symbol's quotes and then its candles
            await self._handle_input()
            await self.desk.ask(GetClock())
            self.app.frames.draw()
            await self._handle_messages()
            quiet = 0 if self._is_busy() else quiet + 1
        await self._handle_messages()

    def strips(self):
        visible_screen_stack.set(self.app._background_screens)
        return self.app.screen._compositor.render_strips()

    def lines(self):
        return [strip.text for strip in self.strips()]

    async def _handle_messages(self):
        """What `Pilot.pause` does, but without the cost of inspecting a new callback for every widget."""
        nodes = [self.app, *self.app.screen.walk_children(with_self=True)]
        await _Countdown().wait_for(nodes, self.app)
        await asyncio.sleep(0)
        self.app.screen._on_timer_update()

    async def _handle_input(self):
        await _Countdown().wait_for([self.app], self.app)  # it passes the input on to the queue
        handled = asyncio.ensure_future(self.app.input_queue.join())
        await asyncio.wait([handled, self.app.task], return_when=asyncio.FIRST_COMPLETED)
        handled.cancel()
        assert self.app.return_code is None, "the workstation has ended"

    def _is_busy(self):
        """Work may be waiting for the answer to a dialog, which only the test can give."""
        return self.app.engine_work.is_pending and self.app.screen is self.app.main_screen


@asynccontextmanager
async def open_workstation(desk, preferences, size, account=None):
    async with workstation_app(desk, preferences, account) as app, app.run_test(size=size) as pilot:
        user = User(app, pilot)
        await user.settle()
        yield user
