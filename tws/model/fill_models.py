"""The ways in which recorded or live ticks can fill a resting order."""

from enum import StrEnum, auto


class Fills(StrEnum):
    THROUGH = auto()  # when a sale goes through its price
    QUEUE = auto()  # when its turn comes, behind the size that was shown
