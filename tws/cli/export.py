"""`tws export`"""

import asyncio
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import click
import msgspec

from tws.cli.options import DATE, client_options
from tws.model.records import Record

_SECTIONS = ("orders", "fills", "positions")


@click.command(short_help="Write a trade date's statement.")
@click.argument("section", required=False, type=click.Choice(_SECTIONS))
@click.option("--date", "day", type=DATE, metavar="YYYY-MM-DD", help="The trade date.")
@click.option("--format", "form", type=click.Choice(["csv", "json"]), default="csv", help="CSV by default.")
@click.option("--json", "as_json", is_flag=True, help="The same as --format json.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Write a file for each section here, in place of standard output.",
)
@client_options
def export(
    section: str | None,
    day: datetime | None,
    form: str,
    as_json: bool,
    out: Path | None,
    url: str | None,
    account: str | None,
    state: Path | None,
) -> None:
    """Write a trade date's orders, fills and positions, or one of those. By default, the current date's."""
    from tws.files.database import storage_errors
    from tws.files.folder import write_atomically
    from tws.files.statements import as_csv, tabulate

    form = "json" if as_json else form
    name, trade_date, records, trailing = asyncio.run(
        _fetch(url, state, account, day.date() if day else None)
    )
    sections = tabulate(records, trailing)
    tables = {title: rows for title, rows in sections.items() if section in (None, title)}
    texts = {
        title: as_csv(title, rows)
        if form == "csv"
        else "".join(msgspec.json.encode({"type": title[:-1], **row}).decode() + "\n" for row in rows)
        for title, rows in tables.items()
    }
    if out is None:
        click.echo(("\n" if form == "csv" else "").join(texts.values()), nl=False)
        return
    for title, text in texts.items():
        path = out / f"{name}-{trade_date}-{title}.{form}"
        with storage_errors(path):
            out.mkdir(parents=True, exist_ok=True)
            write_atomically(path, text.encode())
        click.echo(path)


async def _fetch(
    url: str | None, state: Path | None, account: str | None, day: date | None
) -> tuple[str, date, Sequence[Record], set[str]]:
    from tws.cli.reading import reader
    from tws.desk.reporting.queries import statement, trailing_stops

    async with reader("tws export", url, state, account) as trader:
        head, records = await statement(trader, day)
        return head.account, head.trade_date, [head, *records], trailing_stops(trader, head.trade_date)
