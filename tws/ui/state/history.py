"""What has traded in the symbols that the screen follows: sales, volume at each price, and candles."""

from collections import Counter, defaultdict
from functools import cache, partial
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


class History:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._numbers = count()
        self.version = 0  # it changes when what has happened may have been corrected
        self.tape: defaultdict[str, list[TapeRow]] = defaultdict(list)  # newest first
        self.volumes: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self._bars: defaultdict[str, dict[tuple[BarSize, int], list[Bar]]] = defaultdict(dict)

    def bars(self, symbol: str, seconds: int, most: int = 0, *, regular: bool = False) -> list[Bar]:
        """Empty at first: asking fetches them, and sales then keep them up to date.

        Without `most`, there are as many as a chart needs.
        """
        series, size = self._bars[symbol], bar_size(seconds, regular)
        if (size, most) not in series and self._desk.is_up and symbol in self._desk.market.listings:
            series[size, most] = self.fetch(symbol, size, most=most)
        return series.get((size, most), [])[-most:]

    def fetch(self, symbol: str, size: BarSize, end: int | None = None, most: int = 0) -> list[Bar]:
        """A list that is filled in when the engine answers."""
        bars: list[Bar] = []
        wanted = GetBars(
            symbol=symbol,
            seconds=size.seconds,
            count=most or most_bars(size.seconds),
            end=end,
            regular_hours=size.regular_hours,
            by_trade_date=size.by_trade_date,
        )
        self._desk.channel.send(wanted, on_reply=partial(self._load, bars))
        return bars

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
        for (size, _), bars in self._bars[sale.symbol].items():
            if size.includes(sale.time):
                _extend(bars, sale, size.stamp(sale.time))

    def forget(self, symbol: str) -> None:
        for kept in (self.tape, self.volumes, self._bars):
            kept.pop(symbol, None)

    def clear(self) -> None:
        """Forget it all, because the clock has gone back."""
        self.tape.clear()
        self.volumes.clear()
        self.fetch_again()

    def fetch_again(self) -> None:
        self._bars.clear()
        self.version += 1

    @staticmethod
    def _load(bars: list[Bar], reply: Reply) -> None:
        # The answer already counts every sale that came before it.
        bars[:] = [bar for bar in reply.records if isinstance(bar, Bar)]


@cache
def bar_size(seconds: int, regular: bool = False) -> BarSize:
    """A daily candle is a trade date, with the night before it."""
    return BarSize(seconds, regular_hours=regular, by_trade_date=seconds >= DAY_SECONDS)


def most_bars(seconds: int) -> int:
    """How many candles of this length are fetched."""
    return _LONG_BARS_KEPT.get(seconds, _BARS_KEPT)


def _extend(bars: list[Bar], sale: Sale, stamp: int) -> None:
    price = sale.price
    if not bars or stamp > bars[-1].time:
        bars.append(flat_bar(stamp, price))
        del bars[:-_BARS_KEPT]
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
