"""Asking the engine whether it would take an order, before anything else is changed for that order."""

from msgspec.structs import replace

from tws.desk.order_list import OrderList
from tws.desk.stops.managed import ManagedOrder
from tws.model.commands import Preview
from tws.model.reasons import Reason, Refusal
from tws.model.tickets import Ticket

_REFUSE_GROWTH = (Reason.BUYING_POWER, Reason.NO_LOCATE, Reason.MAX_LOSS, Reason.HALTED)


async def refusal_of(orders: OrderList, preview: Preview) -> Refusal | None:
    """None if the order would be accepted, or if the engine is too old to say."""
    reply = await orders.ask(preview)
    if reply.reason in (None, Reason.BAD_REQUEST):
        return None
    band = (reply.low, reply.high) if reply.low and reply.high else None
    return Refusal(reply.reason, reply.message or "", band)


async def check_fraction(
    orders: OrderList, fraction: Ticket, replaced: list[str], linked: list[ManagedOrder]
) -> None:
    """Raise the Refusal that it would meet, if other orders are to be cancelled or cut for it."""
    terms, desk = fraction.terms, orders.desk
    resting = [m.id for m in linked if m.terms.side is terms.side and m.may_be_trimmed]
    if not (replaced or resting):
        return
    if fraction.needs_desk:
        async with desk.subscriptions.briefly([terms.symbol]):
            desk.stops.check(orders.name, fraction)
    refusal = await refusal_of(orders, Preview(order=terms, without=replaced + resting, at_venue=True))
    if refusal and not (refusal.band and fraction.work_to):  # a worked order is sent again inside the band
        raise refusal


async def check_growth(orders: OrderList, managed: ManagedOrder, size: int, price: int | None) -> None:
    """Raise Refusal if the account could not have this order at a new size that the desk is to set."""
    order = orders.order(managed.id)
    if order is None or not managed.sends or size <= order.qty:
        return
    entry = next((m for m in orders.managed() if m.nonce == managed.parent), None)
    covered = orders.order(entry.id) if entry else None
    # An exit that is made larger than its entry is meant to open a position.
    is_within = order.terms.reduce_only and not (covered and size > covered.qty)
    terms = replace(order.terms, qty=size - order.filled, price=price or order.price, reduce_only=is_within)
    refusal = await refusal_of(orders, Preview(order=terms, without=[order.id]))
    if refusal and refusal.reason in _REFUSE_GROWTH:
        raise refusal
