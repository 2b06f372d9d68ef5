"""How users' net buying and selling moves one symbol's price during one session.

The shift depends only on the net flow that is left, which fades, and every share is dealt at the shift that
the shares before it made. So no sequence of orders can gain from its own impact. Each session starts afresh,
or flow that was cheap to build in a thin one could be cashed in a deep one.
"""

from bisect import bisect_right
from math import ceil, copysign, exp, sqrt

from tws.market.simulation.minutes import SessionPath
from tws.model.times import MINUTE

_FADES = 22  # minutes. The shift goes by the square root of the flow, so a quarter is left after an hour.
_STRENGTH = 1.2  # the shift, in the session's deviations, from a flow as large as its whole volume
# However thin a session, the crowd quotes a few round lots. They must not move the price past the spread.
_LEAST_VOLUME = 4000


class Impact:
    def __init__(self, path: SessionPath) -> None:
        self._tick = path.tick
        self._scale = _STRENGTH * path.deviation / sqrt(max(path.usual_volume, _LEAST_VOLUME))
        # Well below this many shares, the shift is in proportion to the flow.
        self._knee = max(path.usual_volume / 20_000, 4 * path.depth)
        self._least = 1 - path.bar().low // path.tick  # no price may fall to zero
        self._times: list[int] = []
        self._flows: list[float] = []

    def __bool__(self) -> bool:
        return bool(self._times)

    def has_begun(self, time: int) -> bool:
        """Whether users had dealt with the crowd by then."""
        return bool(self._times) and self._times[0] <= time

    def add(self, time: int, shares: int) -> None:
        """Users bought this many from the crowd, or sold if it is negative."""
        self._flows.append(self._flow(time) + shares)
        self._times.append(time)

    def shift(self, time: int) -> int:
        """As a price, after all that was dealt at `time`."""
        return max(self._ticks(self._flow(time)), self._least) * self._tick

    def room(self, time: int, sign: int, ticks: int) -> int:
        """How many more shares users can buy (1) or sell (-1) before the price has moved so many ticks."""
        flow = self._flow(time)
        target = self._ticks(flow) + sign * (ticks - 0.5)
        needed = copysign((abs(target) / self._scale + sqrt(self._knee)) ** 2 - self._knee, target)
        return max(1, ceil((needed - flow) * sign))

    def ticks_for(self, time: int, shares: int) -> int:
        """How many ticks it would move the price to buy this many more, or to sell if it is negative."""
        flow = self._flow(time)
        return abs(self._ticks(flow + shares) - self._ticks(flow))

    def _flow(self, time: int) -> float:
        """It fades once a minute, so that the shift is the same throughout a minute with no dealing."""
        latest = bisect_right(self._times, time) - 1
        if latest < 0:
            return 0.0
        return self._flows[latest] * exp((self._times[latest] // MINUTE - time // MINUTE) / _FADES)

    def _ticks(self, flow: float) -> int:
        return round(copysign(self._scale * (sqrt(abs(flow) + self._knee) - sqrt(self._knee)), flow))
