"""What the acceptor remembers of orders. The store saves these fields, so renaming one takes a migration."""

from msgspec import Struct

from tws.model.commands import Cancel, Modify, Place
from tws.model.events import Change, OrderUpdate
from tws.model.reasons import Reason
from tws.model.records import OrderRecord

Values = dict[int, str]  # a message's fields, by tag
OrderCommand = Place | Modify | Cancel

SWEEP = "sweep"


class Instruction(Struct, omit_defaults=True):
    """A client's D, F, G or H, kept from when its sequence number is used until it is answered.

    The acceptor gives itself one more, a `SWEEP`, when a client that asked to cancel on disconnect leaves.
    """

    type: str
    values: Values
    may_be_copy: bool = False
    command: OrderCommand | None = None  # set once it has been sent to the engine
    row: int = 0

    def is_answered_by(self, update: OrderUpdate) -> bool:
        """The account may be acting on the same order through another interface."""
        order = update.order
        match self.command:
            case Place(order=terms):
                return update.change in (Change.ACCEPTED, Change.REJECTED) and order.terms == terms
            case Modify(price=price, qty=qty, expires=expires):
                pairs = (price, order.price), (qty, order.qty), (expires, order.expires)
                is_as_asked = all(asked in (None, now) for asked, now in pairs)
                is_ended = qty is not None and qty <= order.filled == order.qty
                return update.change is Change.MODIFIED and (is_as_asked or is_ended)
            case _:
                return update.change is Change.CANCELLED and order.reason is Reason.REQUESTED


class Chain(Struct, omit_defaults=True):
    """An order, through all the ClOrdIDs that it has had."""

    values: Values  # as last accepted, with the current ClOrdID
    order: OrderRecord  # as the engine last reported it
    corrections: dict[str, str] = {}  # for a fill's ExecID, that of its latest correction
    row: int = 0


def order_key(command: OrderCommand) -> str | None:
    return command.order.id if isinstance(command, Place) else command.id
