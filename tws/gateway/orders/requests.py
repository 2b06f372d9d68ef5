"""Requests that place, change and cancel orders."""

import asyncio
from weakref import WeakKeyDictionary

from msgspec.structs import replace

from tws.desk.trader import Trader
from tws.desk.trading.ibkr_orders import placed_now
from tws.gateway.account.requests import AccountRequests
from tws.gateway.directory import Directory
from tws.gateway.orders import strict as strictly
from tws.gateway.orders.dispatch import Dispatch
from tws.gateway.orders.intake import order_of
from tws.gateway.orders.messages import send_open
from tws.gateway.orders.modifying import Modifier
from tws.gateway.orders.placement import Placement, read_placement
from tws.gateway.orders.reports import Reports
from tws.gateway.orders.state import ApiStatus, OrderState
from tws.gateway.orders.store import ClientOrder, OrderStore, Stage
from tws.gateway.protocol.codes import NO_ID, ApiError, Code, Out
from tws.gateway.protocol.session import Call, Handler, Session
from tws.ibkr.order import IbkrOrder, InvalidOrder
from tws.ibkr.translation import to_ticket
from tws.model.commands import CancelAll
from tws.model.reasons import Reason, Refusal

_MOST_UNSENT = 1000  # orders that wait here to be transmitted


