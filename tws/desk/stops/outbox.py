"""What the stop manager has decided, and has yet to store, send and announce."""

from dataclasses import dataclass, field

from tws.desk.events import Alert, Notice
from tws.desk.stops.managed import ManagedOrder
from tws.model.commands import Command
from tws.model.events import OrderUpdate


@dataclass
class Outbox:
    """`changed` and `alerts` are committed first. Only then does anything else leave."""

    changed: dict[ManagedOrder, None] = field(default_factory=dict)
    alerts: list[Alert] = field(default_factory=list)
    commands: list[tuple[ManagedOrder, Command]] = field(default_factory=list)
    events: list[OrderUpdate | Notice] = field(default_factory=list)
    added: list[ManagedOrder] = field(default_factory=list)  # their ids are to be reserved at the engine

    def __bool__(self) -> bool:
        return bool(self.changed or self.alerts or self.commands or self.events)

    def drop(self, account: str) -> None:
        self.changed = {managed: None for managed in self.changed if managed.account != account}
        self.alerts = [alert for alert in self.alerts if alert.account != account]
        self.commands = [each for each in self.commands if each[0].account != account]
        self.events = [event for event in self.events if event.account != account]
        self.added = [managed for managed in self.added if managed.account != account]
