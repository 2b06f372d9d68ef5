"""Changes an order that a client has transmitted and now places again."""

from decimal import Decimal

from msgspec.structs import replace

from tws.desk.trader import Trader
from tws.desk.trading.ibkr_orders import placed_now
from tws.gateway.orders import strict as strictly
from tws.gateway.orders.changes import Revision
from tws.gateway.orders.dispatch import Dispatch
from tws.gateway.orders.reports import Reports
from tws.gateway.orders.state import ApiStatus, OrderState
from tws.gateway.orders.store import ClientOrder, OrderStore, Stage
from tws.gateway.protocol.codes import ApiError, Code
from tws.gateway.protocol.session import Session
from tws.ibkr.order import IbkrOrder
from tws.ibkr.translation import to_ticket


class Modifier:
    def __init__(
        self, trader: Trader, store: OrderStore, reports: Reports, dispatch: Dispatch, *, strict: bool
    ) -> None:
        self._trader = trader
        self._store = store
        self._reports = reports
        self._dispatch = dispatch
        self._is_strict = strict

    async def modify(self, session: Session, stored: ClientOrder, wanted: IbkrOrder) -> None:
        """Raises ApiError, InvalidOrder or Refusal, and then the order is as it was."""
        state = await self._unless_filled(stored)
        if not state.is_open:
            raise ApiError(Code.DUPLICATE_ORDER, f"Duplicate order id: that order is {state.status}")
        if self._is_strict:
            strictly.check_change(stored.order, state, wanted)
        revision = Revision(
            wanted=await self._completed(stored.order, wanted),
            before=stored.order,
            current=state.order,
            reported=self._reports.reported(stored),
            managed=self._trader.find_managed(stored.name),
            full_size=self._reports.full_size(stored),
        )
        asked = revision.changes()
        if stored.stage is not Stage.SENT:
            to_ticket(revision.to_store)  # it has to be valid when it is handed to the desk
        changed = self._store.save(replace(stored, order=revision.to_store))
        if asked and stored.stage is Stage.SENT:
            reply = await self._trader.modify(stored.name, **asked, force=wanted.force, may_size_exit=True)
            if not reply.ok:
                self._store.save(stored)
                await self._unless_filled(stored)
                raise ApiError.of(reply)
        else:
            self._reports.restate(session, await self._dispatch.look_up(changed))
        self._reports.forget_all_but(await self._dispatch.look_up(changed))

    async def _unless_filled(self, stored: ClientOrder) -> OrderState:
        state = await self._dispatch.look_up(stored)
        if state.status is ApiStatus.FILLED:
            raise ApiError(Code.ALREADY_FILLED, "Can't modify a filled order")
        return state

    async def _completed(self, before: IbkrOrder, wanted: IbkrOrder) -> IbkrOrder:
        """An order in dollars keeps its shares, unless it is given other dollars or other shares."""
        desk, dollars = self._trader.desk, wanted.cash_qty
        if not dollars:
            return await placed_now(desk, wanted)
        if dollars != before.cash_qty:
            return await placed_now(desk, wanted.changed(qty=Decimal(0)))
        in_shares = wanted.changed(qty=wanted.qty or before.qty, cash_qty=None)
        return (await placed_now(desk, in_shares)).changed(cash_qty=dollars)
