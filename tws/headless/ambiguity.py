"""Finds the bars in which a run's result depends on whether the high or the low came first.

A bar does not say which did. It matters in three cases:

- A fill on the way to one extreme ends or starts an order that the other extreme reaches, as in a bracket.
- A trailing stop that the one extreme has moved is reached by the other.
- An order is sent, changed or cancelled in the middle of a bar, when either extreme may still be to come.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple

from msgspec import Struct

from tws.desk.desk import Desk
from tws.desk.stops.conditions import trailed_stop
from tws.desk.trader import Trader
from tws.model.events import Change, OrderUpdate
from tws.model.playback import GetRecordedBars, RecordedBar
from tws.model.prices import Price
from tws.model.records import OrderRecord
from tws.model.symbols import Symbol
from tws.model.tickets import StopSpec
from tws.model.times import MILLISECOND, SECOND, Time

_AT_ONCE = 2 * MILLISECOND  # long enough for an order, and the desk's answer to it, to reach the exchange
_AT_THE_CLOSE = SECOND  # this near its end, a bar has been to both extremes
_STARTS = frozenset({Change.ACCEPTED, Change.ARMED, Change.ROUTED})
_ENDS = frozenset({Change.CANCELLED, Change.MODIFIED})
_TIMES_ASKED = 5000  # in one request


class AmbiguousBar(Struct, frozen=True, kw_only=True):
    symbol: Symbol
    time: Time  # its start
    high: Price
    low: Price
    orders: list[str]  # the ids of those whose outcome could have differed


class _Level(NamedTuple):
    """The price that an order waits for, and whether the market must rise (1) or fall (-1) to it."""

    price: int
    way: int

    def is_reached_by(self, price: int) -> bool:
        return self.way * price >= self.way * self.price

    def is_reached_in(self, bar: RecordedBar) -> bool:
        return self.is_reached_by(bar.high if self.way > 0 else bar.low)


class _Step(NamedTuple):
    """One change to an order."""

    time: int
    id: str
    change: Change
    level: _Level | None
    before: _Level | None
    trail: StopSpec | None
    is_reached: bool  # the market came to its level: a stop fired, or a resting order traded


class Ambiguities:
    """One account's. Pass it every update to an order."""

    def __init__(self, desk: Desk, account: str) -> None:
        self._desk, self._account = desk, account
        self._steps = defaultdict[str, list[_Step]](list)  # by symbol
        self._levels: dict[str, _Level | None] = {}
        self._trails: dict[str, StopSpec | None] = {}
        self._started: dict[str, int] = {}

    def note(self, update: OrderUpdate) -> None:
        order, change, level = update.order, update.change, _level_of(update.order)
        if change in _STARTS:
            self._started[order.id] = update.time
            trader = self._desk.traders.get(self._account)
            managed = trader and trader.find_managed(order.id)
            self._trails[order.id] = (
                managed.spec if managed and managed.spec and managed.spec.trails else None
            )
        has_rested = update.time > self._started.get(order.id, 0) + _AT_ONCE
        is_reached = has_rested and change in (Change.TRIGGERED, Change.TRADED)
        before = self._levels.get(order.id)
        if change is Change.TRIGGERED:
            level, self._started[order.id] = before, update.time
        self._levels[order.id] = level
        step = _Step(update.time, order.id, change, level, before, self._trails.get(order.id), is_reached)
        self._steps[order.symbol].append(step)

    async def find(self, trader: Trader, symbols: Iterable[str]) -> list[AmbiguousBar]:
        found = []
        for symbol in symbols:
            steps = sorted(self._steps.get(symbol, ()), key=attrgetter("time"))
            for bar in await _bars_at(trader, symbol, sorted({step.time for step in steps})):
                first, after = (
                    bisect_left(steps, time, key=attrgetter("time")) for time in (bar.start, bar.end)
                )
                if ids := _in_doubt(bar, steps[first:after]):
                    found.append(
                        AmbiguousBar(symbol=symbol, time=bar.start, high=bar.high, low=bar.low, orders=ids)
                    )
        return sorted(found, key=attrgetter("time"))


async def _bars_at(trader: Trader, symbol: str, times: list[int]) -> Iterable[RecordedBar]:
    bars: dict[int, RecordedBar] = {}
    for first in range(0, len(times), _TIMES_ASKED):
        reply = await trader.ask(GetRecordedBars(symbol=symbol, times=times[first : first + _TIMES_ASKED]))
        bars |= {bar.start: bar for bar in reply.records if isinstance(bar, RecordedBar)}
    return bars.values()


def _level_of(order: OrderRecord) -> _Level | None:
    if order.stop and not order.triggered:
        return _Level(order.stop, order.side.sign)
    return _Level(order.price, -order.side.sign) if order.price else None


def _in_doubt(bar: RecordedBar, steps: list[_Step]) -> list[str]:
    if not bar.low < bar.open < bar.high:
        return []  # the extreme that it opened at came first
    return sorted({*_linked(bar, steps), *_trailing(bar, steps), *_midway(bar, steps)})


def _linked(bar: RecordedBar, steps: list[_Step]) -> Iterator[str]:
    for cause in steps:
        if not (cause.is_reached and cause.level) or cause.time < bar.start + _AT_ONCE:
            continue
        first = bisect_left(steps, cause.time, key=attrgetter("time"))
        for effect in steps[first : bisect_right(steps, cause.time + _AT_ONCE, key=attrgetter("time"))]:
            level = effect.level
            if effect.id == cause.id or level is None or level.way == cause.level.way:
                continue
            # An order that starts inside the bar is reached in either case if the close is beyond it.
            matters = effect.change in _ENDS or (
                effect.change in _STARTS and not level.is_reached_by(bar.close)
            )
            if matters and level.is_reached_in(bar):
                yield from (cause.id, effect.id)


def _midway(bar: RecordedBar, steps: list[_Step]) -> Iterator[str]:
    """What the market itself sets off, and what follows from that at once, is left to the other cases."""
    settled_at = bar.start + _AT_ONCE
    for step in steps:
        if step.is_reached:
            settled_at = step.time + _AT_ONCE
        elif settled_at < step.time < bar.end - _AT_THE_CLOSE:
            begun = step.level if step.change in (*_STARTS, Change.MODIFIED) else None
            ended = step.before if step.change in _ENDS else None
            if (
                step.change is Change.TRADED
                or (begun and begun.is_reached_in(bar) and not begun.is_reached_by(bar.close))
                or (ended and ended.is_reached_in(bar))
            ):
                yield step.id


def _trailing(bar: RecordedBar, steps: list[_Step]) -> Iterator[str]:
    seen = set()
    for step in steps:
        stop = step.before if step.change in (Change.TRAILED, Change.TRIGGERED) else None
        if not (step.trail and stop) or step.id in seen:
            continue
        seen.add(step.id)
        best, worst = (bar.low, bar.high) if stop.way > 0 else (bar.high, bar.low)
        moved = _Level(trailed_stop(step.trail, stop.way, best), stop.way)
        if stop.is_reached_by(moved.price) or stop.is_reached_by(bar.open) or not moved.is_reached_by(worst):
            continue
        # If only the moved stop is reached, and the close reaches it too, it fires there in either case.
        if stop.is_reached_by(worst) or not moved.is_reached_by(bar.close):
            yield step.id
