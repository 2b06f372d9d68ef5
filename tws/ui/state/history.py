"""What has traded in the symbols that the screen follows: sales, volume at each price, and candles."""

from collections import Counter, defaultdict
from functools import cache
from itertools import count
from typing import NamedTuple

from msgspec.structs import replace

from tws.desk.desk import Desk
from tws.model.bar_sizes import DAY_SECONDS, WEEK_SECONDS, BarSize, flat_bar
from tws.model.commands import GetBars
from tws.model.events import Sale
from tws.model.protocol import Reply
from tws.model.records import Bar
from tws.model.times import SECOND
from tws.ui.text.figures import tone

_SALES_KEPT = 300
_BARS_KEPT = 600
# The engine takes longer over each of these, and the chart is empty meanwhile.
_LONG_BARS_KEPT = {900: 320, 3600: 320, DAY_SECONDS: 320, WEEK_SECONDS: 160}
_GLOW = 2 * SECOND


class TapeRow(NamedTuple):
    number: int
    sale: Sale
    tick: int  # 1 if it is above the sale before, -1 if below


class Series:
    """One symbol's candles of one size. They are fetched a page at a time, from the latest back."""

    def __init__(self, symbol: str, size: BarSize, page: int) -> None:
        self.symbol, self.size, self.page = symbol, size, page
        self.bars: list[Bar] = []
        self.is_loading = False
        self.has_earlier = False
        self._pages = 0

    def load(self, reply: Reply) -> None:
        bars = [bar for bar in reply.records if isinstance(bar, Bar)]
        self.bars[:0] = bars
        self._pages += 1
        self.is_loading, self.has_earlier = False, len(bars) == self.page

    def add(self, sale: Sale) -> None:
        # The first page counts every sale that comes before it.
        if not (self._pages and self.size.includes(sale.time)):
            return
        bars, price, stamp = self.bars, sale.price, self.size.stamp(sale.time)
        if not bars or stamp > bars[-1].time:
            bars.append(flat_bar(stamp, price))
            if len(bars) > _BARS_KEPT * self._pages and not self.is_loading:
                del bars[0]
                self.has_earlier = True
        bar = bars[-1]
        bars[-1] = replace(
            bar,
            high=max(bar.high, price),
            low=min(bar.low, price),
            close=price,
            volume=bar.volume + sale.size,
            notional=bar.notional + price * sale.size,
            trades=bar.trades + 1,
        )


class History:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._numbers = count()
        self.version = 0  # it changes when what has happened may have been corrected
        self.tape: defaultdict[str, list[TapeRow]] = defaultdict(list)  # newest first
        self.volumes: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self._series: defaultdict[str, dict[tuple[BarSize, int], Series]] = defaultdict(dict)

    def bars(self, symbol: str, seconds: int, most: int = 0, *, regular: bool = False) -> list[Bar]:
        """Empty at first: asking fetches them, and sales then keep them up to date.

        Without `most`, there are as many as a chart needs.
        """
        known, size = self._series[symbol], bar_size(seconds, regular)
        if (size, most) not in known and self._desk.is_up and symbol in self._desk.market.listings:
            known[size, most] = self.fetch(symbol, size, most=most)
        return known[size, most].bars[-most:] if (size, most) in known else []

    def series(self, symbol: str, seconds: int) -> Series | None:
        """The chart's candles, if they have been asked for."""
        return self._series[symbol].get((bar_size(seconds), 0))

    def fetch(self, symbol: str, size: BarSize, end: int | None = None, most: int = 0) -> Series:
        """Its bars are filled in when the engine answers."""
        series = Series(symbol, size, most or most_bars(size.seconds))
        self._ask(series, end)
        return series

    def fetch_earlier(self, series: Series) -> None:
        if series.has_earlier and not series.is_loading and self._desk.is_up:
            self._ask(series, series.bars[0].time)

    def tick_tone(self, symbol: str) -> str:
        """A last price glows for a moment after it has moved."""
        tape = self.tape.get(symbol)
        if tape and tape[0].tick and self._desk.market.time - tape[0].sale.time < _GLOW:
            return tone(tape[0].tick)
        return "text"

    def on_sale(self, sale: Sale) -> None:
        tape = self.tape[sale.symbol]
        before = tape[0].sale.price if tape else sale.price
        tape.insert(0, TapeRow(next(self._numbers), sale, (sale.price > before) - (sale.price < before)))
        del tape[_SALES_KEPT:]
        self.volumes[sale.symbol][sale.price] += sale.size
        for series in self._series[sale.symbol].values():
            series.add(sale)

    def forget(self, symbol: str) -> None:
        for kept in (self.tape, self.volumes, self._series):
            kept.pop(symbol, None)

    def clear(self) -> None:
        """Forget it all, because the clock has gone back."""
        self.tape.clear()
        self.volumes.clear()
        self.fetch_again()

    def fetch_again(self) -> None:
        self._series.clear()
        self.version += 1

    def _ask(self, series: Series, end: int | None) -> None:
        size, series.is_loading = series.size, True
        wanted = GetBars(
            symbol=series.symbol,
            seconds=size.seconds,
            count=series.page,
            end=end,
            regular_hours=size.regular_hours,
            by_trade_date=size.by_trade_date,
        )
        self._desk.channel.send(wanted, on_reply=series.load)


@cache
def bar_size(seconds: int, regular: bool = False) -> BarSize:
    """A daily candle is a trade date, with the night before it."""
    return BarSize(seconds, regular_hours=regular, by_trade_date=seconds >= DAY_SECONDS)


def most_bars(seconds: int) -> int:
    """How many candles of this length are fetched at a time."""
    return _LONG_BARS_KEPT.get(seconds, _BARS_KEPT)
