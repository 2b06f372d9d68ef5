"""What an order's terms mean on the exchange: how it is routed, shown and grouped, and when it trades."""

from tws.model.calendar import EXCHANGE_TRADES, Phase
from tws.model.instructions import unroutable_as
from tws.model.terms import MinQtyMethod, Route, Routing, Tif
from tws.venues.order import Order

_REGULAR = frozenset({Phase.REGULAR})
_INTO_THE_EVENING = frozenset({Phase.REGULAR, Phase.POST_MARKET})


def routing_of(order: Order) -> Routing | None:
    terms = order.terms
    if terms.routing or terms.route is Route.IEX:
        return terms.routing
    return None if terms.hidden or unroutable_as(terms) else Routing.TAKE_RESWEEP


def group_of(order: Order) -> tuple[str, str] | None:
    """Two orders in one anti-internalization group never trade."""
    agid = order.terms.agid or (order.account if order.terms.route is Route.SMART else None)
    return (order.account, agid) if agid else None


def hours_of(order: Order) -> frozenset[Phase]:
    terms = order.terms
    if terms.is_market or terms.peg:
        return _REGULAR
    if order.expires or terms.outside_rth or terms.is_immediate or terms.tif is Tif.SYS:
        return EXCHANGE_TRADES
    return _INTO_THE_EVENING if terms.tif is Tif.GTX else _REGULAR


def queues(order: Order, phase: Phase) -> bool:
    """Whether it waits for the opening."""
    return phase is Phase.PRE_MARKET and phase not in hours_of(order) and not order.terms.is_immediate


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
