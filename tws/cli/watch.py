"""`tws watch`"""

import asyncio
import sys
from pathlib import Path

import click

from tws.cli.options import client_options, json_option
from tws.cli.streams import discard
from tws.files.folder import default_folder


@click.command()
@json_option
@client_options
def watch(as_json: bool, url: str | None, account: str | None, state: Path | None) -> None:
    """Keep an account's stops alive, with no screen."""
    from tws.cli.finding import remote_desk, state_folder
    from tws.headless import watch as headless
    from tws.headless.output import Output
    from tws.signals import run_until_signalled
    from tws.ui.config.preferences import Preferences

    # Stops must fire here as they would have on the screen.
    settings = Preferences(state or default_folder()).settings

    async def go() -> None:
        async with remote_desk("tws watch", url, state_folder(state, url), settings=settings) as desk:
            await headless.watch(desk, account, Output(as_json=as_json))

    asyncio.run(run_until_signalled(go()))
    try:
        sys.stdout.flush()
    except OSError:
        discard(sys.stdout)
