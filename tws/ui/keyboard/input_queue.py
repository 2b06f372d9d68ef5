"""Delivers keys, pastes and clicks one at a time, so that those typed ahead act in order.

Textual sends each key to whichever widget has the focus when the key arrives. In a burst such as `b` `a`
`enter`, all three would go to the watchlist before `b` had moved the focus to the ticket.
"""

import asyncio
import re
from collections.abc import Awaitable, Callable
from contextlib import AbstractContextManager, suppress
from typing import Any

from textual import events
from textual.app import App
from textual.command import CommandPalette
from textual.dom import DOMNode
from textual.worker import WorkerError

from tws.ui.config.keymap import textual_key

_MODIFIER = re.compile(r"(left|right|iso)_\w+|\w+_lock")


class InputQueue:
    def __init__(
        self,
        app: App[Any],
        deliver: Callable[[events.Event], Awaitable[None]],
        on_handled: Callable[[bool], None],
        meanwhile: Callable[[], AbstractContextManager[None]],
    ) -> None:
        """Each event is handled inside `meanwhile`, and `on_handled` is then told whether it was the last."""
        self._meanwhile = meanwhile
        self._on_handled = on_handled
        self._app = app
        self._deliver = deliver
        self._events: asyncio.Queue[events.Event | None] = asyncio.Queue()

    def put(self, event: events.Event) -> None:
        plain = _plain_key(event) if isinstance(event, events.Key) else event
        if plain is not None:
            plain.time = event.time
            self._events.put_nowait(plain)

    async def run(self) -> None:
        await self._handle(None)  # keys that were typed during start-up wait for the first notice
        while True:
            event = await self._events.get()
            if isinstance(event, events.MouseMove):
                await self._deliver(event)
            else:
                await self._handle(event)
            self._events.task_done()

    async def _handle(self, event: events.Event | None) -> None:
        with self._meanwhile():
            if event:
                await self._deliver(event)
            await self.until_handled()
        self._on_handled(self._events.empty())

    async def join(self) -> None:
        """Wait until all input so far has been delivered, and every message has been handled."""
        self._events.put_nowait(None)
        await self._events.join()

    async def until_handled(self) -> None:
        """Wait until every message has been handled, and any new dialog is ready for keys.

        It does not wait for the engine.
        """
        deaf: set[DOMNode] = set()  # they are closing, and will never handle the messages that they have
        while True:
            chain = self._focus_chain()
            for node in dict.fromkeys([*self._busy_nodes(), *chain]):
                if not await _flush(node):
                    deaf.add(node)
            await self._wait_for_palette()
            was_still = self._is_still(chain, deaf)
            await asyncio.sleep(0)  # a worker that was just started may open a question at once
            if was_still and self._is_still(chain, deaf):
                return

    def _is_still(self, chain: list[DOMNode], deaf: set[DOMNode]) -> bool:
        return chain == self._focus_chain() and deaf.issuperset(self._busy_nodes())

    def _focus_chain(self) -> list[DOMNode]:
        screen = self._app.screen
        return (screen.focused or screen).ancestors_with_self

    def _busy_nodes(self) -> list[DOMNode]:
        widgets = (node for screen in self._app.screen_stack for node in screen.walk_children(with_self=True))
        return [node for node in (*widgets, self._app) if node.message_queue_size and node.is_running]

    async def _wait_for_palette(self) -> None:
        """The palette searches in a worker, and Enter must choose from the finished results."""
        for worker in list(self._app.workers):
            if isinstance(worker.node, CommandPalette):
                with suppress(WorkerError):
                    await worker.wait()


async def _flush(node: DOMNode) -> bool:
    """Wait until the node has handled the messages that it has now, or has closed. False if it takes none."""
    reached: asyncio.Future[None] = asyncio.get_running_loop().create_future()
    if not (node.is_attached and node.post_message(events.Callback(lambda: reached.set_result(None)))):
        return False
    closed = [] if isinstance(node, App) else [node.task]
    await asyncio.wait([reached, *closed], return_when=asyncio.FIRST_COMPLETED)
    return True


def _plain_key(event: events.Key) -> events.Key | None:
    """The key as it is bound. A terminal with the kitty protocol also reports shift, even by itself."""
    unshifted = event.key.removeprefix("shift+")
    if unshifted in ("space", "backspace", "enter"):
        return events.Key(unshifted, " " if unshifted == "space" else None)
    if event.key.startswith("alt+"):
        return events.Key(event.key, None)
    if event.is_printable and event.character:
        return events.Key(
            "space" if event.character == " " else textual_key(event.character), event.character
        )
    if len(unshifted) == 1:
        return events.Key(unshifted.upper(), unshifted.upper())
    return None if _MODIFIER.fullmatch(event.key.rpartition("+")[2]) else event
