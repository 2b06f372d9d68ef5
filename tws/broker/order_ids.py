"""An account's order ids: finding the order that has one, and making one that no order has."""

import re
from collections.abc import Iterable

from tws.broker.accounts import Account
from tws.broker.change_set import Archive, ChangeSet
from tws.model.reasons import Reason, Refusal
from tws.model.terms import Terms
from tws.venues.order import Order
from tws.venues.timeline import Timeline

_MADE_ID = re.compile(r"o-([1-9][0-9]{0,14})")


class OrderIds:
    def __init__(self, timeline: Timeline, changes: ChangeSet, archive: Archive) -> None:
        self._timeline = timeline
        self._changes = changes
        self._archive = archive

    def find(self, account: Account, id: str) -> Order | None:
        order = account.find_open(id)
        return order if order or account.simulated else self._archive.order(account.name, id)

    def retried(self, account: Account, terms: Terms) -> Order | None:
        """The order of which these terms are a retry. Raises Refusal if another order has their id."""
        if terms.id is None:
            return None
        key = terms.wire_id or terms.id
        earlier = self._owner(account, key)
        is_taken = earlier.terms != terms if earlier else key in account.reserved_ids
        if is_taken:
            raise Refusal(Reason.DUPLICATE_ID, f"{terms.id} is already the id of a different order")
        return earlier

    def make(self, account: Account) -> str:
        state = account.state
        if not account.simulated:
            self._changes.account_states[state] = None
        while True:
            state.ids_made += 1
            if state.ids_made in state.ids_to_skip:
                state.ids_to_skip.remove(state.ids_made)
            elif not self._owner(account, id := f"o-{state.ids_made}"):
                return id

    def reserve(self, account: Account, ids: Iterable[str], *, replace: bool) -> None:
        """Those that `make` could come to are stored, because a stop outlives its desk and the engine."""
        if replace:
            account.reserved_ids.clear()
        for id in ids:
            account.reserved_ids.add(id)
            if (made := _MADE_ID.fullmatch(id)) and int(made[1]) > account.state.ids_made:
                account.state.ids_to_skip.add(int(made[1]))
                self._changes.account_states[account.state] = None

    def _owner(self, account: Account, key: str) -> Order | None:
        """The order that has a claim on this id. An ended one keeps it for its trade date."""
        order = self.find(account, key)
        if order is None or order.is_open or order.terms.wire_id == key:
            return order
        return order if self._timeline.day.has_order(order.placed_at, order.updated_at) else None
