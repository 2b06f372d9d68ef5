"""What the user has said about how a recording is to be read and played."""

from dataclasses import dataclass
from typing import Literal

from tws.model.fill_models import Fills

Stamp = Literal["start", "end"]  # the end of a bar that its time names


@dataclass(frozen=True, kw_only=True)
class Choices:
    symbol: str = ""  # for a file with no symbol column
    zone: str = ""  # for times that have none
    lots: bool = False  # quote sizes are round lots
    stamp: Stamp | None = None
    fills: Fills = Fills.THROUGH
    seed: int = 0  # of the paths through bars

    @property
    def wants_depth(self) -> bool:
        return self.fills is Fills.QUEUE


NO_CHOICES = Choices()
