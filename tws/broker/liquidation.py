"""Closing the positions of an account that has reached its loss limit."""

from collections.abc import Callable
from decimal import Decimal

from msgspec.structs import replace

from tws.broker.accounts import Account, ClosingTries, Situation
from tws.broker.market import Market
from tws.model.closing import closing_terms, through, touch_for, within_band
from tws.model.records import Quote, View
from tws.model.terms import Terms, Tif
from tws.model.times import MINUTE
from tws.model.venue_rules import ANY_VENUE_TRADES
from tws.venues.ats.band import band_of
from tws.venues.instrument import Instrument
from tws.venues.order import Order

_ID_PREFIX = "max-loss-"


class Liquidation:
    """Where no venue takes a market order, it takes what is near the quote, and rests at the last sale.

    An order that rested through the market would give the next trader a bargain.
    """

    def __init__(self, market: Market, look_again: Callable[[], None]) -> None:
        self._market = market
        self._look_again = look_again

    def resume(self, account: Account, instrument: Instrument) -> None:
        """Set the timer again that a restart has lost."""
        timeline, tries = self._market.timeline, account.state.closing.get(instrument.symbol)
        if due := tries.next_look if tries else timeline.now:
            timeline.at(max(due, timeline.now), self._look_again)

    def close(self, account: Account, instrument: Instrument) -> None:
        """Send a closing order. If shares are left, try again in a minute, or when the situation changes."""
        if instrument.listing.halted:
            return
        now, tries = self._market.timeline.now, _tries(account, instrument)
        if tries.next_look and tries.next_look <= now:
            self._note(account, instrument, next_look=None)
        elif tries.situation == self._situation(account, instrument):
            return
        while (order := _oldest_order(account, instrument)) and self._is_left_behind(order, instrument):
            self._market.orders.cancel(account, order.key)
            if order.is_open:  # the cancel has yet to reach the exchange, and a restart would lose it
                self._note(account, instrument, next_look=now)
                return
        while account.position(instrument.symbol) and not _oldest_order(account, instrument):
            if not self._send_next(account, instrument):
                break
        if account.position(instrument.symbol):
            self._wake_later(account, instrument)

    def _send_next(self, account: Account, instrument: Instrument) -> bool:
        """Each minute it may sweep once, and then rest. False if it has already tried both."""
        timeline, held = self._market.timeline, account.position(instrument.symbol)
        tries, minute = _tries(account, instrument), (timeline.phase, timeline.now // MINUTE)
        if tries.rested == (minute, held):
            return False
        quote = self._quote(instrument)
        terms = closing_terms(held, quote, instrument.mark, account.state.profile, timeline.phase)
        sign = terms.side.sign
        can_sweep = terms.price and timeline.phase in ANY_VENUE_TRADES and touch_for(sign, quote)
        if can_sweep and tries.swept != minute:
            self._note(account, instrument, swept=minute)
            self._send(account, replace(terms, tif=Tif.IOC))
        else:
            self._note(account, instrument, rested=(minute, held))
            at_last_sale = terms.price and through(instrument.mark, sign, Decimal(0))
            self._send(account, replace(terms, price=at_last_sale))
        return True

    def _wake_later(self, account: Account, instrument: Instrument) -> None:
        """A price to take may come while it must wait, and the market may then go quiet.

        A price that it has already failed to take is not worth waking for again.
        """
        timeline = self._market.timeline
        tries, order = _tries(account, instrument), _oldest_order(account, instrument)
        due = order.placed_at + MINUTE + 1 if order else (timeline.now // MINUTE + 1) * MINUTE
        if order and order.terms.is_immediate:
            self._note(account, instrument, next_look=timeline.now)  # this try goes on once it has arrived
        elif due > timeline.now and (situation := self._situation(account, instrument)) != tries.situation:
            self._note(account, instrument, situation=situation, next_look=due)
            if due != tries.next_look:
                timeline.at(due, self._look_again)

    def _situation(self, account: Account, instrument: Instrument) -> Situation:
        held, order = account.position(instrument.symbol), _oldest_order(account, instrument)
        touch = touch_for(-1 if held > 0 else 1, self._quote(instrument))
        # Replacing our order with another of ours changes nothing, but each of the trader's is news.
        waits_for = None if order is None else _ID_PREFIX if _is_ours(order) else order.key
        phase = self._market.timeline.phase
        return Situation(phase, held, touch, instrument.last, band_of(instrument), waits_for)

    def _note(self, account: Account, instrument: Instrument, **changes: object) -> None:
        """The tries are stored, so that a restart neither brings the next one forward nor puts it off."""
        account.state.closing[instrument.symbol] = replace(_tries(account, instrument), **changes)
        self._market.changes.account_states[account.state] = None

    def _send(self, account: Account, terms: Terms) -> None:
        orders, terms = self._market.orders, replace(terms, reduce_only=True)
        order = orders.place(account, replace(terms, id=self._unused_id(account)))
        if order.band and terms.price:
            edge = within_band(terms.price, *order.band)
            orders.place(account, replace(terms, id=self._unused_id(account), price=edge))
        self._market.settle()

    def _is_left_behind(self, order: Order, instrument: Instrument) -> bool:
        """Whether it is a minute old, and is the trader's own or has a price to take or to follow."""
        if order.placed_at + MINUTE >= self._market.timeline.now:
            return False
        if not _is_ours(order):
            return True
        if order.price is None:
            return False
        is_passed = order.sign * (instrument.mark - order.price) > 0
        return is_passed or touch_for(order.sign, self._quote(instrument)) is not None

    def _quote(self, instrument: Instrument) -> Quote:
        return self._market.quotes.snapshot(instrument, View.CONSOLIDATED).quote

    def _unused_id(self, account: Account) -> str:
        number = account.seq + 1
        while self._market.orders.ids.find(account, f"{_ID_PREFIX}{number}"):
            number += 1
        return f"{_ID_PREFIX}{number}"


def _tries(account: Account, instrument: Instrument) -> ClosingTries:
    return account.state.closing.get(instrument.symbol) or ClosingTries()


def _oldest_order(account: Account, instrument: Instrument) -> Order | None:
    symbol = instrument.symbol
    if (symbol, 1) not in account.interest and (symbol, -1) not in account.interest:
        return None
    return next((order for order in account.open.values() if order.terms.symbol == symbol), None)


def _is_ours(order: Order) -> bool:
    return order.id.startswith(_ID_PREFIX)
