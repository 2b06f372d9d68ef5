"""Hands clients' orders to the desk: alone, as brackets, or as children of an order that it already has."""

import re
from collections.abc import Awaitable, Callable, Container
from contextlib import suppress

from msgspec.structs import replace

from tws.desk.trader import Trader
from tws.gateway.orders.reports import Reports
from tws.gateway.orders.staging import children_of, goes_with, has_stop, reason_to_end
from tws.gateway.orders.state import ApiStatus, OrderState
from tws.gateway.orders.store import ClientOrder, OrderStore, Stage
from tws.gateway.protocol.codes import ApiError, Code
from tws.ibkr.order import InvalidOrder
from tws.ibkr.translation import to_ticket, with_children
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.tickets import Ticket

_PERM_ID = re.compile(r"[1-9][0-9]{0,17}")


class Dispatch:
    def __init__(self, trader: Trader, store: OrderStore, reports: Reports) -> None:
        self._trader = trader
        self._store = store
        self._reports = reports
        self._in_doubt: list[ClientOrder] = []  # the link dropped before the engine answered for them
        # The permanent ids of entries that went out with their group, and have not been given a stop.
        self._sent_early: set[int] = set()

    async def look_up(self, stored: ClientOrder) -> OrderState:
        record = None
        if stored.stage is Stage.SENT:
            with suppress(Refusal):
                record = await self._trader.look_up(stored.name)
            if record is None and stored in self._in_doubt:
                return OrderState(stored, stored.order, ApiStatus.PENDING_SUBMIT)
        return self._reports.current(stored, record)

    async def transmit(self, last: ClientOrder, recent: Container[int]) -> None:
        """Send an order, with all that were waiting for it: the rest of its bracket, and of its group.

        A group's name can be used again, so it takes along only the orders whose ids are among the `recent`.
        """
        waiting = {e.order_id: e for e in self._store.at_stage(Stage.STAGED) if e.client == last.client}
        waiting[last.order_id] = last
        head = waiting.get(last.order.parent_id, last)
        if head.order.parent_id:
            for child in waiting.values():
                if child.order.parent_id == head.order.parent_id:
                    self._store.save(replace(child, stage=Stage.ATTACHED))
            await self.catch_up()
            self._report_still_attached(last)
            return
        orders = waiting.values()
        for stored in orders:
            if stored is head:
                await self._send(stored, children_of(stored, orders))
            elif stored.order_id in recent and goes_with(stored, head, last, orders):
                if not has_stop(stored, orders):
                    self._sent_early.add(stored.perm_id)
                await self._send(stored, children_of(stored, orders))

    async def abandon(self, parent: ClientOrder, child_id: int) -> None:
        """A parent that the client has not transmitted must not trade without the child that was refused."""
        if parent.stage is Stage.STAGED:
            self.drop(parent, ApiError(Code.CANCELLED, f"its child {child_id} was refused"))
        elif parent.perm_id in self._sent_early:
            await self._trader.cancel(parent.name)

    async def catch_up(self) -> None:
        """Deal with the orders that have not reached the desk."""
        self.drop_ended()
        if not self._trader.desk.is_up:
            return
        in_doubt, self._in_doubt = self._in_doubt, []
        for stored in in_doubt:
            if self._trader.order(stored.name) is None:
                self.drop(stored, ApiError.of(Refusal(Reason.LINK_DOWN, "it never reached the engine")))
        for child in self._store.at_stage(Stage.ATTACHED):
            if self._trader.desk.is_up:
                await self._attach(child)

    def drop_ended(self) -> None:
        """Drop the orders that were cancelled or have expired before the desk had them.

        An untransmitted parent's children end only with it, so that it is never sent without one of them.
        """
        blotter, now = self._trader.blotter, self._trader.desk.market.time
        staged = self._store.at_stage(Stage.STAGED)
        parents = {(stored.client, stored.order_id) for stored in staged}
        for stored in (*self._store.at_stage(Stage.ATTACHED), *staged):
            ends_with_parent = (stored.client, stored.order.parent_id) in parents
            if not ends_with_parent and (reason := reason_to_end(stored, blotter, now)):
                self.drop(stored, ApiError(Code.CANCELLED, reason))

    def drop(self, stored: ClientOrder, error: ApiError) -> None:
        """End an order that the desk does not have, and its untransmitted children."""
        stored = self._store.save(replace(stored, stage=Stage.DROPPED))
        if session := self._reports.owner(stored):
            session.fail(stored.order_id, error)
            self._reports.restate(session, self._reports.state_with(stored, None))
        for child in children_of(stored, self._store.at_stage(Stage.STAGED)):
            self.drop(child, ApiError(Code.CANCELLED, Reason.LINKED))

    def _report_still_attached(self, last: ClientOrder) -> None:
        """The desk reports the children that it has taken. These are waiting for the link."""
        for child in self._store.at_stage(Stage.ATTACHED):
            is_sibling = (child.client, child.order.parent_id) == (last.client, last.order.parent_id)
            if is_sibling and (session := self._reports.owner(child)):
                self._reports.restate(session, self._reports.state_with(child, None))

    async def _attach(self, child: ClientOrder) -> None:
        parent = self._reports.parent_of(child)
        assert parent is not None
        state = await self.look_up(parent)
        if state.status is ApiStatus.PENDING_SUBMIT:
            return  # the parent's fate is not known until the link is back
        if state.is_open or state.status is ApiStatus.FILLED:
            await self._hand_over([child], lambda: self._trader.attach(parent.name, self._ticket(child, [])))
            if (await self.look_up(replace(child, stage=Stage.SENT))).status is ApiStatus.INACTIVE:
                await self.abandon(parent, child.order_id)
            elif child.order.is_stop:
                self._sent_early.discard(parent.perm_id)
        else:
            self.drop(child, ApiError(Code.CANCELLED, Reason.LINKED))

    async def _send(self, head: ClientOrder, children: list[ClientOrder]) -> None:
        await self._hand_over([head, *children], lambda: self._trader.place(self._ticket(head, children)))

    async def _hand_over(self, orders: list[ClientOrder], request: Callable[[], Awaitable[Reply]]) -> None:
        """They are stored as sent first, so that the desk's events find their client."""
        family = [self._store.save(replace(stored, stage=Stage.SENT)) for stored in orders]
        try:
            if not self._trader.desk.is_up:
                raise ApiError.of(Refusal(Reason.LINK_DOWN, "the link to the engine is down"))
            reply = await request()
            if reply.reason is Reason.LINK_DOWN:
                self._in_doubt += family
            elif not reply.ok:
                raise ApiError.of(reply)
        except ApiError as error:
            for stored in family:
                # The desk has reported whatever it has a record of.
                if self._trader.order(stored.name) is None:
                    self.drop(stored, error if stored is family[0] else ApiError(Code.CANCELLED, error.cause))

    def _ticket(self, head: ClientOrder, children: list[ClientOrder]) -> Ticket:
        try:
            tickets = (to_ticket(stored.order, stored.name) for stored in (head, *children))
            ticket, *exits = (replace(each, oca=self._group_at_desk(each.oca)) for each in tickets)
            return with_children(ticket, exits)
        except InvalidOrder as invalid:
            raise ApiError.of_invalid(invalid) from None

    def _group_at_desk(self, name: str | None) -> str | None:
        """The desk has its own name for the group in which a parent's children are reported.

        An earlier release gave the desk the client's name, and such a group keeps it.
        """
        parent = self._store.by_perm_id(int(name)) if name and _PERM_ID.fullmatch(name) else None
        if parent is None or any(order.oca == name for order in self._trader.managed()):
            return name
        return self._trader.group_of_children(parent.name)
