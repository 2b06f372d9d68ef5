"""Flags that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def port_option(default: int) -> Decorator:
    explanation = f"The port to listen on, {default} by default. 0 picks a free one."
    return click.option("--port", type=PORT, default=default, metavar="N", help=explanation)


def together(*options: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


DATE = click.DateTime(["%Y-%m-%d", "%Y%m%d"])
PORT = click.IntRange(0, 65535)
URL_HAS_ITS_OWN_MARKET = "The engine at --url has its own market; give its flags to `tws engine`."

start_option = click.option(
    "--start", metavar="TIME", help="Start the clock then, such as '2026-03-02 20:00'."
)
speed_option = click.option("--speed", type=float, metavar="N", help="Run the clock N times as fast.")
always_open_option = click.option(
    "--always-open", is_flag=True, help="Keep the simulated market in regular hours, day and night, all week."
)
state_option = click.option(
    "--state",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder for accounts, orders and settings. By default, one in your user data.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
account_option = click.option("--account", metavar="NAME", help="The account to act as.")
client_options = together(
    click.option("--url", metavar="URL", help="The address of a running engine. Put its token in TWS_TOKEN."),
    account_option,
    state_option,
)
