from collections.abc import Hashable, Iterator, Sequence
from typing import ClassVar

from textual.binding import BindingType

from tws.model.records import Bar
from tws.model.terms import Side
from tws.model.times import SECOND
from tws.ui.config.choices import INTERVALS
from tws.ui.config.keymap import Keymap, bindings
from tws.ui.config.preferences import Preferences
from tws.ui.panes.chart.candles import Candles, Level, Mark
from tws.ui.panes.pane import STALE, Pane
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.state.order_index import is_unfired_stop, level_of
from tws.ui.state.selection import Selection
from tws.ui.state.watchlists import Watchlists
from tws.ui.text import figures
from tws.ui.text.spans import SPACE, Line, Span, centred

_LEVELS_SHOWN = 40  # the newest orders; a chart has no room for more
_PAN = 5  # candles


class ChartPane(Pane):
    """Candles and volume for the chosen symbol, from sales on every venue.

    ▲ and ▼ are your buys and sells. A dashed line is an open order, and ◆ marks a stop. One that is off the
    scale is shown at the edge, with an arrow. Left and right go back and forth in time.
    """

    TITLE = "Chart"
    HINTS = ("interval", "buy-ticket", "sell-ticket", "symbol", "new-alert", "zoom")
    BINDINGS: ClassVar[list[BindingType]] = bindings("left", "right", "centre", "up", "down")

    def __init__(
        self,
        keymap: Keymap,
        data: MarketData,
        account: AccountView,
        watchlists: Watchlists,
        selection: Selection,
        preferences: Preferences,
    ) -> None:
        super().__init__(keymap)
        self._data = data
        self._account = account
        self._watchlists = watchlists
        self._selection = selection
        self._preferences = preferences
        self._back = 0  # candles
        self._width = 0
        self._drawn: tuple[Hashable, list[Line]] = (None, [])

    def set_active(self, is_active: bool) -> None:
        super().set_active(is_active)
        self._back = 0

    def caption(self) -> Line:
        name = [
            Span(self._selection.symbol, "bold text", "symbol"),
            Span(f" {self._preferences.interval}", "accent", "interval"),
        ]
        return [*name, SPACE, *STALE] if self._data.is_stale else name

    def footnote(self) -> Line:
        if not (bars := self._bars()):
            return []
        bar = bars[-1]
        values = {"O": bar.open, "H": bar.high, "L": bar.low, "C": bar.close}
        text = "  ".join(f"{letter} {figures.price(value)}" for letter, value in values.items())
        texts = (f"{text}  V {bar.volume:,}", text)
        return [Span(text, "muted") for text in texts if len(text) + 4 <= self._width][:1]

    def draw(self, width: int, height: int) -> list[Line]:
        bars, self._width = self._bars(), width
        if not bars:
            return centred(f"{self._selection.symbol} has not traded yet.", width, height)
        fills = self._account.trader.blotter.fills
        state = (
            width,
            height,
            self._selection.symbol,
            self._seconds,
            bars[-1],
            self._account.orders.version,
            len(fills),
        )
        if state != self._drawn[0]:
            candles = Candles(bars, list(self._levels()), width, height, self._seconds)
            self._drawn = state, candles.draw(self._marks(bars[-width:]))
        return self._drawn[1]

    def move(self, rows: int) -> None:
        count = len(self._data.history.bars(self._selection.symbol, self._seconds))
        self._back = max(0, min(self._back - rows * _PAN, count - _PAN))

    def action_left(self) -> None:
        self.move(-1)

    def action_right(self) -> None:
        self.move(1)

    def action_centre(self) -> None:
        self._back = 0

    def action_up(self) -> None:
        self._watchlists.step(-1)

    def action_down(self) -> None:
        self._watchlists.step(1)

    @property
    def _seconds(self) -> int:
        return INTERVALS[self._preferences.interval]

    def _bars(self) -> Sequence[Bar]:
        bars = self._data.history.bars(self._selection.symbol, self._seconds)
        return bars[: max(1, len(bars) - self._back)]

    def _levels(self) -> Iterator[Level]:
        for order in list(self._account.orders.open_in(self._selection.symbol))[-_LEVELS_SHOWN:]:
            if price := level_of(order):
                label = f"{order.side.upper()} {order.qty - order.filled:,}"
                is_stop = is_unfired_stop(order)
                yield Level(price, f"◆ {label}" if is_stop else label, "warning" if is_stop else "accent")

    def _marks(self, bars: Sequence[Bar]) -> Iterator[Mark]:
        span = self._seconds * SECOND
        for fill in reversed(self._account.trader.blotter.fills):
            if fill.time < bars[0].time:
                return
            if fill.symbol == self._selection.symbol and fill.correction != "bust":
                yield Mark(fill.time - fill.time % span, fill.price, "▲" if fill.side is Side.BUY else "▼")
