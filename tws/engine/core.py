"""The engine's parts, and the one step that joins them: store what happened, then address it."""

from dataclasses import dataclass, field
from functools import cached_property
from random import Random

from tws.broker.day_start import track_day_starts
from tws.broker.loss_limits import LossLimits
from tws.broker.market import Market
from tws.engine.attempts import Attempts
from tws.engine.clock import Clock
from tws.engine.price_ranges import PriceRanges
from tws.engine.sessions import Sessions
from tws.engine.store import Store
from tws.engine.tokens import Tokens
from tws.market.live.base import Live
from tws.market.source import Recorded, Simulated, Source
from tws.model.events import ClockUpdate


@dataclass
class Core:
    market: Market
    store: Store
    clock: Clock
    source: Source | None
    random: Random  # for the assignment lottery
    no_attempts_because: str = ""  # why `rewind` and `reset` are refused, if they are
    tokens: Tokens = field(init=False)
    sessions: Sessions = field(init=False)

    def __post_init__(self) -> None:
        self.tokens = Tokens(self.store)
        self.sessions = Sessions(self.market)
        track_day_starts(self.market, self.store.archive.fills_on)
        self.loss_limits = LossLimits(self.market)
        self.attempts = Attempts(self.market, self.store)
        self.price_ranges = PriceRanges(self.market, self.store, self.attempts.current.number)

    @property
    def live(self) -> Live | None:
        return self.source if isinstance(self.source, Live) else None

    @cached_property
    def _seed(self) -> str | None:
        return str(self.source.seed) if isinstance(self.source, Simulated) else None

    @cached_property
    def _recording(self) -> Recorded | None:
        return self.source if isinstance(self.source, Recorded) else None

    def record(self) -> None:
        """Move the changes into the open transaction and the outboxes. Nothing is sent before a commit."""
        market = self.market
        if market.tape.touched:
            market.settle()
        changes = market.changes
        if not (changes.events or changes.unheard or changes.has_facts or self.loss_limits.is_busy):
            return
        self.loss_limits.enforce()
        self.price_ranges.observe(changes)
        if changes.has_facts:
            self.store.save(changes)
        self.sessions.distribute(changes.events)
        changes.clear()

    def save_prices(self) -> None:
        """Before a commit. Prices move too often to store each change, and a restart needs only the last."""
        moved = self.market.moved
        if self.store.path:
            if self._recording:
                self.store.put("bookmark", self._recording.bookmark(moved))
            self.store.save_instruments(moved)
        moved.clear()

    def clock_update(self) -> ClockUpdate:
        return ClockUpdate(
            time=self.market.timeline.now,
            manual=self.clock.manual,
            speed=self.clock.speed,
            progress=self.source.progress() if self.source else None,
            actual_speed=self.clock.actual_speed,
            seed=self._seed,
        )
