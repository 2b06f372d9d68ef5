"""The flags that say what market an engine runs. They work wherever one is started."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tws.cli.options import together

if TYPE_CHECKING:
    from tws.market.source import Source
    from tws.model.commands import ListSymbol


@dataclass(frozen=True)
class MarketFlags:
    symbols: tuple[Path, ...] = ()
    seed: int | None = None

    def as_arguments(self) -> list[str]:
        """The same flags, for an engine in another process."""
        arguments = [f"--symbols={path}" for path in self.symbols]
        return arguments if self.seed is None else [*arguments, f"--seed={self.seed}"]

    def listings(self) -> list["ListSymbol"]:
        if not self.symbols:
            return []
        from tws.files.symbols import read_symbols
        from tws.market.builtin import BUILT_IN

        found = read_symbols(self.symbols, BUILT_IN)
        if unpriced := found.unpriced:
            examples = ", ".join(unpriced[:3]) + (", …" if len(unpriced) > 3 else "")
            print(f"tws: left out {len(unpriced):,} symbol(s) with no close ({examples})", file=sys.stderr)
        return found.listings

    def source(self, *, crowd: bool) -> "Source | None":
        if not crowd:
            return None
        from tws.market.crowd import Crowd

        return Crowd(self.seed or 0)


def market_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the flags to a command, which gets them as one argument, `market`."""

    @together(
        click.option(
            "--symbols",
            multiple=True,
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="List the symbols in this table too. Repeat it to merge several.",
        ),
        click.option("--seed", type=int, metavar="N", help="Seeds the crowd and the assignment lottery."),
    )
    @wraps(command)
    def with_market(**arguments: Any) -> Any:
        market = MarketFlags(**{field.name: arguments.pop(field.name) for field in fields(MarketFlags)})
        return command(market=market, **arguments)

    return with_market
