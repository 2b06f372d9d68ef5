"""Signs that a file of ticks does not mean what it is taken to mean."""

from collections import Counter
from datetime import timedelta

from tws.market.replay.tick import Tick
from tws.model.times import DAY, HOUR, MINUTE, SECOND, to_datetime

_OPEN, _CLOSE = 9 * HOUR + 30 * MINUTE, 16 * HOUR
_FIRST_TRADING, _LAST_TRADING = 4 * HOUR, 20 * HOUR
_CLOSING_PRINTS = 5 * MINUTE  # they are reported a little after the close
_SMALLEST_LOT = 10


class Doubts:
    """Pass it the ticks as they are read. Each check returns a warning, or an empty string."""

    def __init__(self) -> None:
        self._activity = Counter[int]()  # by minute
        self._sizes = self._small_sizes = 0

    def see(self, tick: Tick) -> None:
        self._activity[tick.time - tick.time % MINUTE] += tick.sale[1] if tick.sale else 1
        for top in tick.quote or ():
            if top:
                self._sizes += 1
                self._small_sizes += top[1] < 100 and top[1] % _SMALLEST_LOT != 0

    def check_zone(self) -> str:
        if not looks_like_utc(self._activity):
            return ""
        return "its times have no zone and are read as Eastern, but they look like UTC; add --replay-zone UTC"

    def check_sizes(self) -> str:
        if 4 * self._small_sizes <= 3 * self._sizes:
            return ""
        return "its quote sizes are read as shares, but they look like round lots; add --replay-lots"


def looks_like_utc(activity: Counter[int]) -> bool:
    """Whether trading, by times that were read as Eastern, fits the sessions better if they are UTC."""
    as_read, as_utc = Counter[int](), Counter[int]()  # by time of day on the Eastern clock
    for time, amount in activity.items():
        offset = (to_datetime(time).utcoffset() or timedelta()) // timedelta(seconds=1) * SECOND
        as_read[(time + offset) % DAY] += amount
        as_utc[(time + 2 * offset) % DAY] += amount
    if not as_utc or min(as_utc) < _FIRST_TRADING or max(as_utc) > _LAST_TRADING:
        return False
    if _OPEN in (min(as_utc), as_utc.most_common(1)[0][0]):
        return True
    late = _between(as_read, _CLOSE + _CLOSING_PRINTS, DAY)
    regular = _OPEN, _CLOSE + _CLOSING_PRINTS
    return (
        min(as_read) < _CLOSE
        and 4 * late > as_read.total()
        and _between(as_utc, *regular) > _between(as_read, *regular)
    )


def _between(activity: Counter[int], start: int, end: int) -> int:
    return sum(amount for clock, amount in activity.items() if start <= clock < end)
