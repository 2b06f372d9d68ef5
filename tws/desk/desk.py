"""The client core. The screen, scripts and the gateway are fronts on this, so orders behave alike in all."""

import asyncio
import os
import secrets
import socket
from contextlib import suppress
from pathlib import Path
from typing import Self

from tws.desk.alerts import Alerts
from tws.desk.blotter import Blotter
from tws.desk.connection.freezes import FreezeDetector
from tws.desk.connection.link import OUTDATED, Link, Unreachable
from tws.desk.connection.paging import add_earlier_fills, events_after
from tws.desk.core import DeskCore
from tws.desk.events import LinkChange, Notice, Reloaded
from tws.desk.settings import Settings
from tws.desk.trader import Trader
from tws.model.calendar import Phase, set_always_open, trading_day
from tws.model.commands import Attach, ClaimStops, GetClock, SetClock
from tws.model.events import (
    AccountEvent,
    AccountUpdate,
    ClockUpdate,
    Event,
    Lease,
    ListingUpdate,
    PhaseChange,
    QuoteUpdate,
    Sale,
    Snapshot,
)
from tws.model.practice import AttemptBegun, BeginAttempt
from tws.model.protocol import Frame, Hello, Reply
from tws.model.reasons import Failure, Reason, Refusal, StorageFailure
from tws.model.records import DEFAULT_ACCOUNT
from tws.model.times import SECOND, describe_time

_RETRY_FIRST, _RETRY_LONGEST = 0.05, 1.0  # seconds between attempts to reconnect


