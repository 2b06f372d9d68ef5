"""The flags that say what market an engine runs. They work wherever one is started."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import time
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tws.cli.options import together
from tws.model.fill_models import Fills
from tws.model.symbols import is_symbol, normal_symbol

if TYPE_CHECKING:
    from tws.market.replay.recording import Recording
    from tws.market.source import Source
    from tws.model.commands import ListSymbol


_SKIPPED_SHOWN = 10  # rows of symbol lists


@dataclass(frozen=True)
class MarketFlags:
    symbols: tuple[Path, ...] = ()
    seed: int | None = None
    replay: tuple[Path, ...] = ()
    only: tuple[str, ...] = ()
    replay_at: str | None = None
    fills: Fills = Fills.THROUGH

    def __post_init__(self) -> None:
        if not self.replay and (self.only or self.replay_at is not None):
            raise click.UsageError(f"{'--only' if self.only else '--replay-at'} needs --replay FILE.")

    def as_arguments(self) -> list[str]:
        """The same flags, for an engine in another process."""
        flags = [
            *(("symbols", path) for path in self.symbols),
            ("seed", self.seed),
            *(("replay", path) for path in self.replay),
            *(("only", symbol) for symbol in self.only),
            ("replay-at", self.replay_at),
            ("fills", self.fills),
        ]
        return [f"--{name}={value}" for name, value in flags if value is not None]

    def listings(self) -> list["ListSymbol"]:
        return self._listings

    def source(self, *, crowd: bool) -> "Source | None":
        """A recording takes the crowd's place."""
        if self.replay:
            from tws.market.replay.player import Player

            return Player(self._recording, {listing.symbol for listing in self._listings}, self.fills)
        if not crowd:
            return None
        from tws.market.crowd import Crowd

        return Crowd(self.seed or 0)

    @cached_property
    def _listings(self) -> list["ListSymbol"]:
        if not self.symbols:
            return []
        from tws.files.symbols import read_symbols
        from tws.market.builtin import BUILT_IN

        known = list(BUILT_IN)
        if self.replay:
            from tws.market.replay.player import listing_at

            known += [listing_at(*reference) for reference in self._recording.references.items()]
        found = read_symbols(self.symbols, known)
        if unpriced := found.unpriced:
            examples = ", ".join(unpriced[:3]) + (", …" if len(unpriced) > 3 else "")
            _warn(f"left out {len(unpriced):,} symbol(s) with no close ({examples})")
        for odd in found.skipped[:_SKIPPED_SHOWN]:
            _warn(f"skipped {odd}")
        if len(found.skipped) > _SKIPPED_SHOWN:
            _warn(f"skipped {len(found.skipped) - _SKIPPED_SHOWN:,} more row(s)")
        return found.listings

    @cached_property
    def _recording(self) -> "Recording":
        from tws.market.replay.recording import Recording

        at = None if self.replay_at is None else _read_replay_at(self.replay_at)
        return Recording(self.replay, self.only, at, _warn)


def split_symbols(_: click.Context, __: click.Parameter, lists: tuple[str, ...]) -> tuple[str, ...]:
    """The callback of a parameter that takes `SYM,SYM,…`, perhaps several times."""
    symbols = [normal_symbol(word) for words in lists for word in words.strip(",").split(",")]
    for symbol in symbols:
        if not is_symbol(symbol):
            raise click.BadParameter(f"{symbol!r} is not a symbol.")
    return tuple(dict.fromkeys(symbols))


def _read_replay_at(text: str) -> int | time:
    from tws.desk.language.values import parse_when
    from tws.desk.language.words import BadCommand

    try:
        when = parse_when(text)
        if (moment := when.at or when.clock) is None:
            raise BadCommand("give a time, such as 20:00 or '2026-03-02 20:00', not a duration")
    except BadCommand as error:
        raise click.BadParameter(str(error), param_hint="--replay-at") from None
    return moment


def _warn(text: str) -> None:
    print(f"tws: {text}", file=sys.stderr)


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
        click.option(
            "--replay",
            multiple=True,
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Play this recording in place of the crowd. Repeat it to merge several.",
        ),
        click.option(
            "--only",
            multiple=True,
            callback=split_symbols,
            metavar="SYM,…",
            help="Replay just these symbols.",
        ),
        click.option("--replay-at", metavar="TIME", help="Shift the recording to start then, such as 20:00."),
        click.option(
            "--fills",
            type=click.Choice(Fills, case_sensitive=False),
            default=Fills.THROUGH,
            help="Fill a resting order by sales through its price (the default), or by its place in a queue.",
        ),
    )
    @wraps(command)
    def with_market(**arguments: Any) -> Any:
        market = MarketFlags(**{field.name: arguments.pop(field.name) for field in fields(MarketFlags)})
        return command(market=market, **arguments)

    return with_market
