"""Opening the workstation on a desk."""

from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from tws.desk.desk import Desk
from tws.desk.link import Unreachable
from tws.desk.printing import is_news
from tws.model.events import Event
from tws.model.reasons import Failure, Reason, Refusal
from tws.ui.app import WorkstationApp
from tws.ui.config.preferences import Preferences


@asynccontextmanager
async def workstation_app(
    desk: Desk, preferences: Preferences, account: str | None = None
) -> AsyncIterator[WorkstationApp]:
    """The application, ready to run on a desk that is open. Raises Failure."""
    early: list[Event] = []  # such as the news that stops went unwatched
    desk.listeners.append(early.append)
    try:
        trader = await desk.trader(account or desk.default_account)
    except Refusal as refusal:
        raise (Failure if refusal.reason is Reason.UNKNOWN_ACCOUNT else Unreachable)(
            refusal.message
        ) from None
    finally:
        desk.listeners.remove(early.append)
    app = WorkstationApp(desk, trader, preferences)
    for event in filter(is_news, early):
        app.workspace.announce(event)
    try:
        await app.workspace.open()
        yield app
    finally:
        app.workspace.close()


async def run_workstation(
    desk: Desk, preferences: Preferences, account: str | None = None, warnings: Sequence[str] = ()
) -> int:
    """Open the desk, and run until the trader quits. Returns the exit status."""
    async with desk, workstation_app(desk, preferences, account) as app:
        for warning in warnings:
            app.workspace.log.say(warning, "warning")
        await app.run_until_quit()
    return app.return_code or 0
