"""What a fired stop or a released order sends, and what is done when that order fails."""

from msgspec.structs import replace

from tws.desk.settings import Settings
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import ManagedOrder
from tws.desk.stops.registry import Registry
from tws.desk.stops.sizes import allocate
from tws.desk.stops.watcher import MarketFacts
from tws.desk.stops.working import opening_price
from tws.model.calendar import Phase, phase_at
from tws.model.closing import through, within_band
from tws.model.reasons import Reason
from tws.model.records import IEX, OrderRecord, Status
from tws.model.venue_rules import EXCHANGE_RULES, OrderType

_UNFORESEEN = (Reason.SELF_TRADE, Reason.OUTSIDE_BAND, Reason.NOT_PERMITTED, Reason.UNKNOWN_SYMBOL)


def send_due(
    lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder, market: MarketFacts, settings: Settings
) -> None:
    qty = allocate(registry, registry.entry_of(managed))[managed] if managed.parent else managed.terms.qty
    if qty <= 0:
        lifecycle.end(managed, Reason.LINKED)
        return
    if managed.spec and managed.spec.reduce_only:
        qty = min(qty, _reducible(registry, managed))
        if qty <= 0:
            lifecycle.end(managed, Reason.NO_POSITION, "no position was left for it to reduce")
            return
    terms, evidence = replace(managed.terms, qty=qty), managed.evidence
    if evidence is None:
        lifecycle.send(managed, terms)
        return
    phase, price = phase_at(lifecycle.now), managed.limit
    if price is None and phase not in EXCHANGE_RULES.order_types[OrderType.MARKET]:
        price = through(evidence.price, managed.sign, settings.stop_through)
        if settings.work and not terms.is_immediate:
            managed.work_to = price
            quote = market.consolidated(terms.symbol).quote
            price = opening_price(terms, quote, phase, evidence.price, price)
    lifecycle.send(
        managed, replace(terms, price=price, outside_rth=phase is not Phase.REGULAR, trigger=evidence)
    )


def second_try(managed: ManagedOrder, order: OrderRecord) -> int | None:
    """The limit at which to send an order again if the band rejected it. The trader's own is never moved."""
    if order.reason is not Reason.OUTSIDE_BAND or managed.reason or managed.alerted:
        return None
    is_first_price = managed.spec and managed.limit is None and order.price == managed.sends[0].price
    if not ((managed.work_to or is_first_price) and order.price and order.low and order.high):
        return None
    edge = within_band(order.price, order.low, order.high)
    return None if edge == order.price else edge


def try_again(lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder) -> None:
    order = registry.order_of(managed)
    if order and not registry.unanswered(managed) and (edge := second_try(managed, order)):
        if managed.work_to and managed.sign * edge > managed.sign * managed.work_to:
            managed.work_to = edge  # the whole band is beyond its limit, so it could not be sent otherwise
        lifecycle.send(managed, replace(managed.sends[-1], price=edge))


def follow_up(lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder) -> None:
    """Raise an alert if its order has ended with shares that the trader was counting on it to trade."""
    order = registry.order_of(managed)
    if order is None or order.is_open or registry.unanswered(managed):
        return
    if not registry.is_paused(managed):
        registry.order_ended(managed)
    was_held = managed.parent or managed.after or managed.released_at
    is_unforeseen = order.status is Status.REJECTED or order.reason in _UNFORESEEN
    matters = managed.spec or managed.work_to or (was_held and is_unforeseen)
    intended = order.reason in (None, Reason.REQUESTED, Reason.LINKED)
    is_closed = order.reason is Reason.NO_POSITION and not managed.spec  # another order has done its work
    if matters and not (intended or is_closed or managed.alerted):
        managed.alerted = True
        lifecycle.save(managed)
        whose = "the stop fired, but its" if managed.spec else "this exit’s" if managed.parent else "its"
        lifecycle.alert(
            managed,
            f"{managed.id}: {whose} order was "
            f"{order.status} with {order.qty - order.filled:,} {order.symbol} still to {order.side} "
            f"({order.message or order.reason})",
        )


def warn_if_restricted(
    lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder, market: MarketFacts
) -> None:
    """A sale for more than the position is short as a whole, so the restriction holds back all of it."""
    order, symbol = registry.order_of(managed), managed.terms.symbol
    if managed.is_restricted or not (managed.spec or managed.work_to) or order is None or order.venue != IEX:
        return
    is_tested = order.is_open and order.short and not order.terms.exempt
    held = registry.blotter.position(symbol).qty
    if not (is_tested and market.listings[symbol].short_restricted and 0 < held < order.qty - order.filled):
        return
    # Under the restriction, `reverse` sells the shares that are held with an order of its own.
    worked = (registry.record(other) for other in registry.live_in(symbol) if other.work_to)
    if not any(other.is_open and other.side is order.side and not other.short for other in worked):
        managed.is_restricted = True
        lifecycle.save(managed)
        lifecycle.alert(
            managed,
            f"{managed.id}: its order is a short sale, so under the short-sale restriction it cannot take "
            f"the bid. You still hold {held:,} {symbol}, which flatten can sell",
        )


def _reducible(registry: Registry, stop: ManagedOrder) -> int:
    symbol, side = stop.terms.symbol, stop.terms.side
    working = registry.working_stops(symbol, side)
    # A market order that the router is keeping, such as that of `flatten`, is as sure to fill as a stop's.
    kept = sum(
        order.qty - order.filled
        for order in registry.blotter.open_market_orders.values()
        if order.status is Status.WORKING
        and (order.symbol, order.side, order.triggered) == (symbol, side, False)
    )
    return -side.sign * registry.blotter.position(symbol).qty - sum(map(registry.unfilled, working)) - kept
