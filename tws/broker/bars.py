"""Recent sales as candles. They are kept in memory, and only so many."""

from collections import deque
from collections.abc import Iterable

from tws.model.reasons import Reason, Refusal
from tws.model.records import Bar
from tws.model.times import SECOND, to_datetime

# Seconds in a bar, and how many are kept: two hours of the fine ones, and three days of the coarse.
_SERIES = {5: 1440, 60: 3000}
_LONGEST = 24 * 60 * 60


class _Candle:
    __slots__ = ("close", "high", "low", "notional", "open", "time", "trades", "volume")

    def __init__(self, time: int, price: int) -> None:
        self.time = time
        self.open = self.high = self.low = self.close = price
        self.volume = self.notional = self.trades = 0


class Bars:
    def __init__(self) -> None:
        self._series = {seconds * SECOND: deque[_Candle](maxlen=kept) for seconds, kept in _SERIES.items()}

    def __bool__(self) -> bool:
        return any(self._series.values())

    def add(self, time: int, price: int, size: int) -> None:
        for span, candles in self._series.items():
            if not candles or time >= candles[-1].time + span:
                candles.append(_Candle(time - time % span, price))
            candle = candles[-1]
            if price > candle.high:
                candle.high = price
            elif price < candle.low:
                candle.low = price
            candle.close = price
            candle.volume += size
            candle.notional += price * size
            candle.trades += 1

    def latest(self, seconds: int, count: int, end: int | None) -> list[Bar]:
        """The last `count` bars that start before `end`. A bar with no sale in it does not exist."""
        if seconds % 5 or not 0 < seconds <= _LONGEST:
            raise Refusal(Reason.BAD_REQUEST, "a bar is a multiple of 5 seconds long, up to a day")
        groups: dict[int, list[_Candle]] = {}
        for candle in self._series[(5 if seconds % 60 else 60) * SECOND]:
            if end is None or candle.time < end:
                groups.setdefault(_start_of(candle.time, seconds * SECOND), []).append(candle)
        return [_merge(*group) for group in list(groups.items())[max(0, len(groups) - count) :]]


def _start_of(time: int, span: int) -> int:
    """Bars line up with the Eastern clock, which matters once they are longer than an hour."""
    offset = to_datetime(time).utcoffset() if 3600 * SECOND % span else None
    return time - (time + (int(offset.total_seconds()) * SECOND if offset else 0)) % span


def _merge(time: int, candles: Iterable[_Candle]) -> Bar:
    candles = list(candles)
    return Bar(
        time=time,
        open=candles[0].open,
        high=max(candle.high for candle in candles),
        low=min(candle.low for candle in candles),
        close=candles[-1].close,
        volume=sum(candle.volume for candle in candles),
        notional=sum(candle.notional for candle in candles),
        trades=sum(candle.trades for candle in candles),
    )
