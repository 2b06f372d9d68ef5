"""An order's state in the protocol's terms."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from tws.gateway.orders.store import ClientOrder
from tws.gateway.protocol.session import Session
from tws.ibkr.order import IbkrOrder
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


def why_a_child_waits(order: IbkrOrder) -> str:
    return "child,trigger" if order.is_stop else "child"


def status_of(record: OrderRecord, order: IbkrOrder) -> tuple[ApiStatus, str]:
    """The status, and why it is held."""
    if record.status is Status.ARMED:
        return ApiStatus.PRE_SUBMITTED, "trigger"
    if record.status is Status.HELD and not record.terms.wire_id and (order.parent_id or not record.qty):
        return ApiStatus.PRE_SUBMITTED, why_a_child_waits(order)
    return _STATUSES.get(record.status, ApiStatus.PRE_SUBMITTED), ""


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
    parent_perm_id: int = 0

    @property
    def is_open(self) -> bool:
        return self.status not in _ENDED

    @property
    def group(self) -> str:
        """A bracket's children share a group that is named for their parent, unless they have their own."""
        return self.order.oca_group or str(self.parent_perm_id or "")

    def order_id(self, session: Session) -> int:
        return (
            -self.stored.perm_id if self.stored.client is None and session.is_bound else self.stored.order_id
        )
