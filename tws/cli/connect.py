"""`tws connect`"""

import asyncio
from pathlib import Path

import click

from tws.cli.importing import without_collecting
from tws.cli.options import client_options
from tws.cli.streams import warn_if_no_terminal
from tws.files.folder import default_folder


@click.command()
@client_options
def connect(url: str | None, account: str | None, state: Path | None) -> int:
    """Open the workstation on a running engine."""
    with without_collecting():
        from tws.cli.finding import remote_desk, state_folder
        from tws.ui.config.preferences import Preferences
        from tws.ui.launch import run_workstation

    preferences = Preferences(state or default_folder())
    desk = remote_desk("tws connect", url, state_folder(state, url), settings=preferences.settings)
    warn_if_no_terminal()
    return asyncio.run(run_workstation(desk, preferences, account))
