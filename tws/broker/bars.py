"""One symbol's recent sales as candles. They are kept in memory, and only so many."""

from collections import deque
from collections.abc import Callable, Iterator
from copy import copy

from tws.model.records import Bar
from tws.model.times import MINUTE, SECOND
from tws.venues.instrument import Print

# Seconds in a candle, and how many are kept.
_SERIES = {1: 1800, 5: 1440, 60: 3000, 1800: 10_000}
_FIELDS = ("time", "open", "high", "low", "close", "volume", "notional", "trades")


class _Candle:
    __slots__ = (*_FIELDS, "makeup")

    def __init__(self, time: int, price: int) -> None:
        self.time = time
        self.open = self.high = self.low = self.close = price
        self.volume = self.notional = self.trades = 0
        self.makeup: _Makeup | None = None

    def add(self, price: int, size: int) -> None:
        if price > self.high:
            self.high = price
        elif price < self.low:
            self.low = price
        self.close = price
        self.volume += size
        self.notional += price * size
        self.trades += 1


class _Makeup:
    """For a candle with trades that can be corrected: their numbers, and the other sales without them."""

    __slots__ = ("first", "last", "others", "others_after", "others_until")

    def __init__(self, candle: _Candle, trade: int) -> None:
        self.first = self.last = trade
        self.others = copy(candle) if candle.trades else None
        self.others_after = self.others_until = 0  # the trades just before the first and last other sales

    def add(self, time: int, price: int, size: int, trade: int | None) -> None:
        if trade:
            self.last = trade
            return
        if self.others is None:
            self.others, self.others_after = _Candle(time, price), self.last
        self.others.add(price, size)
        self.others_until = self.last

    def candle(self, time: int, sales: list[Print]) -> _Candle | None:
        """The candle that the other sales make with these trades."""
        others = self.others
        if others is None and not sales:
            return None
        candle = copy(others) if others else _Candle(time, sales[0].price)
        candle.time, candle.makeup = time, self
        for sale in sales:
            candle.add(sale.price, sale.size)
        if others and sales:
            if (sales[0].trade_number or 0) <= self.others_after:
                candle.open = sales[0].price
            if (sales[-1].trade_number or 0) <= self.others_until:
                candle.close = others.close
        return candle


class Bars:
    def __init__(self) -> None:
        self._series = {seconds * SECOND: deque[_Candle](maxlen=kept) for seconds, kept in _SERIES.items()}
        self._first = 0  # the time of the first sale

    def __bool__(self) -> bool:
        return any(self._series.values())

    def add(self, time: int, price: int, size: int, trade: int | None = None) -> None:
        """`trade` is the number of a trade that may later be corrected."""
        self._first = self._first or time
        for span, candles in self._series.items():
            if not candles or time >= candles[-1].time + span:
                candles.append(_Candle(time - time % span, price))
            candle = candles[-1]
            if candle.makeup:
                candle.makeup.add(time, price, size, trade)
            elif trade:
                candle.makeup = _Makeup(candle, trade)
            candle.add(price, size)

    def correct(self, trade: int, sales_in: Callable[[int, int], list[Print]]) -> None:
        """Remake the candles that hold a trade. `sales_in` gives the sales in a range of trades' numbers."""
        for candles in self._series.values():
            for index, candle in enumerate(candles):
                if (makeup := candle.makeup) and makeup.first <= trade <= makeup.last:
                    if remade := makeup.candle(candle.time, sales_in(makeup.first, makeup.last)):
                        candles[index] = remade
                    else:
                        del candles[index]
                    break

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
                yield Bar(**{name: getattr(candle, name) for name in _FIELDS})
