"""What the trader is told of an order that is cancelled at the engine, but may be sent again.

A trader who is told that an order is cancelled does not expect it to trade. So the engine's word is held back
until the desk knows that the order has ended for good, and meanwhile the order shows as held.
"""

from msgspec.structs import replace

from tws.desk.stops.managed import ManagedOrder
from tws.desk.stops.registry import Registry
from tws.desk.stops.shown import shown
from tws.desk.stops.timers import Timers
from tws.model.checks import end_of_life
from tws.model.events import Change, OrderUpdate
from tws.model.reasons import Reason
from tws.model.records import OrderRecord


class Pauses:
    def __init__(self) -> None:
        self._withheld: dict[ManagedOrder, OrderUpdate] = {}
        self._shown_as_held: dict[ManagedOrder, OrderRecord] = {}
        self.expiries = Timers()  # the engine cannot say when a paused order's time is up

    def withholds(self, managed: ManagedOrder, update: OrderUpdate) -> bool:
        """Keep the engine's update for `announce`, if it says that an order which may return is cancelled."""
        order = update.order
        may_return = not managed.reason and (managed.parent or managed.claims or managed.ticket.oca_reduces)
        is_withheld = update.change is Change.CANCELLED and order.reason is Reason.LINKED and bool(may_return)
        if is_withheld:
            self._withheld[managed] = update
        return is_withheld

    def announce(self, registry: Registry, managed: ManagedOrder, now: int) -> OrderUpdate | None:
        """What the trader is to be told, once the desk has decided what becomes of the order."""
        withheld, held = self._withheld.pop(managed, None), self._shown_as_held.pop(managed, None)
        is_paused = registry.is_paused(managed)
        self.expiries.set(managed, None)
        if not (withheld or held or is_paused) or registry.order_of(managed) is None:
            return None  # nothing is owed, or it has been sent again and the engine will say so
        order = shown(managed, registry.blotter.by_key)
        ends = end_of_life(order.terms, order.expires, order.placed_at)
        time = ends[0] if ends and ends[1] is order.reason else now
        update = OrderUpdate(time=time, account=managed.account, seq=0, change=Change.CANCELLED, order=order)
        if is_paused:
            self.expiries.set(managed, ends[0] if ends else None)
            self._shown_as_held[managed] = order
            change = Change.HELD if withheld else Change.MODIFIED
            return replace(update, change=change) if withheld or held not in (None, order) else None
        if withheld:
            return replace(withheld, order=order) if withheld.order.key == order.key else None
        return update if held and held.key == order.key else None

    def forget(self, managed: ManagedOrder) -> None:
        self.expiries.set(managed, None)
        self._withheld.pop(managed, None)
        self._shown_as_held.pop(managed, None)
