"""One account's managed orders, and the changes to them that are waiting to be stored and sent."""

from collections import defaultdict
from dataclasses import dataclass, field

from tws.desk.blotter import Blotter
from tws.desk.events import Alert
from tws.desk.stops.managed import Managed, Stage
from tws.model.calendar import TradingDay
from tws.model.commands import Command
from tws.model.events import OrderUpdate
from tws.model.records import OrderRecord


@dataclass
class Outbox:
    """`changed` and `alerts` are committed first. Only then does anything else leave."""

    changed: dict[Managed, None] = field(default_factory=dict)
    alerts: list[Alert] = field(default_factory=list)
    commands: list[tuple[Managed, Command]] = field(default_factory=list)
    events: list[OrderUpdate] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.changed or self.alerts or self.commands or self.events)


class Book:
    def __init__(self, blotter: Blotter, epoch: int) -> None:
        self.blotter = blotter
        self.epoch = epoch
        self.by_id: dict[str, Managed] = {}
        self.by_key: dict[str, Managed] = {}
        self.by_nonce: dict[str, Managed] = {}
        self.exits: defaultdict[str, list[Managed]] = defaultdict(list)  # by their entry's nonce
        self.groups: defaultdict[str, list[Managed]] = defaultdict(list)
        self.asking: dict[Managed, Command] = {}  # at most one unanswered command for each
        self.refused: dict[Managed, Command] = {}  # the last that was refused, so as not to repeat it
        self.sent_stops: dict[Managed, None] = {}  # fired, with an order that may still fill

    def add(self, managed: Managed) -> None:
        self.by_id[managed.id] = self.by_nonce[managed.nonce] = managed
        self.by_key |= dict.fromkeys(managed.keys, managed)
        if managed.parent:
            self.exits[managed.parent].append(managed)
        if managed.oca:
            self.groups[managed.oca].append(managed)
        if managed.spec and managed.stage is Stage.SENT and managed.done_at is None:
            self.sent_stops[managed] = None

    def forget_before(self, day: TradingDay) -> None:
        """Let go of what finished on an earlier trade date, which frees its id."""
        kept = [
            managed for managed in self.by_nonce.values() if managed.done_at is None or managed.is_of(day)
        ]
        for index in (self.by_id, self.by_key, self.by_nonce, self.exits, self.groups, self.refused):
            index.clear()
        for managed in kept:
            self.add(managed)
        self.blotter.forget_before(day, self.by_key)

    def entry_of(self, managed: Managed) -> Managed:
        return self.by_nonce[managed.parent] if managed.parent else managed

    def order_of(self, managed: Managed) -> OrderRecord | None:
        """The engine's record of the last order sent for it."""
        return self.blotter.by_key.get(managed.keys[-1]) if managed.sends else None

    def record(self, managed: Managed) -> OrderRecord:
        return self.order_of(managed) or managed.record()

    def filled(self, managed: Managed) -> int:
        return sum(order.filled for key in managed.keys if (order := self.blotter.by_key.get(key)))

    def unfilled(self, managed: Managed) -> int:
        """The shares that it has at the engine, or on their way there."""
        if managed.stage is not Stage.SENT:
            return 0
        order = self.order_of(managed)
        if order is None:
            return managed.sends[-1].qty
        return order.qty - order.filled if order.is_open else 0

    def is_live(self, managed: Managed) -> bool:
        if managed.stage is Stage.SENT:
            return self.unfilled(managed) > 0 or managed in self.asking
        return managed.stage is not Stage.ENDED
