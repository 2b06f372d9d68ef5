"""What an order's terms mean on the exchange: how it is routed, shown and grouped, and when it trades."""

from tws.model.calendar import Phase
from tws.model.instructions import unroutable_as
from tws.model.terms import MinQtyMethod, Route, Routing
from tws.model.venue_rules import EXCHANGE_RULES, exchange_hours
from tws.venues.order import Order

Group = tuple[str, str]  # an account, and the name of one of its anti-internalization groups


def routing_of(order: Order) -> Routing | None:
    terms = order.terms
    if terms.routing or terms.route is Route.IEX:
        return terms.routing
    return None if terms.hidden or unroutable_as(terms) else Routing.TAKE_RESWEEP


def group_of(order: Order) -> Group | None:
    """Two orders in one anti-internalization group never trade."""
    agid = order.terms.agid or (order.account if order.terms.route is Route.SMART else None)
    return (order.account, agid) if agid else None


def are_alternatives(one: Order, other: Order) -> bool:
    """Only one order of an `oca` group is meant to trade, so two of them never trade with each other."""
    return one.terms.group is not None and (one.account, one.terms.group) == (
        other.account,
        other.terms.group,
    )


def hours_of(order: Order) -> frozenset[Phase]:
    return exchange_hours(order.terms, order.expires)


def queues(order: Order, phase: Phase) -> bool:
    """Whether it waits for the opening."""
    return phase in EXCHANGE_RULES.queues and phase not in hours_of(order) and not order.terms.is_immediate


def is_displayable(order: Order) -> bool:
    return not (order.terms.hidden or order.terms.peg)


def is_price_tested(order: Order) -> bool:
    return order.short and not order.terms.exempt


def least_trade(order: Order, left: int) -> int:
    """The effective minimum quantity, once the order has `left` shares open."""
    if order.terms.min_qty is None:
        return 1
    least = min(order.terms.min_qty, order.qty)
    return least if order.terms.min_qty_method is MinQtyMethod.CANCEL else min(least, left)
