"""The work that is waiting: orders to look at again or to send, and what is to be stored and announced."""

from tws.desk.events import Alert, Notice
from tws.desk.stops.managed import ManagedOrder
from tws.desk.stops.outbox import Outbox
from tws.model.events import OrderUpdate


class Agenda:
    def __init__(self) -> None:
        self.now = 0
        self._outbox = Outbox()
        self._dirty: dict[ManagedOrder, None] = {}  # changed, so their linked orders must be checked
        self._fired: dict[ManagedOrder, None] = {}  # and not yet sent, in the order of firing

    @property
    def is_dirty(self) -> bool:
        return bool(self._dirty)

    def is_marked_dirty(self, managed: ManagedOrder) -> bool:
        return managed in self._dirty

    def mark_dirty(self, managed: ManagedOrder) -> None:
        self._dirty[managed] = None

    def dirty(self) -> list[ManagedOrder]:
        return list(self._dirty)

    def pop_dirty(self) -> ManagedOrder:
        managed = next(iter(self._dirty))
        del self._dirty[managed]
        return managed

    def due(self) -> list[ManagedOrder]:
        return list(self._fired)

    def drop_work_for(self, account: str) -> None:
        self._outbox.drop(account)

    def take_outbox(self) -> Outbox | None:
        if not self._outbox:
            return None
        outbox, self._outbox = self._outbox, Outbox()
        return outbox

    def announce(self, update: OrderUpdate) -> None:
        self._outbox.events.append(update)

    def alert(self, managed: ManagedOrder, text: str) -> None:
        self._outbox.alerts.append(Alert(time=self.now, account=managed.account, id=managed.id, text=text))

    def tell(self, managed: ManagedOrder, text: str) -> None:
        self._outbox.events.append(Notice(time=self.now, account=managed.account, text=text))

    def save(self, managed: ManagedOrder) -> None:
        self._outbox.changed[managed] = None
