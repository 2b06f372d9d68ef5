"""The desk's one entry point for stops and linked orders.

It gives the stop manager, which does no I/O, its leases, its storage and its link to the engine. A change is
committed before it is acted on.
"""

from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from functools import partial

from msgspec.structs import replace

from tws.desk.alerts import Alerts
from tws.desk.blotter import Blotter
from tws.desk.connection.channel import Channel
from tws.desk.connection.link import OUTDATED
from tws.desk.connection.subscriptions import Subscriptions
from tws.desk.events import Alert, Notice, Reloaded
from tws.desk.guards import Guards
from tws.desk.leases import Leases
from tws.desk.market_view import MarketView
from tws.desk.settings import Settings
from tws.desk.stops.conditions import Conditions
from tws.desk.stops.managed import Amendment, ManagedOrder, Stage
from tws.desk.stops.manager import StopManager
from tws.desk.stops.shown import with_earlier_fills
from tws.desk.store import DeskStore
from tws.desk.takeover import describe_gap, earlier_exits, fetch_orders, take_back_if_undelivered
from tws.files.database import damaged
from tws.model.calendar import TradingDay, trading_day
from tws.model.commands import GetClock
from tws.model.events import (
    AccountEvent,
    Correction,
    Event,
    Fill,
    Lease,
    OrderUpdate,
    PositionUpdate,
    QuoteUpdate,
    Sale,
    Swept,
)
from tws.model.protocol import Reply
from tws.model.quiet import Quiet
from tws.model.reasons import Reason, Refusal, StorageFailure
from tws.model.records import OrderRecord, View
from tws.model.tickets import Ticket

