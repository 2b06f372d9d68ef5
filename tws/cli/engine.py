"""`tws engine`"""

import asyncio
import os
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tws.cli.importing import without_collecting
from tws.cli.market_flags import MarketFlags, market_options
from tws.cli.options import PORT, always_open_option, port_option, speed_option, start_option, state_option
from tws.cli.serving import run_server
from tws.cli.streams import warn
from tws.files.folder import EngineFile, default_folder, live_folder

if TYPE_CHECKING:
    from tws.engine.assembly import EngineOptions

DEFAULT_PORT = 7380
_LIVE_KEEPS_TIME = "--live keeps real time, so it takes no --start, --speed, --day or manual clock."
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


@click.command(short_help="Run a market that several programs can share.")
@port_option(DEFAULT_PORT)
@click.option("--fix-port", type=PORT, metavar="N", help="Serve FIX 4.2 on this port. 0 picks a free one.")
@click.option(
    "--clock",
    type=click.Choice(["real", "manual"]),
    default="real",
    help="A manual clock moves only when it is told to. The default is real.",
)
@start_option
@speed_option
@click.option(
    "--crowd/--no-crowd", default=True, help="Whether simulated traders fill the market. By default they do."
)
@market_options
@click.option(
    "--host", default="127.0.0.1", metavar="ADDRESS", help="The address to listen on, 127.0.0.1 by default."
)
@click.option("--public", is_flag=True, help="Allow a --host that other machines can reach.")
@click.option("--tls-cert", type=_FILE, metavar="FILE", help="Serve TLS with this PEM certificate.")
@click.option(
    "--tls-key", type=_FILE, metavar="FILE", help="The certificate's key, if it is in another file."
)
@state_option
@click.option("--child", is_flag=True, hidden=True, help="Stop when standard input closes.")
@click.option("--demo", is_flag=True, hidden=True, help="Open in an overnight session, with $100,000.")
@click.option("--paused", is_flag=True, hidden=True, help="Hold the clock until a client sets its speed.")
@click.option("--day", is_flag=True, hidden=True, help="With --demo, open in regular hours instead.")
@click.option("--attempts-copy", type=Path, hidden=True, help="Where an unstored replay's attempts are kept.")
@always_open_option
def engine(
    port: int,
    fix_port: int | None,
    clock: str,
    start: str | None,
    speed: float | None,
    crowd: bool,
    market: MarketFlags,
    host: str,
    public: bool,
    tls_cert: Path | None,
    tls_key: Path | None,
    state: Path | None,
    child: bool,
    demo: bool,
    paused: bool,
    day: bool,
    attempts_copy: Path | None,
    always_open: bool,
) -> None:
    """Run a market, with no screen, until ctrl+c.

    `tws connect`, `tws gateway`, `tws run --url` and your own programs can all trade on it.
    """
    with without_collecting():
        from tws.desk.reporting.feed_wording import describe_feed
        from tws.engine.clock import MAX_SPEED
        from tws.engine.serve import Listeners, is_loopback, serve
        from tws.market.live.base import Live
        from tws.model.calendar import Phase
        from tws.signals import stop_on_signals

    speed = 1.0 if speed is None else speed
    if not 0.001 <= speed <= MAX_SPEED:
        raise click.BadParameter(f"it must be from 0.001 to {MAX_SPEED:,}.", param_hint="--speed")
    if market.live and (speed != 1 or day):
        raise click.UsageError(_LIVE_KEEPS_TIME)
    if tls_key and not tls_cert:
        raise click.UsageError("--tls-key needs --tls-cert.")
    if not is_loopback(host) and not public:
        raise click.UsageError(f"--host {host} lets other machines connect. Add --public if you mean that.")
    if not is_loopback(host) and not tls_cert:
        warn("warning: without --tls-cert, tokens cross the network in the clear")
    options = replace(
        engine_options(
            market, is_manual=clock == "manual", start=start, crowd=crowd, always_open=always_open
        ),
        speed=0 if paused else speed,
        demo=demo,
        attempts_copy=attempts_copy,
        demo_phase=Phase.REGULAR if day else Phase.OVERNIGHT,
    )
    if isinstance(options.source, Live) and not child:
        options.source.listeners.append(lambda status: warn(describe_feed(status)))
    listeners = Listeners(host=host, port=port, fix_port=fix_port, certificate=tls_cert, key=tls_key)

    async def run() -> None:
        stop = stop_on_signals()
        if child:
            _stop_with_parent(stop)
        await serve(
            state or (live_folder() if market.live else default_folder()), options, listeners, stop, _announce
        )

    run_server(run())


def engine_options(
    market: MarketFlags, *, is_manual: bool, start: str | None, crowd: bool, always_open: bool
) -> "EngineOptions":
    """Raises click.UsageError if the flags do not go together."""
    from tws.engine.assembly import MANUAL_START, EngineOptions

    if always_open:
        market.check_can_be_always_open()
    # Another server may keep a time of its own, so --start is allowed with one.
    if market.live and (is_manual or (start and not market.stream_url)):
        raise click.UsageError(_LIVE_KEEPS_TIME)
    source = market.source(crowd=crowd)
    begins = (source and source.starts_at) or (MANUAL_START if is_manual else time.time_ns())
    return EngineOptions(
        manual=is_manual,
        start=_read_start(start, begins) if start else None,
        seed=market.seed,
        source=source,
        listings=market.listings(crowd=crowd),
        always_open=always_open,
    )


def _read_start(text: str, now: int) -> int:
    from tws.desk.language.values import parse_when
    from tws.desk.language.words import BadCommand

    try:
        return parse_when(text).resolve(now)
    except BadCommand as error:
        raise click.BadParameter(str(error), param_hint="--start") from None


def _announce(found_at: EngineFile) -> None:
    fix = "" if found_at.fix_port is None else f", and for FIX on port {found_at.fix_port}"
    click.echo(f"tws engine is listening at {found_at.url}{fix}")


def _stop_with_parent(stop: asyncio.Event) -> None:
    loop = asyncio.get_running_loop()

    def wait() -> None:
        while os.read(sys.stdin.fileno(), 1024):
            pass
        loop.call_soon_threadsafe(stop.set)

    threading.Thread(target=wait, daemon=True).start()
