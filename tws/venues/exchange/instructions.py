"""What an order's terms mean on the exchange: which go together, and in which hours it trades."""

from tws.model.calendar import EXCHANGE_TRADES, Phase
from tws.model.reasons import Reason, Refusal
from tws.model.terms import MinQtyMethod, Route, Routing, Side, Terms, Tif
from tws.venues.order import Order

ROUND_LOT = 100

_REGULAR = frozenset({Phase.REGULAR})
_INTO_THE_EVENING = frozenset({Phase.REGULAR, Phase.POST_MARKET})


def check_instructions(terms: Terms) -> None:
    if clash := _clash(terms):
        raise Refusal(Reason.BAD_COMBINATION, clash)


def _clash(terms: Terms) -> str | None:
    never_shown = terms.hidden or terms.peg or terms.is_market or terms.is_immediate
    if terms.route is Route.IEX and (terms.alo or terms.tif is Tif.GTC):
        return f"the exchange does not take {'alo' if terms.alo else 'gtc'}"
    if terms.show is not None and terms.show < ROUND_LOT:
        return f"a reserve order shows at least a round lot of {ROUND_LOT}"
    if terms.show is not None and never_shown:
        return "show is for a displayed limit order that can rest"
    if terms.min_qty is not None and not (terms.min_qty > 0 and never_shown):
        return "minqty is a positive size, for an order that is not displayed; add hidden"
    if terms.iso and (terms.peg or terms.is_market):
        return "an iso is a limit order"
    if terms.routing and (unroutable := _unroutable(terms)):
        return f"a {unroutable} order cannot be routed"
    if terms.exempt and terms.side is Side.BUY:
        return "only a short sale can be exempt"
    return None


def _unroutable(terms: Terms) -> str | None:
    reasons = {"peg": terms.peg, "minqty": terms.min_qty, "fok": terms.tif is Tif.FOK, "iso": terms.iso}
    return next((word for word, applies in reasons.items() if applies), None)


def routing_of(order: Order) -> Routing | None:
    terms = order.terms
    if terms.routing or terms.route is Route.IEX:
        return terms.routing
    return None if terms.hidden or _unroutable(terms) else Routing.TAKE_RESWEEP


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
