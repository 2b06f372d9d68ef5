"""What the engine is told of the orders that a desk holds: their symbols, their next time, and their ids."""

from collections.abc import Callable, Iterable, Sequence, Set

from tws.desk.connection.channel import Channel
from tws.desk.connection.subscriptions import Glancer, Subscriptions
from tws.desk.takeover import IDS_A_REQUEST
from tws.model.commands import Guard, ReserveIds
from tws.model.protocol import Fence
from tws.model.quiet import Quiet


class Guards(Glancer):
    def __init__(self, channel: Channel, subscriptions: Subscriptions) -> None:
        self._channel = channel
        self._subscriptions = subscriptions
        self._symbols: frozenset[str] = frozenset()
        self.wake_at: int | None = None
        self._quiet: set[str] = set()  # the symbols in which the engine may be leaving ticks out
        self._ticked: set[str] = set()  # since the last acknowledgement
        subscriptions.on_listener = self.ask_for_every_tick

    def update(self, symbols: Set[str], wake_at: int | None) -> None:
        """The desk must be subscribed to any new symbols, and stays so for as long as they are guarded."""
        if symbols == self._symbols and wake_at == self.wake_at:
            return
        before, self._symbols, self.wake_at = self._symbols, frozenset(symbols), wake_at
        self._send()
        self._subscriptions.keep(self._symbols - before, self)
        self._subscriptions.drop(sorted(before - self._symbols), self, reaction=True)

    def on_tick(self, symbol: str) -> None:
        """Once the engine has sent a tick, it sends every one until it is told otherwise again."""
        if symbol in self._symbols:
            self._quiet.discard(symbol)
            self._ticked.add(symbol)

    def allow_quiet_ticks(self, quiet_in: Callable[[str], Quiet | None]) -> dict[str, Quiet]:
        """What the desk can miss in the symbols that have just ticked. It goes with an acknowledgement."""
        ticked, self._ticked = self._ticked, set()
        allowed = {
            symbol: quiet
            for symbol in ticked & self._symbols
            if not self._subscriptions.has_listener(symbol) and (quiet := quiet_in(symbol))
        }
        self._quiet.update(allowed)
        return allowed

    def ask_for_every_tick(self, symbols: Iterable[str]) -> None:
        """Something has changed in these symbols, so ticks that were quiet may no longer be."""
        if self._quiet and not self._quiet.isdisjoint(symbols):
            self._send()

    def forget(self) -> None:
        """The engine forgot what was guarded when the old link dropped."""
        self._subscriptions.drop(self._symbols, self)
        self._symbols, self.wake_at = frozenset(), None

    def reserve_ids(self, account: str, fence: Fence, ids: Sequence[str], *, replace: bool = False) -> None:
        for start in range(0, len(ids) or 1, IDS_A_REQUEST):
            command = ReserveIds(ids=list(ids[start : start + IDS_A_REQUEST]), replace=replace and not start)
            self._channel.send(command, account, reaction=True, fence=fence)

    def _send(self) -> None:
        self._quiet.clear()
        self._channel.send(Guard(symbols=sorted(self._symbols), wake_at=self.wake_at), reaction=True)
