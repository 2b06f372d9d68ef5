"""Taking up a recording in the middle, after a restart or with `--replay-from`."""

from msgspec import Struct

from tws.broker.market import Market
from tws.market.replay.fills.contra import Sent
from tws.market.replay.tick import Tick
from tws.model.calendar import Phase, phase_at, trading_day
from tws.model.records import PRIMARY
from tws.venues.instrument import Instrument, Print, Top
from tws.venues.timeline import Timeline


class Bookmark(Struct, frozen=True, kw_only=True):
    """How far a recording had played at a commit, which may have come between two ticks of one instant."""

    time: int
    played_as: str  # the choices that the stored state depends on
    ticks_due: int  # how many of the ticks at that time were still to come
    bars_due: list[str]  # the symbols whose point on a bar at that time was still to come
    skipping: list[str]  # those whose bars were being passed over, so that their stored prices are old
    on_the_way: list[Sent]


def last_close_of_a_session(timeline: Timeline) -> int:
    """When quotes were last cleared."""
    day = timeline.day
    return day.ats_closes if timeline.now >= day.ats_closes else day.preceding.ends


def last_close_of_regular_hours(now: int) -> int:
    day = trading_day(now)
    return day.closes if now >= day.closes else day.preceding.closes


def restore_last_sale(market: Market, instrument: Instrument, time: int, sale: Top) -> None:
    """Make an earlier sale the last one, without printing it again."""
    if instrument.last and instrument.last.time >= time:
        return
    instrument.last = Print(*sale, PRIMARY, time)
    if market.timeline.phase is Phase.REGULAR and time >= market.timeline.day.opens:
        instrument.primary_close = instrument.regular_close = instrument.last
    market.tape.touch(instrument)


class TicksSoFar:
    """One symbol's ticks up to now. Their sales go to the chart, and the rest become one tick to show."""

    def __init__(self, market: Market, instrument: Instrument) -> None:
        self._market, self._instrument = market, instrument
        self._state = Tick(market.timeline.now, instrument.symbol)
        self._sold_at = 0
        self._quotes_cleared = last_close_of_a_session(market.timeline)
        self._regular_hours_closed = last_close_of_regular_hours(market.timeline.now)
        self.close: int | None = None  # the last sale in regular hours that have ended

    def add(self, tick: Tick) -> None:
        state = self._state
        if tick.sale and not tick.off_market:
            self.chart_last_sale()
            self._sold_at, state.sale = tick.time, tick.sale
            if tick.time < self._regular_hours_closed and phase_at(tick.time) is Phase.REGULAR:
                self.close = tick.sale[0]
        if tick.quote and tick.time >= self._quotes_cleared:
            state.quote, state.depth = tick.quote, tick.depth
        if tick.bands and tick.time >= self._regular_hours_closed:
            state.bands = tick.bands
        if tick.halted is not None:
            state.halted = tick.halted
        if tick.short_restricted is not None:
            state.short_restricted = tick.short_restricted

    def finish(self) -> Tick:
        """Only a sale that is due at this very moment, and that the market has not had, is left to print."""
        state, last = self._state, self._instrument.last
        if state.sale and (self._sold_at < state.time or (last and last.time >= self._sold_at)):
            self.chart_last_sale()
            restore_last_sale(self._market, self._instrument, self._sold_at, state.sale)
            state.sale = None
        return state

    def chart_last_sale(self) -> None:
        if self._state.sale:
            self._market.tape.bars[self._state.symbol].add(self._sold_at, *self._state.sale)
