"""Assignments and corrections become alerts, even those that came while no screen was open."""

from pathlib import Path

from tws.desk.reporting.printing import describe
from tws.desk.trader import Trader
from tws.model.commands import GetEvents
from tws.model.events import AccountEvent, Assigned, Correction
from tws.model.limits import MAX_HISTORY
from tws.model.reasons import StorageFailure
from tws.ui.config.memory import Memory

_LOOK_BACK = min(2000, MAX_HISTORY)  # events


class BackOfficeNotices:
    def __init__(self, memory: Memory, folder: Path) -> None:
        self._memory = memory
        self._folder = folder

    async def catch_up(self, trader: Trader) -> None:
        latest = trader.blotter.seq
        since = max(self._memory.seen.get(_key(trader), 0), latest - _LOOK_BACK)
        if since < latest:
            reply = await trader.ask(GetEvents(since=since, limit=latest - since))
            for event in reply.records:
                if isinstance(event, AccountEvent):
                    self.on_event(trader, event)

    def on_event(self, trader: Trader, event: AccountEvent) -> None:
        seen, key = self._memory.seen, _key(trader)
        seen[key] = max(seen.get(key, 0), event.seq)
        if isinstance(event, Assigned | Correction):
            try:
                trader.alerts.add(event.time, describe(event))
            except StorageFailure as failure:
                trader.desk.stops.fail(failure)
            self._memory.save(self._folder)


def _key(trader: Trader) -> str:
    return f"{trader.desk.store.engine}/{trader.name}"
