"""`tws record`"""

import asyncio
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TextIO

import click

from tws.cli.market_flags import split_symbols
from tws.cli.options import client_options
from tws.cli.streams import warn
from tws.model.reasons import Failure


@click.command(short_help="Record quotes and sales for --replay.")
@click.argument("file", type=click.Path(allow_dash=True, dir_okay=False, path_type=Path))
@click.option(
    "--only",
    multiple=True,
    callback=split_symbols,
    metavar="SYM,…",
    help="The symbols to record. By default, the first 20 that are listed.",
)
@click.option(
    "--for", "span", metavar="DURATION", help="Stop after this long on the engine's clock, such as 30m."
)
@click.option("--force", is_flag=True, help="Replace FILE if it exists.")
@client_options
def record(
    file: Path,
    only: tuple[str, ...],
    span: str | None,
    force: bool,
    url: str | None,
    account: str | None,
    state: Path | None,
) -> None:
    """Write a running engine's quotes and sales to a CSV that --replay plays, until ctrl+c.

    FILE may be - for standard output.
    """
    from tws.cli.finding import remote_desk, state_folder
    from tws.desk.language.values import duration
    from tws.headless.record import Recorder, choose_symbols
    from tws.signals import run_until_signalled

    try:
        lasting = None if span is None else duration(span)
    except ValueError as error:
        raise click.BadParameter(str(error), param_hint="--for") from None

    async def go() -> None:
        async with remote_desk("tws record", url, state_folder(state, url), holds_stops=False) as desk:
            symbols = await choose_symbols(desk, only)
            with nullcontext(sys.stdout) if str(file) == "-" else _created(file, force) as stream:
                recorder = Recorder(desk, stream)
                await recorder.begin(symbols, lasting)
                warn(f"recording {', '.join(symbols)}; ctrl+c ends it")
                await recorder.until_done()
            warn(f"recorded {recorder.rows:,} rows")

    asyncio.run(run_until_signalled(go()))


@contextmanager
def _created(path: Path, force: bool) -> Iterator[TextIO]:
    try:
        with path.open("w" if force else "x", encoding="utf-8", newline="") as file:
            yield file
    except FileExistsError:
        raise Failure(f"{path} exists; choose another name, or add --force to replace it") from None
    except OSError as error:
        raise Failure(f"cannot write {path}: {error.strerror or error}") from None
