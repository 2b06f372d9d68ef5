"""Pausing, speeding up and skipping, in the demo or a replay. The engine lets only its operator do so."""

import asyncio

from tws.desk.language import statements as s
from tws.desk.language import values
from tws.desk.language.values import When
from tws.desk.language.words import Words
from tws.model.calendar import ANY_VENUE_TRADES, next_start, phase_at
from tws.model.commands import SetSpeed
from tws.model.times import describe_time
from tws.ui.dialogs.sheet import Paragraph
from tws.ui.station import Station

_SPEEDS = (0.25, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600)


class ClockControls:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._before_pause = 1.0
        self._turn = asyncio.Lock()  # so that each of several quick keys starts from the last one's speed

    def do_pause(self) -> None:
        self._station.spawn(self._change(0))

    def do_faster(self) -> None:
        self._station.spawn(self._change(1))

    def do_slower(self) -> None:
        self._station.spawn(self._change(-1))

    def do_skip(self, span: str = "5m") -> None:
        duration = Words([span.removeprefix("+")]).read("a duration", values.duration)
        self._station.spawn(self._station.sender.run(s.MoveClock(When(after=duration)), f"skipped {span}"))

    def do_next_session(self) -> None:
        station = self._station
        start = next_start(station.market.now(), ANY_VENUE_TRADES)
        text = (
            f"The clock goes on to {describe_time(start)}, when the {phase_at(start)} session starts. "
            "Orders can fill or end on the way, and stops can fire. It cannot go back."
        )
        jump = s.MoveClock(When(at=start))
        station.ask("Jump to the next session?", [Paragraph(text)], "Jump", lambda: station.sender.send(jump))

    async def _change(self, way: int) -> None:
        """One step faster or slower or, with no way, into or out of a pause."""
        async with self._turn:
            running = self._station.market.clock.speed
            self._before_pause = speed = running or self._before_pause
            if way:
                speed = next((each for each in _SPEEDS[::way] if way * each > way * speed), speed)
            await self._station.sender.run(s.Send(SetSpeed(speed=0 if running and not way else speed)))
