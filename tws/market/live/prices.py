"""Puts live ticks into the market, and takes out prices that can no longer be trusted."""

from collections.abc import Callable, Iterable

from tws.broker.market import Market
from tws.market.live.provider import Feed
from tws.market.replay.injector import TickInjector
from tws.market.replay.tick import NO_QUOTE, Tick
from tws.model.calendar import Phase, phase_at
from tws.model.fill_models import Fills
from tws.model.times import MINUTE, SECOND
from tws.venues.instrument import Instrument
from tws.venues.timeline import Timer

LATENESS = 10 * SECOND  # how far behind the feed's stated delay a price may be, and still count as current
_STANDING = 5 * MINUTE  # how old a quote may be that was looked up, because its symbol is quiet
_DISORDER = SECOND  # exchanges' clocks differ, so quotes are a little out of order


def silence_allowed(phase: Phase) -> int:
    """How long the whole feed may say nothing."""
    return 15 * SECOND if phase is Phase.REGULAR else 30 * SECOND


class LivePrices:
    """Its methods run on the market's timeline. A symbol is stale until a current price comes for it."""

    def __init__(self, market: Market, fills: Fills, on_current: Callable[[str], None]) -> None:
        self._market, self._timeline = market, market.timeline
        self.injector = TickInjector(market, fills)
        self._on_current = on_current
        self.heard_at = 0  # when a current price last came
        self.is_flowing = False  # whether the stream has brought one since the feed was last lost
        self.lateness = 0  # of the last quote, if it was too old to use
        self._ahead = 0  # how far the feed's clock is known to be ahead of this machine's
        self._quoted_at: dict[str, int] = {}  # by the feed's clock
        self._withdrawn: set[str] = set()  # symbols that have had no quote since theirs was withdrawn
        self._halted_at = {s: market.timeline.now for s, i in market.instruments.items() if i.listing.halted}
        self._watchdog: Timer | None = None

    def apply(self, tick: Tick, feed: Feed) -> None:
        instrument, now = self._market.instruments[tick.symbol], self._timeline.now
        if tick.quote:
            if tick.time < self._quoted_at.get(tick.symbol, 0) - _DISORDER:
                return
            self._quoted_at[tick.symbol] = tick.time
            self._ahead = max(self._ahead, tick.time - now)
        tick.time = min(tick.time - self._ahead, now)
        lateness = now - tick.time - _delay_of(tick, feed)
        if tick.quote:
            self.lateness = lateness if lateness > LATENESS else 0
            if self.lateness:
                self.withdraw([tick.symbol])
                return
            self._withdrawn.discard(tick.symbol)
        if (tick.quote or tick.sale) and lateness <= LATENESS:
            self.is_flowing = True
            self._note_current(instrument)
        if tick.sale:
            self._sell(instrument, tick)
        else:
            self.injector.apply(instrument, tick)
            self._note_status(instrument, tick)

    def overhear(self, tick: Tick, feed: Feed) -> None:
        """A current price shows that the feed works, even if its symbol is not listed."""
        lateness = self._timeline.now - (tick.time - self._ahead) - _delay_of(tick, feed)
        if (tick.quote or tick.sale) and lateness <= LATENESS:
            self.is_flowing = True
            self._note_heard()

    def start_from(self, tick: Tick, feed: Feed) -> None:
        """Take a quote that was looked up, if it is new. One that was withdrawn needs a working stream."""
        instrument, now = self._market.instruments[tick.symbol], self._timeline.now
        known = self._quoted_at.get(tick.symbol, 0)
        still_stands = tick.time == known and tick.symbol in self._withdrawn and self.is_flowing
        is_news = tick.time > known or still_stands
        if is_news and now - feed.quote_delay - tick.time <= _STANDING and self._is_this_phase(tick):
            self._quoted_at[tick.symbol], tick.time = tick.time, now
            self._withdrawn.discard(tick.symbol)
            self._note_current(instrument)
            self.injector.apply(instrument, tick)

    def withdraw(self, symbols: Iterable[str]) -> None:
        """Mark these stale. Desks hear of that first, so that no stop reacts to the quote's going."""
        for symbol in symbols:
            instrument = self._market.instruments[symbol]
            if not instrument.listing.stale:
                self._withdrawn.add(symbol)
                self._market.tape.relist(instrument, stale=True, limit_down=None, limit_up=None)
                self.injector.show(instrument, Tick(self._timeline.now, symbol, quote=NO_QUOTE))
                self._market.quotes.restate(instrument)

    def withdraw_all(self) -> None:
        self.is_flowing = False
        # One quote with a wrong time, far ahead, must not make all later ones look old for ever.
        self._ahead, now = 0, self._timeline.now
        self._quoted_at = {symbol: min(time, now) for symbol, time in self._quoted_at.items()}
        self.withdraw(self._market.instruments)

    def _sell(self, instrument: Instrument, tick: Tick) -> None:
        """The sale, and each trade that it causes, carries the time at which it really happened."""
        tape, timeline = self._market.tape, self._timeline
        # A resumption is missed if it comes while the feed is down, but a later sale proves it.
        if not tick.off_market and tick.time > self._halted_at.get(tick.symbol, tick.time):
            tick.halted = False
            del self._halted_at[tick.symbol]

        def date_sales(time: int | None) -> None:
            tape.traded_at = time

        # A fill on the exchange comes after its delay. What is due at one instant runs in the order given.
        fills_at = timeline.now + self._market.router.exchange.delay
        if may_fill := self._market.has_stake(tick.symbol):
            timeline.at(fills_at, lambda: date_sales(tick.time))
        date_sales(tick.time)
        if instrument.listing.stale or not self._is_this_phase(tick):
            self.injector.show(instrument, tick)
        else:
            self.injector.apply(instrument, tick)
        date_sales(None)
        if may_fill:
            timeline.at(fills_at, lambda: date_sales(None))

    def _note_status(self, instrument: Instrument, tick: Tick) -> None:
        if tick.halted:
            self._halted_at[tick.symbol] = tick.time + _DISORDER
        elif tick.halted is not None:
            self._halted_at.pop(tick.symbol, None)
        if tick.short_restricted:
            # The tape announces no end to it.
            instrument.restricted_until = instrument.restricted_until or self._timeline.day.following.ends

    def _is_this_phase(self, tick: Tick) -> bool:
        return phase_at(tick.time) is self._timeline.phase

    def _note_current(self, instrument: Instrument) -> None:
        self._note_heard()
        if instrument.listing.stale:
            self._market.tape.relist(instrument, stale=False)
            self._on_current(instrument.symbol)

    def _note_heard(self) -> None:
        self.heard_at = self._timeline.now
        if self._watchdog is None:
            self._watch_for_silence()

    def _watch_for_silence(self) -> None:
        """It is on the timeline, so that it comes before any order even when the machine has slept."""
        deadline = self.heard_at + silence_allowed(self._timeline.phase)
        if self._timeline.now < deadline:
            self._watchdog = self._timeline.at(deadline, self._watch_for_silence)
        else:
            self._watchdog = None
            self.withdraw_all()


def _delay_of(tick: Tick, feed: Feed) -> int:
    return feed.quote_delay if tick.quote else feed.sale_delay


def forget_stored_prices(market: Market) -> None:
    """The quotes and bands that were stored before a restart are old."""
    for instrument in market.instruments.values():
        for sign in (1, -1):
            instrument.show_primary(sign, ())
            instrument.away(sign).clear()
        market.tape.relist(instrument, stale=True, limit_down=None, limit_up=None)
