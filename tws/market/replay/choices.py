"""What the user has said about how a recording is to be read and played."""

from enum import StrEnum, auto


class Fills(StrEnum):
    """How recorded or live ticks fill a resting order."""

    THROUGH = auto()
    QUEUE = auto()
