"""The engine's parts, and the one step that joins them: store what happened, then address it."""

from dataclasses import dataclass, field
from random import Random

from tws.broker.market import Market
from tws.engine.clock import Clock
from tws.engine.sessions import Sessions
from tws.engine.store import Store
from tws.engine.tokens import Tokens
from tws.market.source import Source
from tws.model.events import ClockUpdate


@dataclass
class Core:
    market: Market
    store: Store
    clock: Clock
    source: Source | None
    random: Random  # for the assignment lottery
    tokens: Tokens = field(init=False)
    sessions: Sessions = field(init=False)

    def __post_init__(self) -> None:
        self.tokens = Tokens(self.store)
        self.sessions = Sessions(self.market)

    def record(self) -> None:
        """Move the changes into the open transaction and the outboxes. Nothing is sent before a commit."""
        market = self.market
        if market.tape.touched:
            market.settle()
        changes = market.changes
        if changes.has_facts:
            self.store.save(changes)
        elif not changes.events:
            return
        self.sessions.distribute(changes.events)
        changes.clear()

    def clock_update(self) -> ClockUpdate:
        return ClockUpdate(
            time=self.market.timeline.now,
            manual=self.clock.manual,
            speed=self.clock.speed,
            progress=self.source.progress() if self.source else None,
        )
