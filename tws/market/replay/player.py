"""Plays a recording into the market, one tick or one run of quiet ticks to a step."""

from collections import deque
from collections.abc import Container, Iterable, Iterator, Sequence
from itertools import chain, takewhile, tee
from zlib import crc32

from msgspec import json
from msgspec.structs import replace

from tws.broker import operations
from tws.broker.market import Market
from tws.market.builtin import BUILT_IN
from tws.market.replay.bars.past import RecordedPast
from tws.market.replay.bars.player import BarPlayer
from tws.market.replay.injector import TickInjector
from tws.market.replay.quiet_ticks import QuietTicks
from tws.market.replay.recording import Recording, price_of
from tws.market.replay.resuming import Bookmark, TicksSoFar, last_close_of_regular_hours
from tws.market.replay.tick import Tick
from tws.model.calendar import Phase
from tws.model.commands import ListSymbol
from tws.model.events import Fill
from tws.model.playback import Explanation, RecordedBar, Replay
from tws.model.times import SECOND
from tws.venues.instrument import Instrument
from tws.venues.order import Order

_BUILT_IN = {listing.symbol: listing for listing in BUILT_IN}
_PROGRESS_STEPS = 1000


def listing_at(symbol: str, reference: int) -> ListSymbol:
    """A built-in symbol keeps its name and leverage."""
    return replace(_BUILT_IN.get(symbol) or ListSymbol(symbol=symbol, close=reference), close=reference)


