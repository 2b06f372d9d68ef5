"""What happens when one phase of the day gives way to the next, or a halt ends."""

from collections.abc import Callable, Iterator
from itertools import islice

from tws.broker.change_set import ChangeSet
from tws.broker.openings import Openings
from tws.broker.quotes import QuotePublisher
from tws.broker.tape import Tape
from tws.model.calendar import Phase, next_change, phase_at, trading_day
from tws.model.events import PhaseChange
from tws.model.records import ATS, IEX
from tws.venues.order import Order
from tws.venues.timeline import Timeline, Turn

_AT_ONCE = 500  # very many orders move in batches, so that the engine can keep its links alive in between


class Phases:
    def __init__(
        self,
        timeline: Timeline,
        changes: ChangeSet,
        tape: Tape,
        quotes: QuotePublisher,
        openings: Openings,
        settle: Callable[[], None],
    ) -> None:
        self._timeline = timeline
        self._changes = changes
        self._tape = tape
        self._quotes = quotes
        self._openings = openings
        self._settle = settle
        self.on_phase: list[Callable[[], None]] = []
        self.on_trade_date: list[Callable[[], None]] = []
        self.is_ending_session = False  # orders whose hours are over are still at their venues
        self._unfinished = 0  # how many moves of orders have batches still to come
        self._schedule_next()

    @property
    def is_changing(self) -> bool:
        """Whether a phase, a halt or an order's time is over, and the market is not yet ready to go on."""
        return self._unfinished > 0 or self._timeline.now >= self._ends or self._timeline.is_expiry_due

    @property
    def resumes_at(self) -> int:
        """The time from which a restart would go on. A phase that has not yet ended must do so then."""
        return min(self._timeline.now, self._ends - 1)

    def resume(self) -> None:
        """After a restart. The engine may have stopped between two batches, as a phase or a halt ended."""
        now = self._timeline.now
        self.is_ending_session = next_change(now - 1)[0] == now
        self._go_on_later(
            self._move_orders() if self.is_ending_session else self._openings.let_in(self._settle)
        )

    def end_halt(self, symbol: str, *, at_once: bool = False) -> None:
        """Let in the orders that were waiting for this symbol's halt to end."""
        moves = self._openings.let_in(self._settle, symbol)
        if at_once:
            list(moves)
        else:
            self._carry_on(moves)

    def go_back_to(self, time: int) -> None:
        """For a market that has no orders."""
        self._timeline.cancel(self._timer)
        self._timeline.now = time
        self._begin()
        self._openings.close_venues()

    def _change(self) -> None:
        timeline, tape = self._timeline, self._tape
        ended, day = timeline.phase, timeline.day
        self.is_ending_session = True
        self._begin()
        if ended is Phase.REGULAR:
            tape.close_regular_hours()
        if timeline.day != day:
            tape.end_trade_date()
        if timeline.phase is Phase.CLOSED:
            tape.close_venue(ATS if ended is Phase.OVERNIGHT else IEX)
        self._carry_on(self._move_orders())

    def _begin(self) -> None:
        timeline = self._timeline
        timeline.phase, timeline.day = phase_at(timeline.now), trading_day(timeline.now)
        self._changes.events.append(PhaseChange(time=timeline.now, phase=timeline.phase))
        self._schedule_next()
        is_new_date = timeline.now == timeline.day.preceding.ends
        for listener in (*(self.on_trade_date if is_new_date else ()), *self.on_phase):
            listener()

    def _schedule_next(self) -> None:
        self._ends = next_change(self._timeline.now)[0]
        self._timer = self._timeline.at(self._ends, self._change, Turn.PHASE)

    def _move_orders(self) -> Iterator[Order]:
        """Yields each order once it has been dealt with."""
        openings = self._openings
        for order in openings.out_of_hours():
            openings.end_session_of(order)
            yield order
        openings.close_venues()
        self.is_ending_session = False
        for instrument in self._tape.active:
            self._tape.touched[instrument] = None
            if self._timeline.phase is Phase.CLOSED:
                self._quotes.restate(instrument)
        yield from openings.let_in(self._settle)

    def _carry_on(self, moves: Iterator[Order]) -> None:
        if len(list(islice(moves, _AT_ONCE))) == _AT_ONCE:
            self._go_on_later(moves)

    def _go_on_later(self, moves: Iterator[Order]) -> None:
        def go_on() -> None:
            self._unfinished -= 1
            self._carry_on(moves)

        self._unfinished += 1
        self._timeline.at(self._timeline.now, go_on, Turn.PHASE)
