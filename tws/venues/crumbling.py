"""The exchange's crumbling-quote signal: a best bid or offer that is probably about to give way."""

from math import exp
from typing import NamedTuple

from msgspec import Struct

from tws.model.commands import SetCrumbling
from tws.model.times import MILLISECOND

IN_FORCE = 10 * MILLISECOND
LOOK_BACK = MILLISECOND


class Depth(NamedTuple):
    """The best prices, and how many centres quote each."""

    bid: int | None
    ask: int | None
    bidders: int
    offerers: int

    def best(self, sign: int) -> int | None:
        return self.bid if sign > 0 else self.ask

    def near_and_far(self, sign: int) -> tuple[int, int]:
        return (self.bidders, self.offerers) if sign > 0 else (self.offerers, self.bidders)


class Crumbling(Struct, omit_defaults=True):
    """The store saves these fields, so renaming one takes a migration."""

    history: list[tuple[int, Depth]] = []
    sign: int = 0  # of the side that is unstable; only one can be
    price: int | None = None
    until: int = 0

    def is_unstable(self, sign: int, now: int) -> bool:
        """The determination holds only at the price for which it was made."""
        return sign == self.sign and now < self.until and self.history[-1][1].best(sign) == self.price

    def observe(self, depth: Depth, now: int, model: SetCrumbling) -> bool:
        """Note a change in the protected quotes. True if it makes a side unstable."""
        history = self.history
        if history and history[-1][1] == depth:
            return False
        if history and history[-1][0] == now:
            history.pop()  # or a stopped clock would let the history grow without end
        history.append((now, depth))
        while len(history) > 1 and history[1][0] <= now - LOOK_BACK:
            del history[0]
        then, before = history[0]
        sign = 1 if depth.offerers > depth.bidders else -1
        if then > now - LOOK_BACK or not _crumbles(depth, before, sign, model):
            return False
        self.sign, self.price, self.until = sign, depth.best(sign), now + IN_FORCE
        return True


def _crumbles(depth: Depth, before: Depth, sign: int, model: SetCrumbling) -> bool:
    near, far = depth.near_and_far(sign)
    if depth.bid is None or depth.ask is None or (depth.bid, depth.ask) != (before.bid, before.ask):
        return False
    if depth.ask - depth.bid > model.median_spread or far <= near:
        return False
    inputs = (1, near, far, *before.near_and_far(sign))
    score = sum(weight * value for weight, value in zip(model.coefficients, inputs, strict=True))
    return 1 / (1 + exp(min(-score, 700))) > model.threshold
