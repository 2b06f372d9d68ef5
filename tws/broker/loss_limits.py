"""The limit on a day's loss.

An account that reaches its limit is locked for the rest of the trade date. Its orders are cancelled, its
positions are closed, and it may send only orders that reduce them. The engine does this itself, so it
applies to every client of the account, and needs no desk to be running.
"""

from decimal import Decimal

from tws.broker.accounts import Account
from tws.broker.buying_power import equity
from tws.broker.liquidation import Liquidation
from tws.broker.market import Market
from tws.model.closing import venue_for
from tws.model.events import Correction
from tws.model.prices import dollars
from tws.model.reasons import Reason, Refusal
from tws.venues.instrument import Instrument

_LARGEST = 10**13


class LossLimits:
    def __init__(self, market: Market) -> None:
        self._market = market
        self.is_paused = False  # while some positions' prices are out of date
        self.is_busy = True  # it must be run after every step, and not only after one that makes news
        self._watched: list[Account] = []  # those with a limit or a lock
        self._liquidation = Liquidation(market, self.enforce)
        self._update_watch()
        for account in self._watched:
            for instrument in self._held(account) if account.state.locked else ():
                self._liquidation.resume(account, instrument)
        market.phases.on_trade_date.append(self._unlock_all)

    def set_limit(self, account: Account, amount: Decimal | None) -> None:
        """A lock that is already on stays, whatever the new limit is."""
        if amount is not None and not (amount.is_finite() and 0 < amount <= _LARGEST):
            raise Refusal(Reason.BAD_REQUEST, f"a loss limit is more than 0, and at most {_LARGEST:,}")
        if amount != account.state.max_loss:
            account.state.max_loss = amount
            self._update_watch()
            self._market.bookkeeper.report_account(account)

    def enforce(self) -> None:
        """Act on the changes that the market has just made."""
        market = self._market
        # It is put off until orders have finished expiring, leaving their venues or opening.
        is_put_off = self.is_busy = bool(self._watched) and market.phases.is_changing
        for account in [] if self.is_paused or is_put_off else self._watched:
            state = account.state
            if not state.locked and state.max_loss and self._loss(account) >= state.max_loss:
                state.locked, state.locking_limit = True, state.max_loss
                market.bookkeeper.report_account(account)
                market.orders.cancel_all(account, None)
            if state.locked and not state.killed and venue_for(state.profile, market.timeline.phase):
                for instrument in self._held(account):
                    self.is_busy = True
                    self._liquidation.close(account, instrument)
            if state.locked:
                self._review_lock(account)

    def _review_lock(self, account: Account) -> None:
        """A correction of its own trade lifts the lock, if the loss is under the limit once it is flat."""
        state, changes = account.state, self._market.changes
        events = changes.events if changes.fills else ()
        if any(isinstance(event, Correction) and event.account == account.name for event in events):
            state.lock_in_doubt = True
        if state.lock_in_doubt and not self._held(account):
            state.lock_in_doubt = False
            changes.account_states[state] = None
            limit = state.locking_limit or state.max_loss
            if limit and self._loss(account) < min(limit, state.max_loss or limit):
                self._unlock(account)

    def _loss(self, account: Account) -> Decimal:
        market = self._market
        # A late sale from before a position was opened is no loss on it.
        allowance = sum(
            account.position(instrument.symbol) * (market.tape.newest_price(instrument) - instrument.mark)
            for instrument in self._held(account)
        )
        return account.opening_equity - equity(account, market.instruments) - dollars(allowance)

    def _held(self, account: Account) -> list[Instrument]:
        instruments = self._market.instruments
        return [instruments[s] for s, held in account.holdings.items() if held.qty and s in instruments]

    def _update_watch(self) -> None:
        """They are kept in the order of the accounts, which a restart does not change."""
        accounts = self._market.accounts.values()
        self._watched = [account for account in accounts if account.state.max_loss or account.state.locked]

    def _unlock_all(self) -> None:
        for account in [account for account in self._watched if account.state.locked]:
            self._unlock(account)

    def _unlock(self, account: Account) -> None:
        account.state.locked = account.state.lock_in_doubt = False
        account.state.closing.clear()
        self._update_watch()
        self._market.bookkeeper.report_account(account)
