"""The exchange's sessions: what it admits, the opening, each order's entry, and the close."""

from contextlib import nullcontext
from functools import partial

from msgspec.structs import replace

from tws.model.calendar import Phase, next_start
from tws.model.commands import SetCrumbling
from tws.model.instructions import ROUND_LOT
from tws.model.reasons import Reason, Refusal
from tws.model.records import IEX, Status
from tws.model.terms import Tif
from tws.model.times import MICROSECOND, describe_time
from tws.model.venue_rules import EXCHANGE_RULES
from tws.venues.exchange import resweep, routing
from tws.venues.exchange.book import Book, posting_of
from tws.venues.exchange.instructions import (
    hours_of,
    is_displayable,
    is_price_tested,
    least_trade,
    queues,
    routing_of,
)
from tws.venues.exchange.matcher import Matcher
from tws.venues.exchange.prices import Bounds, Prices, less_aggressive
from tws.venues.exchange.recheck import Recheck
from tws.venues.exchange.repricing import reprice
from tws.venues.instrument import Instrument, Top, best_of
from tws.venues.order import Order, Posting
from tws.venues.timeline import Timeline
from tws.venues.venue import Reports, by_receipt


class Exchange:
    name = IEX
    delay = 350 * MICROSECOND

    def __init__(self, timeline: Timeline, reports: Reports) -> None:
        self._timeline = timeline
        self._reports = reports
        self._matchers: dict[str, Matcher] = {}
        self._rechecks: dict[Matcher, Recheck] = {}
        self._queued: dict[Order, Instrument] = {}
        self.crumbling_model = SetCrumbling()

    def admit(self, order: Order, instrument: Instrument, price: int | None) -> Status:
        phase, now = self._timeline.phase, self._timeline.now
        if phase not in EXCHANGE_RULES.trades:
            opens = describe_time(next_start(now, EXCHANGE_RULES.trades))
            raise Refusal(Reason.MARKET_CLOSED, f"the exchange is closed; it takes orders from {opens}")
        if order.terms.alo:
            raise Refusal(Reason.BAD_COMBINATION, "the exchange does not take alo; it is for the ATS")
        if phase in hours_of(order):
            return Status.WORKING
        if queues(order, phase):
            return Status.PENDING
        advice = "give a limit" if order.terms.is_market or order.terms.peg else "use gtx, sys or gtt"
        raise Refusal(
            Reason.MARKET_CLOSED, f"this order trades only in regular hours; in the {phase}, {advice}"
        )

    def enter(self, order: Order, instrument: Instrument, was_shown_at: int | None = None) -> None:
        """`was_shown_at` is where a changed order was displayed before the change."""
        order.received = self._timeline.stamp()
        if order.status is Status.PENDING:
            order.posting = Posting(queued=True)
            self._queued[order] = instrument
            self._reports.changed(order, None)
        else:
            self.work(order, instrument, was_shown_at)

    def amend(self, order: Order, instrument: Instrument, price: int | None, leaves: int) -> bool:
        if price != order.price or leaves > order.leaves:
            return False
        if order.filled and leaves < least_trade(order, leaves):
            return False  # re-entering it cancels it, for being below its minimum quantity
        fewer, order.leaves = order.leaves - leaves, leaves
        order.revised = self._timeline.stamp()
        if order not in self._queued:
            matcher = self._matchers[instrument.symbol]
            matcher.book.shrink(order, fewer)
            self.refile(order)
            matcher.refill_if_short(order, matcher.bounds())
        return True

    def refile(self, order: Order) -> None:
        """A resting sale may have become a short one, or stopped being one."""
        matcher = self._matchers[order.terms.symbol]
        matcher.book.refile(order)
        matcher.book.sides[order.sign].changed[order] = None
        matcher.report_rank(order, matcher.book.prices(matcher.bounds()))

    def withdraw(self, order: Order) -> None:
        if self._queued.pop(order, None) is None:
            self._matchers[order.terms.symbol].book.remove(order)
        order.posting = None

    def restore(self, orders: list[tuple[Order, Instrument]]) -> None:
        parts = []
        for order, instrument in sorted(orders, key=lambda pair: pair[0].received):
            stored = posting_of(order)
            if stored.queued:
                self._queued[order] = instrument
                continue
            book, order.posting = self._matcher(instrument).book, replace(stored, shown=0, dark=0, away={})
            book.add(order)
            if stored.lock:
                resweep.begin_wait(self._matcher(instrument), order, stored.lock)
            side = book.sides[order.sign]
            side.told[order.terms.peg].add((is_price_tested(order), order.ranked))
            if is_displayable(order) and not stored.shown and stored.dark >= ROUND_LOT:
                side.unshown[order] = None
            for centre, size in stored.away.items():
                book.resize_away(order, centre, size)
            if stored.shown:
                shown = partial(book.show, order, stored.shown_price, stored.shown, stored.shown_stamp)
                parts.append((stored.shown_stamp, shown))
            parts.append(
                (stored.dark_stamp, partial(book.resize_dark, order, stored.dark, stored.dark_stamp))
            )
        for _, put_back in sorted(parts, key=lambda part: part[0]):
            put_back()

    def top(self, symbol: str, sign: int, *, with_away: bool = False) -> Top | None:
        """The displayed quote. Shares that rest at other centres are part of the consolidated one."""
        if symbol not in self._matchers:
            return None
        side = self._matchers[symbol].book.sides[sign]
        return best_of(sign, (side.top(), side.top_away())) if with_away and side.away else side.top()

    def refresh(self, instrument: Instrument) -> None:
        if not self._is_in_session() or instrument.listing.otc:
            return
        matcher = self._matcher(instrument)
        self._observe(matcher)
        if instrument.listing.halted:
            resweep.end_waits(matcher)
        elif matcher.book.orders or any(side.changed for side in matcher.book.sides.values()):
            reprice(matcher, self._rechecks[matcher])
            self._observe(matcher)

    def shares_for(self, order: Order, instrument: Instrument) -> int:
        """At most how many shares this order, and smaller ones like it, could trade if they came now."""
        matcher, quoted, limit, prices = self._outlook(order, instrument)
        is_too_small = order.leaves < matcher.book.sides[-order.sign].least_minimum()
        if not quoted and not any(matcher.offers_to(order.sign, limit, prices, any_size=is_too_small)):
            return 0
        return quoted + sum(offer.size for offer in matcher.offers_to(order.sign, limit, prices))

    def largest_offer(self, order: Order, instrument: Instrument) -> int:
        """The most shares that any one resting order has within this order's reach."""
        matcher, _, limit, prices = self._outlook(order, instrument)
        return max((offer.size for offer in matcher.offers_to(order.sign, limit, prices)), default=0)

    def would_trade(self, order: Order, instrument: Instrument) -> bool:
        matcher, quoted, limit, prices = self._outlook(order, instrument)
        return bool(quoted or matcher.steps(order, order.leaves, limit, prices))

    def on_print(self, instrument: Instrument, centre: str, price: int, size: int) -> None:
        if instrument.symbol in self._matchers and not instrument.listing.halted:
            routing.fill_by_print(self._matchers[instrument.symbol], centre, price, size)

    def due_to_open(self) -> list[Order]:
        """The queued orders, oldest first, once the pre-market is over. The router brings them in."""
        return [] if self._timeline.phase is Phase.PRE_MARKET else list(self._queued)

    def work(self, order: Order, instrument: Instrument, was_shown_at: int | None = None) -> None:
        """Match the order, and rest what is left. It keeps its receipt time."""
        matcher, terms, reason = self._matcher(instrument), order.terms, None
        if order.leaves < least_trade(order, order.leaves):
            self._reports.gave_up(order, Reason.MIN_QUANTITY)
            return
        bounds = matcher.bounds()
        with matcher.book.replacing(order.sign, was_shown_at) if was_shown_at else nullcontext():
            if routing_of(order):
                reason = routing.sweep(matcher, order, bounds)
            else:
                prices = matcher.book.prices(bounds)
                limit = matcher.reach_of(order, prices, sweeps=terms.iso)
                if not self._rechecks[matcher].rules_out(order, limit, prices):
                    matcher.take(order, order.leaves, limit, prices)
        if not order.is_open:
            return
        if terms.tif is Tif.FOK:
            reason = Reason.FOK
        elif terms.is_market and not reason:
            reason = Reason.COLLAR if _is_stopped_by_collar(matcher, order, bounds) else Reason.IOC
        elif terms.tif is Tif.IOC:
            reason = reason or Reason.IOC
        if reason:
            self._reports.gave_up(order, reason)
        else:
            matcher.post(order, bounds)

    def out_of_hours(self) -> list[Order]:
        """The orders whose hours are over, in order of receipt."""
        phase = self._timeline.phase
        resting = [order for matcher in self._matchers.values() for order in matcher.book.orders]
        over = [o for o in (*self._queued, *resting) if phase not in hours_of(o) and not queues(o, phase)]
        return sorted(over, key=by_receipt)

    def close(self) -> None:
        self._matchers.clear()
        self._rechecks.clear()

    def _is_in_session(self) -> bool:
        """Orders expire just before a phase changes, and any trade that follows belongs to the new phase."""
        now, phase, day = self._timeline.now, self._timeline.phase, self._timeline.day
        ends = day.opens if phase is Phase.PRE_MARKET else day.closes if phase is Phase.REGULAR else day.ends
        return phase in EXCHANGE_RULES.trades and now < ends

    def _matcher(self, instrument: Instrument) -> Matcher:
        if instrument.symbol not in self._matchers:
            matcher = Matcher(Book(instrument), self._timeline, self._reports)
            self._matchers[instrument.symbol], self._rechecks[matcher] = matcher, Recheck(matcher)
            self._wake_when_stable(instrument)  # a restart has lost the timer
        return self._matchers[instrument.symbol]

    def _outlook(self, order: Order, instrument: Instrument) -> tuple[Matcher, int, int, Prices]:
        """For a market order: the shares that it could take elsewhere, and how far it could go here."""
        matcher = self._matcher(instrument)
        prices = matcher.book.prices(matcher.bounds())
        quoted = routing.quoted_to(matcher, order, prices.bounds) if routing_of(order) else 0
        limit = matcher.reach_of(order, prices, sweeps=quoted > 0)
        assert limit is not None
        return matcher, quoted, limit, prices

    def _observe(self, matcher: Matcher) -> None:
        book = matcher.book
        if book.instrument.crumbling.observe(book.depth(), self._timeline.now, self.crumbling_model):
            self._wake_when_stable(book.instrument)

    def _wake_when_stable(self, instrument: Instrument) -> None:
        """Discretionary pegs may have something to take once the crumbling-quote signal has passed."""
        if instrument.crumbling.until > self._timeline.now:
            self._timeline.at(instrument.crumbling.until, partial(self._reports.touched, instrument))


def _is_stopped_by_collar(matcher: Matcher, order: Order, bounds: Bounds) -> bool:
    prices = matcher.book.prices(bounds)
    steps = matcher.steps(
        order, order.leaves, less_aggressive(order.sign, order.reach, prices.protection(order.sign)), prices
    )
    return any(bounds.is_collared(order.sign, step.offer.price) for step in steps)
