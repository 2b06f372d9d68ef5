"""Plays a recording into the market, one row to a step."""

from collections.abc import Container

from msgspec.structs import replace

from tws.broker import operations
from tws.broker.market import Market
from tws.market.builtin import BUILT_IN
from tws.market.replay.injector import TickInjector
from tws.market.replay.recording import Recording, price_of
from tws.market.replay.tick import NO_QUOTE, Tick
from tws.model.commands import ListSymbol
from tws.model.fill_models import Fills
from tws.venues.instrument import Instrument

_BUILT_IN = {listing.symbol: listing for listing in BUILT_IN}
_PROGRESS_STEPS = 1000


def listing_at(symbol: str, reference: int) -> ListSymbol:
    """A built-in symbol keeps its name and leverage."""
    return replace(_BUILT_IN.get(symbol) or ListSymbol(symbol=symbol, close=reference), close=reference)


class Player:
    """A Source. `given` are the symbols whose references the user has chosen."""

    stepped = True

    def __init__(
        self, recording: Recording, given: Container[str] = (), fills: Fills = Fills.THROUGH
    ) -> None:
        self.starts_at: int | None = recording.starts_at
        self.identity = f"{recording.starts_at} {min(recording.references.items())}"
        self._recording = recording
        self._given, self._fills = given, fills
        self._instruments: dict[str, Instrument] = {}
        self._next: Tick | None = None

    def start(self, market: Market) -> None:
        self._market, self._injector = market, TickInjector(market, self._fills)
        for symbol, reference in self._recording.references.items():
            self._list(symbol, reference)
        # Whoever asks for the first few symbols should get the ones that move.
        for symbol in self._instruments | market.instruments:
            market.instruments[symbol] = market.instruments.pop(symbol)
        self._ticks = self._recording.ticks()
        self._catch_up()

    def progress(self) -> float | None:
        if self._next is None:
            return 1.0
        share = self._recording.share_played(self._market.timeline.now)
        return min(int(share * _PROGRESS_STEPS), _PROGRESS_STEPS - 1) / _PROGRESS_STEPS

    def _list(self, symbol: str, reference: int) -> Instrument:
        """A reference that the user gave, or that the market made before a restart, is left alone."""
        listed, built_in = self._market.instruments.get(symbol), _BUILT_IN.get(symbol)
        is_made_up = listed and built_in and listed.listing.reference == built_in.close
        if listed is None or (is_made_up and symbol not in self._given):
            operations.list_symbol(self._market, listing_at(symbol, reference))
        instrument = self._instruments[symbol] = self._market.instruments[symbol]
        return instrument

    def _instrument_of(self, tick: Tick) -> Instrument | None:
        if instrument := self._instruments.get(tick.symbol):
            return instrument
        price = price_of(tick)
        return self._list(tick.symbol, price) if price else None

    def _schedule(self, tick: Tick | None) -> None:
        self._next = tick
        if tick:
            self._market.timeline.at(tick.time, self._play)

    def _play(self) -> None:
        tick = self._next
        assert tick is not None
        if instrument := self._instrument_of(tick):
            self._injector.apply(instrument, tick)
        self._schedule(next(self._ticks, None))

    def _catch_up(self) -> None:
        """Show how the rows up to now leave things. They fill nothing: before a restart, they have."""
        timeline, bars = self._market.timeline, self._market.tape.bars
        day = timeline.day
        last_close = day.ats_closes if timeline.now >= day.ats_closes else day.preceding.ends
        latest: dict[Instrument, Tick] = {}  # each has the time of its sale
        while (tick := next(self._ticks, None)) and tick.time <= timeline.now:
            if (instrument := self._instrument_of(tick)) is None:
                continue
            state = latest.setdefault(instrument, Tick(tick.time, tick.symbol))
            if tick.sale:
                if state.sale:
                    bars[tick.symbol].add(state.time, *state.sale)
                state.time, state.sale = tick.time, tick.sale
            if tick.quote:
                state.quote = tick.quote if tick.time >= last_close else NO_QUOTE
            if tick.halted is not None:
                state.halted = tick.halted
            if tick.short_restricted is not None:
                state.short_restricted = tick.short_restricted
        for instrument, state in latest.items():
            self._show(instrument, state)
        self._schedule(tick)

    def _show(self, instrument: Instrument, state: Tick) -> None:
        if state.sale and instrument.last and instrument.last.time >= state.time:
            self._market.tape.bars[state.symbol].add(state.time, *state.sale)
            state.sale = None
        self._injector.show(instrument, state)
