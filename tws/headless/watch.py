"""Keeps an account's stops alive with no screen."""

import asyncio
from contextlib import suppress

from tws.desk.connection.link import as_failure
from tws.desk.desk import Desk
from tws.desk.events import Notice
from tws.headless.output import Output
from tws.model.events import Event
from tws.model.reasons import Refusal


async def watch(desk: Desk, account: str | None, output: Output) -> None:
    """Run until cancelled, or until the desk's store fails."""
    failed = asyncio.Event()

    def on_event(event: Event) -> None:
        with suppress(OSError):  # the stops must still be watched when nobody can read the output
            output.event(event)
        if desk.stops.failure:
            failed.set()

    desk.listeners.append(on_event)
    try:
        trader = await desk.trader(account or desk.default_account)
        desk.stops.require(trader.name)
    except Refusal as refusal:
        raise as_failure(refusal) from None
    count = len(trader.needing_desk())
    text = f"watching {count} stop(s) and linked order(s); ctrl+c ends it"
    output.event(Notice(time=desk.market.time, account=trader.name, text=text))
    for alert in trader.alerts.raised:
        output.event(alert)
    await failed.wait()
    if desk.stops.failure:
        raise desk.stops.failure
