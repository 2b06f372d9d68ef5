"""`tws audit`"""

import asyncio
from pathlib import Path

import click

from tws.cli.options import client_options, json_option


@click.command(short_help="Show an order's whole life.")
@click.argument("id")
@json_option
@client_options
def audit(id: str, as_json: bool, url: str | None, account: str | None, state: Path | None) -> None:
    """Show an order's whole life: entry, trigger, routing, changes, fills and corrections."""
    from tws.cli.reading import reader
    from tws.desk.reporting import queries
    from tws.headless.output import Output

    async def go() -> None:
        async with reader("tws audit", url, state, account) as trader:
            output = Output(as_json=as_json)
            for record in await queries.audit(trader, id):
                output.record(record)

    asyncio.run(go())
