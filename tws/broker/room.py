"""Which of an account's open orders must be cancelled to make room for a fired stop.

A stop that only closes the position comes before the other orders on its side, because it may be the
trader's last way out. It takes from them no more than it needs: first shares, and then buying power.
"""

from collections.abc import Iterable
from contextlib import ExitStack
from itertools import dropwhile

from tws.broker.account_checks import can_afford_to_close, check_new_order, is_beyond_position
from tws.broker.accounts import Account
from tws.broker.buying_power import Instruments
from tws.model.reasons import Reason, Refusal
from tws.venues.order import Order


def may_need_room(order: Order) -> bool:
    terms = order.terms
    # An older desk is not told that a newer one's order gives way, so it cannot replace that order itself.
    return terms.trigger is not None or (terms.gives_way and not terms.reduce_only)


class Room(ExitStack):
    """Until it is closed, the account does not count the shares of the orders that are `leaving`.

    They are still open, so nothing is lost if the stop is rejected after all. If the stop is open
    already, it is judged as when it arrived: without its own shares, or those of the orders that came later.
    """

    def __init__(self, account: Account, stop: Order, instruments: Instruments) -> None:
        super().__init__()
        self._account = account
        self._stop = stop
        self._instruments = instruments
        self._listing = instruments[stop.terms.symbol].listing
        self.leaving: dict[Order, Reason] = {}
        self._later: set[Order] = set()
        if account.open.get(stop.key) is stop:
            self._later.update(self._on_its_side(dropwhile(lambda o: o is not stop, account.open.values())))
        for order in self._later:
            self.enter_context(account.reserving(order, -order.leaves))

    def take_shares(self) -> None:
        """Orders for a fraction of the position always give way. Others do if the stop cannot be short."""
        fractions = self._on_its_side(self._account.giving_way)
        free = self._shares_left() if fractions else 0
        while fractions and sum(order.leaves for order in fractions) > free:
            self._take_from(fractions.pop(), Reason.LINKED)
        for sale in self._sales_that_make_it_short():
            # Only an exit may be sent again, and the desk takes `linked` to mean that it may.
            reason = Reason.LINKED if sale.terms.is_exit else Reason.NO_POSITION
            self._take_from(sale, Reason.NO_LOCATE if self._listing.no_short else reason)

    def take_buying_power(self) -> None:
        """Check the stop as a new order, and let the latest rivals go until it passes. Raises Refusal.

        If it lacks buying power only because another order may close the same shares, it is limited to them.
        """
        account, stop, rivals = self._account, self._stop, None
        while True:
            try:
                check_new_order(account, stop, self._instruments, leaving=len(self.leaving))
                return
            except Refusal as refusal:
                if refusal.reason is not Reason.BUYING_POWER or not self._only_closes():
                    raise
            rivals = rivals or [order for order in self._rivals() if not order.terms.reduce_only]
            if not rivals or can_afford_to_close(account, stop, self._instruments):
                stop.too_dear = not stop.terms.reduce_only
                return
            self._take_from(rivals.pop(), Reason.BUYING_POWER)

    def _take_from(self, order: Order, reason: Reason) -> None:
        self.leaving[order] = reason
        self.enter_context(self._account.reserving(order, -order.leaves))

    def _sales_that_make_it_short(self) -> list[Order]:
        """The latest first. There are none if it could trade as a short sale, or would be one anyway."""
        account, stop, listing = self._account, self._stop, self._listing
        is_barred = stop.sign < 0 and (listing.no_short or listing.short_restricted)
        if not (is_barred and is_beyond_position(account, stop) and self._only_closes()):
            return []
        sales, needed = [sale for sale in self._rivals() if _can_make_way(sale, stop)], []
        with ExitStack() as pretending:
            while is_beyond_position(account, stop):
                if not sales:
                    return []
                needed.append(sale := sales.pop())
                pretending.enter_context(account.reserving(sale, -sale.leaves))
        return needed

    def _only_closes(self) -> bool:
        return self._stop.terms.trigger is not None and self._shares_left() >= 0

    def _shares_left(self) -> int:
        """The shares of the position that neither this stop nor those that fired before it will close."""
        stop, earlier = self._stop, self._on_its_side(self._account.open.values())
        closing = stop.leaves + sum(order.leaves for order in earlier if order.terms.trigger)
        return self._account.closable_by(stop) - closing

    def _rivals(self) -> list[Order]:
        """The orders that it comes before, oldest first. Those of its own group offer its shares already."""
        group = self._stop.terms.group
        return [
            order
            for order in self._on_its_side(self._account.open.values())
            if not order.terms.trigger and (group is None or order.terms.group != group)
        ]

    def _on_its_side(self, orders: Iterable[Order]) -> list[Order]:
        side = self._stop.terms.symbol, self._stop.sign
        beside = (order for order in orders if (order.terms.symbol, order.sign) == side)
        return [order for order in beside if order not in self.leaving and order not in self._later]


def _can_make_way(sale: Order, stop: Order) -> bool:
    """A market order is closing the position already, and so is a reduce-only one at the stop's level."""
    assert stop.terms.trigger is not None
    if sale.terms.is_market or not sale.terms.reduce_only:
        return not sale.terms.is_market
    # Two reduce-only orders can offer the same shares.
    return not stop.terms.reduce_only and (sale.terms.is_exit or sale.reach > stop.terms.trigger.stop)
