"""An account's open shares on one side of one symbol."""

from sys import maxsize
from typing import TypeVar

from tws.model.terms import Terms
from tws.venues.order import Order

Key = TypeVar("Key", int, str)


class Interest:
    """The open shares, and their value."""

    __slots__ = ("_by_price", "_floor", "_linked", "_value", "groups", "position_needed", "qty", "reducing")

    def __init__(self) -> None:
        self.qty = 0
        self.reducing = 0  # how many of the shares are in reduce-only orders
        self.position_needed = 0  # with at least this to close, no reduce-only order has to be cut
        self.groups: Groups | None = None
        self._by_price: dict[int, int] = {}  # the shares, by the price at which they were valued
        self._linked: dict[int, int] = {}  # the same, for those of reduce-only orders and of groups
        self._floor = self._value = 0  # the floor that was last asked for, and the value with it

    def add(self, order: Order, qty: int) -> None:
        self.qty += qty
        self._value += qty * max(order.valued_at, self._floor)
        _count(self._by_price, order.valued_at, qty)
        if order.terms.reduce_only or order.terms.group is not None:
            _count(self._linked, order.valued_at, qty)
        if order.terms.reduce_only:
            self.reducing += qty
            self.allow_for(order)
        if order.terms.group is not None:
            self.groups = self.groups or Groups()
            self.groups.add(order.terms.group, order.key, qty, is_plain=not order.terms.reduce_only)

    def allow_for(self, order: Order) -> None:
        """Raise `position_needed` to what this reduce-only order needs."""
        is_ruled_out = order.overtaken and order.terms.exclusive
        self.position_needed = max(self.position_needed, maxsize if is_ruled_out else order.leaves)

    def value(self, floor: int) -> int:
        """Each share is worth at least `floor`."""
        if floor != self._floor:
            self._floor = floor
            self._value = sum(shares * max(price, floor) for price, shares in self._by_price.items())
        return self._value

    def cheapest_linked(self, qty: int) -> int:
        """The least that so many shares of reduce-only orders and of groups are worth."""
        value = 0
        for price in sorted(self._linked) if qty else ():
            shares = min(qty, self._linked[price])
            value, qty = value + shares * price, qty - shares
        return value

    def members(self, group: str | None) -> dict[str, int]:
        """The open shares of a group's orders, by key."""
        return self.groups.members.get(group, {}) if self.groups and group is not None else {}

    def against(self, held: int, *, beside: Terms | None = None) -> int:
        """The open shares, where `held` can be closed, or those that compete with a new order `beside` them.

        A group's orders all offer the same held shares, and so do reduce-only orders. What a group would
        trade beyond the position is counted for each order, because not every group is exclusive.
        """
        qty, plain = self.qty, self.qty - self.reducing
        if held > 0 and self.groups:
            own = self.members(beside.group if beside else None)
            plain -= self.groups.plain.get(beside.group or "", 0) if beside else 0
            qty -= self.groups.overlap(held) - _overlap(own, held) + sum(own.values())
        return min(qty, plain if beside and beside.reduce_only else plain + max(0, held))


class Groups:
    """Every new order asks for the groups' overlap, so only those that have changed are measured again."""

    def __init__(self) -> None:
        self.members: dict[str, dict[str, int]] = {}
        self.plain: dict[str, int] = {}  # each group's shares that are not in reduce-only orders
        self._largest = 0  # no order has had more shares, so any larger position gives the same overlap
        self._measured_for: int | None = None  # the position, or None for one that large
        self._overlaps: dict[str, int] = {}
        self._total = 0
        self._changed: set[str] = set()

    def add(self, name: str, key: str, qty: int, *, is_plain: bool) -> None:
        if is_plain:
            _count(self.plain, name, qty)
        group = self.members.setdefault(name, {})
        if shares := group.pop(key, 0) + qty:
            group[key] = shares
        self._largest = max(self._largest, shares)
        self._total -= self._overlaps.pop(name, 0)
        self._changed.add(name)
        if not group:
            del self.members[name]
            self._changed.remove(name)

    def overlap(self, held: int) -> int:
        """How many of the open shares offer held shares that another order of their group offers too."""
        position = held if held < self._largest else None
        if position != self._measured_for:
            self._measured_for, self._changed = position, set(self.members)
        for name in self._changed:
            self._total -= self._overlaps.get(name, 0)
            self._overlaps[name] = _overlap(self.members[name], held)
            self._total += self._overlaps[name]
        self._changed.clear()
        return self._total


def _count(counts: dict[Key, int], key: Key, qty: int) -> None:
    if shares := counts.pop(key, 0) + qty:
        counts[key] = shares


def _overlap(group: dict[str, int], held: int) -> int:
    closing = [min(shares, held) for shares in group.values()]
    return sum(closing) - max(closing, default=0)
