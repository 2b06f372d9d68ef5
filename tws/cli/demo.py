"""`tws demo`, which is also what `tws` alone does."""

from pathlib import Path

import click

from tws.cli.child import ChildEngine
from tws.cli.importing import without_collecting
from tws.cli.market_flags import MarketFlags, market_options
from tws.cli.options import speed_option, start_option, state_option
from tws.cli.streams import warn, warn_if_no_terminal
from tws.files.folder import default_folder, demo_folder, live_folder, replay_folder


@click.command(short_help="Trade on a simulated, recorded or live market.")
@start_option
@speed_option
@market_options
@state_option
def demo(start: str | None, speed: float | None, market: MarketFlags, state: Path | None) -> int:
    """Start a market, and open the workstation on it.

    The market is a crowd of simulated traders, unless you give --replay or --live.
    """
    folder = state or (live_folder() if market.live else demo_folder())
    clock = [f"--{name}={value}" for name, value in (("start", start), ("speed", speed)) if value is not None]
    # A recording waits for the screen, so that its start is not missed.
    held_speed = (speed or 1.0) if market.replay else None
    clock += ["--paused"] if held_speed else []
    kept = replay_folder()
    arguments = ["--demo", f"--attempts-copy={kept / 'engine.db'}", *clock, *market.as_arguments()]
    with ChildEngine(folder, arguments) as engine:
        with without_collecting():  # the engine loads meanwhile
            import asyncio

            from tws.desk.connection.web_link import WebLink
            from tws.desk.desk import Desk
            from tws.ui.config.preferences import Preferences
            from tws.ui.launch import run_workstation

        preferences = Preferences(state or default_folder(), overnight=True)
        engine.wait_until_ready()
        warn_if_no_terminal()
        warnings = engine.error_output()
        link, database = WebLink(engine.address), folder / "desk.db"
        desk = Desk(link, name="tws", database=database, settings=preferences.settings)
        status = asyncio.run(
            run_workstation(desk, preferences, warnings=warnings.splitlines(), held_speed=held_speed)
        )
        if later := engine.error_output().removeprefix(warnings).strip():
            warn(later.removeprefix("tws: "))
    if kept.exists():
        from tws.files.database import copy_database

        click.echo(f'The attempts are kept. To review them: tws journal --state "{kept}"')
        copy_database(database, kept / "desk.db")  # its stops give the trades their R-multiples
    return status