class Player:
    """A Source. `given` are the symbols whose references the user has chosen."""

    stepped = True

    def __init__(self, recording: Recording, given: Container[str] = ()) -> None:
        self.starts_at: int | None = recording.starts_at
        self.identity = f"{recording.starts_at} {min(recording.references.items())}"
        self.recording = recording
        self._given = given
        self._instruments: dict[str, Instrument] = {}
        self._newly_listed: set[str] = set()
        self._loaded: set[str] = set()  # the symbols that a restart has found just as they were
        self._bar_players: dict[str, BarPlayer] = {}
        self._next: Tick | None = None
        self._ticks_ended_at: int | None = None
        symbols = crc32(" ".join(sorted(recording.references)).encode())
        self._played_as = f"{recording.choices.fills} {recording.choices.seed} {symbols}"
        self._stored: Bookmark | None = None

    def fresh(self) -> "Player":
        """Another player of the same recording, which has not started."""
        return Player(self.recording, self._given)

    def go_on_from(self, bookmark: bytes) -> None:
        self._stored = json.decode(bookmark, type=Bookmark)

    def start(self, market: Market) -> None:
        recording, choices = self.recording, self.recording.choices
        self._market, self._injector = market, TickInjector(market, choices.fills)
        for symbol, reference in recording.references.items():
            self._list(symbol, reference)
        # Whoever asks for the first few symbols should get the ones that move.
        for symbol in self._instruments | market.instruments:
            market.instruments[symbol] = market.instruments.pop(symbol)
        market.history.past = RecordedPast(recording.bars.played, recording.bars.history, choices.seed)
        self._reading, self._ticks = recording.take_ticks()
        self._quiet_ticks = QuietTicks(market, self._injector, self._instruments)
        stored = self._stored
        # It is of no use if the market has gone on without the recording, or the user's choices differ.
        if stored and (stored.time, stored.played_as) != (market.timeline.now, self._played_as):
            stored = None
        self._load(stored)
        self._catch_up(stored.ticks_due if stored else 0)
        if recording.bars.played:
            self._start_bars(stored.bars_due if stored else ())

    def bookmark(self, moved: Iterable[Instrument]) -> bytes:
        for instrument in moved:
            if instrument.symbol in self._instruments:
                self._injector.save(instrument)
        time, players = self._market.phases.resumes_at, self._bar_players
        self._ticks, ahead = tee(self._ticks)
        due = takewhile(lambda tick: tick.time <= time, chain([self._next], ahead) if self._next else ())
        # Few commits come in the middle of an instant, and asking thousands of players takes time.
        to_ask = players if (self._market.timeline.next_due() or time) <= time else ()
        bookmark = Bookmark(
            time=time,
            played_as=self._played_as,
            ticks_due=sum(1 for _ in due),
            bars_due=[symbol for symbol in to_ask if players[symbol].has_tick_due(time)],
            skipping=[symbol for symbol, player in players.items() if player.is_skipping],
            on_the_way=list(self._injector.contra.on_the_way),
        )
        return json.encode(bookmark)

    def progress(self) -> float | None:
        """By time where the end is known, and otherwise by how much of the files has been read."""
        now, starts_at, ends_at = self._market.timeline.now, self.recording.starts_at, self.recording.ends_at
        if self._next is None and now >= (ends_at or 0):
            return 1.0
        share = max(0, now - starts_at) / max(1, ends_at - starts_at) if ends_at else self._reading.share_read
        return min(int(share * _PROGRESS_STEPS), _PROGRESS_STEPS - 1) / _PROGRESS_STEPS

    def describe(self) -> Replay:
        spans = [series.span // SECOND for series in self.recording.bars.played.values()]
        return Replay(
            symbols=list(self._instruments),
            invented=list(self._bar_players),
            ends_at=self.recording.ends_at or self._ticks_ended_at,
            bar_seconds=min(spans) if len(spans) == len(self._instruments) else None,
        )

    def bars_at(self, symbol: str, times: Iterable[int]) -> list[RecordedBar]:
        series = self.recording.bars.played.get(symbol)
        return [
            RecordedBar(
                symbol=symbol, start=b.start, end=b.end, open=b.open, high=b.high, low=b.low, close=b.close
            )
            for b in (series.holding(times) if series else ())
        ]

    def explain(self, order: Order, fills: Sequence[Fill]) -> Explanation:
        return self._injector.explain(order, fills)

    def _load(self, stored: Bookmark | None) -> None:
        """Take back what was stored of each symbol. Those that are left out start from the recording."""
        for order in stored.on_the_way if stored else ():
            self._injector.contra.set_out(order)
        for symbol, instrument in self._market.instruments.items():
            if instrument.replayed and stored and symbol not in stored.skipping:
                self._injector.load(instrument)
                self._loaded.add(symbol)
            elif instrument.replayed:
                instrument.replayed = ""
                self._market.changes.instruments[instrument] = None

    def _list(self, symbol: str, reference: int) -> Instrument:
        """A reference that the user gave, or that the market made before a restart, is left alone."""
        listed, built_in = self._market.instruments.get(symbol), _BUILT_IN.get(symbol)
        is_made_up = listed and built_in and listed.listing.reference == built_in.close
        if listed is None or (is_made_up and symbol not in self._given):
            operations.list_symbol(self._market, listing_at(symbol, reference))
            self._newly_listed.add(symbol)
        instrument = self._instruments[symbol] = self._market.instruments[symbol]
        return instrument

    def _take_close(self, symbol: str, close: int | None) -> None:
        """A market that starts after one of the recording's closes must have it as the reference."""
        if close and symbol in self._newly_listed:
            self._market.tape.relist(self._instruments[symbol], reference=close)

    def _start_bars(self, due: Container[str]) -> None:
        market, bars, now = self._market, self.recording.bars, self._market.timeline.now
        for symbol, series in bars.played.items():
            self._take_close(symbol, bars.close_by(symbol, last_close_of_regular_hours(now)))
            player = self._bar_players[symbol] = BarPlayer(
                market, self._injector, self._quiet_ticks, series, self.recording.choices.seed
            )
            if symbol in self._loaded:
                player.go_on(now - 1 if symbol in due else now)
            else:
                player.resume()
        market.on_attention.append(self._attend)
        market.on_phase.append(self._begin_phase)

    def _attend(self, instrument: Instrument) -> None:
        if bar_player := self._bar_players.get(instrument.symbol):
            bar_player.attend()

    def _begin_phase(self) -> None:
        if self._market.timeline.phase is Phase.REGULAR:
            for bar_player in self._bar_players.values():
                bar_player.open_session()

    def _instrument_of(self, tick: Tick) -> Instrument | None:
        if instrument := self._instruments.get(tick.symbol):
            return instrument
        price = price_of(tick)
        return self._list(tick.symbol, price) if price else None

    def _schedule(self, tick: Tick | None) -> None:
        self._next = tick
        if tick:
            self._market.timeline.at(tick.time, self._play)
        else:
            self._ticks_ended_at = self._market.timeline.now

    def _play(self) -> None:
        tick = self._next
        assert tick is not None
        following = self._quiet_ticks.play(tick, self._ticks)
        if following is tick:
            if instrument := self._instrument_of(tick):
                self._injector.apply(instrument, tick)
            following = next(self._ticks, None)
        self._schedule(following)

    def _catch_up(self, ticks_due: int) -> None:
        """Show how the ticks up to now leave things. They fill nothing: before a restart, they have."""
        market = self._market
        summaries: dict[Instrument, TicksSoFar] = {}
        for tick in self._ticks_so_far(ticks_due):
            if instrument := self._instrument_of(tick):
                if instrument not in summaries:
                    summaries[instrument] = TicksSoFar(market, instrument)
                summaries[instrument].add(tick)
        for instrument, summary in summaries.items():
            if instrument.symbol in self._loaded:
                summary.chart_last_sale()
            else:
                self._take_close(instrument.symbol, summary.close)
                self._injector.show(instrument, summary.finish())
        self._schedule(next(self._ticks, None))

    def _ticks_so_far(self, ticks_due: int) -> Iterator[Tick]:
        """Take the ticks up to now, but leave the last `ticks_due` of them to be played."""
        now, latest = self._market.timeline.now, deque[Tick]()
        while (tick := next(self._ticks, None)) and tick.time <= now:
            latest.append(tick)
            if len(latest) > ticks_due:
                yield latest.popleft()
        self._ticks = chain(latest, [tick] if tick else (), self._ticks)
