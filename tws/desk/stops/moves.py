"""The next price of a worked order.

It makes two kinds of move. It *goes after* each new price that it could take, and otherwise it *rests* at the
consolidated quote. The two differ when the order cannot leave its venue, and another centre quotes better.
"""

from dataclasses import dataclass, field

from msgspec.structs import replace

from tws.desk.blotter import Blotter
from tws.desk.stops.managed import Progress
from tws.desk.stops.watcher import MarketFacts, mark_of
from tws.model.closing import touch_for, within_band
from tws.model.instructions import unroutable_as
from tws.model.prices import step, tick_down, tick_up
from tws.model.records import ATS, IEX, AccountKind, OrderRecord, Quote, Status, View
from tws.model.terms import Route
from tws.model.times import MINUTE

_VIEW_OF = {ATS: View.ATS, IEX: View.IEX}


def within_limit(sign: int, price: int, limit: int) -> int:
    return min(tick_up(price), limit) if sign > 0 else max(tick_down(price), limit)


@dataclass
class Job:
    """What this desk has learnt while working an order. The next desk learns it again."""

    hears_venues: bool = False
    has_alerted: bool = False  # that it lacks the buying power to follow the quote
    band: tuple[int, int] | None = None  # the ATS's, which only a refusal reveals
    band_until: int = 0  # the operator may widen it again, so it is trusted for a minute
    minute: int = 0  # for which `tried` holds
    tried: set[object] = field(default_factory=set)

    def may_try(self, quote: object, now: int) -> bool:
        """False if the order has gone after this quote within the minute, and there has been no sale since.

        Two worked orders that may not trade with each other would otherwise chase each other for ever.
        """
        if now // MINUTE != self.minute:
            self.minute, self.tried = now // MINUTE, set()
        is_untried = quote not in self.tried
        self.tried.add(quote)
        return is_untried


