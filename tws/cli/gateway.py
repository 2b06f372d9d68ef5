"""`tws gateway`"""

import asyncio
import os
import socket
from contextlib import AsyncExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tws.cli.child import ChildEngine
from tws.cli.market_flags import MarketFlags, market_options
from tws.cli.options import client_options
from tws.files.folder import demo_folder

if TYPE_CHECKING:
    from tws.desk.desk import Desk
    from tws.desk.trader import Trader
    from tws.gateway.server import Server
    from tws.model.events import Event

DEFAULT_PORT = 7497


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=DEFAULT_PORT,
    show_default=True,
    metavar="N",
    help="0 picks one.",
)
@click.option("--start", metavar="TIME", help="Where its own engine's clock starts, such as 09:30.")
@click.option("--speed", type=float, metavar="N", help="How many times faster than life that clock runs.")
@market_options
@client_options
def gateway(
    port: int,
    start: str | None,
    speed: float | None,
    market: MarketFlags,
    url: str | None,
    account: str | None,
    state: Path | None,
) -> None:
    """Serve the TWS socket API, for bots written for Interactive Brokers.

    The protocol has no login, so it listens on 127.0.0.1 only. If no engine is running, it starts one
    with a crowd, in an overnight session.
    """
    from tws.gateway.server import listen

    clock = {"start": start, "speed": speed}
    engine_flags = market.as_arguments() + [f"--{name}={to}" for name, to in clock.items() if to is not None]
    if url and engine_flags:
        raise click.UsageError("The engine at --url has its own market; give its flags to `tws engine`.")
    with listen(port) as listener:
        asyncio.run(_serve(listener, url, account, state, engine_flags))


async def _serve(
    listener: socket.socket, url: str | None, account: str | None, state: Path | None, engine_flags: list[str]
) -> None:
    from tws.cli.finding import stop_on_signals
    from tws.gateway.server import serve

    async with AsyncExitStack() as stack:
        desk, folder = await _open_desk(stack, url, state, engine_flags)
        server = await stack.enter_async_context(serve(desk, account, listener, folder / "gateway.db"))
        stopping = asyncio.create_task(stop_on_signals().wait())
        _announce(server, desk.traders[account or desk.default_account])
        desk.listeners.append(_report_link)
        for ended in (await asyncio.wait([stopping, server.running], return_when=asyncio.FIRST_COMPLETED))[0]:
            ended.result()


async def _open_desk(
    stack: AsyncExitStack, url: str | None, state: Path | None, engine_flags: list[str]
) -> tuple["Desk", Path]:
    """On the engine that is running, or else on one of its own. With the folder that it keeps data in."""
    from tws.cli.finding import remote_desk, state_folder
    from tws.desk.link import Unreachable

    folder = state_folder(state, url)
    try:
        desk = await stack.enter_async_context(remote_desk("tws gateway", url, folder))
    except Unreachable:
        if url or os.environ.get("TWS_TOKEN"):
            raise
    else:
        if engine_flags:
            raise click.UsageError(f"The engine in {folder} is already running, with its own market.")
        return desk, folder
    folder = state or demo_folder()
    engine = stack.enter_context(ChildEngine(folder, ["--demo", *engine_flags]))
    engine.wait_until_ready()
    if warnings := engine.complaints():
        click.echo(f"tws: {warnings}", err=True)
    return await stack.enter_async_context(remote_desk("tws gateway", None, folder)), folder


def _announce(server: "Server", trader: "Trader") -> None:
    from tws.gateway.server import HOST
    from tws.model.times import describe_time

    market = trader.desk.market
    click.echo(
        f"tws gateway is listening at {HOST}:{server.port}\n"
        f"Paper account {server.gateway.account.id} ({trader.name}). "
        f"The engine's time is {describe_time(market.time)} Eastern: {market.phase}.\n"
        "The protocol has no login: only this machine can connect, and any program on it can trade."
    )
    if not trader.holds_stops:
        click.echo(
            f"tws: warning: {trader.stops_holder} holds this account's stops. Until it ends, stops, brackets "
            "and groups will be rejected here",
            err=True,
        )


def _report_link(event: "Event") -> None:
    from tws.desk.events import LinkChange

    if isinstance(event, LinkChange):
        news = "back" if event.up else f"down, and no stop can fire until it is back: {event.why}"
        click.echo(f"tws: the link to the engine is {news}", err=True)
