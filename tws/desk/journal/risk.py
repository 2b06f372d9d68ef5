"""Which stop first protected each round trip. Its R-multiple is measured against that one."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable
from operator import attrgetter
from typing import NamedTuple

from tws.desk.journal.round_trips import Trip
from tws.desk.stops.conditions import trailed_stop
from tws.desk.stops.managed import ManagedOrder
from tws.model.tickets import StopSpec

_SEQ = attrgetter("seq")


class _Placed(NamedTuple):
    seq: int  # the account's last event at the time
    spec: StopSpec


class FirstStops:
    """It is given the desk's orders in the order in which they were placed."""

    def __init__(self) -> None:
        self._of_entries: dict[str, StopSpec] = {}  # by the nonce of a bracket's entry
        self._by_side: defaultdict[tuple[str, int], list[_Placed]] = defaultdict(list)
        self._unsent: set[str] = set()  # the nonces of brackets on shares that were already held

    def add(self, orders: Iterable[ManagedOrder]) -> None:
        for order in orders:
            spec = order.ticket.stop  # as it was first given, before any move
            if order.ticket.held:
                self._unsent.add(order.nonce)
            elif spec and order.parent and order.parent not in self._unsent:
                self._of_entries.setdefault(order.parent, spec)
            elif spec and not order.ticket.exits:
                self._by_side[order.terms.symbol, order.sign].append(_Placed(order.seq, spec))

    def stop_of(self, trip: Trip) -> int | None:
        """Its entry's loss exit, or else the first closing stop that was placed while it was open."""
        first, last = trip.fills[0], trip.fills[-1]
        spec = self._of_entries.get(_nonce_of(first.key))
        if spec is None:
            placed = self._by_side.get((trip.symbol, -trip.sign), [])
            index = bisect_left(placed, first.seq, key=_SEQ)
            if index == len(placed) or placed[index].seq >= last.seq:
                return None
            spec = placed[index].spec
        return spec.price or trailed_stop(spec, -trip.sign, first.price)


def _nonce_of(key: str) -> str:
    """The desk sends an order as `ID~NONCE.COUNT`."""
    return key.partition("~")[2].rpartition(".")[0]
