"""Brackets and one-cancels-all groups.

Nothing here remembers what it last did. It compares how the orders stand with how they should, so it
is as right after a restart, or after fills that crossed with a cancel, as at any other time.
"""

from msgspec.structs import replace

from tws.desk.stops.actions import Actions
from tws.desk.stops.book import Book
from tws.desk.stops.managed import Managed, Stage
from tws.model.commands import Cancel, Modify, Place
from tws.model.events import Change
from tws.model.reasons import Reason
from tws.model.records import OrderRecord, Status
from tws.model.terms import Tif


def uncovered(book: Book, entry: Managed) -> int:
    """The shares that the entry has filled and no exit has."""
    return book.filled(entry) - sum(book.filled(exit) for exit in book.exits.get(entry.nonce, ()))


def enforce_group(actions: Actions, book: Book, member: Managed) -> None:
    """A fill in a group cancels the others."""
    if member.oca is None:
        return
    group = book.groups[member.oca]
    winner = next((other for other in group if book.filled(other)), None)
    if winner is not None:
        for other in group:
            if other is not winner:
                actions.cancel_linked(other)


def balance_bracket(actions: Actions, book: Book, entry: Managed) -> None:
    exits = book.exits.get(entry.nonce)
    if not exits:
        return
    left = max(0, uncovered(book, entry))
    fired = min((exit for exit in exits if exit.evidence), key=_firing_order, default=None)
    if fired or any(book.filled(exit) for exit in exits):
        actions.cancel_linked(entry)
    if fired and book.unfilled(fired) > left and (order := book.order_of(fired)):
        _resize(actions, fired, order, left)
    for exit in exits:
        if exit is fired or exit.stage is Stage.ENDED:
            continue
        if fired or (not left and not book.is_live(entry)):
            actions.cancel_linked(exit)
        elif exit.spec:
            _cover_with_stop(actions, exit, left)
        else:
            _cover_with_limit(actions, book, exit, left)


def arm_exits(actions: Actions, book: Book, entry: Managed) -> None:
    """At the entry's fill itself, because the very next sale, even of the same sweep, can fire them."""
    for exit in book.exits.get(entry.nonce, ()):
        if exit.spec and exit.stage is Stage.WAITING:
            _cover_with_stop(actions, exit, max(0, uncovered(book, entry)))


def must_wait(book: Book, stop: Managed) -> bool:
    """Whether a fired stop would risk trading shares that a linked order is trading too."""
    if stop.parent:
        entry = book.entry_of(stop)
        return any(book.is_live(other) for other in (entry, *book.exits[entry.nonce]) if other is not stop)
    return any(isinstance(book.asking.get(other), Place) for other in book.groups.get(stop.oca or "", ()))


def _firing_order(stop: Managed) -> tuple[int, int]:
    assert stop.evidence is not None
    return stop.evidence.time, stop.serial


def _cover_with_stop(actions: Actions, exit: Managed, left: int) -> None:
    if left == exit.terms.qty:
        return
    exit.terms = replace(exit.terms, qty=left)
    if exit.stage is Stage.WAITING:
        actions.arm(exit)
    elif left:
        actions.report(exit, Change.MODIFIED)
    else:
        actions.hold(exit)


def _cover_with_limit(actions: Actions, book: Book, exit: Managed, left: int) -> None:
    if exit in book.asking or exit.reason:
        return
    order = book.order_of(exit)
    if order and order.is_open:
        _resize(actions, exit, order, left)
    elif left and (order is None or order.status is Status.FILLED or order.reason is Reason.LINKED):
        # The entry can fill more after a bust, or after the exit has filled in full.
        terms = exit.terms
        if order:
            tif = Tif.GTT if order.expires else terms.tif
            terms = replace(terms, price=order.price, tif=tif, expires=order.expires)
        actions.send(exit, replace(terms, qty=left))


def _resize(actions: Actions, exit: Managed, order: OrderRecord, left: int) -> None:
    """Leave an open order with so many shares to fill. It is none when the entry's fills were busted."""
    if not left:
        actions.ask(exit, Cancel(id=order.key, linked=True))
    elif order.qty - order.filled != left:
        actions.ask(exit, Modify(id=order.key, qty=order.filled + left))
