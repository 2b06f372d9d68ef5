"""An order's state in the protocol's terms, and the messages that report it."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from tws.gateway.account.figures import Margins
from tws.gateway.orders.store import ClientOrder
from tws.gateway.protocol.codes import Out
from tws.gateway.protocol.contracts import USD, contract_fields
from tws.gateway.protocol.session import Session
from tws.gateway.protocol.wire import UNSET, Field, blank
from tws.ibkr.order import IbkrOrder
from tws.ibkr.times import write_time
from tws.model.records import OrderRecord, Status


class ApiStatus(StrEnum):
    PENDING_SUBMIT = "PendingSubmit"
    PRE_SUBMITTED = "PreSubmitted"
    SUBMITTED = "Submitted"
    FILLED = "Filled"
    CANCELLED = "Cancelled"
    INACTIVE = "Inactive"


_ENDED = (ApiStatus.FILLED, ApiStatus.CANCELLED, ApiStatus.INACTIVE)
_STATUSES = {
    Status.WORKING: ApiStatus.SUBMITTED,
    Status.FILLED: ApiStatus.FILLED,
    Status.CANCELLED: ApiStatus.CANCELLED,
    Status.REJECTED: ApiStatus.INACTIVE,
}


def status_of(record: OrderRecord, order: IbkrOrder) -> tuple[ApiStatus, str]:
    """The status, and why it is held."""
    if record.status is Status.ARMED:
        return ApiStatus.PRE_SUBMITTED, "trigger"
    is_unsent_child = order.parent_id and not record.terms.wire_id
    waits_for_parent = record.status is Status.HELD and (is_unsent_child or not record.qty)
    return _STATUSES.get(record.status, ApiStatus.PRE_SUBMITTED), "child" if waits_for_parent else ""


@dataclass(frozen=True, slots=True)
class OrderState:
    stored: ClientOrder
    order: IbkrOrder
    status: ApiStatus
    why_held: str = ""
    filled: int = 0
    avg_price: Decimal = Decimal(0)
    last_price: Decimal = Decimal(0)
    commission: Decimal | None = None

    @property
    def is_open(self) -> bool:
        return self.status not in _ENDED

    def order_id(self, session: Session) -> int:
        return (
            -self.stored.perm_id if self.stored.client is None and session.is_bound else self.stored.order_id
        )

    def send_status(self, session: Session) -> None:
        session.send(
            *(Out.ORDER_STATUS, self.order_id(session), self.status),
            *(self.filled, self.order.qty - self.filled, self.avg_price, self.stored.perm_id),
            *(self.order.parent_id, self.last_price, self.stored.client or 0, self.why_held, 0),
        )

    def send_open(self, session: Session, account: str, what_if: Margins | None = None) -> None:
        order = self.order
        margins: tuple[Field, ...] = (UNSET,) * 9
        if what_if:
            change = (after - before for before, after in zip(what_if.before, what_if.after, strict=True))
            margins = (*what_if.before, *change, *what_if.after)
        commission = what_if.commission if what_if else self.commission
        session.send(
            *(Out.OPEN_ORDER, self.order_id(session), *self._head(account)),
            *(self.stored.client or 0, self.stored.perm_id, order.outside_rth, order.hidden, 0, None),
            *blank(6 if session.version < 177 else 5),  # an advisor's allocation, and the model
            *(order.good_till, *blank(3), 0, None, -1, 0, *blank(5)),  # short sales and auctions
            *(order.display_size or None, False, False, False, order.min_qty or None, order.oca_type),
            *(False, False, None, order.parent_id, order.trigger_method),
            *(*blank(4), False, None),  # volatility
            *(order.trail_stop, order.trail_percent, *blank(3), 0, 0, 0),  # no legs
            *(*blank(4), False, None, "IB", False, False, None),  # no scale, hedge or algorithm
            *(False, what_if is not None, self.status, *margins),
            *(commission, None, None, USD if commission is not None else None, None),
            *(False, False, 0, None, None, order.trail_stop, order.limit_offset),  # no conditions
            *(*blank(3), 0, *blank(4), False, False, False, False),  # no adjustment or soft dollars
            *(None, None, False, *blank(5)),
        )

    def send_completed(self, session: Session, account: str, time: int, outcome: str) -> None:
        order = self.order
        session.send(
            *(Out.COMPLETED_ORDER, *self._head(account), self.stored.perm_id),
            *(order.outside_rth, order.hidden, 0, None),
            *blank(5 if session.version < 177 else 4),  # an advisor's allocation, and the model
            *(order.good_till, *blank(3), 0, None, -1, *blank(5)),  # short sales and auctions
            *(order.display_size or None, False, False, order.min_qty or None, order.oca_type),
            *(order.trigger_method, *blank(4), False, None),  # volatility
            *(order.trail_stop, order.trail_percent, None, 0, 0, 0),  # no legs
            *(*blank(5), "IB", False, False, None),  # no scale, hedge or algorithm
            *(False, self.status, False, False, 0, order.trail_stop, order.limit_offset),
            *(None, False, False, None, self.filled, 0, False, None, False, False, 0),
            *(write_time(time), outcome, *blank(5)),
        )

    def _head(self, account: str) -> tuple[Field, ...]:
        order = self.order
        return (
            *contract_fields(order.symbol, order.exchange),
            *(order.action, order.qty, order.type, order.limit, order.aux, order.tif, order.oca_group),
            *(account, None, 0, order.ref),
        )
