"""The rule that keeps an order which is meant to close a position from reversing it.

A reduce-only order trades no more than the position has at the moment of the fill. An order whose group has
already closed shares trades only if all of it fits in what is left, and an exclusive order does not trade
after any fill in its group. The desk shrinks and cancels these orders too, but it hears of a sweep only
afterwards, and it may not be running.

An order that has become too dear for its account is limited in the same way, and still closes what it can.
"""

from collections import Counter
from collections.abc import Callable, Iterable

from tws.model.reasons import Reason
from tws.model.terms import Tif
from tws.venues.order import Order

Closable = Callable[[Order], int]  # the shares of its account's position that an order would close


def tradable(order: Order, closable_by: Closable) -> int:
    """How many of its open shares the order may trade now."""
    if order.terms.reduce_only or order.overtaken or order.too_dear:
        return _within(order, order.leaves, closable_by(order), overtaken=order.overtaken)
    return order.leaves


def reason_to_drop(order: Order) -> Reason:
    """For an order that may trade none of its shares."""
    if order.too_dear and not order.overtaken:
        return Reason.BUYING_POWER
    return Reason.LINKED if order.terms.is_exit or order.overtaken else Reason.NO_POSITION


class PlannedSweep:
    """Applies the rule to the resting orders of one side, after trades that are planned but not yet made."""

    def __init__(self, closable_by: Closable, trades: Iterable[tuple[Order, int]]) -> None:
        self._closable_by = closable_by
        self._by_account: Counter[str] = Counter()
        self._by_order: Counter[Order] = Counter()
        # By account and group, the orders that trade, and those of them that close shares.
        self._traders: dict[tuple[str, str], set[Order]] = {}
        self._closers: dict[tuple[str, str], set[Order]] = {}
        for order, qty in trades:
            self.add(order, qty)

    def tradable(self, order: Order) -> int:
        ahead = self._traders if order.terms.exclusive else self._closers
        others = ahead.get((order.account, order.terms.group or ""), set()) - {order}
        overtaken = order.overtaken or bool(others)
        return _within(
            order, order.leaves - self._by_order[order], self._closable(order), overtaken=overtaken
        )

    def add(self, order: Order, qty: int) -> None:
        if qty and order.terms.group:
            group = order.account, order.terms.group
            self._traders.setdefault(group, set()).add(order)
            if self._closable(order):
                self._closers.setdefault(group, set()).add(order)
        self._by_account[order.account] += qty
        self._by_order[order] += qty

    def _closable(self, order: Order) -> int:
        return max(0, self._closable_by(order) - self._by_account[order.account])


def _within(order: Order, leaves: int, closable: int, *, overtaken: bool) -> int:
    if overtaken and order.terms.exclusive:
        return 0
    if order.terms.reduce_only:
        return min(leaves, closable)
    if leaves <= closable or not (overtaken or order.too_dear):
        return leaves
    is_divisible = order.terms.tif is not Tif.FOK and closable >= (order.terms.min_qty or 0)
    return closable if is_divisible and not overtaken else 0
