"""What the stop manager has decided, and has yet to store, send and announce."""

from dataclasses import dataclass, field

from tws.desk.events import Alert
from tws.desk.stops.managed import ManagedOrder
from tws.model.commands import Command
from tws.model.events import OrderUpdate


@dataclass
class Outbox:
    """`changed` and `alerts` are committed first. Only then does anything else leave."""

    changed: dict[ManagedOrder, None] = field(default_factory=dict)
    alerts: list[Alert] = field(default_factory=list)
    commands: list[tuple[ManagedOrder, Command]] = field(default_factory=list)
    events: list[OrderUpdate] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.changed or self.alerts or self.commands or self.events)
