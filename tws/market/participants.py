"""Simulated traders. Their orders meet the same rules at the venues as anyone's."""

from itertools import count
from typing import Any

from tws.broker.accounts import Account
from tws.broker.market import Market
from tws.model.calendar import Phase
from tws.model.reasons import Reason
from tws.model.records import AccountKind, Profile
from tws.model.terms import Route, Side, Terms, Tif
from tws.venues.instrument import Instrument
from tws.venues.order import Order, new_order


class Participants:
    def __init__(self, market: Market) -> None:
        self._market = market
        self.lps = [
            market.simulated_account(f"lp{n}", Profile(kind=AccountKind.LP, affiliated=n == 2))
            for n in range(3)
        ]
        self.customers = [market.simulated_account(f"customer{n}", Profile()) for n in range(12)]
        self._ids = count(1)

    def place(self, account: Account, side: Side, qty: int, symbol: str, price: int, **terms: Any) -> Order:
        """Direct a limit order to the open venue. By day it works in the extended hours too."""
        return self._market.orders.place(account, self._terms(side, qty, symbol, price, terms))

    def enter(
        self, account: Account, sign: int, qty: int, instrument: Instrument, price: int, **terms: Any
    ) -> Order | None:
        """Like `place`, but the order is at its venue at once. None if the venue refuses it."""
        sent = self._terms(Side.BUY if sign > 0 else Side.SELL, qty, instrument.symbol, price, terms)
        order = new_order(account.name, account.party, f"c{next(self._ids)}", sent, self._market.timeline.now)
        return order if self._market.router.send_at_once(order, instrument) else None

    def sweep(self, account: Account, sign: int, qty: int, instrument: Instrument, limit: int) -> int:
        """Take what rests at the open venue, whatever other centres quote. Returns the shares taken."""
        by_day = self._market.timeline.phase is not Phase.OVERNIGHT
        order = self.enter(account, sign, qty, instrument, limit, tif=Tif.IOC, iso=by_day)
        return order.filled if order else 0

    def withdraw(self, order: Order) -> None:
        """Like `cancel`, but at once."""
        if order.is_open:
            self._market.router.cancel(order, Reason.REQUESTED)

    def cancel(self, order: Order | None) -> None:
        if order and order.is_open:
            self._market.orders.cancel(self._market.accounts[order.account], order.key)

    def _terms(self, side: Side, qty: int, symbol: str, price: int, others: dict[str, Any]) -> Terms:
        by_night = self._market.timeline.phase is Phase.OVERNIGHT
        route, tif = (Route.ATS, Tif.DAY) if by_night else (Route.IEX, Tif.SYS)
        others.setdefault("tif", tif)
        return Terms(side=side, qty=qty, symbol=symbol, price=price, route=route, **others)
