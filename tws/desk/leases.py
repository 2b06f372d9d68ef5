"""Asking for the lease on each account's stops, and following who holds it."""

import asyncio
from collections.abc import Callable, Coroutine, Iterable

from tws.desk.connection.channel import Channel
from tws.model.commands import ClaimStops
from tws.model.protocol import Reply


class Leases:
    """`release` is called with each account whose stops are to be watched no longer."""

    def __init__(self, channel: Channel, release: Callable[[str], None]) -> None:
        self._channel = channel
        self._release = release
        self.claim: ClaimStops | None = None  # none if this desk is not to hold stops
        self.holders: dict[str, str | None] = {}
        self.unwatched_since: dict[str, int] = {}
        self._claims: dict[str, asyncio.Future[Reply]] = {}
        self._adoptions: dict[str, asyncio.Task[None]] = {}

    def ask(self, account: str) -> None:
        if self.claim and not self._channel.link.is_outdated:
            self._claims[account] = self._channel.ask(self.claim, account)

    def take_up(self, account: str, adoption: Coroutine[None, None, None]) -> None:
        """Start to adopt the account's stored stops. It is abandoned if the lease is lost meanwhile."""
        self._adoptions[account] = asyncio.create_task(adoption)

    async def ready(self, account: str) -> None:
        """Wait until the account's stored stops are being watched, if they are going to be."""
        while waiting := [
            step
            for step in (self._claims.get(account), self._adoptions.get(account))
            if step and not step.done()
        ]:
            await asyncio.wait(waiting)

    def give_up(self, account: str) -> None:
        if adoption := self._adoptions.pop(account, None):
            adoption.cancel()
        self._release(account)

    def ask_again(self, accounts: Iterable[str], now: int) -> None:
        """Stop watching until the engine says who holds each lease. Its answer follows all stale messages."""
        for account in list(accounts):
            self._interrupt(account, now)
            self.ask(account)

    def on_link_lost(self, now: int) -> None:
        for account in list(self._adoptions):
            self._interrupt(account, now)

    def _interrupt(self, account: str, now: int) -> None:
        self.unwatched_since.setdefault(account, now)
        self.give_up(account)
