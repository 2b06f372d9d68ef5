"""`tws fetch`"""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import aclosing, contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from tws.cli.market_flags import split_symbols
from tws.cli.provider import data_url_option, make_provider
from tws.cli.streams import warn
from tws.model.reasons import Failure

if TYPE_CHECKING:
    from tws.market.live.download import Download, Outcome
    from tws.market.live.period import Period
    from tws.market.live.provider import Feed, Provider

_SYMBOLS_IN_NAME = 4


def _read_symbols(context: click.Context, parameter: click.Parameter, text: str) -> tuple[str, ...]:
    return split_symbols(context, parameter, (text,))


def _read_dates(_: click.Context, __: click.Parameter, text: str) -> tuple[date, date]:
    first, dots, last = text.partition("..")
    try:
        dates = date.fromisoformat(first), date.fromisoformat(last if dots else first)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not like 2026-03-02 or 2026-03-02..2026-03-06.") from None
    if dates[0] > dates[1]:
        raise click.BadParameter("the earlier date comes first.")
    return dates


@click.command(short_help="Download past days from Alpaca, for --replay.")
@click.argument("symbols", metavar="SYM[,SYM…]", callback=_read_symbols)
@click.argument("dates", metavar="DATE[..DATE]", callback=_read_dates)
@click.option("--bars", type=click.Choice(["1m", "1d"]), help="Take bars in place of trades and quotes.")
@click.option("--feed", "feed_name", metavar="NAME", help="sip (the default), iex, or boats for a night.")
@click.option(
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="The file to write. By default it is named for the symbols and dates.",
)
@click.option("--force", is_flag=True, help="Replace the file if it exists.")
@data_url_option
# It is accepted so that one set of flags serves every command, but a download does not stream.
@click.option("--stream-url", hidden=True)
def fetch(
    symbols: tuple[str, ...],
    dates: tuple[date, date],
    bars: str | None,
    feed_name: str | None,
    out: Path | None,
    force: bool,
    data_url: str | None,
    stream_url: str | None,
) -> None:
    """Download trades and quotes as one compressed recording, which --replay plays.

    The keys come from APCA_API_KEY_ID and APCA_API_SECRET_KEY. If it is interrupted, run it again to go on.
    """
    from tws.market.live.download import MOST_SYMBOLS, Download
    from tws.market.live.period import period_of
    from tws.market.live.provider import Rows

    if len(symbols) > MOST_SYMBOLS:
        raise click.UsageError(
            f"One recording takes up to {MOST_SYMBOLS} symbols. --replay can merge several."
        )
    provider = make_provider(data_url, stream_url)
    feed = _choose_feed(provider, feed_name)
    period = period_of(provider, feed, *dates, time.time_ns())
    target = out or _default_name(symbols, period, feed.name, bars)
    if target.exists() and not force:
        raise Failure(f"{target} exists; choose another --out, or add --force to replace it")
    with _explaining(target), _progress(provider) as on_progress:
        download = Download(provider, feed, symbols, period, Rows(bars) if bars else None, on_progress)
        outcome = asyncio.run(_run(provider, download, target))
    _report(outcome, period, target)


async def _run(provider: "Provider", download: "Download", target: Path) -> "Outcome":
    async with aclosing(provider):
        return await download.write(target)


def _choose_feed(provider: "Provider", name: str | None) -> "Feed":
    from tws.market.live.provider import feed_named

    feed = provider.past_by_day if name is None else feed_named(provider, name)
    if not feed.has_history:
        instead = provider.past_by_night if feed.overnight else provider.past_by_day
        raise Failure(f"the {feed.name} feed is only live. Its history is --feed {instead.name}")
    return feed


def _default_name(symbols: tuple[str, ...], period: "Period", feed: str, bars: str | None) -> Path:
    more = [f"and-{len(symbols) - _SYMBOLS_IN_NAME}-more"] if len(symbols) > _SYMBOLS_IN_NAME else []
    names = "-".join([*symbols[:_SYMBOLS_IN_NAME], *more]).replace("*", "")
    words = (names, *dict.fromkeys(map(str, (period.first, period.last))), feed, bars)
    return Path("_".join(filter(None, words)) + ".csv.gz")


@contextmanager
def _progress(provider: "Provider") -> Iterator[Callable[[str, float, int], None]]:
    """A bar on a terminal. Elsewhere, it prints a line for each step."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console, latest = Console(stderr=True), ""
    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=1)

        def show(doing: str, share: float | None = None, rows: int | None = None) -> None:
            nonlocal latest
            bar.update(task, completed=share, description=f"{rows:,} rows; {doing}" if rows else doing)
            if bar.disable and doing != latest:
                warn(doing if share is None else f"{doing} ({share:.0%})")
            latest = doing

        provider.on_wait = show
        yield show


@contextmanager
def _explaining(target: Path) -> Iterator[None]:
    from tws.market.live.spool import work_folder

    try:
        yield
    except (Failure, OSError, KeyboardInterrupt) as error:
        if work_folder(target).is_dir():
            warn(f"the same command will go on from what is in {work_folder(target)}")
        if isinstance(error, OSError):
            raise Failure(f"cannot write {target}: {error.strerror or error}") from None
        raise


def _report(outcome: "Outcome", period: "Period", target: Path) -> None:
    from tws.model.times import describe_time

    if period.is_cut_short or outcome.end < period.end:
        warn(f"it ends early, at {describe_time(outcome.end)}: the rest was too recent")
    if outcome.without_rows:
        warn(f"there was no trading in {', '.join(outcome.without_rows)}")
    if outcome.without_close:
        warn(f"there is no earlier close for {', '.join(outcome.without_close)}")
    quoted = f'"{target}"' if " " in str(target) else target
    click.echo(f"Wrote {outcome.rows:,} rows to {target}. Play it with: tws --replay {quoted}")
