"""The `tws` command. Each subcommand is a module, imported only when it is used."""

import sys
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import click

from tws.cli.importing import without_collecting
from tws.cli.streams import discard, is_closed_pipe, prepare_streams, warn
from tws.files.text import typed_path
from tws.model.reasons import Failure

_COMMANDS = (
    "demo",
    "connect",
    "run",
    "engine",
    "watch",
    "gateway",
    "fetch",
    "record",
    "journal",
    "export",
    "audit",
    "assign",
)
_INTERRUPTED, _BROKEN_PIPE = 130, 141


def _advice(word: str) -> str:
    from difflib import get_close_matches

    if Path(word).suffix:
        return " To run a script, use `tws run FILE`. To trade on past prices, use `tws --replay FILE`."
    close = get_close_matches(word, _COMMANDS, 1)
    return f" Did you mean {close[0]!r}?" if close else ""


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            ctx.fail(f"No such command {cmd_name!r}.{_advice(cmd_name)}")
        with without_collecting():
            command: click.Command = getattr(import_module(f"tws.cli.{cmd_name}"), cmd_name)
        return command

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        means_demo = not args or (args[0].startswith("-") and args[0] not in ("-h", "--help", "--version"))
        return super().parse_args(ctx, ["demo", *args] if means_demo else args)


@click.group(
    cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(package_name="tws")
def tws() -> None:
    """A paper-trading workstation for the terminal.

    With no command, it starts the demo and takes the demo's flags: `tws --replay FILE` trades on past
    prices, and `tws --live` on live ones. `tws COMMAND --help` explains a command.
    """


def _arguments() -> list[str]:
    """Windows' shells leave ~ alone. Left to itself, click would expand it, but also a script's $ and %."""
    if sys.platform == "win32":
        return [str(typed_path(word)) if word.startswith("~") else word for word in sys.argv[1:]]
    return sys.argv[1:]


def main() -> NoReturn:
    prepare_streams()
    try:
        sys.exit(tws.main(_arguments(), prog_name="tws", standalone_mode=False))
    except click.ClickException as error:
        error.show()
        sys.exit(2)
    except Failure as failure:
        warn(str(failure))
        sys.exit(failure.exit_status)
    except (click.Abort, KeyboardInterrupt):
        sys.exit(_INTERRUPTED)
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        discard(sys.stdout)
        sys.exit(_BROKEN_PIPE)
