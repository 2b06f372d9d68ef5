"""Tells clients what happens to their orders, as it happens and when they ask."""

from collections.abc import Mapping
from decimal import Decimal

from msgspec.structs import replace

from tws.desk.events import Alert, Reloaded
from tws.desk.trader import Trader
from tws.gateway import wording
from tws.gateway.asking import ask
from tws.gateway.codes import NO_ID, ApiError, Code, Out
from tws.gateway.executions import Filter, Report, running_totals
from tws.gateway.ledger import Entry, Ledger, Stage
from tws.gateway.session import Call, Handler, Session
from tws.gateway.standing import ApiStatus, Standing, status_of
from tws.gateway.tickets import as_it_stands, from_ticket
from tws.model.commands import GetFills
from tws.model.events import Assigned, Change, Correction, Event, Fill, OrderUpdate, PositionUpdate
from tws.model.prices import dollars
from tws.model.records import ASSIGNMENT, OrderRecord, Status
from tws.model.tickets import StopSpec

_UNSENT = {
    Stage.STAGED: (ApiStatus.PENDING_SUBMIT, ""),
    Stage.ATTACHED: (ApiStatus.PRE_SUBMITTED, "child"),
}


class Reports:
    def __init__(self, trader: Trader, ledger: Ledger, account: str, sessions: Mapping[int, Session]) -> None:
        self._trader = trader
        self._ledger = ledger
        self._account = account
        self._sessions = sessions
        # The engine announces a fill, then the position, then the order. Clients need all three at once.
        self._fill: Fill | None = None
        self._gain = Decimal(0)
        self._realized: dict[str, Decimal] = {}
        self._note_realized()
        self.handlers: dict[str, Handler] = {
            "reqOpenOrders": self._own_orders,
            "reqAllOpenOrders": self._all_orders,
            "reqAutoOpenOrders": self._bind,
            "reqCompletedOrders": self._completed_orders,
            "reqExecutions": self._executions,
        }

    def standing(self, entry: Entry, record: OrderRecord | None) -> Standing:
        if record is None:
            return Standing(entry, entry.order, *_UNSENT.get(entry.stage, (ApiStatus.CANCELLED, "")))
        order = as_it_stands(entry.order, record)
        if (
            not record.qty
            and (parent := self.parent_of(entry))
            and (above := self._trader.order(parent.name))
        ):
            order = replace(order, qty=Decimal(above.qty))
        if not record.filled:
            return Standing(entry, order, *status_of(record))
        average = record.avg_price or Decimal(0)
        prices = (
            dollars(fill.price) for fill in reversed(self._trader.blotter.fills) if _is_of(fill, record)
        )
        last = next(prices, average)
        return Standing(entry, order, *status_of(record), record.filled, average, last, record.commission)

    def parent_of(self, entry: Entry) -> Entry | None:
        if entry.client is None or not entry.order.parent_id:
            return None
        return self._ledger.by_id(entry.client, entry.order.parent_id)

    def owner(self, entry: Entry) -> Session | None:
        session = self._sessions.get(entry.client or 0)
        return session if session and (entry.client is not None or session.is_bound) else None

    def restate(self, session: Session, standing: Standing) -> None:
        standing.send_open(session, self._account)
        standing.send_status(session)

    def on_event(self, event: Event) -> None:
        match event:
            case Fill():
                self._fill = event
            case Correction():
                self._fill = event.corrected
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
        execution = self._ledger.execution(fill, self._gain) if fill and fill.key == record.key else None
        entry = self._entry_of(record, create=0 in self._sessions and self._sessions[0].is_bound)
        if entry is None or (session := self.owner(entry)) is None:
            return
        standing = self.standing(entry, record)
        id = standing.order_id(session)
        standing.send_open(session, self._account)
        report = None
        if fill and execution:
            report = Report(self._engine, fill, execution, standing, standing.filled, standing.avg_price)
            report.send_execution(session, NO_ID, self._account)
        # ib_async takes most errors to mean a new status, so the true one has to come after them.
        if update.change is Change.REJECTED:
            session.fail(id, wording.rejection(record))
        elif update.change is Change.ACCEPTED and record.status in (Status.HELD, Status.PENDING):
            session.tell(Code.HELD, wording.held(record), id)
        standing.send_status(session)
        if report:
            report.send_commission(session)
        if update.change is Change.CANCELLED:
            session.fail(id, wording.cancellation(record))

    def _report_assigned_shares(self, fill: Fill) -> None:
        self._fill, execution = None, self._ledger.execution(fill, self._gain)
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

    def _entry_of(self, record: OrderRecord, *, create: bool) -> Entry | None:
        """An order that no client placed gets its permanent id when one is first told of it."""
        entry = self._ledger.by_name(record.id, record.placed_at)
        if entry and entry.client is not None:
            return entry
        managed = self._trader.find_managed(record.id)
        if managed and record.key in (managed.id, *managed.keys):
            born, order = managed.placed_at, from_ticket(managed.terms, managed.spec, managed.oca)
        else:
            spec = StopSpec(price=record.stop) if record.stop else None
            born, order = record.placed_at, from_ticket(record.terms, spec, None)
        if entry := self._ledger.by_name(record.id, born):
            return replace(entry, order=order)
        entry = Entry(client=None, order_id=0, name=record.id, born=born, stage=Stage.SENT, order=order)
        return self._ledger.save(entry) if create else None

    def current(self, entry: Entry, record: OrderRecord | None) -> Standing:
        """As `standing`, for an entry read back from the ledger, whose terms others may have changed."""
        return self._standing_of(record) if record and entry.client is None else self.standing(entry, record)

    def _standing_of(self, record: OrderRecord) -> Standing:
        entry = self._entry_of(record, create=True)
        assert entry is not None
        return self.standing(entry, record)

    def open_orders(self) -> list[Standing]:
        sent = [self._standing_of(record) for record in self._trader.orders() if record.is_open]
        attached = [self.standing(entry, None) for entry in self._ledger.at_stage(Stage.ATTACHED)]
        return sorted(sent + attached, key=lambda standing: standing.entry.perm_id)

    def _own_orders(self, call: Call) -> None:
        session = call.session
        session.is_bound = session.client_id == 0
        for standing in self.open_orders():
            if self.owner(standing.entry) is session:
                if standing.entry.client is None:
                    session.send(Out.ORDER_BOUND, standing.entry.perm_id, 0, standing.order_id(session))
                self.restate(session, standing)
        session.send(Out.OPEN_ORDER_END, 1)

    def _all_orders(self, call: Call) -> None:
        for standing in self.open_orders():
            self.restate(call.session, standing)
        call.session.send(Out.OPEN_ORDER_END, 1)

    def _bind(self, call: Call) -> None:
        if call.session.client_id != 0:
            raise ApiError(Code.NOT_CLIENT_ZERO, "Only client 0 can bind orders that no client placed")
        call.session.is_bound = call.fields.flag()

    def _completed_orders(self, call: Call) -> None:
        api_only = call.fields.flag()
        for record in self._trader.orders():
            if not record.is_open:
                standing = self._standing_of(record)
                if standing.entry.client is not None or not api_only:
                    outcome = record.message or record.reason or standing.status
                    standing.send_completed(call.session, self._account, record.updated_at, outcome)
        call.session.send(Out.COMPLETED_ORDERS_END)

    async def _executions(self, call: Call) -> None:
        wanted, trader = Filter(call.fields, self._account), self._trader
        fills = await ask(trader.desk, GetFills(), Fill, trader.name)
        # Any that came in behind the answer already count in their orders' totals.
        latest = max((fill.seq for fill in fills), default=0)
        fills += [fill for fill in trader.blotter.fills if fill.seq > latest]
        records = (trader.blotter.by_key.get(key) for key in dict.fromkeys(fill.key for fill in fills))
        orders = {record.key: self._standing_of(record) for record in records if record}
        reports = [
            Report(self._engine, fill, self._ledger.execution(fill), orders.get(fill.key), filled, average)
            for fill, filled, average in running_totals(fills, orders)
        ]
        for report in filter(wanted.passes, reports):
            report.send_execution(call.session, call.id, self._account)
            report.send_commission(call.session)
        call.session.send(Out.EXECUTION_END, 1, call.id)


def _is_of(fill: Fill, record: OrderRecord) -> bool:
    return fill.key == record.key and fill.correction != "bust"
