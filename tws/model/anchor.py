"""Where a simulated symbol's prices are tied to a known one. The store saves these fields."""

from msgspec import Struct


class Anchor(Struct, frozen=True, omit_defaults=True):
    time: int
    close: int  # the last regular close before `time`
    price: int | None = None  # the last sale at `time`, if the market must go on from one
