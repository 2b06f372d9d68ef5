"""What the engine needs of a live market, beyond what it needs of any source."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable

from tws.broker.market import Market
from tws.model.commands import Command
from tws.model.events import FeedStatus
from tws.model.reasons import Refusal


class Live(ABC):
    """A Source that hears of the market over a network, on the real clock. It lists its own symbols."""

    starts_at: int | None = None
    stepped = False

    def __init__(self) -> None:
        self.listeners: list[Callable[[FeedStatus], None]] = []

    @abstractmethod
    def restore(self, market: Market) -> None:
        """This comes before anything that fell due while the engine was down."""

    @abstractmethod
    def start(self, market: Market) -> None: ...

    @abstractmethod
    def attach(self, now: Callable[[], int], wake: Callable[[], None]) -> None:
        """`now` reads the engine's clock. Call `wake` after putting something on the timeline.

        After a reset, `restore`, `start` and this are called again, for the market of the new attempt.
        """

    @abstractmethod
    async def run(self) -> None:
        """Follow the market until cancelled."""

    @property
    @abstractmethod
    def status(self) -> FeedStatus: ...

    @abstractmethod
    def prepare(self, command: Command) -> Awaitable[None] | None:
        """What a command must wait for, such as its symbol's close. The wait is always short."""

    @abstractmethod
    def refusal(self, command: Command) -> Refusal | None:
        """Why a command that has waited cannot be carried out."""

    def progress(self) -> float | None:
        return None