class Move:
    """Works out an order's next price, and its `progress` once it has been given that price."""

    def __init__(
        self,
        market: MarketFacts,
        blotter: Blotter,
        order: OrderRecord,
        job: Job,
        limit: int,
        progress: Progress,
    ) -> None:
        assert order.price is not None
        self.progress = progress
        self._market, self._blotter, self._order, self._job = market, blotter, order, job
        self._sign, self._price = order.side.sign, order.price
        self._limit = within_limit(self._sign, self._in_band(limit), limit)
        self._consolidated = market.consolidated(order.symbol).quote

    def go_after(self, now: int) -> int | None:
        """The price that takes the best quote that the order can reach, if that quote is new."""
        order, sign, job = self._order, self._sign, self._job
        if not job.hears_venues or order.status is not Status.WORKING:
            return None
        if (target := self._target()) is None:
            self.progress = replace(self.progress, went_after=None)
            return None
        touch, size = target
        if self.progress.went_after == (touch, size, order.filled):
            return None
        self.progress = replace(self.progress, went_after=(touch, size, order.filled))
        price = self._allowed(touch)
        # Only a change makes a venue or the router look again, so at its own price it moves by a tick. An
        # order that follows it there is the same quote at a new price, and is known by its size.
        is_there = price == self._price
        # The router can take any other centre's quote, so one that comes again is worth another try.
        is_away = order.terms.route is Route.SMART and touch != touch_for(sign, self._venue_quote())
        if not (is_away or job.may_try(size if is_there else (touch, size), now)):
            return None
        self.progress = replace(self.progress, rested_with=None, rested_before=self.progress.rested_with)
        return step(price, -sign if price == self._limit else sign) if is_there else price

    def rest(self) -> int:
        """The price at which the order waits. It backs away only from where taking shares has left it."""
        sign, price = self._sign, self._price
        may_back_away = self.progress.rested_with != self._order.filled
        self.progress = replace(self.progress, rested_with=self._order.filled)
        if touch := self._others_touch(self._consolidated):
            # A quote on its own venue may be a worked order, which would back away in turn.
            may_back_away = may_back_away or touch != touch_for(sign, self._venue_quote())
            return self._allowed(touch if may_back_away else self._keenest(price, touch))
        mark = mark_of(self._market, self._order.symbol)
        if may_back_away:
            price = self._mildest(price, mark)
        # There is nothing to take, so it keeps up with the others on its own side.
        return self._allowed(self._keenest(price, *self._rivals(mark)))

    def _target(self) -> tuple[int, int] | None:
        """The best price within its limit that it may be able to take, and the size there."""
        order = self._order
        if order.venue == IEX and order.short and self._market.listings[order.symbol].short_restricted:
            return None
        if order.venue == ATS and self._blotter.account.profile.kind is AccountKind.LP:
            # Two liquidity providers never trade with each other, so only customers' orders count.
            quote = self._market.venue_quote(order.symbol, View.NO_LP)
            touch = self._touch(quote)
        elif _is_routed(order):
            quote = self._consolidated
            touch = self._touch_behind_ats() or self._others_touch(quote)
        else:
            quote = self._venue_quote()
            touch = self._others_touch(quote)
        return (touch, _far_size(self._sign, quote)) if touch else None

    def _touch_behind_ats(self) -> int | None:
        """The primary exchange's price, if the ATS is better with an order that it may be unable to take."""
        order, sign = self._order, self._sign
        if order.venue != ATS or touch_for(sign, self._consolidated) != touch_for(sign, self._venue_quote()):
            return None
        return self._touch(self._primary_quote())

    def _primary_quote(self) -> Quote:
        update = self._market.consolidated(self._order.symbol)
        return Quote(symbol=self._order.symbol, bid=update.primary_bid, ask=update.primary_ask)

    def _venue_quote(self) -> Quote:
        symbol, view = self._order.symbol, _VIEW_OF.get(self._order.venue or "")
        return self._market.venue_quote(symbol, view) if view else Quote(symbol=symbol)

    def _touch(self, quote: Quote) -> int | None:
        """The price that it could take in this quote, if that is within its limit."""
        touch = touch_for(self._sign, quote)
        return touch if touch and self._keenest(touch, self._limit) == self._limit else None

    def _others_touch(self, quote: Quote) -> int | None:
        """The same, unless the account's own orders are all that there is at that price."""
        order, touch = self._order, self._touch(quote)
        if touch is None or touch != touch_for(self._sign, self._venue_quote()):
            return touch
        own = sum(
            other.qty - other.filled
            for other in self._blotter.orders.values()
            if other.status is Status.WORKING
            and (other.symbol, other.side, other.price) == (order.symbol, order.side.opposite, touch)
            and not other.terms.hidden
        )
        return None if own == _far_size(self._sign, quote) else touch

    def _rivals(self, mark: int) -> list[int]:
        """The prices on its own side that it keeps up with.

        Only the primary exchange's is followed beyond the last sale. Any other may be a worked order that is
        at its limit for a moment, and each of the two would then keep the other there.
        """
        primary = touch_for(-self._sign, self._primary_quote())
        best = touch_for(-self._sign, self._consolidated)
        return [price for price in (primary, best and self._mildest(best, mark)) if price]

    def _keenest(self, *prices: int) -> int:
        """The highest for a buy, and the lowest for a sale."""
        return max(prices, key=lambda price: self._sign * price)

    def _mildest(self, *prices: int) -> int:
        return min(prices, key=lambda price: self._sign * price)

    def _allowed(self, price: int) -> int:
        return within_limit(self._sign, self._in_band(price), self._limit)

    def _in_band(self, price: int) -> int:
        return within_band(price, *self._job.band) if self._job.band else price


def _is_routed(order: OrderRecord) -> bool:
    """Whether it can take other centres' quotes."""
    terms = order.terms
    stays_whole = terms.hidden or terms.alo or unroutable_as(terms)
    is_at_a_venue = order.venue in _VIEW_OF
    return bool(terms.routing) or not is_at_a_venue or (terms.route is Route.SMART and not stays_whole)


def _far_size(sign: int, quote: Quote) -> int:
    return (quote.ask_size if sign > 0 else quote.bid_size) or 0
