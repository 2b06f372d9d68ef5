"""The open orders that must be cancelled to make room for a new one."""

from contextlib import ExitStack

from tws.broker.accounts import Account
from tws.model.reasons import Reason
from tws.venues.order import Order


class Room(ExitStack):
    """Until it is closed, the account does not count the shares of the orders that are to leave.

    They are still open, so nothing is lost if the new order is rejected after all.
    """

    def __init__(self, account: Account) -> None:
        super().__init__()
        self._account = account
        self.leaving: dict[Order, Reason] = {}

    def take_from(self, order: Order, reason: Reason) -> None:
        self.leaving[order] = reason
        self.enter_context(self._account.reserving(order, -order.leaves))
