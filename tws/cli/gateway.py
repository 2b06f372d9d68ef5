"""`tws gateway`"""

import asyncio
import os
import socket
from contextlib import AsyncExitStack
from pathlib import Path

import click

from tws.cli.child import ChildEngine
from tws.cli.market_flags import MarketFlags, market_options
from tws.cli.options import client_options
from tws.files.folder import demo_folder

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
@market_options
@client_options
def gateway(
    port: int,
    start: str | None,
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

    engine_flags = market.as_arguments() + ([f"--start={start}"] if start else [])
    if url and engine_flags:
        raise click.UsageError("The engine at --url has its own market; give its flags to `tws engine`.")
    with listen(port) as listener:
        asyncio.run(_serve(listener, url, account, state, engine_flags))


async def _serve(
    listener: socket.socket, url: str | None, account: str | None, state: Path | None, engine_flags: list[str]
) -> None:
    from tws.cli.finding import remote_desk, state_folder, stop_on_signals
    from tws.desk.link import Unreachable
    from tws.gateway.server import HOST, serve
    from tws.model.times import describe_time

    stop, folder = stop_on_signals(), state_folder(state, url)
    async with AsyncExitStack() as stack:
        try:
            desk = await stack.enter_async_context(remote_desk("tws gateway", url, folder))
        except Unreachable:
            if url or os.environ.get("TWS_TOKEN"):
                raise
            folder = state or demo_folder()
            stack.enter_context(ChildEngine(folder, ["--demo", *engine_flags])).wait_until_ready()
            desk = await stack.enter_async_context(remote_desk("tws gateway", None, folder))
        else:
            if engine_flags:
                raise click.UsageError(f"The engine in {folder} is already running, with its own market.")
        server = await stack.enter_async_context(serve(desk, account, listener, folder / "gateway.db"))
        trader, market = desk.traders[account or desk.default_account], desk.market
        click.echo(
            f"tws gateway is listening at {HOST}:{server.port}\n"
            f"Paper account {server.gateway.account.id} ({trader.name}). "
            f"The engine's time is {describe_time(market.time)} Eastern: {market.phase}.\n"
            "The protocol has no login: only this machine can connect, and any program on it can trade."
        )
        if not trader.holds_stops:
            click.echo(
                f"tws: warning: stops, brackets and groups will be rejected while {trader.stops_holder} "
                "holds this account's",
                err=True,
            )
        stopping = asyncio.create_task(stop.wait())
        for ended in (await asyncio.wait([stopping, server.running], return_when=asyncio.FIRST_COMPLETED))[0]:
            ended.result()
