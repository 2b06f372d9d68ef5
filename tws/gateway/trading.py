"""Requests that place, change and cancel orders."""

import asyncio

from msgspec.structs import replace

from tws.desk.trader import Trader
from tws.gateway.account import Account
from tws.gateway.codes import ApiError, Code, Out
from tws.gateway.contracts import Directory
from tws.gateway.dispatch import Dispatch
from tws.gateway.ledger import Entry, Ledger, Stage
from tws.gateway.orders import ApiOrder, Placement, check_supported, read_placement
from tws.gateway.reports import Reports
from tws.gateway.session import Call, Handler, Session
from tws.gateway.standing import ApiStatus, Standing
from tws.gateway.tickets import changes, to_ticket
from tws.model.commands import CancelAll
from tws.model.reasons import Reason, Refusal

_MOST_UNSENT = 1000  # orders that wait here to be transmitted, or for a parent


class Trading:
    def __init__(
        self, trader: Trader, ledger: Ledger, directory: Directory, reports: Reports, account: Account
    ) -> None:
        self._trader = trader
        self._ledger = ledger
        self._directory = directory
        self._reports = reports
        self._account = account
        self._dispatch = Dispatch(trader, ledger, reports)
        self._turn = asyncio.Lock()  # so that no two tasks act on one waiting order
        self.handlers: dict[str, Handler] = {
            "placeOrder": self._place,
            "cancelOrder": self._cancel,
            "reqGlobalCancel": self._cancel_all,
            "reqIds": lambda call: self.send_next_id(call.session),
        }

    def send_next_id(self, session: Session) -> None:
        session.send(Out.NEXT_VALID_ID, 1, self._ledger.next_order_id(session.client_id))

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
        except (ApiError, Refusal) as refused:
            error = refused if isinstance(refused, ApiError) else ApiError.of(refused)
            if placement and placement.what_if:
                # ib_async takes 321 for a warning, and would wait for ever.
                is_warning = error.code is Code.INVALID
                session.fail(call.id, ApiError(Code.REJECTED, error.cause) if is_warning else error)
            else:
                await self._refuse(call, error)
                if placement:
                    await self._abandon_bracket(call, placement.order.parent_id)

    async def _abandon_bracket(self, call: Call, parent_id: int) -> None:
        """A parent must not be transmitted later without the exit that was just refused."""
        client = call.session.client_id
        async with self._turn:
            parent = self._ledger.by_id(client, parent_id) if parent_id else None
            if parent and parent.stage is Stage.STAGED and not self._ledger.by_id(client, call.id):
                self._dispatch.drop(parent, ApiError(Code.CANCELLED, f"its child {call.id} was refused"))

    async def _checked(self, placement: Placement) -> ApiOrder:
        self._account.check(placement.account)
        check_supported(placement)
        listing = await self._directory.find(placement.contract)
        return replace(placement.order, symbol=listing.symbol)

    async def _preview(self, call: Call, order: ApiOrder) -> None:
        margins = await self._account.valuation.margins(to_ticket(order).terms)
        entry = self._draft(call, order)
        Standing(entry, order, ApiStatus.PRE_SUBMITTED).send_open(call.session, self._account.id, margins)

    async def _enter(self, call: Call, order: ApiOrder, *, transmit: bool) -> None:
        client = call.session.client_id
        entry = self._ledger.by_id(client, call.id)
        if entry and entry.stage is not Stage.STAGED:
            await self._modify(call.session, entry, order)
            return
        if entry is None and call.id < (next_id := self._ledger.next_order_id(client)):
            raise ApiError(Code.DUPLICATE_ORDER, f"Duplicate order id: the next valid one is {next_id}")
        to_ticket(order)
        entry = replace(entry or self._draft(call, order), order=order)
        self._check_parent(entry)
        if not transmit and len(self._ledger.at_stage(Stage.STAGED)) >= _MOST_UNSENT:
            raise ApiError(Code.REJECTED, f"{_MOST_UNSENT:,} orders are already waiting to be transmitted")
        if transmit:
            await self._dispatch.transmit(entry)
        else:
            self._ledger.save(entry)

    def _draft(self, call: Call, order: ApiOrder) -> Entry:
        client, now = call.session.client_id, self._trader.desk.market.time
        name = f"api{client}-{call.id}"
        # A gateway with another state folder may have used it.
        while self._trader.order(name):
            name += "x"
        return Entry(client=client, order_id=call.id, name=name, born=now, stage=Stage.STAGED, order=order)

    def _check_parent(self, child: Entry) -> None:
        if not child.order.parent_id:
            return
        parent = self._reports.parent_of(child)
        if parent is None or parent.order_id == child.order_id:
            raise ApiError(Code.UNKNOWN_PARENT, f"Can't find order with id = {child.order.parent_id}")
        if parent.order.parent_id:
            raise ApiError(Code.INVALID, "a child order cannot have children of its own")

    async def _modify(self, session: Session, entry: Entry, wanted: ApiOrder) -> None:
        standing = await self._dispatch.look_up(entry)
        if standing.status is ApiStatus.FILLED:
            raise ApiError(Code.ALREADY_FILLED, "Can't modify a filled order")
        if not standing.is_open:
            raise ApiError(Code.DUPLICATE_ORDER, f"Duplicate order id: that order is {standing.status}")
        before, parent = standing.entry.order, self._reports.parent_of(entry)
        asked = changes(before, standing.order, wanted)
        if parent and entry.stage is Stage.SENT and wanted.qty == parent.order.qty:
            asked.pop("qty", None)  # a child's size follows its parent's fills
        # A client is not told these again after it reconnects, so it cannot be expected to repeat them.
        kept = ("post_only", "include_overnight", "parent_id", "oca_group", "oca_type")
        changed = replace(entry, order=replace(wanted, **{name: getattr(before, name) for name in kept}))
        self._ledger.save(changed)
        if asked and entry.stage is Stage.SENT:
            reply = await self._trader.modify(entry.name, **asked, force=wanted.force)
            if reply.ok:
                return
            self._ledger.save(entry)
            if (await self._dispatch.look_up(entry)).status is ApiStatus.FILLED:
                raise ApiError(Code.ALREADY_FILLED, "Can't modify a filled order")
            raise ApiError.of(reply)
        self._reports.restate(session, await self._dispatch.look_up(changed))

    async def _refuse(self, call: Call, error: ApiError) -> None:
        """ib_async guesses an order's status from an error, so the true one follows it at once."""
        session = call.session
        entry = self._ledger.by_id(session.client_id, call.id)
        standing = await self._dispatch.look_up(entry) if entry else None
        session.fail(call.id, error)
        if standing:
            self._reports.restate(session, standing)
        else:
            session.send(
                Out.ORDER_STATUS, call.id, ApiStatus.CANCELLED, *(0,) * 6, session.client_id, None, 0
            )

    async def _cancel(self, call: Call) -> None:
        subject = f"OrderId {call.id} that needs to be cancelled"
        async with self._turn:
            entry = self._ledger.by_id(call.session.client_id, call.id)
            if entry is None:
                raise ApiError(Code.CANCEL_UNKNOWN, f"{subject} is not found.")
            standing, why = await self._dispatch.look_up(entry), ""
            if standing.is_open and entry.stage is not Stage.SENT:
                self._dispatch.drop(entry, ApiError(Code.CANCELLED, Reason.REQUESTED))
                return
            if standing.is_open:
                reply = await self._trader.cancel(entry.name)
                if reply.ok:
                    return
                standing, why = await self._dispatch.look_up(entry), f" {reply.message}"
        error = ApiError(
            Code.CANCEL_REFUSED, f"{subject} cannot be cancelled, state: {standing.status}.{why}"
        )
        await self._refuse(call, error)

    async def _cancel_all(self, call: Call) -> None:
        async with self._turn:
            for stage in (Stage.ATTACHED, Stage.STAGED):
                # Children first, because dropping a parent drops them too.
                for entry in reversed(self._ledger.at_stage(stage)):
                    self._dispatch.drop(entry, ApiError(Code.CANCELLED, Reason.REQUESTED))
            reply = await self._trader.ask(CancelAll())
        if not reply.ok:
            raise ApiError.of(reply, Code.FAILED)
