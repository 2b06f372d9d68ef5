"""Tells clients what happens to their orders, as it happens and when they ask."""

from collections.abc import Mapping
from dataclasses import replace as copy_with
from decimal import Decimal
from functools import partial

from msgspec.structs import replace

from tws.desk.events import Alert, Reloaded
from tws.desk.trader import Trader
from tws.gateway.asking import ask
from tws.gateway.orders import wording
from tws.gateway.orders.changes import Reported
from tws.gateway.orders.executions import Filter, Report, running_totals
from tws.gateway.orders.messages import send_completed, send_open, send_status
from tws.gateway.orders.state import ApiStatus, OrderState, status_of, why_a_child_waits
from tws.gateway.orders.store import ClientOrder, OrderStore, Stage
from tws.gateway.protocol.codes import NO_ID, ApiError, Code, Out
from tws.gateway.protocol.session import Call, Handler, Session
from tws.ibkr.translation import brought_up_to_date, from_ticket
from tws.model.commands import GetFills
from tws.model.events import Assigned, Change, Correction, Event, Fill, OrderUpdate, PositionUpdate
from tws.model.prices import dollars
from tws.model.records import ASSIGNMENT, OrderRecord, Status
from tws.model.tickets import StopSpec

_UNSENT = {Stage.STAGED: ApiStatus.PENDING_SUBMIT, Stage.ATTACHED: ApiStatus.PRE_SUBMITTED}


