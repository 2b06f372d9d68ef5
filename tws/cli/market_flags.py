"""The flags that say what market an engine runs. They work wherever one is started."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from datetime import date, time
from functools import cached_property, wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from tws.cli.options import together
from tws.cli.provider import live_market, live_options
from tws.cli.streams import warn
from tws.model.fill_models import Fills
from tws.model.symbols import is_symbol, normal_symbol

if TYPE_CHECKING:
    from tws.market.replay.choices import Stamp
    from tws.market.replay.recording import Recording
    from tws.market.source import Source
    from tws.model.commands import ListSymbol


_REPLAY_FLAGS = (
    "only",
    "replay_at",
    "replay_from",
    "replay_symbol",
    "replay_zone",
    "replay_lots",
    "replay_stamp",
)
_SKIPPED_SHOWN = 10  # rows of symbol lists


@dataclass(frozen=True)
class MarketFlags:
    symbols: tuple[Path, ...] = ()
    seed: int | None = None
    replay: tuple[Path, ...] = ()
    only: tuple[str, ...] = ()
    replay_at: str | None = None
    replay_from: str | None = None
    replay_symbol: str | None = None
    replay_zone: str | None = None
    replay_lots: bool = False
    replay_stamp: "Stamp | None" = None
    fills: Fills = Fills.THROUGH
    live: bool = False
    feed: str | None = None
    data_url: str | None = None
    stream_url: str | None = None

    def __post_init__(self) -> None:
        if self.live and self.replay:
            raise click.UsageError("Choose either --live or --replay.")
        if not self.live and (self.feed, self.data_url, self.stream_url) != (None, None, None):
            raise click.UsageError("--feed, --data-url and --stream-url need --live.")
        for name in _REPLAY_FLAGS:
            if not self.replay and getattr(self, name) not in (None, (), False):
                raise click.UsageError(f"--{name.replace('_', '-')} needs --replay FILE.")

    def check_can_be_always_open(self) -> None:
        """A server other than Alpaca's may keep hours of its own."""
        if self.replay or (self.live and not self.stream_url):
            raise click.UsageError(
                "--always-open is for the simulated market; real data keeps its own hours."
            )

    def as_arguments(self) -> list[str]:
        """The same flags, for an engine in another process."""
        flags = [
            *(("symbols", path) for path in self.symbols),
            ("seed", self.seed),
            *(("replay", path) for path in self.replay),
            *(("only", symbol) for symbol in self.only),
            ("replay-at", self.replay_at),
            ("replay-from", self.replay_from),
            ("replay-symbol", self.replay_symbol),
            ("replay-zone", self.replay_zone),
            ("replay-stamp", self.replay_stamp),
            ("fills", self.fills),
            ("feed", self.feed),
            ("data-url", self.data_url),
            ("stream-url", self.stream_url),
        ]
        switches = ["--replay-lots"] * self.replay_lots + ["--live"] * self.live
        return [*(f"--{name}={value}" for name, value in flags if value is not None), *switches]

    def listings(self, *, crowd: bool = False) -> list["ListSymbol"]:
        """The crowd knows the closes of more symbols, so a list without prices can name those too."""
        return (
            self._read_listings(with_crowd=True)
            if crowd and not (self.replay or self.live)
            else self._listings
        )

    def source(self, *, crowd: bool) -> "Source | None":
        """A recording takes the crowd's place."""
        if self.live:
            return live_market(self.feed, self.data_url, self.stream_url, self.fills, self._listings)
        if self.replay:
            from tws.market.replay.player import Player

            return Player(self._recording, {listing.symbol for listing in self._listings})
        if not crowd:
            return None
        from tws.market.crowd import Crowd

        return Crowd(self.seed)

    @cached_property
    def _listings(self) -> list["ListSymbol"]:
        return self._read_listings(with_crowd=False)

    def _read_listings(self, *, with_crowd: bool) -> list["ListSymbol"]:
        if not self.symbols:
            return []
        from tws.files.symbols import read_symbols
        from tws.market.builtin import BUILT_IN, WITH_CROWD

        known = list(WITH_CROWD if with_crowd else BUILT_IN)
        if self.replay:
            from tws.market.replay.player import listing_at

            known += [listing_at(*reference) for reference in self._recording.references.items()]
        found = read_symbols(self.symbols, known)
        if unpriced := found.unpriced:
            examples = ", ".join(unpriced[:3]) + (", …" if len(unpriced) > 3 else "")
            warn(f"left out {len(unpriced):,} symbol(s) with no close ({examples})")
        for odd in found.skipped[:_SKIPPED_SHOWN]:
            warn(f"skipped {odd}")
        if len(found.skipped) > _SKIPPED_SHOWN:
            warn(f"skipped {len(found.skipped) - _SKIPPED_SHOWN:,} more row(s)")
        return found.listings

    @cached_property
    def _recording(self) -> "Recording":
        from tws.market.replay.choices import Choices
        from tws.market.replay.recording import Recording

        at = None if self.replay_at is None else _read_time(self.replay_at, "--replay-at")
        start = None if self.replay_from is None else _read_replay_from(self.replay_from)
        choices = Choices(
            symbol=self.replay_symbol or "",
            zone=self.replay_zone or "",
            lots=self.replay_lots,
            stamp=self.replay_stamp,
            fills=self.fills,
            seed=self.seed or 0,
        )
        return Recording(self.replay, self.only, at, warn, start, choices)


