"""Orders that a client has placed but not transmitted: which go out together, and when they end."""

from collections.abc import Collection

from msgspec.structs import replace

from tws.desk.blotter import Blotter
from tws.gateway.orders.store import ClientOrder
from tws.ibkr.translation import to_ticket
from tws.model.checks import end_of_life
from tws.model.reasons import Reason


def children_of(parent: ClientOrder, orders: Collection[ClientOrder]) -> list[ClientOrder]:
    return [
        each for each in orders if (each.client, each.order.parent_id) == (parent.client, parent.order_id)
    ]


def has_stop(parent: ClientOrder, orders: Collection[ClientOrder]) -> bool:
    return any(child.order.is_stop for child in children_of(parent, orders))


def goes_with(
    other: ClientOrder, head: ClientOrder, last: ClientOrder, waiting: Collection[ClientOrder]
) -> bool:
    """Whether `other` is sent with `head`, which is the order just transmitted (`last`) or its parent."""
    if other.order.parent_id or not head.order.oca_group or other.order.oca_group != head.order.oca_group:
        return False
    # A client that stages its entries first, and then their children, has yet to complete the later ones.
    return last is head or other.order_id < head.order_id or has_stop(other, waiting)


def reason_to_end(unsent: ClientOrder, blotter: Blotter, now: int) -> Reason | None:
    """It ends as it would have if the desk had been holding it."""
    since = unsent.order.account_seq  # an earlier release did not store it
    if since is not None and blotter.was_swept(unsent.order.symbol, since):
        return Reason.REQUESTED
    ticket = to_ticket(unsent.order)
    as_limit = replace(ticket.terms, price=1)
    ends = end_of_life(as_limit, as_limit.expires, max(unsent.born, ticket.not_before or 0))
    return ends[1] if ends and ends[0] <= now else None
