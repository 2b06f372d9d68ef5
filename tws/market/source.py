"""What the engine needs of whatever animates its market."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol, Self, runtime_checkable

from tws.broker.market import Market
from tws.model.events import Fill
from tws.model.playback import Explanation, RecordedBar, Replay
from tws.model.records import Listing
from tws.venues.instrument import Instrument
from tws.venues.order import Order


class Source(Protocol):
    starts_at: int | None  # where the clock must start, if the source decides that
    stepped: bool  # whether the engine waits for desks' stops after each event, even on a running clock

    def start(self, market: Market) -> None:
        """Put the first events on the market's timeline. Each one schedules what follows it."""

    def progress(self) -> float | None:
        """How much has played, from 0 to 1, if there is an end."""


@runtime_checkable
class Repeatable(Source, Protocol):
    """A source that can give the same market again, so that a trader can rewind."""

    def fresh(self) -> Self:
        """A source that has not been started, and owes nothing to anyone's trades. This one is unchanged."""


@runtime_checkable
class Recorded(Source, Protocol):
    """A source whose events have their own times. It lists its own symbols when it starts."""

    identity: str  # tells a restart of this recording from the start of another

    def bookmark(self, moved: Iterable[Instrument]) -> bytes:
        """How far it has played. It also notes on these instruments what it would need to go on with them."""

    def go_on_from(self, bookmark: bytes) -> None:
        """Before `start`: the bookmark that was stored with the market."""

    def describe(self) -> Replay: ...

    def bars_at(self, symbol: str, times: Iterable[int]) -> list[RecordedBar]:
        """The recording's own bars that hold these times."""


@runtime_checkable
class Explaining(Source, Protocol):
    """A source that fills orders by a model, and can say why it did or did not."""

    def explain(self, order: Order, fills: Sequence[Fill]) -> Explanation: ...


class StoredSimulation(NamedTuple):
    """What a stored market's prices were drawn from. A restart can change any of these."""

    seed: int
    always_open: bool
    listings: Mapping[str, Listing]


@runtime_checkable
class Simulated(Source, Protocol):
    """A source that makes its market up from a seed, which the engine stores for it."""

    seed: int

    def resume(self, stored: StoredSimulation | None, first_seed: int) -> None:
        """Before `start`: how the stored market was simulated, and the seed to use if it was not."""

    def playing_downtime(self, market: Market, until: int) -> AbstractContextManager[None]:
        """After `resume` and before `start`: trade with resting orders while the engine catches up."""
