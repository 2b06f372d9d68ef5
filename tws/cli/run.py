"""`tws run`"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, nullcontext
from pathlib import Path

import click

from tws.cli.importing import without_collecting
from tws.cli.market_flags import MarketFlags, market_options
from tws.cli.options import URL_HAS_ITS_OWN_MARKET, client_options, json_option
from tws.desk.desk import Desk
from tws.desk.language.parser import Line, parse_script
from tws.files.text import read_text
from tws.headless.output import Output
from tws.headless.progress import Progress
from tws.headless.runner import STDIN, Runner, each_of, from_standard_input


@click.command(short_help="Run a script of orders and queries.")
@click.argument("file", required=False, type=click.Path(allow_dash=True, path_type=Path))
@click.option("-c", "text", metavar="'A; B'", help="The script itself, in place of FILE.")
@json_option
@click.option("--crowd", is_flag=True, help="Fill the private engine's market with simulated traders.")
@click.option("--report", is_flag=True, help="End with the orders, fills, P&L and each stop's slippage.")
@market_options
@client_options
def run(
    file: Path | None,
    text: str | None,
    as_json: bool,
    crowd: bool,
    report: bool,
    market: MarketFlags,
    url: str | None,
    account: str | None,
    state: Path | None,
) -> None:
    """Run a script, or standard input if FILE is -.

    Without --url, the script gets an engine of its own, whose clock moves only when it is told to, and
    nothing is saved. `tws run -c help` lists the commands.
    """
    if (file is None) == (text is None):
        raise click.UsageError("Give a FILE, - for standard input, or -c with the commands.")
    if url and (crowd or market != MarketFlags()):
        raise click.UsageError(URL_HAS_ITS_OWN_MARKET)
    source, lines = _script(file, text)

    async def go() -> None:
        async with _desk(url, state, market, crowd) as desk:
            runner = Runner(desk, account, Output(as_json=as_json), source)
            desk.listeners.append(Progress().on_event)
            try:
                async with _reporting(desk, as_json) if report else nullcontext():
                    await runner.run(lines)
            finally:
                if url:
                    runner.warn_of_stops_left()

    asyncio.run(go())


def _script(file: Path | None, text: str | None) -> tuple[Path | str, AsyncIterator[Line]]:
    """A file, or -c, is parsed whole before anything is sent."""
    if file is None:
        return "-c", each_of(list(parse_script(text or "", "-c", Path())))
    if str(file) == "-":
        return STDIN, from_standard_input()
    return file, each_of(list(parse_script(read_text(file), file, file.parent)))


def _reporting(desk: Desk, as_json: bool) -> AbstractAsyncContextManager[None]:
    from tws.headless.report_text import reporting

    return reporting(desk, as_json=as_json)


def _desk(url: str | None, state: Path | None, market: MarketFlags, crowd: bool) -> Desk:
    if url:
        from tws.cli.finding import remote_desk, state_folder

        return remote_desk("tws run", url, state_folder(state, url))
    with without_collecting():
        from tws.cli.private import PrivateLink
        from tws.engine.assembly import EngineOptions

        options = EngineOptions(
            manual=not market.live,
            seed=market.seed,
            source=market.source(crowd=crowd),
            listings=market.listings(crowd=crowd),
        )
        return Desk(PrivateLink(options), name="tws run")
