"""Loops, which move a stopped clock and wait for one that runs. Use them in the desk's thread."""

import asyncio
from abc import ABC, abstractmethod
from contextlib import suppress

from tws.client._background import insist
from tws.client._link_watch import LinkWatch
from tws.client._records import Bar
from tws.desk.connection.subscriptions import Glancer
from tws.desk.desk import Desk
from tws.desk.reporting.queries import fetch
from tws.model import records
from tws.model.bar_sizes import BarSize
from tws.model.commands import GetBars, GetClock, SetClock, StepClock
from tws.model.playback import GetReplay, Replay
from tws.model.prices import dollars
from tws.model.protocol import Reply
from tws.model.reasons import Reason, Refusal
from tws.model.times import DAY, SECOND, to_datetime

_POLL = 0.25  # real seconds between looks at a running clock
_LONGEST_STEP = 7 * DAY  # so that a loop whose symbols never trade can still be interrupted


def bars_request(symbol: str, size: BarSize, count: int, end: int | None = None) -> GetBars:
    return GetBars(
        symbol=symbol,
        seconds=size.seconds,
        count=count,
        end=end,
        regular_hours=size.regular_hours,
        by_trade_date=True,
    )


def bars_in(reply: Reply, size: BarSize) -> list[tuple[records.Bar, int]]:
    """Each bar, with the time at which it is complete."""
    insist(reply)
    return [(bar, size.end_after(bar.time)) for bar in reply.records if isinstance(bar, records.Bar)]


def public_bar(symbol: str, bar: records.Bar, end: int) -> Bar:
    return Bar(
        symbol=symbol,
        time=to_datetime(bar.time),
        end=to_datetime(end),
        open=dollars(bar.open),
        high=dollars(bar.high),
        low=dollars(bar.low),
        close=dollars(bar.close),
        volume=bar.volume,
    )


class Loop(Glancer, ABC):
    def __init__(self, desk: Desk, link: LinkWatch, symbols: list[str], until: int) -> None:
        self._desk, self._market, self._link = desk, desk.market, link
        self._symbols, self._until = symbols, until
        self.is_over = False

    async def advance(self) -> list[Bar]:
        """Go a short way on, and return any bars that this completes."""
        try:
            return await self._advance()
        except Refusal as refusal:
            if refusal.reason is not Reason.LINK_DOWN:
                raise
        await self._link.restored()
        return []

    def close(self) -> None:
        self._desk.subscriptions.drop(self._symbols, self)

    @abstractmethod
    async def _advance(self) -> list[Bar]:
        """If the link drops on the way, it must be safe to call this again."""

    @property
    def _has_recording_ended(self) -> bool:
        return self._market.clock.progress == 1

    async def _step_to_a_tick(self) -> None:
        until = min(self._until, self._market.time + _LONGEST_STEP)
        insist(await self._desk.ask(StepClock(symbols=self._symbols, until=until)))


class TickLoop(Loop):
    """The ticks themselves arrive in a stream, which sets `has_events`."""

    def __init__(
        self, desk: Desk, link: LinkWatch, symbols: list[str], until: int, has_events: asyncio.Event
    ) -> None:
        super().__init__(desk, link, symbols, until)
        self._has_events = has_events

    async def _advance(self) -> list[Bar]:
        if self._has_recording_ended or self._market.time >= self._until:
            self.is_over = True
        elif not self._market.clock.speed:
            await self._step_to_a_tick()
        else:
            await self._link.restored()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._has_events.wait(), _POLL)
            self._has_events.clear()
        return []


class BarLoop(Loop):
    def __init__(self, desk: Desk, link: LinkWatch, symbols: list[str], until: int, size: BarSize) -> None:
        super().__init__(desk, link, symbols, until)
        self._size = size
        self._given_until: int | None = None  # the bars that end by this time have been given
        self._was_empty = False

    async def _advance(self) -> list[Bar]:
        if self._given_until is None:
            await self._latest_end()  # it refuses a symbol that is not listed before the clock has moved
            self._given_until = self._market.time
        self._given_until = min(self._given_until, self._market.time)  # the clock may have been rewound
        is_running = bool(self._market.clock.speed)
        may_skip = self._has_recording_ended or (self._was_empty and not is_running)
        end = self._size.end_after(self._given_until)
        if end > self._until or await self._is_after_the_recording(end):
            self.is_over = True
        elif may_skip and await self._latest_end() <= self._given_until:
            await self._skip_the_gap()
        elif is_running and self._market.time < end:
            await self._wait_toward(end)
        else:
            bars = await self._bars_ending_at(end)
            self._given_until, self._was_empty = end, not bars
            return bars
        return []

    async def _is_after_the_recording(self, end: int) -> bool:
        """The account's own trades make bars too, and would otherwise keep the loop going."""
        if not self._has_recording_ended:
            return False
        (replay,) = await fetch(self._desk, GetReplay())
        return isinstance(replay, Replay) and end > self._size.end_after(replay.ends_at or end)

    async def _latest_end(self) -> int:
        """Of any symbol's latest bar, which may still be forming."""
        asked = [self._desk.channel.ask(bars_request(symbol, self._size, 1)) for symbol in self._symbols]
        return max([end for reply in asked for _, end in bars_in(await reply, self._size)], default=0)

    async def _skip_the_gap(self) -> None:
        """Cross a night or a weekend in one step, rather than an empty bar at a time."""
        if self._has_recording_ended:
            self.is_over = True
            return
        async with self._desk.subscriptions.briefly(self._symbols):
            await self._step_to_a_tick()
        self._given_until, self._was_empty = self._market.time, False

    async def _wait_toward(self, end: int) -> None:
        # A live market carries only the symbols that somebody watches.
        await self._desk.subscriptions.add(self._symbols, self)
        if speed := self._market.clock.speed:
            await asyncio.sleep(min(_POLL, (end - self._market.time) / SECOND / speed))
        insist(await self._desk.ask(GetClock()))

    async def _bars_ending_at(self, end: int) -> list[Bar]:
        """The requests go together, and the engine answers them in order."""
        channel, size = self._desk.channel, self._size
        moved = channel.ask(SetClock(time=end)) if self._market.time < end else None
        asked = {symbol: channel.ask(bars_request(symbol, size, 1, end)) for symbol in self._symbols}
        if moved:
            insist(await moved)
        found = [(symbol, *each) for symbol, reply in asked.items() for each in bars_in(await reply, size)]
        await channel.settled()
        return [public_bar(symbol, bar, end) for symbol, bar, its_end in found if its_end == end]