# The next holder of the lease looks for an order that met one of these, and sends it again if need be.
_UNDELIVERED = (Reason.LINK_DOWN, Reason.STORAGE_FAILED, Reason.STOPS_HELD)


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
        self.leases = Leases(channel, self._manager.release)
        self.failure: StorageFailure | None = None
        self._guards = Guards(channel, subscriptions)

    # Questions

    def is_watching(self, account: str) -> bool:
        return account in self._manager.accounts

    def orders(self, account: str) -> list[ManagedOrder]:
        """If this desk is not watching the account, they are as they were last stored."""
        if self.is_watching(account):
            orders = self._manager.orders(account)
        else:
            orders = [] if self.failure else self._stored(account)
        return [managed for managed in orders if not managed.ticket.held]

    def find(self, account: str, id: str) -> ManagedOrder | None:
        if self.is_watching(account):
            found = self._manager.find(account, id)
            return None if found and found.ticket.held else found
        return next((managed for managed in reversed(self.orders(account)) if managed.id == id), None)

    def conditions(self, account: str, id: str) -> Conditions | None:
        """For an armed stop that this desk is watching."""
        stop = self.find(account, id) if self.is_watching(account) else None
        if stop is None or stop.stage is not Stage.ARMED:
            return None
        return self._manager.conditions(stop, self._market.time)

    def quiet_ticks(self) -> dict[str, Quiet]:
        """The ticks that a recording need not send from now on. Call it only to acknowledge a frame."""
        is_recording = self._market.clock.progress is not None
        return self._guards.allow_quiet_ticks(self._manager.quiet) if is_recording else {}

    def require(self, account: str) -> None:
        """Raises Refusal unless this desk can change the account's stops now."""
        if self.failure:
            raise Refusal(Reason.STORAGE_FAILED, str(self.failure))
        if not self._channel.is_open:
            raise Refusal(Reason.LINK_DOWN, "the link to the engine is down; nothing was changed")
        if self._channel.link.is_outdated:
            raise Refusal(Reason.BAD_REQUEST, OUTDATED)
        if not self.is_watching(account):
            holder = self.leases.holders.get(account)
            where = f"held by {holder}" if holder else "not held by this program; use tws run or tws connect"
            raise Refusal(Reason.STOPS_HELD, f"{account}'s stops and linked orders are {where}")

    def check(self, account: str, ticket: Ticket) -> None:
        """Raises the Refusal that `place` would. The desk must be subscribed to the ticket's symbols."""
        self.require(account)
        self._manager.check(account, ticket)

    def check_change(self, managed: ManagedOrder, change: Amendment) -> None:
        """Raises the Refusal that `modify` would."""
        self.require(managed.account)
        self._manager.check_change(managed, change)

    def check_size(self, managed: ManagedOrder, qty: int, price: int | None) -> None:
        """Raises the Refusal that `resize` would, once the order had been given this price."""
        self.require(managed.account)
        self._manager.check_size(managed, qty, price)

    # Requests. Each returns once it is stored and the engine has answered, or raises Refusal.

    async def place(self, account: str, ticket: Ticket) -> ManagedOrder:
        async with self._changing(account, *_symbols_of(ticket)):
            return self._manager.place(account, ticket)

    async def attach(self, parent: OrderRecord, ticket: Ticket) -> ManagedOrder:
        async with self._changing(parent.account, parent.symbol, *_symbols_of(ticket)):
            return self._manager.attach(parent, ticket)

    async def modify(self, managed: ManagedOrder, change: Amendment) -> None:
        async with self._changing(managed.account):
            self._manager.modify(managed, change)

    async def resize(self, managed: ManagedOrder, qty: int) -> None:
        async with self._changing(managed.account):
            self._manager.resize(managed, qty)

    async def work_to(self, managed: ManagedOrder, limit: int | None) -> None:
        async with self._changing(managed.account):
            self._manager.work_to(managed, limit)

    async def cancel(self, managed: ManagedOrder) -> None:
        async with self._changing(managed.account):
            self._manager.cancel(managed)

    # What the desk hears

    def advance(self, now: int) -> None:
        if self._manager.advance(now):
            self.flush()

    def on_sale(self, sale: Sale) -> None:
        self._guards.on_tick(sale.symbol)
        self._manager.on_sale(sale)

    def on_quote(self, update: QuoteUpdate) -> None:
        if update.view is View.CONSOLIDATED:
            if not update.snapshot:
                self._guards.on_tick(update.quote.symbol)
            self._manager.on_quote(update)
        else:
            self._manager.look_at_worked_orders(update.quote.symbol)

    def on_listing(self, symbol: str) -> None:
        self._manager.on_listing(symbol)

    def on_account_event(self, event: AccountEvent, blotter: Blotter) -> AccountEvent | None:
        """Returns the event as it is to be shown, or None if it is not, like a rejection that is retried."""
        if isinstance(event, Swept):
            self._manager.on_swept(event.account, event.symbol, event.seq)
        elif isinstance(event, PositionUpdate):
            self._manager.on_position(event.account, event.position.symbol)
        elif isinstance(event, Fill) and self.is_watching(event.account):
            self._manager.on_fill(event)
        elif isinstance(event, Correction) and not event.corrected.shares and self.is_watching(event.account):
            self._on_bust(event.fill)
        elif isinstance(event, OrderUpdate) and self.is_watching(event.account):
            return self._manager.on_order(event)
        elif isinstance(event, OrderUpdate) and event.order.terms.wire_id:
            return replace(event, order=with_earlier_fills(event.order, blotter.by_key))
        return event

    def on_lease(self, lease: Lease, blotter: Blotter) -> None:
        self.leases.holders[lease.account] = lease.holder
        self.leases.give_up(lease.account)
        if lease.yours and not self.failure:
            self.leases.take_up(lease.account, self._adopt(blotter, lease.epoch))
        elif lease.holder is None:
            self.leases.ask(lease.account)

    def on_frozen(self) -> None:
        """The messages that are waiting may be stale, and another desk may have held the stops meanwhile."""
        if self._manager.live_symbols:
            self.leases.ask_again(self._manager.accounts, self._market.time)

    def on_link_lost(self) -> None:
        self.leases.on_link_lost(self._market.time)

    def on_link_restored(self) -> None:
        self._guards.forget()

    def begin_attempt(self) -> None:
        self._manager.restart_ids()

    def begin_trade_date(self, blotter: Blotter, day: TradingDay) -> None:
        account = blotter.name
        if not self.is_watching(account):
            blotter.forget_before(day)
            return
        had_orders = bool(self._manager.orders(account))
        self._manager.forget_before(account, day)
        if had_orders:
            self._reserve_ids(account, self._manager.orders(account), alone=True)

    def flush(self) -> None:
        """Store what the manager has decided, and only then send and announce it."""
        outbox = self._manager.take()
        if outbox is None:
            if self._manager.wake_at != self._guards.wake_at:
                self._guard()
            return
        epochs = {account: self._manager.fence(account).epoch for account in self._manager.accounts}
        try:
            lost = self._store.save(outbox, epochs) if outbox.changed or outbox.alerts else []
        except StorageFailure as failure:
            self.fail(failure)
            return
        self.leases.ask_again(lost, self._market.time)
        self._guard()
        self._guards.ask_for_every_tick(symbol for each in outbox.changed for symbol in each.ticket.symbols)
        for account in dict.fromkeys(managed.account for managed in outbox.added):
            self._reserve_ids(account, outbox.added)
        for managed, command in outbox.commands:
            if self.is_watching(account := managed.account):
                fence, answered = self._manager.fence(account), partial(self._answered, managed)
                self._channel.send(command, account, answered, reaction=True, fence=fence)
        for event in outbox.events:
            self._publish(event)
        for alert in outbox.alerts:
            self._alerts(alert.account).show(alert)
        for account in self._manager.forget_stragglers(outbox.changed):
            self._reserve_ids(account, self._manager.orders(account), alone=True)
            self._publish(Reloaded(time=self._market.time, account=account))

    def fail(self, failure: StorageFailure) -> None:
        """A stop that cannot be recorded as fired could fire twice, so none is watched any more."""
        self.failure = failure
        for account in list(self.leases.holders):
            self.leases.give_up(account)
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
            if self._market.feed:
                # A late sale is compared with the time of arming, so that time must be fresh.
                await self._channel.ask(GetClock())
            await self.leases.ready(account)
            self.require(account)
            yield
            self.flush()
            self.require(account)
            await self._channel.settled()

    def _stored(self, account: str) -> list[ManagedOrder]:
        return self._store.load(account, trading_day(self._market.time))

    def _answered(self, managed: ManagedOrder, reply: Reply) -> None:
        if reply.reason not in _UNDELIVERED:
            self._manager.on_reply(managed, reply)

    def _guard(self) -> None:
        self._guards.update(self._manager.live_symbols, self._manager.wake_at)

    def _reserve_ids(self, account: str, orders: Sequence[ManagedOrder], *, alone: bool = False) -> None:
        ids = [managed.id for managed in orders if managed.account == account]
        self._guards.reserve_ids(account, self._manager.fence(account), ids, replace=alone)

    async def _adopt(self, blotter: Blotter, epoch: int) -> None:
        account = blotter.name
        try:
            if not self._store.take_lease(account, epoch):
                self.leases.ask(account)
                return
            stored = earlier_exits(self._store, blotter, self._market.time) + self._stored(account)
        except StorageFailure as failure:
            self.fail(failure)
            return
        symbols = {symbol for each in stored if each.done_at is None for symbol in each.ticket.symbols}
        async with self._subscriptions.briefly(sorted(symbols)) as refused:
            if unlisted := [s for s, reply in refused.items() if reply.reason is Reason.UNKNOWN_SYMBOL]:
                cause = f"it has an order in {unlisted[0]}, which the engine does not list"
                self.fail(damaged(self._store.path, cause))
            if refused or not await fetch_orders(self._channel, blotter, stored):
                return
            for managed in stored:
                take_back_if_undelivered(managed, blotter)
            self._manager.adopt(blotter, epoch, stored)
            self._guards.ask_for_every_tick(symbols)
            self._guard()
            self.flush()
            if self.is_watching(account):
                self.begin_trade_date(blotter, trading_day(self._market.time))
        self._publish(Reloaded(time=self._market.time, account=account))
        self._report_gap(account, [managed for managed in stored if managed.stage is Stage.ARMED])

    def _report_gap(self, account: str, armed: list[ManagedOrder]) -> None:
        since, now = self.leases.unwatched_since.pop(account, None), self._market.time
        if not armed or not self.is_watching(account):
            return
        passed = [stop.id for stop in armed if self._manager.conditions(stop, now).price]
        text = describe_gap(len(armed), passed, since, now)
        if passed:
            self._alert(account, text)
        else:
            self._publish(Notice(time=now, account=account, text=text))

    def _on_bust(self, fill: Fill) -> None:
        try:
            sender = self._store.sender_of(fill)
        except StorageFailure as failure:
            self.fail(failure)
            return
        if text := self._manager.on_bust(fill, sender):
            self._alert(fill.account, text)

    def _alert(self, account: str, text: str) -> None:
        try:
            self._alerts(account).add(self._market.time, text)
        except StorageFailure as failure:
            self.fail(failure)


def _symbols_of(ticket: Ticket) -> list[str]:
    return [symbol for part in (ticket, *ticket.exits) for symbol in part.symbols]
