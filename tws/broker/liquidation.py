"""Closing the positions of an account that has reached its loss limit."""

from collections.abc import Callable
from decimal import Decimal

from msgspec.structs import replace

from tws.broker.accounts import Account
from tws.broker.market import Market
from tws.model.closing import closing_terms, through, touch_for, within_band
from tws.model.records import Quote, View
from tws.model.terms import Terms, Tif
from tws.model.times import MINUTE
from tws.model.venue_rules import ANY_VENUE_TRADES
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
        # By account and symbol, how things stood when the last order of each kind was sent.
        self._swept: dict[tuple[str, str], object] = {}
        self._tried: dict[tuple[str, str], object] = {}
        self._timed: dict[tuple[str, str], object] = {}

    def close(self, account: Account, instrument: Instrument) -> None:
        """Send a closing order. If shares are left, try again when something changes, or in a minute."""
        market, symbol, held = self._market, instrument.symbol, account.position(instrument.symbol)
        key, phase = (account.name, symbol), market.timeline.phase
        minute = phase, market.timeline.now // MINUTE
        if not held or instrument.listing.halted or self._tried.get(key) == (minute, held):
            return
        for order in list(account.reducing.get(symbol, ())):
            if self._is_left_behind(order, instrument):
                market.orders.cancel(account, order.key)
        if (symbol, 1) in account.interest or (symbol, -1) in account.interest:
            return  # an order is closing it already, or is still being cancelled
        quote = self._quote(instrument)
        terms = closing_terms(held, quote, instrument.mark, account.state.profile, phase)
        sign = terms.side.sign
        if (
            terms.price
            and phase in ANY_VENUE_TRADES
            and touch_for(sign, quote)
            and self._swept.get(key) != minute
        ):
            self._swept[key] = minute
            self._send(account, replace(terms, tif=Tif.IOC))
            self.close(account, instrument)
        else:
            self._tried[key] = minute, held
            self._send(
                account, replace(terms, price=terms.price and through(instrument.mark, sign, Decimal(0)))
            )
            # A price to take may come before the order is a minute old, and the market may then go quiet.
            # One that it has already failed to take is not worth waking for again.
            standing = phase, held, touch_for(sign, quote)
            if terms.price and self._timed.get(key) != standing:
                self._timed[key] = standing
                market.timeline.at(market.timeline.now + MINUTE + 1, self._look_again)

    def _send(self, account: Account, terms: Terms) -> None:
        orders, terms = self._market.orders, replace(terms, reduce_only=True)
        order = orders.place(account, replace(terms, id=self._unused_id(account)))
        if order.band and terms.price:
            edge = within_band(terms.price, *order.band)
            orders.place(account, replace(terms, id=self._unused_id(account), price=edge))
        self._market.settle()

    def _is_left_behind(self, order: Order, instrument: Instrument) -> bool:
        """Whether it is one of our own limit orders, a minute old, with a price to take or to follow."""
        is_old = order.placed_at + MINUTE < self._market.timeline.now
        if not (is_old and order.price and order.id.startswith(_ID_PREFIX)):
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
