from collections.abc import Hashable, Iterator, Sequence

from tws.model.records import Bar
from tws.model.terms import Side
from tws.model.times import SECOND
from tws.ui import figures
from tws.ui.order_index import is_unfired_stop, level_of
from tws.ui.panes.candles import Candles, Level, Mark
from tws.ui.panes.pane import STALE, Pane
from tws.ui.spans import SPACE, Line, Span, centred
from tws.ui.station import Station

_LEVELS_SHOWN = 40  # the newest orders; a chart has no room for more
_PAN = 5  # candles


class ChartPane(Pane):
    """Candles and volume for the chosen symbol, from sales on every venue.

    ▲ and ▼ are your buys and sells. A dashed line is an open order, and ◆ marks a stop. One that is off the
    scale is shown at the edge, with an arrow. Left and right go back and forth in time.
    """

    name, title = "chart", "Chart"
    hints = ("interval", "buy-ticket", "sell-ticket", "symbol", "new-alert", "zoom")

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._back = 0  # candles
        self._width = 0
        self._drawn: tuple[Hashable, list[Line]] = (None, [])

    def set_focus(self, has_focus: bool) -> None:
        super().set_focus(has_focus)
        self._back = 0

    def caption(self) -> Line:
        station = self.station
        name = [
            Span(station.symbol, "bold", "symbol"),
            Span(f" {station.preferences.interval}", "accent", "interval"),
        ]
        return [*name, SPACE, *STALE] if station.is_stale else name

    def footnote(self) -> Line:
        if not (bars := self._bars()):
            return []
        bar = bars[-1]
        values = {"O": bar.open, "H": bar.high, "L": bar.low, "C": bar.close}
        text = "  ".join(f"{letter} {figures.price(value)}" for letter, value in values.items())
        texts = (f"{text}  V {bar.volume:,}", text)
        return [Span(text, "muted") for text in texts if len(text) + 4 <= self._width][:1]

    def draw(self, width: int, height: int) -> list[Line]:
        station, bars, self._width = self.station, self._bars(), width
        if not bars:
            return centred(f"{station.symbol} has not traded yet.", width, height)
        fills = station.trader.blotter.fills
        state = (width, height, station.symbol, station.seconds, bars[-1], station.orders.version, len(fills))
        if state != self._drawn[0]:
            candles = Candles(bars, list(self._levels()), width, height, station.seconds)
            self._drawn = state, candles.draw(self._marks(bars[-width:]))
        return self._drawn[1]

    def scroll(self, rows: int) -> None:
        count = len(self.station.history.bars(self.station.symbol, self.station.seconds))
        self._back = max(0, min(self._back - rows * _PAN, count - _PAN))

    def do_left(self) -> None:
        self.scroll(-1)

    def do_right(self) -> None:
        self.scroll(1)

    def do_centre(self) -> None:
        self._back = 0

    def do_up(self) -> None:
        self.station.watchlists.step(-1)

    def do_down(self) -> None:
        self.station.watchlists.step(1)

    def _bars(self) -> Sequence[Bar]:
        bars = self.station.history.bars(self.station.symbol, self.station.seconds)
        return bars[: max(1, len(bars) - self._back)]

    def _levels(self) -> Iterator[Level]:
        for order in list(self.station.orders.open_in(self.station.symbol))[-_LEVELS_SHOWN:]:
            if price := level_of(order):
                label = f"{order.side.upper()} {order.qty - order.filled:,}"
                is_stop = is_unfired_stop(order)
                yield Level(price, f"◆ {label}" if is_stop else label, "warning" if is_stop else "accent")

    def _marks(self, bars: Sequence[Bar]) -> Iterator[Mark]:
        span = self.station.seconds * SECOND
        for fill in reversed(self.station.trader.blotter.fills):
            if fill.time < bars[0].time:
                return
            if fill.symbol == self.station.symbol and fill.correction != "bust":
                yield Mark(fill.time - fill.time % span, fill.price, "▲" if fill.side is Side.BUY else "▼")