class OrderRequests:
    def __init__(
        self,
        trader: Trader,
        store: OrderStore,
        directory: Directory,
        reports: Reports,
        account: AccountRequests,
        *,
        strict: bool,
    ) -> None:
        self._trader = trader
        self._store = store
        self._directory = directory
        self._reports = reports
        self._account = account
        self._is_strict = strict
        self._dispatch = Dispatch(trader, store, reports)
        self._modifier = Modifier(trader, store, reports, self._dispatch, strict=strict)
        # Changes that have not been transmitted, by the id of their bracket's parent and then by their own.
        self._held: WeakKeyDictionary[Session, dict[int, dict[int, IbkrOrder]]] = WeakKeyDictionary()
        self._turn = asyncio.Lock()  # so that no two tasks act on one waiting order
        self.handlers: dict[str, Handler] = {
            "placeOrder": self._place,
            "cancelOrder": self._cancel,
            "reqGlobalCancel": self._cancel_all,
            "reqIds": lambda call: self.send_next_id(call.session),
        }

    def send_next_id(self, session: Session) -> None:
        session.send(Out.NEXT_VALID_ID, 1, self._store.next_order_id(session.client_id))

    async def catch_up(self) -> None:
        async with self._turn:
            await self._dispatch.catch_up()

    async def _place(self, call: Call) -> None:
        session, placement = call.session, None
        try:
            placement = read_placement(call.fields, session.version)
            order = await self._checked(placement)
            if placement.what_if:
                await self._preview(call, order)
                return
            async with self._turn:
                await self._enter(call, order, transmit=placement.transmit)
        except (ApiError, InvalidOrder, Refusal) as refused:
            error = _as_api_error(refused)
            if placement and placement.what_if:
                # ib_async takes 321 for a warning, and would wait for ever.
                is_warning = error.code is Code.INVALID
                session.fail(call.id, ApiError(Code.REJECTED, error.cause) if is_warning else error)
            else:
                await self._refuse(session, call.id, error)
                if placement:
                    await self._abandon_bracket(call, placement.parent_id)

    async def _abandon_bracket(self, call: Call, parent_id: int) -> None:
        client = call.session.client_id
        async with self._turn:
            parent = self._store.by_id(client, parent_id) if parent_id else None
            if parent and not self._store.by_id(client, call.id):
                await self._dispatch.abandon(parent, call.id)

    async def _checked(self, placement: Placement) -> IbkrOrder:
        self._account.check(placement.account)
        order = await order_of(placement, self._directory)
        if self._is_strict:
            strictly.check_order(placement.contract, order)
        return order

    async def _preview(self, call: Call, order: IbkrOrder) -> None:
        order = await placed_now(self._trader.desk, order)
        margins = await self._account.valuation.margins(to_ticket(order).terms)
        state = OrderState(self._draft(call, order), order, ApiStatus.PRE_SUBMITTED)
        send_open(call.session, state, self._account.id, margins)

    async def _enter(self, call: Call, order: IbkrOrder, *, transmit: bool) -> None:
        client = call.session.client_id
        if transmit:
            self._dispatch.drop_ended()
        stored = self._store.by_id(client, call.id)
        if stored and stored.stage is not Stage.STAGED:
            await self._change(call, stored, order, transmit=transmit)
            return
        if stored is None and call.id < (next_id := self._store.next_order_id(client)):
            raise ApiError(Code.DUPLICATE_ORDER, f"Duplicate order id: the next valid one is {next_id}")
        order = (await placed_now(self._trader.desk, order)).changed(account_seq=self._trader.blotter.seq)
        to_ticket(order)
        stored = replace(stored or self._draft(call, order), order=order)
        self._check_parent(stored)
        if not transmit and len(self._store.at_stage(Stage.STAGED)) >= _MOST_UNSENT:
            raise ApiError(Code.REJECTED, f"{_MOST_UNSENT:,} orders are already waiting to be transmitted")
        if transmit:
            await self._dispatch.transmit(stored, call.session.staged)
        else:
            self._store.save(stored)
            call.session.staged.add(call.id)

    def _draft(self, call: Call, order: IbkrOrder) -> ClientOrder:
        client, now = call.session.client_id, self._trader.desk.market.time
        name = f"api{client}-{call.id}"
        # A gateway with another state folder may have used it.
        while self._trader.order(name):
            name += "x"
        return ClientOrder(
            client=client, order_id=call.id, name=name, born=now, stage=Stage.STAGED, order=order
        )

    def _check_parent(self, child: ClientOrder) -> None:
        if not child.order.parent_id:
            return
        parent = self._reports.parent_of(child)
        if parent is None or parent.order_id == child.order_id:
            raise ApiError(Code.UNKNOWN_PARENT, f"Can't find order with id = {child.order.parent_id}")
        if parent.order.parent_id:
            raise ApiError(Code.INVALID, "a child order cannot have children of its own")
        if self._is_strict:
            strictly.check_child(parent.order, child.order)

    async def _change(self, call: Call, stored: ClientOrder, wanted: IbkrOrder, *, transmit: bool) -> None:
        """IBKR holds a change until an order of its bracket is transmitted, and so does `--strict`."""
        brackets, bracket = self._held.setdefault(call.session, {}), stored.order.parent_id or call.id
        if self._is_strict and not transmit:
            brackets.setdefault(bracket, {})[call.id] = wanted
            return
        for id, order in sorted((brackets.pop(bracket, {}) | {call.id: wanted}).items()):
            member = self._store.by_id(call.session.client_id, id)
            assert member is not None
            try:
                await self._modifier.modify(call.session, member, order)
            except (ApiError, InvalidOrder, Refusal) as refused:
                await self._refuse(call.session, id, _as_api_error(refused))

    async def _refuse(self, session: Session, id: int, error: ApiError) -> None:
        """ib_async guesses an order's status from an error, so the true one follows it at once."""
        stored = self._store.by_id(session.client_id, id)
        state = await self._dispatch.look_up(stored) if stored else None
        is_misleading = state and state.is_open and session.guesses_status
        told = error.as_warning() if is_misleading else error
        if told.code is not error.code:
            session.fail(NO_ID, error)  # IBKR's own code, where it cannot be taken for this order's end
        session.fail(id, told)
        if state:
            self._reports.restate(session, state)
        else:
            session.send(Out.ORDER_STATUS, id, ApiStatus.CANCELLED, *(0,) * 6, session.client_id, None, 0)

    async def _cancel(self, call: Call) -> None:
        subject = f"OrderId {call.id} that needs to be cancelled"
        async with self._turn:
            stored = self._store.by_id(call.session.client_id, call.id)
            if stored is None:
                raise ApiError(Code.CANCEL_UNKNOWN, f"{subject} is not found.")
            state, why = await self._dispatch.look_up(stored), ""
            if state.is_open and stored.stage is not Stage.SENT:
                self._dispatch.drop(stored, ApiError(Code.CANCELLED, Reason.REQUESTED))
                return
            if state.is_open:
                reply = await self._trader.cancel(stored.name)
                if reply.ok:
                    await self._cancel_rest_of_group(state)
                    return
                state, why = await self._dispatch.look_up(stored), f" {reply.message}"
        error = ApiError(Code.CANCEL_REFUSED, f"{subject} cannot be cancelled, state: {state.status}.{why}")
        await self._refuse(call.session, call.id, error)

    async def _cancel_rest_of_group(self, cancelled: OrderState) -> None:
        if not (self._is_strict and cancelled.group):
            return
        for other in self._reports.open_orders():
            if other.group == cancelled.group and other.stored.stage is Stage.SENT:
                await self._trader.cancel(other.stored.name)

    async def _cancel_all(self, call: Call) -> None:
        async with self._turn:
            for stage in (Stage.ATTACHED, Stage.STAGED):
                # Children first, because dropping a parent drops them too.
                for stored in reversed(self._store.at_stage(stage)):
                    self._dispatch.drop(stored, ApiError(Code.CANCELLED, Reason.REQUESTED))
            reply = await self._trader.ask(CancelAll())
        if not reply.ok:
            raise ApiError.of(reply, Code.FAILED)


def _as_api_error(error: ApiError | InvalidOrder | Refusal) -> ApiError:
    if isinstance(error, InvalidOrder):
        return ApiError.of_invalid(error)
    return ApiError.of(error) if isinstance(error, Refusal) else error
