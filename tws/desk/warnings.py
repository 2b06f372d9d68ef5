"""Notices about stops that were accepted, but may not do what the trader expects."""

from tws.desk.events import Notice
from tws.desk.order_list import OrderList
from tws.desk.stops.conditions import Hours, hours_of
from tws.desk.stops.managed import ManagedOrder
from tws.model.prices import format_price
from tws.model.terms import Route
from tws.model.times import describe_time


def warn_if_asleep(orders: OrderList, stop: ManagedOrder) -> None:
    conditions = orders.conditions(stop.id)
    if conditions is None or conditions.wakes_at is None:
        return
    text = f"{stop.id} will sleep until {describe_time(conditions.wakes_at)}"
    if stop.ends and stop.ends[0] <= conditions.wakes_at:
        text = f"{stop.id} cannot fire, because it will still be asleep when it expires"
    if hours_of(stop, orders.desk.market.listings[stop.terms.symbol]) is Hours.REGULAR:
        text += ": by default a stop fires only in regular hours. To wake it, place it with outside-rth"
        text += ", or first `set overnight on`" if stop.terms.route is Route.SMART else ""
    _tell(orders, text)


def warn_if_loss_is_beyond_entry(orders: OrderList, changed: ManagedOrder) -> None:
    """It is not refused, because a whole bracket can be moved only one order at a time."""
    bracket = [m for m in orders.managed() if (changed.parent or changed.nonce) in (m.nonce, m.parent)]
    entry, *exits = map(orders.record, bracket)
    level = entry.price or entry.stop
    if bracket[0].parent or not (entry.is_open and level) or entry.filled:
        return
    for loss in exits:
        if loss.is_open and loss.stop and entry.side.sign * loss.stop >= entry.side.sign * level:
            text = (
                f"{loss.id}, at {format_price(loss.stop)}, is now on the wrong side of its entry at "
                f"{format_price(level)}, so it may fire as soon as {entry.id} fills"
            )
            _tell(orders, text)


def _tell(orders: OrderList, text: str) -> None:
    orders.desk.publish(Notice(time=orders.desk.market.time, account=orders.name, text=text))
