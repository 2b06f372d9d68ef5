"""Simulated traders. They send the same orders as anyone, and are refused like anyone."""

from typing import Any

from tws.broker.accounts import Account
from tws.broker.market import Market
from tws.model.calendar import Phase
from tws.model.records import AccountKind, Profile
from tws.model.terms import Route, Side, Terms, Tif
from tws.venues.order import Order


class Participants:
    def __init__(self, market: Market) -> None:
        self._market = market
        self.lps = [
            market.simulated_account(f"lp{n}", Profile(kind=AccountKind.LP, affiliated=n == 2))
            for n in range(3)
        ]
        self.customers = [market.simulated_account(f"customer{n}", Profile()) for n in range(12)]

    def place(self, account: Account, side: Side, qty: int, symbol: str, price: int, **terms: Any) -> Order:
        """Direct a limit order to the open venue. By day it works in the extended hours too."""
        by_night = self._market.timeline.phase is Phase.OVERNIGHT
        terms.setdefault("tif", Tif.DAY if by_night else Tif.SYS)
        route = Route.ATS if by_night else Route.IEX
        return self._market.orders.place(
            account, Terms(side=side, qty=qty, symbol=symbol, price=price, route=route, **terms)
        )

    def cancel(self, order: Order | None) -> None:
        if order and order.is_open:
            self._market.orders.cancel(self._market.accounts[order.account], order.key)
