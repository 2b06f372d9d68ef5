"""Keeps an order's limit at the quote until it has filled, so that it never rests far through the market."""

from collections import defaultdict
from collections.abc import Iterable

from msgspec.structs import replace

from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import ManagedOrder, Progress
from tws.desk.stops.moves import Job, Move, within_limit
from tws.desk.stops.registry import Registry
from tws.desk.stops.watcher import MarketFacts
from tws.model.calendar import Phase
from tws.model.closing import touch_for
from tws.model.commands import GuardVenues, Modify
from tws.model.prices import format_price
from tws.model.protocol import Reply
from tws.model.reasons import Reason
from tws.model.records import ATS, OrderRecord, Quote
from tws.model.terms import Route, Terms
from tws.model.times import MINUTE
from tws.model.venue_rules import ANY_VENUE_TRADES


def opening_price(terms: Terms, quote: Quote, phase: Phase, otherwise: int, limit: int) -> int:
    """The first limit of an order that will be worked.

    A directed order first takes all that its venue has within the limit, hidden shares included. It comes
    back to the quote as soon as the engine has answered.
    """
    if terms.route is not Route.SMART and phase in ANY_VENUE_TRADES:
        return limit
    sign = terms.side.sign
    return within_limit(sign, touch_for(sign, quote) or otherwise, limit)


def describe_work(order: OrderRecord, limit: int) -> str:
    bound = "above" if order.side.sign > 0 else "below"
    return (
        f"the desk is working {order.qty - order.filled:,} {order.symbol} at the quote, "
        f"and will not {order.side} {bound} {format_price(limit)}"
    )


class Worker:
    def __init__(self, market: MarketFacts) -> None:
        self._market = market
        self._jobs: defaultdict[str, dict[ManagedOrder, Job]] = defaultdict(dict)  # by symbol

    def orders_in(self, symbol: str) -> Iterable[ManagedOrder]:
        return self._jobs.get(symbol, ())

    def on_sale(self, symbol: str) -> None:
        """Another order may have taken the quote that one went after, so the same quote again is new."""
        for job in self._jobs.get(symbol, {}).values():
            job.tried.clear()

    def on_refused(self, lifecycle: Lifecycle, managed: ManagedOrder, reply: Reply) -> None:
        """The order tries the same quote again from inside the band, or once the halt is over."""
        if (job := self._jobs[managed.terms.symbol].get(managed)) is None:
            return
        if reply.low and reply.high:
            job.band, job.band_until = (reply.low, reply.high), lifecycle.now + MINUTE
        if reply.reason in (Reason.OUTSIDE_BAND, Reason.HALTED):
            job.tried.clear()
        elif reply.reason is Reason.BUYING_POWER and not job.has_alerted:
            job.has_alerted = True
            lifecycle.alert(managed, f"{managed.id}: its order cannot follow the quote ({reply.message})")

    def set_limit(self, lifecycle: Lifecycle, managed: ManagedOrder, limit: int | None) -> None:
        managed.work_to = limit
        self.forget(managed)
        lifecycle.save(managed)
        lifecycle.mark_dirty(managed)

    def forget(self, managed: ManagedOrder) -> None:
        self._jobs[managed.terms.symbol].pop(managed, None)

    def work(self, lifecycle: Lifecycle, registry: Registry, managed: ManagedOrder) -> None:
        order, jobs = registry.order_of(managed), self._jobs[managed.terms.symbol]
        if managed.work_to is None or managed.reason or order is None or not order.is_open:
            self.forget(managed)
            return
        if registry.unanswered(managed) or order.price is None:
            return
        progress = managed.progress
        if progress is None or progress.key != order.key:
            progress = Progress(key=order.key, price=order.price)
        if order.price not in (progress.price, progress.asked):
            self.set_limit(lifecycle, managed, None)  # another client has given it a price, which stands
            return
        if progress.rested_with is None and progress.asked not in (None, order.price):
            # The change was refused, or was lost on its way, so the order has not moved.
            progress = replace(progress, went_after=None, rested_with=progress.rested_before)
        if managed not in jobs:
            jobs[managed] = Job()
            lifecycle.tell(managed, f"{managed.id}: {describe_work(order, managed.work_to)}")
        job = jobs[managed]
        if job.band and (order.venue != ATS or lifecycle.now >= job.band_until):
            job.band = None
            registry.forget_refusals()
        if lifecycle.is_halted(managed):
            return
        price = order.price
        # An order that has only just been sent may be at its limit, so its move comes before anything else.
        if job.hears_venues or progress.rested_with is None:
            move = Move(self._market, registry.blotter, order, job, managed.work_to, progress)
            price = move.go_after(lifecycle.now) or move.rest()
            progress = move.progress
        progress = replace(progress, price=order.price, asked=None if price == order.price else price)
        if progress != managed.progress:
            managed.progress = progress
            lifecycle.save(managed)
        if not (progress.asked and lifecycle.request(managed, Modify(id=order.key, price=price))):
            self._hear_venues(lifecycle, managed, job)

    def _hear_venues(self, lifecycle: Lifecycle, managed: ManagedOrder, job: Job) -> None:
        """The quotes come before the reply, and the order is not looked at again until then."""
        if not job.hears_venues:
            job.hears_venues = True
            lifecycle.request(managed, GuardVenues(symbol=managed.terms.symbol))
