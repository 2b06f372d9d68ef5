"""The market's flags as Python's keyword arguments."""

from collections.abc import Sequence
from datetime import date, datetime
from os import PathLike
from typing import Literal, TypedDict

File = str | PathLike[str]


class MarketOptions(TypedDict, total=False):
    """Each is the flag of `tws engine` that has its name. A list stands for repeating the flag."""

    start: str | datetime | None
    crowd: bool
    seed: int
    always_open: bool
    symbols: File | Sequence[File]
    replay: File | Sequence[File]
    only: str | Sequence[str]
    replay_at: str | datetime
    replay_from: str | date
    replay_symbol: str
    replay_zone: str
    replay_lots: bool
    replay_stamp: Literal["start", "end"]
    fills: Literal["through", "queue"]
    live: bool
    feed: str
    data_url: str
    stream_url: str


def engine_arguments(options: MarketOptions) -> list[str]:
    """The arguments for `tws engine`. There is no crowd by default, and only a live clock runs by itself."""
    if unknown := options.keys() - MarketOptions.__annotations__.keys():
        known = ", ".join(MarketOptions.__annotations__)
        raise TypeError(f"{min(unknown)} is not an option of the market; they are {known}")
    arguments = ["--clock=real" if options.get("live") else "--clock=manual", "--no-crowd", "--seed=0"]
    for name, given in options.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(given, list | tuple):
            arguments += [f"{flag}={value}" for value in given]
        elif MarketOptions.__annotations__[name] is bool:
            arguments += [flag] * bool(given)
        elif isinstance(given, date):
            arguments.append(f"{flag}={given.isoformat()}")
        elif given not in (None, ""):
            arguments.append(f"{flag}={given}")
    return arguments
