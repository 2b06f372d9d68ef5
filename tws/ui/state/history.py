"""What has traded in the symbols that the screen follows: sales, volume at each price, and candles."""

from collections import Counter, defaultdict
from functools import partial
from itertools import count
from typing import NamedTuple

from msgspec.structs import replace

from tws.desk.desk import Desk
from tws.model.commands import GetBars
from tws.model.events import Sale
from tws.model.protocol import Reply
from tws.model.records import Bar
from tws.model.times import SECOND
from tws.ui.text.figures import tone

_SALES_KEPT = 300
_BARS_KEPT = 600
_GLOW = 2 * SECOND


class TapeRow(NamedTuple):
    number: int
    sale: Sale
    tick: int  # 1 if it is above the sale before, -1 if below


class History:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._numbers = count()
        self.tape: defaultdict[str, list[TapeRow]] = defaultdict(list)  # newest first
        self.volumes: defaultdict[str, Counter[int]] = defaultdict(Counter)
        self._bars: defaultdict[str, dict[int, list[Bar]]] = defaultdict(dict)

    def bars(self, symbol: str, seconds: int, most: int = _BARS_KEPT) -> list[Bar]:
        """Empty at first: asking fetches them, and sales then keep them up to date."""
        series = self._bars[symbol]
        if seconds not in series and self._desk.is_up and symbol in self._desk.market.listings:
            series[seconds] = []
            wanted = GetBars(symbol=symbol, seconds=seconds, count=_BARS_KEPT)
            self._desk.channel.send(wanted, on_reply=partial(self._load, series[seconds]))
        return series.get(seconds, [])[-most:]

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
        for seconds, bars in self._bars[sale.symbol].items():
            _extend(bars, sale, seconds * SECOND)

    def forget(self, symbol: str) -> None:
        for kept in (self.tape, self.volumes, self._bars):
            kept.pop(symbol, None)

    def fetch_again(self) -> None:
        self._bars.clear()

    @staticmethod
    def _load(bars: list[Bar], reply: Reply) -> None:
        # The answer already counts every sale that came before it.
        bars[:] = [bar for bar in reply.records if isinstance(bar, Bar)]


def _extend(bars: list[Bar], sale: Sale, span: int) -> None:
    price = sale.price
    if not bars or sale.time >= bars[-1].time + span:
        start = sale.time - sale.time % span
        bars.append(
            Bar(time=start, open=price, high=price, low=price, close=price, volume=0, notional=0, trades=0)
        )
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
