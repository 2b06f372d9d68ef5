"""What the router asks of a venue, and what a venue tells it."""

from contextlib import AbstractContextManager
from typing import Protocol

from tws.model.events import Change
from tws.model.reasons import Reason
from tws.model.records import Status
from tws.venues.instrument import Instrument
from tws.venues.order import Order
from tws.venues.reversal import tradable


class Reports(Protocol):
    def traded(self, maker: Order | None, taker: Order | None, price: int, qty: int, venue: str) -> None:
        """Both orders are already filled by this much. None stands for another centre's side."""

    def entering(self, order: Order) -> None:
        """An order is about to meet the book, so the crowd can put its depth there."""

    def closable_by(self, order: Order) -> int:
        """The shares of its account's position that the order would close. See `reversal`."""

    def revalue(self, order: Order, price: int | None = None) -> None:
        """Value the order again before it is routed again, or before it trades at this higher price."""

    def having_closed(self, order: Order, qty: int, price: int) -> AbstractContextManager[None]:
        """For a while, value orders as if this planned fill had closed what it can of the position."""

    def gave_up(self, order: Order, reason: Reason) -> None:
        """The venue has dropped an order that still has shares open."""

    def changed(self, order: Order, change: Change | None) -> None:
        """The order stays at the venue. Without a `change`, nothing that its owner can see differs."""

    def touched(self, instrument: Instrument) -> None:
        """A quote in this symbol may have moved."""


class Venue(Protocol):
    name: str
    delay: int  # how long each order and cancel takes to arrive

    def admit(self, order: Order, instrument: Instrument, price: int | None) -> Status:
        """Say whether the order, at this limit, would be `pending` or `working`, or raise Refusal."""

    def enter(self, order: Order, instrument: Instrument) -> None:
        """Enter an order that `admit` has accepted."""

    def amend(self, order: Order, instrument: Instrument, price: int | None, leaves: int) -> bool:
        """Make a change that keeps the order's place, if this is one. Otherwise do nothing."""

    def withdraw(self, order: Order) -> None: ...

    def restore(self, orders: list[tuple[Order, Instrument]]) -> None:
        """Put stored orders back in their places, without matching."""


def by_receipt(order: Order) -> int:
    return order.received


def becomes_too_dear(order: Order, price: int, reports: Reports) -> bool:
    """Value an order that is about to trade at this price. True if the trade must be planned again."""
    if order.too_dear or not 0 < order.valued_at < price:
        return False
    reports.revalue(order, price)
    return order.too_dear


def take_away(order: Order, instrument: Instrument, centre: str, price: int, reports: Reports) -> None:
    """Take another centre's quote, up to its size."""
    qty = instrument.use_away(centre, -order.sign, tradable(order, reports.closable_by))
    order.fill(qty, price)
    reports.traded(None, order, price, qty, centre)