class Desk(DeskCore):
    """Use it as an async context manager. It reconnects by itself until it is closed."""

    def __init__(
        self,
        link: Link,
        *,
        name: str,
        database: Path | None = None,
        settings: Settings | None = None,
        holds_stops: bool = True,
    ) -> None:
        super().__init__(link, database, settings or Settings())
        self.traders: dict[str, Trader] = {}
        self.own_account: str | None = None  # the token's; none for the operator
        holder = f"{name} (process {os.getpid()} on {socket.gethostname()})"
        if holds_stops:
            self.stops.leases.claim = ClaimStops(holder=holder[:200], instance=secrets.token_hex(8))
        self._freezes = FreezeDetector(self.stops.on_frozen) if holds_stops and link.is_remote else None
        self._greeted = asyncio.Event()
        self._reconnecting: asyncio.Task[None] | None = None
        self._is_closed = False
        self._attempt: AttemptBegun | None = None  # one that has begun, and that the desk has yet to join
        self._attempt_over = asyncio.Event()  # it has joined it, or failed to

    async def __aenter__(self) -> Self:
        try:
            await self._open()
        except BaseException:
            self.store.close()
            raise
        self.is_up = True
        if self._freezes:
            self._freezes.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._is_closed = True
        if self._freezes:
            self._freezes.stop()
        if self._reconnecting:
            self._reconnecting.cancel()
        await self.channel.link.close()
        self.stops.on_link_lost()
        self.store.close()

    @property
    def default_account(self) -> str:
        return self.own_account or DEFAULT_ACCOUNT

    async def trader(self, account: str) -> Trader:
        """Start following an account, and watching its stops if no other desk is. Raises Refusal."""
        if account not in self.traders:
            await self._attach(account, None)
        return self.traders[account]

    async def wait(self, duration: int) -> Reply:
        """Move a manual or paused clock on, or sleep until a running one has gone that far."""
        reply = await self.ask(GetClock())
        until = self.market.time + duration
        while reply.ok and self.market.time < until:
            if not (speed := self.market.clock.speed):
                return await self.ask(SetClock(time=until))
            await asyncio.sleep(min(0.25, (until - self.market.time) / SECOND / speed))
            reply = await self.ask(GetClock())
        return Reply() if reply.ok else reply

    async def begin_attempt(self, time: int | None) -> Reply:
        """Rewind to a time or, without one, reset. It returns once the desk is in the new attempt."""
        self._attempt_over.clear()
        reply = await self.channel.ask(BeginAttempt(time=time))
        if reply.ok:
            await self._attempt_over.wait()
        return await self.ask(GetClock()) if reply.ok and not self.is_up else reply

    async def _open(self) -> None:
        self._greeted.clear()
        await self.channel.link.open(self._receive, self._lost)
        self.channel.is_open = True
        await self._greeted.wait()
        if not self.channel.is_open:
            raise Unreachable("the engine closed the connection")

    async def _attach(self, account: str, since: int | None) -> None:
        if since is not None:
            # Attaching brings only so many missed events, so they are read in pages first.
            async for event in events_after(self.channel, account, since):
                self._apply(event)
                since = event.seq
        reply = await self.channel.ask(Attach(since=since), account)
        if reply.reason:
            raise Refusal(reply.reason, reply.message or "")
        if self.stops.leases.claim and self.channel.link.is_outdated:
            self.publish(Notice(time=self.market.time, account=account, text=OUTDATED))
        self.stops.leases.ask(account)
        await self.stops.leases.ready(account)
        if await add_earlier_fills(self.channel, self.traders[account].blotter):
            self.publish(Reloaded(time=self.market.time, account=account))
        await self.subscriptions.add([wanted.symbol for wanted in self.alerts_of(account).watching], Alerts)
        await self.channel.settled()

    def _lost(self, why: str) -> None:
        self.stops.on_link_lost()
        self.channel.fail()
        self._greeted.set()
        if self.is_up and not self._is_closed:
            self.is_up = False
            if self._attempt is None:
                self.publish(LinkChange(time=self.market.time, up=False, why=why))
            self._reconnecting = asyncio.create_task(
                self._join(self._attempt) if self._attempt else self._reconnect()
            )

    async def _join(self, attempt: AttemptBegun) -> None:
        """The engine closes every link when an attempt ends. That is no fault, unless it is not back."""
        for trader in self.traders.values():
            trader.begin_attempt()
        with suppress(Failure):
            await self._resume()
            self.is_up = self.channel.is_open
        self._attempt = None
        self.publish(attempt)
        self._attempt_over.set()
        if not self.is_up:
            self.publish(LinkChange(time=self.market.time, up=False, why="the connection closed"))
            await self._reconnect()

    async def _reconnect(self) -> None:
        delay = _RETRY_FIRST
        while not self.is_up:
            await asyncio.sleep(delay)
            delay = min(2 * delay, _RETRY_LONGEST)
            try:
                await self._resume()
            except Failure:
                continue
            self.is_up = self.channel.is_open
        self._attempt = None
        self.publish(LinkChange(time=self.market.time, up=True))

    async def _resume(self) -> None:
        engine = self.store.engine
        await self._open()
        self.stops.on_link_restored()
        await self.subscriptions.renew()
        for account, trader in list(self.traders.items()):
            try:
                await self._attach(account, trader.blotter.seq if self.store.engine == engine else None)
            except Refusal as refusal:
                if refusal.reason is not Reason.LINK_DOWN:
                    del self.traders[account]

    def _receive(self, frame: Frame) -> None:
        if self._freezes:
            self._freezes.check()
        self.market.heard(frame.time)
        for message in frame.messages:
            if isinstance(message, Reply):
                self.channel.resolve(message)
            elif isinstance(message, AttemptBegun):
                self._attempt = message
            elif isinstance(message, Event):
                self._apply(message)
            elif isinstance(message, Hello):
                self.own_account, self.store.engine = message.account, message.engine
                set_always_open(message.always_open)
                self._greeted.set()
        self.stops.advance(frame.time)
        self.stops.flush()
        if frame.sync is not None:
            self.channel.acknowledge(frame.sync, self.stops.quiet_ticks())

    def _apply(self, event: Event) -> None:
        self.stops.advance(event.time)
        self.market.apply(event)
        if isinstance(event, QuoteUpdate):
            self.stops.on_quote(event)
        elif isinstance(event, Sale):
            self.stops.on_sale(event)
            self._check_price_alerts(event)
        elif isinstance(event, AccountEvent):
            self._tell_if_locked(event)
            blotter = self.traders[event.account].blotter
            blotter.apply(event)
            if shown := self.stops.on_account_event(event, blotter):
                self.publish(shown)
            return
        elif isinstance(event, Snapshot):
            self._load(event)
            return
        elif isinstance(event, Lease):
            self.stops.on_lease(event, self.traders[event.account].blotter)
        elif isinstance(event, ListingUpdate):
            self.stops.on_listing(event.listing.symbol)
        elif isinstance(event, ClockUpdate) and event.gap_since:
            self.publish(Notice(time=event.time, text=_describe_gap(event.gap_since, event.time)))
        elif isinstance(event, PhaseChange) and event.phase is Phase.CLOSED:
            self._begin_trade_date_if_due(event.time)
        self.publish(event)

    def _load(self, snapshot: Snapshot) -> None:
        account = snapshot.record.account
        if account in self.traders:
            self.traders[account].blotter.load(snapshot)
        else:
            self.traders[account] = Trader(self, Blotter(snapshot))
        try:
            self.traders[account].load()
        except StorageFailure as failure:
            self.stops.fail(failure)
        self.publish(Reloaded(time=snapshot.time, account=account))

    def _tell_if_locked(self, event: AccountEvent) -> None:
        was_locked = self.traders[event.account].blotter.account.locked
        if isinstance(event, AccountUpdate) and event.record.locked and not was_locked:
            flattened = "will be flattened after `unkill`" if event.record.killed else "is being flattened"
            text = (
                f"the day's loss of ${-event.record.day_profit:,.2f} has reached max-loss: the account "
                f"{flattened}, and is locked until the next trade date"
            )
            self.publish(Notice(time=event.time, account=event.account, text=text))

    def _check_price_alerts(self, sale: Sale) -> None:
        try:
            for trader in self.traders.values():
                if trader.alerts.watching:
                    trader.alerts.on_sale(sale)
        except StorageFailure as failure:
            if not self.stops.failure:
                self.stops.fail(failure)

    def _begin_trade_date_if_due(self, time: int) -> None:
        if time == trading_day(time).preceding.ends:
            self.stops.flush()
            for account, trader in self.traders.items():
                trader.begin_trade_date(trading_day(time))
                self.publish(Reloaded(time=time, account=account))


def _describe_gap(since: int, until: int) -> str:
    return (
        f"the engine did not run from {describe_time(since)} to {describe_time(until)}, perhaps because the "
        "computer slept; the market has caught up, so check your orders and stops"
    )