class Reports:
    def __init__(
        self, trader: Trader, store: OrderStore, account: str, sessions: Mapping[int, Session]
    ) -> None:
        self._trader = trader
        self._store = store
        self._account = account
        self._sessions = sessions
        # The engine announces a fill, then the position, then the order. Clients need all three at once.
        self._fill: Fill | None = None
        self._recharged: tuple[Fill, ...] = ()
        self._gain = Decimal(0)
        self._realized: dict[str, Decimal] = {}
        self._note_realized()
        self._reported_sizes: dict[int, Decimal] = {}  # the latest of each open order, by its permanent id
        self.handlers: dict[str, Handler] = {
            "reqOpenOrders": self._own_orders,
            "reqAllOpenOrders": self._all_orders,
            "reqAutoOpenOrders": self._bind,
            "reqCompletedOrders": self._completed_orders,
            "reqExecutions": self._executions,
        }

    def state_with(self, stored: ClientOrder, record: OrderRecord | None) -> OrderState:
        parent = self.parent_of(stored)
        state = partial(OrderState, stored, parent_perm_id=parent.perm_id if parent else 0)
        if record is None:
            why_held = why_a_child_waits(stored.order) if stored.stage is Stage.ATTACHED else ""
            return state(stored.order, _UNSENT.get(stored.stage, ApiStatus.CANCELLED), why_held)
        order = brought_up_to_date(stored.order, record)
        if not record.qty and (size := self.full_size(stored)):
            order = order.changed(qty=Decimal(size))
        if not record.filled:
            return state(order, *status_of(record, order))
        average = record.avg_price or Decimal(0)
        prices = (
            dollars(fill.price) for fill in reversed(self._trader.blotter.fills) if _is_of(fill, record)
        )
        last = next(prices, average)
        return state(order, *status_of(record, order), record.filled, average, last, record.commission)

    def full_size(self, child: ClientOrder) -> int | None:
        """The size that an exit has once its parent has filled, or None if the order is no exit."""
        managed, parent = self._trader.find_managed(child.name), self.parent_of(child)
        if not (managed and managed.parent and parent):
            return None
        entry = self._trader.order(parent.name)
        return managed.size or managed.ticket.share or (entry.qty if entry else int(parent.order.qty))

    def parent_of(self, stored: ClientOrder) -> ClientOrder | None:
        if stored.client is None or not stored.order.parent_id:
            return None
        return self._store.by_id(stored.client, stored.order.parent_id)

    def owner(self, stored: ClientOrder) -> Session | None:
        session = self._sessions.get(stored.client or 0)
        return session if session and (stored.client is not None or session.is_bound) else None

    def restate(self, session: Session, state: OrderState) -> None:
        self._send_open(session, state)
        send_status(session, state)

    def reported(self, stored: ClientOrder) -> Reported:
        return Reported(self._reported_sizes.get(stored.perm_id), *self._store.reported(stored.perm_id))

    def forget_all_but(self, latest: OrderState) -> None:
        """The client has placed the order again, so what it was told before that no longer matters."""
        self._forget_reported(latest.stored)
        self._note_reported(latest)

    def _note_reported(self, state: OrderState) -> None:
        if state.is_open:
            self._reported_sizes[state.stored.perm_id] = state.order.qty
            self._store.note_reported(state.stored.perm_id, state.order)

    def _forget_reported(self, stored: ClientOrder) -> None:
        self._reported_sizes.pop(stored.perm_id, None)
        self._store.forget_reported(stored.perm_id)

    def _send_open(self, session: Session, state: OrderState) -> None:
        send_open(session, state, self._account)
        if session is self.owner(state.stored):
            self._note_reported(state)

    def on_event(self, event: Event) -> None:
        match event:
            case Fill():
                self._fill, self._recharged = event, ()
            case Correction():
                self._fill, self._recharged = event.corrected, event.recharged
                self._announce(wording.correction(event))
            case PositionUpdate(position=position):
                self._gain = position.realized - self._realized.get(position.symbol, 0)
                self._realized[position.symbol] = position.realized
                if self._fill and self._fill.venue == ASSIGNMENT:
                    self._report_assigned_shares(self._fill)
            case OrderUpdate():
                self._on_order(event)
            case Assigned():
                self._announce(wording.assignment(event))
            case Alert():
                self._announce(event.text)
            case Reloaded():
                self._note_realized()

    def _on_order(self, update: OrderUpdate) -> None:
        record, fill = update.order, self._fill
        self._fill = None
        execution = self._store.execution(fill, self._gain) if fill and fill.id == record.id else None
        stored = self._stored_order(record, create=0 in self._sessions and self._sessions[0].is_bound)
        if stored and not record.is_open:
            self._forget_reported(stored)
        if stored is None or (session := self.owner(stored)) is None:
            return
        state = self.state_with(stored, record)
        id = state.order_id(session)
        is_cancelled = update.change is Change.CANCELLED
        # A client that has bound the orders from elsewhere may not have heard of this one yet.
        if stored.client is None or not (execution or is_cancelled):
            self._send_open(session, state)
        if fill and execution:
            report = Report(self._engine, fill, execution, state, state.filled, state.avg_price)
            self._report_fill(session, report, state)
            return
        # ib_async takes most errors to mean a new status, so the true one has to come after them.
        if update.change is Change.REJECTED:
            session.fail(id, wording.rejection(record))
        elif update.change is Change.ACCEPTED and record.status in (Status.HELD, Status.PENDING):
            session.tell(Code.HELD, wording.held(record), id)
        send_status(session, state)
        if is_cancelled:
            session.fail(id, wording.cancellation(record))

    def _report_fill(self, session: Session, report: Report, state: OrderState) -> None:
        """IBKR restates the order twice, and only the second time with its commission."""
        report.send_execution(session, NO_ID, self._account)
        self.restate(session, copy_with(state, commission=None))
        self.restate(session, state)
        report.send_commission(session)
        for fill in self._recharged:
            copy_with(report, fill=fill, execution=self._store.execution(fill)).send_commission(session)

    def _report_assigned_shares(self, fill: Fill) -> None:
        self._fill, execution = None, self._store.execution(fill, self._gain)
        report = Report(self._engine, fill, execution, None, fill.qty, dollars(fill.price))
        for session in self._sessions.values():
            report.send_execution(session, NO_ID, self._account)
            report.send_commission(session)

    def _announce(self, text: str) -> None:
        for session in self._sessions.values():
            session.tell(Code.NOTICE, text)

    def _note_realized(self) -> None:
        self._realized = {symbol: held.realized for symbol, held in self._trader.blotter.positions.items()}

    @property
    def _engine(self) -> str:
        return self._trader.desk.store.engine

    def _stored_order(self, record: OrderRecord, *, create: bool) -> ClientOrder | None:
        """An order that no client placed gets its permanent id when one is first told of it."""
        stored = self._store.by_name(record.id, record.placed_at)
        if stored and stored.client is not None:
            return stored
        managed = self._trader.find_managed(record.id)
        if managed and record.key in (managed.id, *managed.keys):
            born, order = managed.placed_at, from_ticket(managed.terms, managed.spec, managed.oca)
        else:
            spec = StopSpec(price=record.stop) if record.stop else None
            born, order = record.placed_at, from_ticket(record.terms, spec, None)
        if stored := self._store.by_name(record.id, born):
            return replace(stored, order=order)
        stored = ClientOrder(
            client=None, order_id=0, name=record.id, born=born, stage=Stage.SENT, order=order
        )
        return self._store.save(stored) if create else None

    def current(self, stored: ClientOrder, record: OrderRecord | None) -> OrderState:
        """As `state_with`, for an order read back from the store, whose terms others may have changed."""
        return self._state_of(record) if record and stored.client is None else self.state_with(stored, record)

    def _state_of(self, record: OrderRecord) -> OrderState:
        stored = self._stored_order(record, create=True)
        assert stored is not None
        return self.state_with(stored, record)

    def open_orders(self) -> list[OrderState]:
        sent = [self._state_of(record) for record in self._trader.orders() if record.is_open]
        attached = [self.state_with(stored, None) for stored in self._store.at_stage(Stage.ATTACHED)]
        return sorted(sent + attached, key=lambda state: state.stored.perm_id)

    def _own_orders(self, call: Call) -> None:
        session = call.session
        session.is_bound = session.client_id == 0
        for state in self.open_orders():
            if self.owner(state.stored) is session:
                if state.stored.client is None:
                    session.send(Out.ORDER_BOUND, state.stored.perm_id, 0, state.order_id(session))
                self.restate(session, state)
        session.send(Out.OPEN_ORDER_END, 1)

    def _all_orders(self, call: Call) -> None:
        for state in self.open_orders():
            self.restate(call.session, state)
        call.session.send(Out.OPEN_ORDER_END, 1)

    def _bind(self, call: Call) -> None:
        if call.session.client_id != 0:
            raise ApiError(Code.NOT_CLIENT_ZERO, "Only client 0 can bind orders that no client placed")
        call.session.is_bound = call.fields.flag()

    def _completed_orders(self, call: Call) -> None:
        api_only = call.fields.flag()
        for record in self._trader.orders():
            if not record.is_open:
                state = self._state_of(record)
                if state.stored.client is not None or not api_only:
                    outcome = record.message or record.reason or state.status
                    send_completed(call.session, state, self._account, record.updated_at, outcome)
        call.session.send(Out.COMPLETED_ORDERS_END)

    async def _executions(self, call: Call) -> None:
        wanted, trader = Filter(call.fields, self._account), self._trader
        fills = await ask(trader.desk, GetFills(), Fill, trader.name)
        # Any that came in behind the answer already count in their orders' totals.
        latest = max((fill.seq for fill in fills), default=0)
        fills += [fill for fill in trader.blotter.fills if fill.seq > latest]
        records = map(trader.order, dict.fromkeys(fill.id for fill in fills))
        orders = {record.id: self._state_of(record) for record in records if record}
        reports = [
            Report(self._engine, fill, self._store.execution(fill), orders.get(fill.id), filled, average)
            for fill, filled, average in running_totals(fills, orders)
        ]
        for report in filter(wanted.passes, reports):
            report.send_execution(call.session, call.id, self._account)
            report.send_commission(call.session)
        call.session.send(Out.EXECUTION_END, 1, call.id)


def _is_of(fill: Fill, record: OrderRecord) -> bool:
    return fill.id == record.id and fill.correction != "bust"
