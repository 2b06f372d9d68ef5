"""Plays one symbol's bars into the market."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator

from tws.broker.market import Market
from tws.market.replay.bars.path import CLOSE_BEFORE_END, path_of
from tws.market.replay.bars.series import Series
from tws.market.replay.injector import TickInjector
from tws.market.replay.quiet_ticks import QuietTicks
from tws.market.replay.resuming import last_close_of_a_session, restore_last_sale
from tws.market.replay.tick import Tick
from tws.model.calendar import Phase, next_change
from tws.venues.instrument import Instrument
from tws.venues.timeline import Timer


class BarPlayer:
    """While the clock jumps and nothing depends on the symbol, it passes over a session's bars in one step.

    The chart loses nothing by that, because it reads the bars themselves.
    """

    def __init__(
        self, market: Market, injector: TickInjector, quiet_ticks: QuietTicks, series: Series, seed: int
    ) -> None:
        self._market, self._timeline = market, market.timeline
        self._injector, self._quiet_ticks = injector, quiet_ticks
        self._series, self._seed = series, seed
        self._instrument: Instrument = market.instruments[series.symbol]
        self._next_bar = 0
        self._ticks = deque[Tick]()  # what is left of the current bar
        self._timer: Timer | None = None
        self.is_skipping = False

    def resume(self) -> None:
        """Show how the bars up to now leave things, without filling anything, and go on from there."""
        now = self._timeline.now
        if latest := self._seek(now):
            if latest.time < now and latest.sale:
                restore_last_sale(self._market, self._instrument, latest.time, latest.sale)
                latest.sale = None
            if latest.time >= last_close_of_a_session(self._timeline):
                self._injector.show(self._instrument, latest)
        self._schedule()

    def go_on(self, played_to: int) -> None:
        """After a restart, when the stored market already shows the ticks up to this time."""
        self._seek(played_to)
        self._schedule()

    def has_tick_due(self, time: int) -> bool:
        return self._due() == time

    def attend(self) -> None:
        """Someone has begun to watch or trade the symbol."""
        if self.is_skipping:
            self.is_skipping = False
            self.resume()

    def open_session(self) -> None:
        """Play the opening price now, so that the orders that were waiting for the open will meet it."""
        if not self.is_skipping and self._due() == self._timeline.now and (self._ticks or not self._skip()):
            self._injector.apply(self._instrument, self._take())
            self._schedule()

    def _seek(self, time: int) -> Tick | None:
        """Pass over the ticks up to this time, and return the last of them."""
        self._next_bar, latest = bisect_right(self._series.starts, time), None
        self._ticks.clear()
        if self._next_bar:
            self._ticks.extend(path_of(self._series, self._next_bar - 1, self._seed))
            while self._ticks and self._ticks[0].time <= time:
                latest = self._ticks.popleft()
        return latest

    def _due(self) -> int | None:
        if self._ticks:
            return self._ticks[0].time
        return self._series.starts[self._next_bar] if self._next_bar < len(self._series) else None

    def _schedule(self) -> None:
        if self._timer:
            self._timeline.cancel(self._timer)
        due = self._due()
        self._timer = None if due is None else self._timeline.at(due, self._play)

    def _play(self) -> None:
        if not self._ticks and self._skip():
            return
        tick = self._take()
        following = self._quiet_ticks.play(tick, self._rest_of_session())
        if following is tick:
            self._injector.apply(self._instrument, tick)
        elif following:
            self._ticks.appendleft(following)
        self._schedule()

    def _take(self) -> Tick:
        if not self._ticks:
            self._ticks.extend(path_of(self._series, self._next_bar, self._seed))
            self._next_bar += 1
        return self._ticks.popleft()

    def _rest_of_session(self) -> Iterator[Tick]:
        """It begins no bar of the next session, so that those can still be passed over."""
        ends = next_change(self._timeline.now)[0]
        while (due := self._due()) is not None and due < ends:
            yield self._take()

    def _skip(self) -> bool:
        market, series = self._market, self._series
        if (
            market.heading_for < series.ends[self._next_bar]
            or market.quotes.is_watched(series.symbol)
            or market.has_stake(series.symbol)
        ):
            return False
        after = bisect_right(series.ends, min(market.heading_for, next_change(self._timeline.now)[0]))
        if after <= self._next_bar or self._could_restrict_short_sales(after):
            return False

        def arrive() -> None:
            self.is_skipping = False
            self._next_bar = after
            self._injector.show(self._instrument, path_of(series, after - 1, self._seed)[-1])
            self._schedule()

        if self._timer:
            self._timeline.cancel(self._timer)
        self.is_skipping = True
        self._timer = self._timeline.at(series.ends[after - 1] - CLOSE_BEFORE_END, arrive)
        return True

    def _could_restrict_short_sales(self, after: int) -> bool:
        """A fall of a tenth in regular hours does, so the tape must see it."""
        listing, lowest = self._instrument.listing, min(self._series.lows[self._next_bar : after])
        return self._timeline.phase is Phase.REGULAR and 10 * lowest <= 9 * listing.reference
