"""Opening the workstation on a desk."""

import sys
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from tws.desk.connection.link import as_failure
from tws.desk.desk import Desk
from tws.desk.reporting.printing import is_worth_telling
from tws.model.events import Event
from tws.model.reasons import Refusal
from tws.ui.app import WorkstationApp
from tws.ui.config.preferences import Preferences
from tws.ui.output import surviving_a_closed_terminal

_CRASHED = (
    "tws: the workstation has crashed, and your stops are no longer watched. "
    "Start it again, or run tws watch."
)


@asynccontextmanager
async def workstation_app(
    desk: Desk, preferences: Preferences, account: str | None = None, held_speed: float | None = None
) -> AsyncIterator[WorkstationApp]:
    """The application, ready to run on a desk that is open. Raises Failure.

    With `held_speed`, the engine's clock is paused, and is set to that speed once the market can be seen.
    """
    early: list[Event] = []  # such as the warning that stops went unwatched
    desk.listeners.append(early.append)
    try:
        trader = await desk.trader(account or desk.default_account)
    except Refusal as refusal:
        raise as_failure(refusal) from None
    finally:
        desk.listeners.remove(early.append)
    app = WorkstationApp(desk, trader, preferences)
    app.held_speed = held_speed
    for event in filter(is_worth_telling, early):
        app.workspace.announce(event)
    try:
        await app.workspace.open()
        yield app
    finally:
        app.workspace.close()


async def run_workstation(
    desk: Desk,
    preferences: Preferences,
    account: str | None = None,
    warnings: Sequence[str] = (),
    held_speed: float | None = None,
) -> int:
    """Open the desk, and run until the trader quits. Returns the exit status."""
    has_crashed = False
    try:
        async with desk, workstation_app(desk, preferences, account, held_speed) as app:
            app.warnings = warnings
            has_crashed = True  # unless it turns out that the trader quit
            with surviving_a_closed_terminal():
                await app.run_until_quit()
            has_crashed = app.return_code != 0  # it is None if Textual's input thread failed
    finally:
        if has_crashed:
            print(_CRASHED, file=sys.stderr)
    return int(has_crashed)
