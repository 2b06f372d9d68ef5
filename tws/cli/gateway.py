"""`tws gateway`"""

import asyncio
import logging
import os
import socket
from contextlib import AsyncExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tws.cli.child import ChildEngine
from tws.cli.market_flags import MarketFlags, market_options
from tws.cli.options import (
    URL_HAS_ITS_OWN_MARKET,
    always_open_option,
    client_options,
    port_option,
    speed_option,
)
from tws.cli.serving import run_server
from tws.cli.streams import warn
from tws.files.folder import always_open_folder, demo_folder, live_folder

if TYPE_CHECKING:
    from tws.desk.desk import Desk
    from tws.desk.trader import Trader
    from tws.gateway.server import Server
    from tws.model.events import Event

DEFAULT_PORT = 7497


@dataclass(frozen=True)
class _OwnEngine:
    """How to start an engine, if none is running."""

    market: MarketFlags
    speed: float | None
    by_day: bool
    always_open: bool

    @property
    def is_asked_for(self) -> bool:
        return self != _OwnEngine(MarketFlags(), None, by_day=False, always_open=False)

    @property
    def folder(self) -> Path:
        if self.market.live:
            return live_folder()
        return always_open_folder() if self.always_open else demo_folder()

    def as_arguments(self) -> list[str]:
        switches = {
            f"--speed={self.speed}": self.speed is not None,
            "--day": self.by_day,
            "--always-open": self.always_open,
        }
        return ["--demo", *self.market.as_arguments(), *(flag for flag, on in switches.items() if on)]


@click.command(short_help="Let a bot for Interactive Brokers trade here.")
@port_option(DEFAULT_PORT)
@click.option("--day", is_flag=True, help="Move the clock on to regular hours.")
@always_open_option
@speed_option
@click.option("--strict", is_flag=True, help="Refuse and cancel what IBKR's gateway would.")
@market_options
@client_options
def gateway(
    port: int,
    day: bool,
    always_open: bool,
    speed: float | None,
    strict: bool,
    market: MarketFlags,
    url: str | None,
    account: str | None,
    state: Path | None,
) -> None:
    """Serve the TWS socket API, for bots written for Interactive Brokers.

    The protocol has no login, so it listens on 127.0.0.1 only. If no engine is running, it starts one
    with a crowd of simulated traders, in an overnight session. The flags for the clock and the market
    apply to that engine.
    """
    from tws.gateway.server import listen

    own = _OwnEngine(market, speed, by_day=day, always_open=always_open)
    if always_open:
        market.check_can_be_always_open()
    if always_open and speed is not None:
        raise click.UsageError("--always-open keeps the machine's time, so it takes no --speed.")
    if url and own.is_asked_for:
        raise click.UsageError(URL_HAS_ITS_OWN_MARKET)
    logging.basicConfig(format="tws: %(message)s")
    with listen(port) as listener:
        run_server(_serve(listener, url, account, state, own, strict=strict))


async def _serve(
    listener: socket.socket,
    url: str | None,
    account: str | None,
    state: Path | None,
    own: _OwnEngine,
    *,
    strict: bool,
) -> None:
    from tws.gateway.server import serve
    from tws.signals import stop_on_signals

    async with AsyncExitStack() as stack:
        desk, folder = await _open_desk(stack, url, state, own)
        serving = serve(desk, account, listener, folder / "gateway.db", strict=strict)
        server = await stack.enter_async_context(serving)
        stopping = asyncio.create_task(stop_on_signals().wait())
        _announce(server, desk.traders[account or desk.default_account])
        desk.listeners.append(_report_link)
        for ended in (await asyncio.wait([stopping, server.running], return_when=asyncio.FIRST_COMPLETED))[0]:
            ended.result()


async def _open_desk(
    stack: AsyncExitStack, url: str | None, state: Path | None, own: _OwnEngine
) -> tuple["Desk", Path]:
    """Open a desk on the running engine, or on a new one. Returns it with the folder for its data."""
    from tws.cli.finding import remote_desk, state_folder
    from tws.desk.connection.link import Unreachable

    folder = state_folder(state or (live_folder() if own.market.live else None), url)
    try:
        desk = await stack.enter_async_context(remote_desk("tws gateway", url, folder))
    except Unreachable:
        if url or os.environ.get("TWS_TOKEN"):
            raise
    else:
        if own.is_asked_for:
            raise click.UsageError(
                f"The engine in {folder} is already running, with its own market. To join it, leave out "
                "the flags for the clock and the market. To start another, give a --state folder for it."
            )
        return desk, folder
    folder = state or own.folder
    engine = stack.enter_context(ChildEngine(folder, own.as_arguments()))
    engine.wait_until_ready()
    if warnings := engine.error_output():
        warn(warnings)
    desk = await stack.enter_async_context(remote_desk("tws gateway", None, folder))
    if own.by_day:
        await _go_to_regular_hours(desk)
    return desk, folder


async def _go_to_regular_hours(desk: "Desk") -> None:
    """A recording starts at its own time, whatever the hour."""
    from tws.model.calendar import Phase, next_start
    from tws.model.commands import SetClock
    from tws.model.reasons import Failure

    if desk.market.phase is not Phase.REGULAR:
        reply = await desk.ask(SetClock(time=next_start(desk.market.time, {Phase.REGULAR})))
        if not reply.ok:
            raise Failure(f"cannot move the clock to regular hours: {reply.message}")


def _announce(server: "Server", trader: "Trader") -> None:
    from tws.gateway.server import HOST
    from tws.model.calendar import Phase
    from tws.model.times import describe_time

    market = trader.desk.market
    click.echo(
        f"tws gateway is listening at {HOST}:{server.port}\n"
        f"Paper account {server.gateway.account.id} ({trader.name}). "
        f"The engine's time is {describe_time(market.time)} Eastern: {market.phase}.\n"
        "The protocol has no login: only this machine can connect, and any program on it can trade."
    )
    if market.feed:
        _report_link(market.feed)
    elif market.phase is not Phase.REGULAR:
        click.echo(
            "Outside regular hours, a plain SMART order waits for the open. See --day and --always-open."
        )
    if trader.desk.channel.link.is_outdated:
        warn("warning: the engine is tws 0.1, so stops, brackets and groups will be rejected here")
    elif not trader.holds_stops:
        warn(
            f"warning: {trader.stops_holder} holds this account's stops. Until it ends, stops, brackets "
            "and groups will be rejected here"
        )


def _report_link(event: "Event") -> None:
    from tws.desk.events import LinkChange
    from tws.desk.reporting.feed_wording import describe_feed
    from tws.model.events import FeedStatus

    if isinstance(event, FeedStatus):
        warn(describe_feed(event))
    if isinstance(event, LinkChange):
        news = "back" if event.up else f"down, and no stop can fire until it is back: {event.why}"
        warn(f"the link to the engine is {news}")
