"""Requests and their replies over a link. While the link is down, requests are refused, never queued."""

import asyncio
from collections.abc import Callable
from itertools import count

from msgspec.structs import replace

from tws.desk.connection.link import Link
from tws.model.commands import Ack, Command
from tws.model.protocol import Fence, Reply, Request
from tws.model.quiet import Quiet
from tws.model.reasons import Reason, Refusal

_NOT_SENT = Reply(
    ok=False, reason=Reason.LINK_DOWN, message="the link to the engine is down; nothing was sent"
)
_UNANSWERED = Reply(
    ok=False,
    reason=Reason.LINK_DOWN,
    message="the link dropped before the engine answered; check the orders once it is back",
)


class Channel:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.is_open = False
        self._refs = count(1)
        self._waiting: dict[int, Callable[[Reply], None]] = {}
        self._reactions: set[int] = set()
        self._quiet = asyncio.Event()

    def send(
        self,
        command: Command,
        account: str | None = None,
        on_reply: Callable[[Reply], None] = lambda reply: None,
        *,
        reaction: bool = False,
        fence: Fence | None = None,
    ) -> None:
        if not self.is_open:
            on_reply(_NOT_SENT)
            return
        ref = next(self._refs)
        try:
            self.link.send(Request(command=command, ref=ref, account=account, reaction=reaction, fence=fence))
        except Refusal as refusal:
            on_reply(Reply.refused(refusal))
            return
        self._waiting[ref] = on_reply
        if reaction:
            self._reactions.add(ref)

    def ask(self, command: Command, account: str | None = None) -> asyncio.Future[Reply]:
        """Send the command now. The reply can be awaited later."""
        answered: asyncio.Future[Reply] = asyncio.get_running_loop().create_future()
        self.send(command, account, lambda reply: None if answered.done() else answered.set_result(reply))
        return answered

    def acknowledge(self, sync: int, quiet: dict[str, Quiet]) -> None:
        if self.is_open:
            self.link.send(Request(command=Ack(sync=sync, quiet=quiet)))

    def resolve(self, reply: Reply) -> None:
        if reply.reason is Reason.BAD_REQUEST and self.link.is_outdated:
            reply = replace(reply, message=f"{reply.message}. The engine is tws 0.1, and may need upgrading")
        self._reactions.discard(reply.ref)
        if on_reply := self._waiting.pop(reply.ref, None):
            on_reply(reply)
        if not self._reactions:
            self._quiet.set()

    def fail(self) -> None:
        self.is_open = False
        waiting, self._waiting = self._waiting, {}
        self._reactions.clear()
        for on_reply in waiting.values():
            on_reply(_UNANSWERED)
        self._quiet.set()

    async def settled(self) -> None:
        """Wait until all that the desk has sent by itself is answered, and has caused nothing more."""
        while self._reactions:
            self._quiet.clear()
            await self._quiet.wait()
