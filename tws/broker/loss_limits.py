"""The limit on a day's loss.

An account that reaches its limit is locked for the rest of the trade date. Its orders are cancelled, its
positions are closed, and it may send only orders that reduce them. The engine does this itself, so it
applies to every client of the account, and needs no desk to be running.
"""

from decimal import Decimal

from msgspec.structs import replace

from tws.broker.accounts import Account
from tws.broker.buying_power import equity
from tws.broker.market import Market
from tws.model.closing import closing_terms, venue_for
from tws.model.prices import dollars
from tws.model.reasons import Reason, Refusal
from tws.model.records import View
from tws.model.times import MINUTE
from tws.venues.instrument import Instrument
from tws.venues.order import Order

_ID_PREFIX = "max-loss-"
_LARGEST = 10**13


class LossLimits:
    def __init__(self, market: Market) -> None:
        self._market = market
        self.is_paused = False  # while some positions' prices are out of date
        self._watched: dict[Account, None] = {}  # those with a limit or a lock
        # By account and symbol, how things stood when the last closing order was sent.
        self._tried: dict[tuple[str, str], object] = {}
        for account in market.accounts.values():
            self._update_watch(account)
        market.on_trade_date.append(self._unlock)

    def set_limit(self, account: Account, amount: Decimal | None) -> None:
        """A lock that is already on stays, whatever the new limit is."""
        if amount is not None and not (amount.is_finite() and 0 < amount <= _LARGEST):
            raise Refusal(Reason.BAD_REQUEST, f"a loss limit is more than 0, and at most {_LARGEST:,}")
        if amount != account.state.max_loss:
            account.state.max_loss = amount
            self._update_watch(account)
            self._market.bookkeeper.report_account(account)

    def enforce(self) -> None:
        """Act on the changes that the market has just made."""
        market = self._market
        for account in [] if self.is_paused else list(self._watched):
            state = account.state
            if not state.locked and self._has_reached_limit(account):
                state.locked = True
                market.bookkeeper.report_account(account)
                market.orders.cancel_all(account, None)
            if state.locked and not state.killed and venue_for(state.profile, market.timeline.phase):
                for instrument in self._held(account):
                    self._close(account, instrument)

    def _has_reached_limit(self, account: Account) -> bool:
        market, limit = self._market, account.state.max_loss
        if not limit:
            return False
        # A late sale from before a position was opened is no loss on it.
        allowance = sum(
            account.position(instrument.symbol) * (market.tape.newest_price(instrument) - instrument.mark)
            for instrument in self._held(account)
        )
        return account.opening_equity - equity(account, market.instruments) - dollars(allowance) >= limit

    def _held(self, account: Account) -> list[Instrument]:
        instruments = self._market.instruments
        return [instruments[s] for s, held in account.holdings.items() if held.qty and s in instruments]

    def _close(self, account: Account, instrument: Instrument) -> None:
        """Send a closing order. If shares are left, try again when something changes, or in a minute."""
        market, symbol, held = self._market, instrument.symbol, account.position(instrument.symbol)
        situation = market.timeline.phase, market.timeline.now // MINUTE, held
        if instrument.listing.halted or self._tried.get((account.name, symbol)) == situation:
            return
        for order in list(account.reducing.get(symbol, ())):
            if self._is_left_behind(order, instrument):
                market.orders.cancel(account, order.key)
        if (symbol, 1) in account.interest or (symbol, -1) in account.interest:
            return  # an order is closing it already, or is still being cancelled
        self._tried[account.name, symbol] = situation
        quote = market.quotes.snapshot(instrument, View.CONSOLIDATED).quote
        terms = closing_terms(held, quote, instrument.mark, account.state.profile, market.timeline.phase)
        terms = replace(terms, reduce_only=True)
        order = market.orders.place(account, replace(terms, id=self._unused_id(account)))
        if order.band and terms.price:
            edge = min(max(terms.price, order.band[0]), order.band[1])
            market.orders.place(account, replace(terms, id=self._unused_id(account), price=edge))
        market.settle()

    def _is_left_behind(self, order: Order, instrument: Instrument) -> bool:
        """Whether this is one of our own limit orders, a minute old, that the market has passed."""
        return (
            order.id.startswith(_ID_PREFIX)
            and order.placed_at + MINUTE < self._market.timeline.now
            and order.sign * (instrument.mark - (order.price or instrument.mark)) > 0
        )

    def _unused_id(self, account: Account) -> str:
        number = account.seq + 1
        while self._market.orders.ids.find(account, f"{_ID_PREFIX}{number}"):
            number += 1
        return f"{_ID_PREFIX}{number}"

    def _update_watch(self, account: Account) -> None:
        if account.state.max_loss or account.state.locked:
            self._watched[account] = None
        else:
            self._watched.pop(account, None)

    def _unlock(self) -> None:
        self._tried.clear()
        for account in [account for account in self._watched if account.state.locked]:
            account.state.locked = False
            self._update_watch(account)
            self._market.bookkeeper.report_account(account)
