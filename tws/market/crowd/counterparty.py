"""The crowd as users' orders meet it: takers, arbitrageurs, and the depth behind the quote."""

from tws.broker.market import Market
from tws.market.crowd.dealings import Dealings, moved
from tws.market.crowd.quoter import Quoter, Wanted
from tws.market.participants import Participants
from tws.market.simulation.steps import Step
from tws.model.calendar import Phase
from tws.model.limits import MAX_QTY
from tws.model.prices import MAX_PRICE
from tws.model.records import ATS, IEX, View
from tws.venues.ats.band import band_of
from tws.venues.exchange.instructions import routing_of
from tws.venues.instrument import Instrument
from tws.venues.order import Order, Party

_LEVELS = 12  # of depth for one order, at most


class Counterparty:
    def __init__(
        self, market: Market, participants: Participants, instrument: Instrument, quoter: Quoter
    ) -> None:
        self._market = market
        self._timeline = market.timeline
        self._traders = participants
        self._instrument = instrument
        self._quoter = quoter
        # By sign, a price that no user's order is more aggressive than. Most steps are nowhere near it.
        self.reaches: dict[int, int] = {}

    def note(self, order: Order) -> None:
        known = self.reaches.get(order.sign)
        if known is None or (order.reach - known) * order.sign > 0:
            self.reaches[order.sign] = order.reach

    def find_orders(self) -> None:
        self.reaches.clear()
        symbol = self._instrument.symbol
        for account in self._market.accounts.values():
            if (symbol, 1) in account.interest or (symbol, -1) in account.interest:
                for order in account.open.values():
                    if order.terms.symbol == symbol:
                        self.note(order)

    def forget_ended_orders(self) -> None:
        symbol, accounts = self._instrument.symbol, self._market.accounts.values()
        for sign in list(self.reaches):
            if not any((symbol, sign) in account.interest for account in accounts):
                del self.reaches[sign]

    def has_order_within(self, low: int, high: int) -> bool:
        """Whether a user bids at least `low`, or offers at most `high`."""
        return any(reach >= low if sign > 0 else reach <= high for sign, reach in self.reaches.items())

    def take(self, step: Step, dealings: Dealings) -> None:
        """A sale's taker meets any better price first. At the same price, it keeps to its own venue."""
        sale, resting = dealings.sale_of(step), -step.sign
        if sale is None or sale.time == dealings.session.start:
            return
        is_here = sale.venue in (ATS, IEX) and dealings.reaches_back_of_queue(sale)
        limit = sale.price if is_here else moved(sale.price, resting, -resting)
        if self._is_within_reach(resting, limit):
            self._hit(resting, limit, dealings.shares_for_users(step))

    def arbitrage(self, step: Step, dealings: Dealings) -> None:
        """Take what crosses the crowd's quote, until it has gone or has pushed the quote away."""
        now, at_the_quote = self._timeline.now, dealings.ticks_at_the_quote(step)
        for sign in sorted(self.reaches):  # a restart must not change which side is taken first
            stride = 1
            while stride:
                quote = dealings.quote_of(step, now)
                beyond = sign * (stride - 1) * dealings.path.tick
                limit = moved(quote.ask if sign > 0 else quote.bid, beyond, -sign)
                shares = min(dealings.impact.room(now, sign, at_the_quote + stride - 1), MAX_QTY)
                # Strides double while they fill, so a very large order is taken in a few trades.
                stride = stride * 2 if self._hit(sign, limit, shares) == shares else int(stride > 1)
        if self.reaches.get(1, 0) > self.reaches.get(-1, MAX_PRICE):
            self._uncross()

    def _uncross(self) -> None:
        """Take both a bid and a lower offer that the ATS will not match, such as two from one account."""
        while True:
            quote = self._market.quotes.snapshot(self._instrument, View.ATS).quote
            if not (quote.bid and quote.ask and quote.bid > quote.ask):
                return
            bought = self._hit(-1, quote.ask, min(quote.bid_size or 0, quote.ask_size or 0))
            if not (bought and self._hit(1, quote.bid, bought)):
                return

    def deepen(self, order: Order, step: Step, dealings: Dealings) -> None:
        """Rest orders for an arriving one to meet, each at the price that the shares before it make.

        What it leaves is withdrawn before any quote is published. Keeping this depth in the book all the
        time would cost far more than the rest of the market.
        """
        now, sign, tick = self._timeline.now, order.sign, dealings.path.tick
        quote, impact = dealings.quote_of(step, now), dealings.impact
        best, shown = (quote.ask, quote.ask_size) if sign > 0 else (quote.bid, quote.bid_size)
        furthest = (order.reach - best) * sign // tick
        if furthest < 0 or order.terms.alo or self._instrument.listing.otc:
            return
        at_the_quote = dealings.ticks_at_the_quote(step)
        needed = min(furthest, impact.ticks_for(now, sign * order.leaves))
        others = self._quoter.shares_here(-sign)
        if self._timeline.phase is Phase.OVERNIGHT or routing_of(order):
            others += self._quoter.shares_away(-sign) - shown
        else:
            shown = 0
            if needed and not order.terms.peg:
                # The order cannot go to other centres or trade through them, so their shares come to it.
                self._quoter.retreat(-sign, moved(best, sign * (needed + 1) * tick, -sign))
        account = (
            self._traders.lps[1] if order.party is Party.UNAFFILIATED_ONLY else self._traders.customers[4]
        )
        for ticks in sorted({needed * level // _LEVELS for level in range(_LEVELS + 1)}):
            # Beyond the best price, the order meets the crowd's other quotes too.
            shares = impact.room(now, sign, at_the_quote + ticks) - shown - (others if ticks else 0)
            if shown >= order.leaves:
                return
            if ticks == needed < furthest:
                shares = max(shares, order.leaves - shown)
            if shares > 0:
                self._quoter.add(Wanted(account, -sign, moved(best, sign * ticks * tick, -sign), shares))
                shown += shares

    def _is_within_reach(self, resting: int, limit: int) -> bool:
        reach = self.reaches.get(resting)
        return reach is not None and (reach - limit) * resting >= 0

    def _hit(self, resting: int, limit: int, shares: int) -> int:
        """Trade with users' orders on one side that are at or better than `limit`. Returns the shares."""
        instrument = self._instrument
        if instrument.listing.otc or not self._is_within_reach(resting, limit):
            return 0
        takers = [self._traders.customers[5]]
        if self._timeline.phase is Phase.OVERNIGHT:
            low, high = band_of(instrument)
            limit = max(limit, low) if resting > 0 else min(limit, high)
            takers.append(self._traders.lps[0])  # an unaffiliated-only customer meets no other customer
        self._quoter.step_aside(resting, limit)
        filled = 0
        for taker in takers:
            if filled < shares:
                filled += self._traders.sweep(taker, -resting, shares - filled, instrument, limit)
        return filled
