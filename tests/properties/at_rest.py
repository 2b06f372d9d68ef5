"""What must be true of an account whenever its desk has caught up, however it came to be so."""

from collections import Counter

from tests.properties.choices import CENT
from tests.properties.look import outline, unfilled
from tws.desk.stops.managed import Stage
from tws.model.band import outer_band
from tws.model.calendar import Phase
from tws.model.records import ATS, Status
from tws.model.terms import Route, Side


def check_ids(trader):
    ids = Counter(order.id for order in trader.blotter.by_key.values() if order.is_open)
    ids.update(managed.id for managed in trader.needing_desk() if managed.stage is not Stage.SENT)
    assert max(ids.values(), default=1) == 1, f"two open orders have one id: {ids.most_common(1)}"


def check_exits(trader, is_protective):
    managed, orders = trader.managed(), trader.blotter.by_key
    filled = {m.nonce: sum(orders[key].filled for key in m.keys if key in orders) for m in managed}
    for exit in (m for m in managed if m.parent and m.done_at is None):
        order = trader.order(exit.id)
        if order.status not in (Status.WORKING, Status.ARMED) or not is_protective(order):
            continue
        left = -exit.sign * trader.blotter.position(order.symbol).qty
        if exit.parent in filled:
            closed = sum(filled[m.nonce] for m in managed if m.parent == exit.parent)
            left = min(left, filled[exit.parent] - closed)
        assert unfilled(order) <= left, f"an exit is for more than the {left} left: {order}"


def check_groups(look):
    members = [id for id in look.groups if id not in look.brackets and not look.tickets[id].oca_reduces]
    traded = Counter(look.groups[id] for id in members if look.orders[id].filled)
    assert max(traded.values(), default=1) == 1, f"two orders of a group filled: {traded}"


def check_agrees_with_engine(look, engine_orders, engine_positions):
    at_engine = {order.id: order for order in engine_orders if order.is_open}
    for id, order in at_engine.items():
        assert id in look.orders, f"the desk does not show {order}"
        assert outline(look.orders[id]) == outline(order), f"the desk misreports {order}"
    for order in look.open:
        assert order.status is not Status.WORKING or order.id in at_engine, f"the engine lacks {order}"
    assert look.positions == engine_positions, "the desk misreports a position"


def check_nothing_is_stuck(look, market):
    """An order is `held` or `pending` only while something that the manual names holds it back."""
    for order in look.open:
        is_waiting = order.status in (Status.HELD, Status.PENDING)
        if is_waiting and _can_trade(order, market):
            assert _has_reason_to_wait(order, look), f"an order waits for nothing: {order}"


def check_quotes_are_taken(look, market):
    """The router's market order, or a worked order, does not wait beside a quote that it may take."""
    for order in look.open:
        is_routed = order.terms.route is Route.SMART and not (order.terms.iso or order.terms.min_qty)
        if order.status is not Status.WORKING or not is_routed:
            continue
        listing, quote = market.listings[order.symbol], market.consolidated(order.symbol)
        price = quote.primary_ask if order.side is Side.BUY else quote.primary_bid
        is_chasing = (order.terms.is_market and not order.terms.hidden) or order.id in look.worked
        is_barred = listing.halted or listing.limit_up or (order.short and listing.short_restricted)
        low, high = outer_band(listing.reference, listing.leverage)
        is_barred = is_barred or (price and order.venue == ATS and not low <= price <= high)
        if price and is_chasing and not is_barred and abs(price - market.mark(order.symbol)) < 50 * CENT:
            is_beyond_limit = (
                order.id in look.worked and order.side.sign * (price - look.worked[order.id]) > 0
            )
            assert is_beyond_limit, f"an order passes over a quote at {price}: {order}"


def _can_trade(order, market):
    terms = order.terms
    if market.listings[order.symbol].halted:
        return False
    if market.phase is Phase.OVERNIGHT:
        is_for_the_ats = terms.wants_overnight and not (terms.peg or terms.min_qty or terms.iso or terms.show)
        reference = market.listings[order.symbol].reference
        return is_for_the_ats and order.price and abs(order.price - reference) < reference // 20
    return market.phase is Phase.REGULAR and terms.route is not Route.ATS


def _has_reason_to_wait(order, look):
    ticket, entry = look.tickets.get(order.id), look.entries.get(order.id)
    others = [other for other in look.open if other.symbol == order.symbol]
    if ticket is None:
        return False
    if ticket.is_deferred and not order.triggered:
        return True
    if any(other.id in (entry, look.leaders.get(order.id)) for other in look.open):
        return True
    if any(rival.id in look.rivals(order.id) and _has_fired(rival, look) for rival in look.open):
        return True
    # It has no shares for now: a fraction or another exit offers them, or another bracket has closed them.
    return order.status is Status.HELD and any(
        other.terms.gives_way or (other.id in look.brackets and other is not order) for other in others
    )


def _has_fired(order, look):
    return order.triggered or look.tickets[order.id].is_deferred
