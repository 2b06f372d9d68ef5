"""The desk's one entry point for stops and linked orders.

It gives the stop manager, which does no I/O, its leases, its storage and its link to the engine. A change is
committed before it is acted on.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from functools import partial

from tws.desk.alerts import Alerts
from tws.desk.blotter import Blotter
from tws.desk.channel import Channel
from tws.desk.events import Alert, Notice, Reloaded
from tws.desk.market_view import MarketView
from tws.desk.settings import Settings
from tws.desk.stops.conditions import Conditions
from tws.desk.stops.managed import Amendment, ManagedOrder, Stage
from tws.desk.stops.manager import StopManager
from tws.desk.store import DeskStore
from tws.desk.subscriptions import Subscriptions
from tws.model.calendar import TradingDay, trading_day
from tws.model.commands import GetOrders, Guard
from tws.model.events import AccountEvent, Event, Lease, OrderUpdate, QuoteUpdate, Sale, Swept
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal, StorageFailure
from tws.model.records import OrderRecord, View
from tws.model.tickets import Ticket
from tws.model.times import describe_time

_KEYS_A_REQUEST = 2000


class StopService:
    def __init__(
        self,
        channel: Channel,
        market: MarketView,
        subscriptions: Subscriptions,
        store: DeskStore,
        settings: Settings,
        alerts: Callable[[str], Alerts],
        publish: Callable[[Event], None],
    ) -> None:
        self._channel = channel
        self._market = market
        self._subscriptions = subscriptions
        self._store = store
        self._alerts = alerts
        self._publish = publish
        self._manager = StopManager(market, settings)
        self._holders: dict[str, str | None] = {}
        self.failure: StorageFailure | None = None
        self._adoptions: dict[str, asyncio.Task[None]] = {}
        self._guarded: frozenset[str] = frozenset()
        self._unwatched_since: dict[str, int] = {}

    # Questions

    def is_watching(self, account: str) -> bool:
        return account in self._manager.accounts

    def holder(self, account: str) -> str | None:
        return self._holders.get(account)

    def orders(self, account: str) -> list[ManagedOrder]:
        """If this desk is not watching the account, they are as they were last stored."""
        if self.is_watching(account):
            return self._manager.orders(account)
        return [] if self.failure else self._stored(account)

    def find(self, account: str, id: str) -> ManagedOrder | None:
        if self.is_watching(account):
            return self._manager.find(account, id)
        return next((managed for managed in reversed(self.orders(account)) if managed.id == id), None)

    def exits_of(self, entry: ManagedOrder) -> Sequence[ManagedOrder]:
        return self._manager.exits_of(entry) if self.is_watching(entry.account) else ()

    def conditions(self, account: str, id: str) -> Conditions | None:
        """For an armed stop that this desk is watching."""
        stop = self.find(account, id) if self.is_watching(account) else None
        if stop is None or stop.stage is not Stage.ARMED:
            return None
        return self._manager.conditions(stop, self._market.time)

    async def ready(self, account: str) -> None:
        """Wait until the account's stored stops are being watched, if they are going to be."""
        if adoption := self._adoptions.get(account):
            await asyncio.wait([adoption])

    def require(self, account: str) -> None:
        """Raises Refusal unless this desk can change the account's stops now."""
        self._require_storage()
        if not self._channel.is_open:
            raise Refusal(Reason.LINK_DOWN, "the link to the engine is down; nothing was changed")
        if not self.is_watching(account):
            holder = self.holder(account)
            where = f"held by {holder}" if holder else "not held by this program; use tws run or tws connect"
            raise Refusal(Reason.STOPS_HELD, f"{account}'s stops and linked orders are {where}")

    # Requests. Each returns once it is stored and the engine has answered, or raises Refusal.

    async def place(self, account: str, ticket: Ticket) -> ManagedOrder:
        async with self._changing(account, ticket.terms.symbol):
            return self._manager.place(account, ticket)

    async def attach(self, parent: OrderRecord, ticket: Ticket) -> ManagedOrder:
        async with self._changing(parent.account, parent.symbol, ticket.terms.symbol):
            return self._manager.attach(parent, ticket)

    async def modify(self, managed: ManagedOrder, change: Amendment) -> None:
        async with self._changing(managed.account):
            self._manager.modify(managed, change)

    async def resize(self, exit: ManagedOrder, size: int) -> None:
        async with self._changing(exit.account):
            self._manager.resize(exit, size)

    async def cancel(self, managed: ManagedOrder) -> None:
        async with self._changing(managed.account):
            self._manager.cancel(managed)

    # What the desk hears

    def advance(self, now: int) -> None:
        if self._manager.advance(now):
            self.flush()

    def on_sale(self, sale: Sale) -> None:
        self._manager.on_sale(sale)

    def on_quote(self, update: QuoteUpdate) -> None:
        if update.view is View.CONSOLIDATED:
            self._manager.on_quote(update)

    def on_account_event(self, event: AccountEvent) -> bool:
        """Returns whether the event is worth showing. A rejection that is about to be retried is not."""
        if isinstance(event, Swept):
            self._manager.on_swept(event.account, event.symbol, event.seq)
        return not isinstance(event, OrderUpdate) or self._manager.on_order(event.order)

    def on_lease(self, lease: Lease, blotter: Blotter) -> None:
        self._holders[lease.account] = lease.holder
        self._release(lease.account)
        if lease.yours and not self.failure:
            self._adoptions[lease.account] = asyncio.create_task(self._adopt(blotter, lease.epoch))

    def on_link_lost(self) -> None:
        for account in [*self._manager.accounts, *self._adoptions]:
            self._unwatched_since.setdefault(account, self._market.time)
            self._release(account)

    def on_link_restored(self) -> None:
        """The engine forgot what was guarded when the old link dropped."""
        self._subscriptions.drop(self._guarded, self)
        self._guarded = frozenset()

    def begin_trade_date(self, blotter: Blotter, day: TradingDay) -> None:
        if self.is_watching(blotter.name):
            self._manager.forget_before(blotter.name, day)
        else:
            blotter.forget_before(day)

    def flush(self) -> None:
        """Store what the manager has decided, and only then send and announce it."""
        outbox = self._manager.take()
        if outbox is None:
            return
        try:
            alerts = self._store.save(outbox) if outbox.changed or outbox.alerts else []
        except StorageFailure as failure:
            self.fail(failure)
            return
        self._guard()
        for managed, command in outbox.commands:
            self._channel.send(command, managed.account, partial(self._answered, managed), reaction=True)
        for event in outbox.events:
            self._publish(event)
        for alert in alerts:
            self._alerts(alert.account).show(alert)

    def fail(self, failure: StorageFailure) -> None:
        """A stop that cannot be recorded as fired could fire twice, so none is watched any more."""
        self.failure = failure
        for account in list(self._holders):
            self._release(account)
            text = f"stops are not being watched: {failure}"
            self._alerts(account).show(Alert(time=self._market.time, account=account, text=text))
            self._publish(Reloaded(time=self._market.time, account=account))
        self._guard()

    @asynccontextmanager
    async def _changing(self, account: str, *symbols: str) -> AsyncIterator[None]:
        """Subscribe to the symbols, let the manager make a change, and commit it."""
        async with self._subscriptions.briefly(symbols) as refused:
            for reply in refused.values():
                raise Refusal(reply.reason or Reason.UNKNOWN_SYMBOL, reply.message or "")
            self.require(account)
            yield
            self.flush()
            self._require_storage()
            await self._channel.settled()

    def _require_storage(self) -> None:
        if self.failure:
            raise Refusal(Reason.STORAGE_FAILED, str(self.failure))

    def _stored(self, account: str) -> list[ManagedOrder]:
        return self._store.load(account, trading_day(self._market.time))

    def _answered(self, managed: ManagedOrder, reply: Reply) -> None:
        # An order that the link lost is looked for, and sent again if need be, when the link is back.
        if reply.reason not in (Reason.LINK_DOWN, Reason.STORAGE_FAILED):
            self._manager.on_reply(managed, reply)

    def _guard(self) -> None:
        if self._manager.live_symbols == self._guarded:
            return
        before, self._guarded = self._guarded, frozenset(self._manager.live_symbols)
        self._channel.send(Guard(symbols=sorted(self._guarded)), reaction=True)
        self._subscriptions.keep(self._guarded - before, self)
        self._subscriptions.drop(sorted(before - self._guarded), self)

    def _release(self, account: str) -> None:
        if adoption := self._adoptions.pop(account, None):
            adoption.cancel()
        self._manager.release(account)

    async def _adopt(self, blotter: Blotter, epoch: int) -> None:
        try:
            stored = self._stored(blotter.name)
        except StorageFailure as failure:
            self.fail(failure)
            return
        symbols = {managed.terms.symbol for managed in stored if managed.done_at is None}
        async with self._subscriptions.briefly(sorted(symbols)) as refused:
            unseen = [key for managed in stored for key in managed.keys if key not in blotter.by_key]
            if refused or not await self._fetch(blotter, unseen):
                return
            self._manager.adopt(blotter, epoch, stored)
            self._guard()
            self.flush()
            if self.is_watching(blotter.name):
                self._manager.forget_before(blotter.name, trading_day(self._market.time))
        self._publish(Reloaded(time=self._market.time, account=blotter.name))
        self._report_gap(blotter.name, [managed for managed in stored if managed.stage is Stage.ARMED])

    async def _fetch(self, blotter: Blotter, keys: list[str]) -> bool:
        for start in range(0, len(keys), _KEYS_A_REQUEST):
            reply = await self._channel.ask(
                GetOrders(ids=keys[start : start + _KEYS_A_REQUEST]), blotter.name
            )
            if not reply.ok:
                return False
            for order in reply.records:
                if isinstance(order, OrderRecord) and order.key not in blotter.by_key:
                    blotter.remember(order)
        return True

    def _report_gap(self, account: str, armed: list[ManagedOrder]) -> None:
        since, now = self._unwatched_since.pop(account, None), self._market.time
        if not armed or self.failure:
            return
        gap = f"from {describe_time(since)} to {describe_time(now)}" if since else "while no desk was running"
        stops = f"{len(armed)} armed stops were" if len(armed) > 1 else "an armed stop was"
        text = f"there was a gap: {stops} not watched {gap}"
        if passed := [stop.id for stop in armed if self._manager.conditions(stop, now).price]:
            names = ", ".join(passed[:5]) + (f" and {len(passed) - 5} more" if len(passed) > 5 else "")
            try:
                self._alerts(account).add(
                    now, f"{text}. The market has passed {names}; the next sale decides"
                )
            except StorageFailure as failure:
                self.fail(failure)
        else:
            self._publish(Notice(time=now, account=account, text=text))
