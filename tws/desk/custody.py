"""The stop manager's hands: leases, storage and sending. A change is committed before it is acted on."""

import asyncio
from collections.abc import Callable
from functools import partial

from tws.desk.alerts import Alerts
from tws.desk.blotter import Blotter
from tws.desk.channel import Channel
from tws.desk.events import Alert, Notice, Reloaded
from tws.desk.market_view import MarketView
from tws.desk.settings import Settings
from tws.desk.stops.managed import Managed, Stage
from tws.desk.stops.manager import StopManager
from tws.desk.store import DeskStore
from tws.desk.subscriptions import Subscriptions
from tws.model.calendar import trading_day
from tws.model.commands import GetOrders, Guard
from tws.model.events import Event, Lease
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal, StorageFailure
from tws.model.records import OrderRecord
from tws.model.times import describe_time

_KEYS_A_REQUEST = 2000


class Custody:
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
        self.manager = StopManager(market, settings)
        self.holders: dict[str, str | None] = {}
        self.failure: StorageFailure | None = None
        self._adoptions: dict[str, asyncio.Task[None]] = {}
        self._guarded: frozenset[str] = frozenset()
        self._unwatched_since: dict[str, int] = {}

    def stored(self, account: str) -> list[Managed]:
        return self._store.load(account, trading_day(self._market.time))

    def on_lease(self, lease: Lease, blotter: Blotter) -> None:
        self.holders[lease.account] = lease.holder
        self._let_go(lease.account)
        if lease.yours and not self.failure:
            self._adoptions[lease.account] = asyncio.create_task(self._adopt(blotter, lease.epoch))

    def on_link_lost(self) -> None:
        for account in [*self.manager.books, *self._adoptions]:
            self._unwatched_since.setdefault(account, self._market.time)
            self._let_go(account)

    def on_link_restored(self) -> None:
        """The engine forgot what was guarded when the old link dropped."""
        self._subscriptions.drop(self._guarded, self)
        self._guarded = frozenset()

    async def ready(self, account: str) -> None:
        """Wait until the account's stored stops are being watched, if they are going to be."""
        if adoption := self._adoptions.get(account):
            await asyncio.wait([adoption])

    def require(self, account: str) -> None:
        if self.failure:
            raise Refusal(Reason.STORAGE_FAILED, str(self.failure))
        if not self._channel.is_open:
            raise Refusal(Reason.LINK_DOWN, "the link to the engine is down; nothing was changed")
        if account not in self.manager.books:
            holder = self.holders.get(account)
            where = f"held by {holder}" if holder else "not held by this program; use tws run or tws connect"
            raise Refusal(Reason.STOPS_HELD, f"{account}'s stops and linked orders are {where}")

    def flush(self) -> None:
        outbox = self.manager.take()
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
        for account in list(self.holders):
            self._let_go(account)
            text = f"stops are not being watched: {failure}"
            self._alerts(account).show(Alert(time=self._market.time, account=account, text=text))
            self._publish(Reloaded(time=self._market.time, account=account))
        self._guard()

    def _answered(self, managed: Managed, reply: Reply) -> None:
        # An order that the link lost is looked for, and sent again if need be, when the link is back.
        if reply.reason not in (Reason.LINK_DOWN, Reason.STORAGE_FAILED):
            self.manager.on_reply(managed, reply)

    def _guard(self) -> None:
        if self.manager.live_symbols.keys() == self._guarded:
            return
        before, self._guarded = self._guarded, frozenset(self.manager.live_symbols)
        self._channel.send(Guard(symbols=sorted(self._guarded)), reaction=True)
        self._subscriptions.keep(self._guarded - before, self)
        self._subscriptions.drop(sorted(before - self._guarded), self)

    def _let_go(self, account: str) -> None:
        if adoption := self._adoptions.pop(account, None):
            adoption.cancel()
        self.manager.release(account)

    async def _adopt(self, blotter: Blotter, epoch: int) -> None:
        try:
            stored = self.stored(blotter.name)
        except StorageFailure as failure:
            self.fail(failure)
            return
        symbols = {managed.terms.symbol for managed in stored if managed.done_at is None}
        async with self._subscriptions.briefly(sorted(symbols)) as refused:
            unseen = [key for managed in stored for key in managed.keys if key not in blotter.by_key]
            if refused or not await self._fetch(blotter, unseen):
                return
            self.manager.adopt(blotter, epoch, stored)
            self._guard()
            self.flush()
            if book := self.manager.books.get(blotter.name):
                book.forget_before(trading_day(self._market.time))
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

    def _report_gap(self, account: str, armed: list[Managed]) -> None:
        since, now = self._unwatched_since.pop(account, None), self._market.time
        if not armed or self.failure:
            return
        gap = f"from {describe_time(since)} to {describe_time(now)}" if since else "while no desk was running"
        stops = f"{len(armed)} armed stops were" if len(armed) > 1 else "an armed stop was"
        text = f"there was a gap: {stops} not watched {gap}"
        if passed := [stop.id for stop in armed if self.manager.watcher.conditions(stop, now).price]:
            names = ", ".join(passed[:5]) + (f" and {len(passed) - 5} more" if len(passed) > 5 else "")
            try:
                self._alerts(account).add(
                    now, f"{text}. The market has passed {names}; the next sale decides"
                )
            except StorageFailure as failure:
                self.fail(failure)
        else:
            self._publish(Notice(time=now, account=account, text=text))
