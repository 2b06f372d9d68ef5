"""Other trading centres, as a place for the router to work an order that no venue of ours will hold."""

from collections import defaultdict

from tws.model.reasons import Reason, Refusal
from tws.model.records import Status
from tws.model.terms import Tif
from tws.model.venue_rules import ATS_RULES
from tws.venues.instrument import Instrument
from tws.venues.ladder import Ladder
from tws.venues.order import Order
from tws.venues.reversal import reason_to_drop, tradable
from tws.venues.timeline import Timeline
from tws.venues.venue import Reports, becomes_too_dear, by_receipt, take_away

AWAY = "AWAY"


class Centres:
    """Takes quotes that an order can reach, and keeps the rest until a new quote comes within reach."""

    name = AWAY
    delay = 0

    def __init__(self, timeline: Timeline, reports: Reports) -> None:
        self._timeline = timeline
        self._reports = reports
        self._kept: defaultdict[str, dict[int, Ladder]] = defaultdict(lambda: {1: Ladder(1), -1: Ladder(-1)})

    def admit(self, order: Order, instrument: Instrument, price: int | None) -> Status:
        terms = order.terms
        instruction = (
            "peg" if terms.peg else ATS_RULES.refused_option(terms) or ("alo" if terms.alo else None)
        )
        if instruction:
            raise Refusal(
                Reason.BAD_COMBINATION, f"{terms.symbol} trades only at other centres, without {instruction}"
            )
        return Status.WORKING

    def enter(self, order: Order, instrument: Instrument) -> None:
        order.received = self._timeline.stamp()
        self._take(order, instrument)
        if order.leaves and not self._may_trade(order):
            self._reports.gave_up(order, reason_to_drop(order))
        elif order.leaves and order.terms.tif is Tif.IOC:
            self._reports.gave_up(order, Reason.IOC)
        elif order.leaves:
            self._ladder_of(order).add(order, order.reach, order.leaves)

    def amend(self, order: Order, instrument: Instrument, price: int | None, leaves: int) -> bool:
        if price != order.price or leaves > order.leaves:
            return False
        order.leaves = leaves
        self._ladder_of(order).resize(order, order.reach, leaves)
        return True

    def withdraw(self, order: Order) -> None:
        self._ladder_of(order).resize(order, order.reach, 0)

    def restore(self, orders: list[tuple[Order, Instrument]]) -> None:
        for order, _ in sorted(orders, key=lambda pair: pair[0].received):
            self._ladder_of(order).add(order, order.reach, order.leaves)

    def refresh(self, instrument: Instrument) -> None:
        """Try again with the orders that the symbol's quotes now reach."""
        if instrument.symbol not in self._kept or instrument.listing.halted:
            return
        for sign, ladder in self._kept[instrument.symbol].items():
            while (level := ladder.best()) and _within_reach(level.price, sign, instrument):
                order = next(iter(level))
                self._reports.revalue(order)
                self._take(order, instrument)
                if order.leaves and not self._may_trade(order):
                    self.withdraw(order)
                    self._reports.gave_up(order, reason_to_drop(order))
                else:
                    ladder.resize(order, level.price, order.leaves)

    def orders(self) -> list[Order]:
        kept = [order for sides in self._kept.values() for side in sides.values() for order in side.orders()]
        return sorted(kept, key=by_receipt)

    def _ladder_of(self, order: Order) -> Ladder:
        return self._kept[order.terms.symbol][order.sign]

    def _may_trade(self, order: Order) -> bool:
        return tradable(order, self._reports.closable_by) > 0

    def _take(self, order: Order, instrument: Instrument) -> None:
        while self._may_trade(order) and (quote := _within_reach(order.reach, order.sign, instrument)):
            if not becomes_too_dear(order, quote[1], self._reports):
                take_away(order, instrument, *quote, self._reports)


def _within_reach(limit: int, sign: int, instrument: Instrument) -> tuple[str, int] | None:
    quote = instrument.best_away(-sign)
    return quote if quote and quote[1] * sign <= limit * sign else None
