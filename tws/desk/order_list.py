"""One account's orders as one list: the engine's, those that the desk holds, and those that it rejected."""

from tws.desk.blotter import Blotter
from tws.desk.core import DeskCore
from tws.desk.rejections import Rejections
from tws.desk.stops.conditions import Conditions
from tws.desk.stops.managed import ManagedOrder, Stage
from tws.desk.stops.shown import shown
from tws.model.calendar import trading_day
from tws.model.commands import Command, GetOrder, GetOrders
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.records import OrderRecord
from tws.model.tickets import EXITS_OF


class OrderList:
    def __init__(self, desk: DeskCore, blotter: Blotter) -> None:
        self.desk = desk
        self.name = blotter.name
        self.blotter = blotter
        self._stops = desk.stops
        self._rejections = Rejections(desk, self.name)

    async def ask(self, command: Command) -> Reply:
        return await self.desk.ask(command, self.name)

    @property
    def holds_stops(self) -> bool:
        return self._stops.is_watching(self.name)

    @property
    def stops_holder(self) -> str | None:
        return self._stops.leases.holders.get(self.name)

    def managed(self) -> list[ManagedOrder]:
        """Stops and linked orders. If this desk is not watching them, as they were last stored."""
        return [managed for managed in self._stops.orders(self.name) if not self._is_past(managed)]

    def needing_desk(self) -> list[ManagedOrder]:
        """What would go unattended if this desk stopped."""
        return [
            managed for managed in self.managed() if managed.done_at is None and self.record(managed).is_open
        ]

    def orders(self) -> list[OrderRecord]:
        """What is open, and what ended on this trade date, oldest first."""
        merged = self._rejections.today | self.blotter.orders | {m.id: self.record(m) for m in self.managed()}
        return sorted(merged.values(), key=lambda order: order.placed_at)

    def order(self, id: str) -> OrderRecord | None:
        managed = self.find_managed(id)
        return (
            self.record(managed) if managed else self.blotter.orders.get(id) or self._rejections.today.get(id)
        )

    def find_managed(self, id: str) -> ManagedOrder | None:
        managed = self._stops.find(self.name, id)
        return None if managed is None or self._is_past(managed) else managed

    def group_of_children(self, id: str) -> str:
        """The `oca` that links an order to this one's exits, or to its other children if it has no exits."""
        entry, orders = self.find_managed(id), self.managed()
        has_exits = entry and any(order.parent == entry.nonce and not order.oca for order in orders)
        return id if not has_exits and any(order.oca == id for order in orders) else EXITS_OF + id

    def is_paused(self, id: str) -> bool:
        """Whether its order is cancelled only for now, and the desk may send it again."""
        managed = self.find_managed(id)
        return managed is not None and managed.stage is Stage.SENT and not self._is_at_engine(managed)

    async def look_up(self, id: str) -> OrderRecord:
        """An order of any trade date. Raises Refusal."""
        if order := self.order(id):
            return order
        stop = None if self._stops.failure else self.desk.store.find(self.name, id)
        reply = await self.ask(GetOrder(id=id))
        found = [order for order in reply.records if isinstance(order, OrderRecord)]
        if stop and not stop.sends:
            found.append(stop.record())
        elif stop and any(order.key in stop.keys for order in found):
            sent = await self.ask(GetOrders(ids=stop.keys))
            found += [order for order in sent.records if isinstance(order, OrderRecord)]
            found = [shown(stop, {order.key: order for order in found})]
        if rejected := self._rejections.latest(id):
            found.append(rejected)
        if not found:
            raise Refusal(reply.reason or Reason.UNKNOWN_ORDER, reply.message or "")
        return max(found, key=lambda order: order.placed_at)

    def conditions(self, id: str) -> Conditions | None:
        """For an armed stop that this desk is watching."""
        return self._stops.conditions(self.name, id)

    def record(self, managed: ManagedOrder) -> OrderRecord:
        return shown(managed, self.blotter.by_key)

    def _is_at_engine(self, managed: ManagedOrder) -> bool:
        is_sent = managed.stage is Stage.SENT
        return is_sent and not managed.is_paused(self.blotter.by_key.get(managed.keys[-1]))

    def _is_past(self, managed: ManagedOrder) -> bool:
        """Whether it has ended, and no longer belongs in the list."""
        if managed.done_at is not None and (namesake := self.blotter.by_key.get(managed.id)):
            # While no desk was running, another client may have given its id to a new order.
            is_later = namesake.is_open or namesake.placed_at >= managed.done_at
            return is_later and namesake.key not in managed.keys
        # Only the desk that watches a bracket has the record of an entry that filled on an earlier date.
        is_unknown = managed.stage is Stage.SENT and managed.keys[-1] not in self.blotter.by_key
        is_earlier = managed.updated_at < trading_day(self.desk.market.time).preceding.ends
        return is_unknown and is_earlier and not managed.is_paused(None)
