"""One symbol's recent sales as candles. They are kept in memory, and only so many."""

from collections import deque
from collections.abc import Iterator

from tws.model.records import Bar
from tws.model.times import MINUTE, SECOND

# Seconds in a candle, and how many are kept.
_SERIES = {1: 1800, 5: 1440, 60: 3000, 1800: 10_000}


class _Candle:
    __slots__ = ("close", "high", "low", "notional", "open", "time", "trades", "volume")

    def __init__(self, time: int, price: int) -> None:
        self.time = time
        self.open = self.high = self.low = self.close = price
        self.volume = self.notional = self.trades = 0


class Bars:
    def __init__(self) -> None:
        self._series = {seconds * SECOND: deque[_Candle](maxlen=kept) for seconds, kept in _SERIES.items()}
        self._first = 0  # the time of the first sale

    def __bool__(self) -> bool:
        return any(self._series.values())

    def add(self, time: int, price: int, size: int) -> None:
        self._first = self._first or time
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

    def newest_first(self, seconds: int, start: int, end: int) -> Iterator[Bar]:
        """Candles from `start` up to `end`: the longest that fit both those times and bars of `seconds`."""
        if not self:
            return
        start = start if start > self._first else 0
        cuts = (start, end if end <= self._series[SECOND][-1].time else 0)
        span = next(
            span
            for span in reversed(self._series)
            if seconds * SECOND % span == 0 and (span <= MINUTE or not any(cut % span for cut in cuts))
        )
        for candle in reversed(self._series[span]):
            if candle.time < start:
                return
            if candle.time < end:
                yield Bar(**{name: getattr(candle, name) for name in _Candle.__slots__})
