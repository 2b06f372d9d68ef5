"""What tws needs of a provider of market data. A second provider implements `Provider` and `Stream`."""

from collections.abc import Awaitable, Callable, Collection, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import NamedTuple, Protocol

from tws.market.replay.tick import Sides, Tick
from tws.model.reasons import Failure
from tws.model.records import Bar
from tws.venues.instrument import Top


class Problem(Enum):
    TEMPORARY = auto()  # trying again may work
    BAD_KEY = auto()
    NOT_IN_PLAN = auto()
    BAD_SYMBOL = auto()
    TOO_MANY_SYMBOLS = auto()
    BAD_REQUEST = auto()


class ProviderError(Failure):
    """Its message is for the trader, and never holds a key."""

    def __init__(self, problem: Problem, message: str) -> None:
        super().__init__(message)
        self.problem = problem


@dataclass(frozen=True)
class Feed:
    name: str
    overnight: bool = False  # whether it covers the night instead of the day
    quote_delay: int = 0
    sale_delay: int = 0
    has_history: bool = True


class Rows(StrEnum):
    """What a query asks for."""

    TRADES = "trades"
    QUOTES = "quotes"
    MINUTES = "1m"
    HALF_HOURS = "30m"
    DAYS = "1d"  # each is stamped with midnight, Eastern time


@dataclass(frozen=True)
class Query:
    rows: Rows
    symbol: str
    start: int
    end: int  # the first moment that is left out
    feed: Feed
    split_adjusted: bool = False  # whether bars are restated in today's shares


class TradeRow(NamedTuple):
    time: int
    sale: Top
    conditions: Sequence[str]  # the consolidated tape's letters


class QuoteRow(NamedTuple):
    time: int
    quote: Sides  # with sizes in shares


class Page(NamedTuple):
    rows: Sequence[TradeRow | QuoteRow | Bar]  # oldest first, and without trades that did not stand
    next_token: str | None


Deliver = Callable[[list[Tick]], Awaitable[None]]


class Stream(Protocol):
    """One connection. Every method raises ProviderError once it has ended."""

    async def add(self, symbols: Collection[str]) -> None:
        """Subscribe to all of these or, raising TOO_MANY_SYMBOLS or BAD_SYMBOL, to none."""

    async def remove(self, symbols: Collection[str]) -> None: ...

    def check(self) -> None:
        """Do nothing, unless the connection has ended."""


class Provider(Protocol):
    name: str
    feeds: Sequence[Feed]
    live_by_day: Feed  # the free streams
    live_by_night: Feed
    past_by_day: Feed  # the fullest free history, which ends `embargo` before the present
    past_by_night: Feed
    busiest: str  # a symbol that has prices whenever a feed has any
    embargo: int
    earliest: int  # where its history starts
    on_wait: Callable[[str], None]  # is told why a request is being delayed

    async def page(self, query: Query, token: str | None = None) -> Page:
        """Keeps within the rate limit, and tries again after a temporary failure."""

    async def latest_quotes(self, symbols: Collection[str], feed: Feed) -> list[Tick]: ...

    def stream(self, feed: Feed, deliver: Deliver) -> AbstractAsyncContextManager[Stream]:
        """Connect and log in. The stream reads no further until each call of `deliver` returns."""

    async def aclose(self) -> None: ...


def feed_named(provider: Provider, name: str) -> Feed:
    for feed in provider.feeds:
        if feed.name == name.lower():
            return feed
    names = ", ".join(feed.name for feed in provider.feeds)
    raise Failure(f"--feed: {provider.name} has no feed called {name!r}. Its feeds are {names}")


async def bars_of(provider: Provider, query: Query) -> list[Bar]:
    """Every page of a query for bars."""
    bars, token = list[Bar](), None
    while query.start < query.end:
        rows, token = await provider.page(query, token)
        bars += [row for row in rows if isinstance(row, Bar)]
        if token is None:
            break
    return bars
