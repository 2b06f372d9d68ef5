"""Flags that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*options: Decorator) -> Decorator:
    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return apply


state_option = click.option(
    "--state",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Where to keep data. The default is the platform's data folder.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object a line.")
account_option = click.option("--account", metavar="NAME", help="The account to act as.")
client_options = together(
    click.option("--url", metavar="URL", help="A running engine. Its token goes in TWS_TOKEN."),
    account_option,
    state_option,
)
