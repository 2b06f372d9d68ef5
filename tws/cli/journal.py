"""`tws journal`"""

import asyncio
import sys
from datetime import datetime
from pathlib import Path

import click
import msgspec

from tws.cli.options import DATE, client_options, json_option

_FILE = click.Path(dir_okay=False, path_type=Path)


@click.command(short_help="Review an account's round trips and statistics.")
@click.option("--from", "first", type=DATE, metavar="DATE", help="The first trade date, as YYYY-MM-DD.")
@click.option("--to", "last", type=DATE, metavar="DATE", help="The last trade date.")
@click.option(
    "--attempt",
    type=click.IntRange(1, 10**9),
    metavar="N",
    help="Show an earlier attempt, which rewind or reset ended.",
)
@json_option
@click.option("--csv", type=_FILE, metavar="FILE", help="Write the round trips for a spreadsheet.")
@click.option("--html", type=_FILE, metavar="FILE", help="Write a web page, with a chart of each trade.")
@client_options
def journal(
    first: datetime | None,
    last: datetime | None,
    attempt: int | None,
    as_json: bool,
    csv: Path | None,
    html: Path | None,
    url: str | None,
    account: str | None,
    state: Path | None,
) -> None:
    """Show an account's round trips and their statistics, whether or not its engine is running."""
    from tws.cli.reading import reader
    from tws.desk.reporting.expectations import public_fields
    from tws.headless.journal.page import as_page
    from tws.headless.journal.report import JournalReport, read_report

    if first and last and first > last:
        raise click.UsageError("--from is later than --to.")

    async def read() -> tuple[JournalReport, str]:
        async with reader("tws journal", url, state, account) as trader:
            dates = first.date() if first else None, last.date() if last else None
            report = await read_report(trader.journals, attempt, *dates)
            return report, await as_page(report) if html else ""

    report, page = asyncio.run(read())
    if csv:
        _write(csv, report.as_csv(), quietly=as_json)
    if html:
        _write(html, page, quietly=as_json)
    if as_json:
        lines = (msgspec.json.encode(public_fields(record)).decode() + "\n" for record in report.records())
        sys.stdout.writelines(lines)
    elif not (csv or html):
        from tws.headless.journal.text import print_report

        print_report(report)


def _write(path: Path, text: str, *, quietly: bool) -> None:
    from tws.files.database import storage_errors
    from tws.files.folder import write_atomically

    with storage_errors(path):
        write_atomically(path, text.encode())
    if not quietly:
        click.echo(path)
