"""What the engine is told of the orders that a desk holds: their symbols, their next time, and their ids."""

from collections.abc import Sequence, Set

from tws.desk.channel import Channel
from tws.desk.subscriptions import Subscriptions
from tws.desk.takeover import IDS_A_REQUEST
from tws.model.commands import Guard, ReserveIds
from tws.model.protocol import Fence


class Guards:
    def __init__(self, channel: Channel, subscriptions: Subscriptions) -> None:
        self._channel = channel
        self._subscriptions = subscriptions
        self._symbols: frozenset[str] = frozenset()
        self.wake_at: int | None = None

    def update(self, symbols: Set[str], wake_at: int | None) -> None:
        """The desk must be subscribed to any new symbols, and stays so for as long as they are guarded."""
        if symbols == self._symbols and wake_at == self.wake_at:
            return
        before, self._symbols, self.wake_at = self._symbols, frozenset(symbols), wake_at
        self._channel.send(Guard(symbols=sorted(symbols), wake_at=wake_at), reaction=True)
        self._subscriptions.keep(self._symbols - before, self)
        self._subscriptions.drop(sorted(before - self._symbols), self)

    def forget(self) -> None:
        """The engine forgot what was guarded when the old link dropped."""
        self._subscriptions.drop(self._symbols, self)
        self._symbols, self.wake_at = frozenset(), None

    def reserve_ids(self, account: str, fence: Fence, ids: Sequence[str], *, replace: bool = False) -> None:
        for start in range(0, len(ids) or 1, IDS_A_REQUEST):
            command = ReserveIds(ids=list(ids[start : start + IDS_A_REQUEST]), replace=replace and not start)
            self._channel.send(command, account, reaction=True, fence=fence)
