"""Acts on the orders that have changed: adjusts those linked to them, and sends what is due."""

from collections.abc import Mapping

from tws.desk.settings import Settings
from tws.desk.stops import busts, claims, firing, links, trims
from tws.desk.stops.lifecycle import Lifecycle
from tws.desk.stops.managed import ManagedOrder, Stage
from tws.desk.stops.registry import Registry
from tws.desk.stops.watcher import MarketFacts
from tws.desk.stops.working import Worker
from tws.model.terms import Side


class Reconciler:
    def __init__(
        self,
        registries: Mapping[str, Registry],
        lifecycle: Lifecycle,
        worker: Worker,
        market: MarketFacts,
        settings: Settings,
    ) -> None:
        self._registries = registries
        self._lifecycle = lifecycle
        self._worker = worker
        self._market = market
        self._settings = settings

    def run(self) -> list[ManagedOrder]:
        """Go on until no order is dirty. Returns those that were looked at."""
        lifecycle, changed = self._lifecycle, list[ManagedOrder]()
        # What the engine has done comes first, so that no order is judged or sent without knowing all of it.
        for managed in lifecycle.dirty():
            self._note_fills(managed)
        for managed in lifecycle.dirty():
            firing.try_again(lifecycle, self._registries[managed.account], managed)
        while lifecycle.is_dirty:
            reconciled = []
            while lifecycle.is_dirty:
                reconciled.append(lifecycle.pop_dirty())
                self._reconcile(reconciled[-1])
                if not lifecycle.is_dirty:
                    self._stake_claims(reconciled)
            self._send_due({managed.parent or managed.nonce for managed in reconciled})
            for managed in reconciled:
                self._finish_if_done(managed)
            changed += reconciled
        return changed

    def _note_fills(self, managed: ManagedOrder) -> None:
        lifecycle, registry = self._lifecycle, self._registries[managed.account]
        if new_shares := busts.note_fills(lifecycle, registry, managed):
            # What one bracket may cover depends on the others, so all shrink before any is looked at.
            for order in trims.claimed_by(registry, managed) if managed.ticket.trims else ():
                claims.settle(lifecycle, registry, order)
            links.enforce_group(lifecycle, registry, managed, new_shares)
            links.warn_if_exits_expired(lifecycle, registry, managed, new_shares)

    def _reconcile(self, managed: ManagedOrder) -> None:
        lifecycle, registry = self._lifecycle, self._registries[managed.account]
        if managed.is_deferred or managed.ticket.cancel_when:
            lifecycle.check_conditions(managed)
        if managed.stage is Stage.SENT:
            firing.follow_up(lifecycle, registry, managed)
            firing.warn_if_restricted(lifecycle, registry, managed, self._market)
        links.reconcile(lifecycle, registry, managed)
        if managed.work_to:
            self._worker.work(lifecycle, registry, managed)

    def _stake_claims(self, changed: list[ManagedOrder]) -> None:
        """Only now do the orders, their claims and the position all agree on what has filled."""
        for account, symbol in dict.fromkeys((each.account, each.terms.symbol) for each in changed):
            for side in Side:
                trims.stake_claims(self._lifecycle, self._registries[account], symbol, side)

    def _send_due(self, changed_brackets: set[str]) -> None:
        """Send what has fired, in the order of firing.

        An exit that waits only for its own bracket is looked at again when that bracket has changed. A
        separate stop may not pass a waiting exit, because it would take the shares that the exit is to close.
        """
        lifecycle, blocked = self._lifecycle, set()
        for managed in lifecycle.due():
            registry = self._registries[managed.account]
            side = managed.account, managed.terms.symbol, managed.sign
            if side in blocked and managed.spec and not managed.parent:
                continue
            if managed.ticket.trims and trims.replace_earlier(lifecycle, registry, managed):
                continue
            is_self_contained = managed.parent and not (
                managed.oca or registry.rivals_of(managed) or registry.entry_of(managed).cover_claims
            )
            is_unchanged = is_self_contained and managed.parent not in changed_brackets
            if not (is_unchanged or lifecycle.is_halted(managed) or links.must_wait(registry, managed)):
                firing.send_due(lifecycle, registry, managed, self._market, self._settings)
            elif managed.parent and not registry.rivals_of(managed):  # a rival's order can rest for hours
                blocked.add(side)

    def _finish_if_done(self, managed: ManagedOrder) -> None:
        registry = self._registries[managed.account]
        family = registry.family_of(managed)
        if any(map(self._lifecycle.is_marked_dirty, family)):
            return  # it has only just ended, and the orders that follow it have yet to be looked at
        if family[0].done_at is None and not any(map(registry.is_live, family)):
            # With no desk running, the last of them may have ended on an earlier trade date.
            ended = max(max(member.updated_at, registry.record(member).updated_at) for member in family)
            for member in family:
                self._worker.forget(member)
                self._lifecycle.finish(member, ended)
            if len(family) > 1 and not family[0].opens:
                links.mark_opposite_brackets(self._lifecycle, registry, family[0])