def split_symbols(_: click.Context, __: click.Parameter, lists: tuple[str, ...]) -> tuple[str, ...]:
    """The callback of a parameter that takes `SYM,SYM,…`, perhaps several times."""
    symbols = [normal_symbol(word) for words in lists for word in words.strip(",").split(",")]
    for symbol in symbols:
        if not is_symbol(symbol):
            raise click.BadParameter(f"{symbol!r} is not a symbol.")
    return tuple(dict.fromkeys(symbols))


def _check_symbol(_: click.Context, __: click.Parameter, text: str | None) -> str | None:
    if text is not None and not is_symbol(text := normal_symbol(text)):
        raise click.BadParameter(f"{text!r} is not a symbol.")
    return text


def _check_zone(_: click.Context, __: click.Parameter, zone: str | None) -> str | None:
    if zone is not None:
        from tws.market.replay.files.timestamps import read_zone

        try:
            read_zone(zone)
        except ValueError as error:
            raise click.BadParameter(f"{error}.") from None
    return zone


def _read_replay_from(text: str) -> int | time | date:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        # Reading it as a time checks the date and its range.
        _read_time(f"{text} 12:00", "--replay-from")
        return date.fromisoformat(text)
    return _read_time(text, "--replay-from")


def _read_time(text: str, flag: str) -> int | time:
    from tws.desk.language.values import parse_when
    from tws.desk.language.words import BadCommand

    try:
        when = parse_when(text)
        if (moment := when.at or when.clock) is None:
            raise BadCommand("give a time, such as 20:00 or '2026-03-02 20:00', not a duration")
    except BadCommand as error:
        raise click.BadParameter(str(error), param_hint=flag) from None
    return moment


def market_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the flags to a command, which gets them as one argument, `market`."""

    @together(
        click.option(
            "--symbols",
            multiple=True,
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Add the symbols in this table. Repeat it to merge several.",
        ),
        click.option(
            "--seed", type=int, metavar="N", help="Pick the simulated prices. The same N gives the same ones."
        ),
        click.option(
            "--replay",
            multiple=True,
            type=click.Path(path_type=Path),
            metavar="FILE",
            help="Play these bars or ticks in place of the crowd. Repeat it to merge several.",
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
            "--replay-from",
            metavar="TIME",
            help="Skip to this date or time. What came before is on the chart.",
        ),
        click.option(
            "--replay-symbol",
            metavar="SYM",
            callback=_check_symbol,
            help="The recording's symbol, if the file does not name it.",
        ),
        click.option(
            "--replay-zone",
            metavar="ZONE",
            callback=_check_zone,
            help="The recording's time zone, such as UTC, if the file does not give it.",
        ),
        click.option(
            "--replay-lots", is_flag=True, help="The recording's quote sizes are in lots of 100 shares."
        ),
        click.option(
            "--replay-stamp",
            type=click.Choice(["start", "end"]),
            help="Whether a bar's time in the file is its start or its end.",
        ),
        click.option(
            "--fills",
            type=click.Choice(Fills, case_sensitive=False),
            default=Fills.THROUGH,
            help="On recorded or live prices, fill a waiting order once a sale passes its price (through, "
            "the default), or by its estimated place in the queue.",
        ),
        live_options,
    )
    @wraps(command)
    def with_market(**arguments: Any) -> Any:
        market = MarketFlags(**{field.name: arguments.pop(field.name) for field in fields(MarketFlags)})
        return command(market=market, **arguments)

    return with_market
