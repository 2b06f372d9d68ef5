"""Pausing, speeding up and skipping, in the demo or a replay. The engine lets only its operator do so."""

import asyncio
from functools import cached_property

from tws.desk.language import statements as s
from tws.desk.language import values
from tws.desk.language.values import When
from tws.desk.language.words import Words
from tws.model.calendar import next_start, phase_at
from tws.model.commands import SetSpeed
from tws.model.times import describe_time
from tws.model.venue_rules import ANY_VENUE_TRADES
from tws.ui.controls.base import Controls

_SPEEDS = (0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600)


class ClockControls(Controls):
    _before_pause = 1.0

    @cached_property
    def _turn(self) -> asyncio.Lock:
        """It makes each of several quick keys start from the speed that the last one set."""
        return asyncio.Lock()

    def action_pause(self) -> None:
        self._workspace.spawn(self._change(0))

    def action_faster(self) -> None:
        self._workspace.spawn(self._change(1))

    def action_slower(self) -> None:
        self._workspace.spawn(self._change(-1))

    def action_skip(self, span: str = "5m") -> None:
        duration = Words([span.removeprefix("+")]).read("a duration", values.duration)
        self._runner.send(s.MoveClock(When(after=duration)), f"skipped {span}")

    def action_next_session(self) -> None:
        start = next_start(self._workspace.data.market.now(), ANY_VENUE_TRADES)
        text = (
            f"The clock goes on to {describe_time(start)}, when the {phase_at(start)} session starts. "
            "Orders can fill or end on the way, and stops can fire."
        )
        jump = s.MoveClock(When(at=start))
        self._ask("Jump to the next session?", text, "Jump", lambda: self._runner.send(jump))

    async def _change(self, way: int) -> None:
        """One step faster or slower or, with no way, into or out of a pause."""
        async with self._turn:
            running = self._workspace.data.market.clock.speed
            self._before_pause = speed = running or self._before_pause
            if way:
                speed = next((each for each in _SPEEDS[::way] if way * each > way * speed), speed)
            await self._runner.run(s.Send(SetSpeed(speed=0 if running and not way else speed)))
