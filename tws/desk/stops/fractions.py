"""Orders for a share of a position, such as `sell half`. Together they never offer more than is held."""

from collections.abc import Iterable

from msgspec.structs import replace

from tws.model.reasons import Reason
from tws.model.records import OrderRecord
from tws.model.terms import Terms
from tws.model.tickets import Ticket, with_terms


def replaced_by(terms: Terms, position: int, orders: Iterable[OrderRecord]) -> list[OrderRecord]:
    """Those that must be cancelled to leave shares for this one. Of `orders`, the latest go first."""
    rivals = _rivals(terms, orders)
    earlier = [order for order in rivals if order.terms.gives_way]
    free, replaced = _free(terms, position, rivals), []
    while earlier and terms.qty + _unfilled(earlier) > free:
        replaced.append(earlier.pop())
    return replaced


def within_position(ticket: Ticket, position: int, orders: Iterable[OrderRecord]) -> Ticket:
    """Cut it down to the shares that are still held, and that no fired stop is closing already."""
    terms = ticket.terms
    free = _free(terms, position, _rivals(terms, orders))
    if free > 0:
        return with_terms(ticket, qty=min(terms.qty, free))
    why = f"{terms.symbol} is closed, or a stop that has fired is closing it; flatten takes that over"
    return replace(ticket, error=(Reason.NO_POSITION, why))


def _rivals(terms: Terms, orders: Iterable[OrderRecord]) -> list[OrderRecord]:
    return [o for o in orders if o.is_open and (o.symbol, o.side) == (terms.symbol, terms.side)]


def _free(terms: Terms, position: int, rivals: Iterable[OrderRecord]) -> int:
    return -terms.side.sign * position - _unfilled(order for order in rivals if order.triggered)


def _unfilled(orders: Iterable[OrderRecord]) -> int:
    return sum(order.qty - order.filled for order in orders)
