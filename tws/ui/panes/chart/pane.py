from bisect import bisect_right
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import ClassVar, NamedTuple

from textual.binding import BindingType

from tws.model.bar_sizes import DAY_SECONDS
from tws.model.events import Fill
from tws.model.records import Bar
from tws.model.terms import Side
from tws.model.times import SECOND
from tws.ui.config.choices import INTERVALS
from tws.ui.config.keymap import Keymap, bindings
from tws.ui.config.preferences import Preferences
from tws.ui.panes.chart.candles import Level, Mark
from tws.ui.panes.chart.overlays import COARSE_SECONDS
from tws.ui.panes.chart.plot import Drawing, Plot, draw_plot
from tws.ui.panes.pane import STALE, Click, Pane
from tws.ui.state.account import AccountView
from tws.ui.state.history import bar_size
from tws.ui.state.market_data import MarketData
from tws.ui.state.order_index import is_unfired_stop, level_of
from tws.ui.state.selection import Selection
from tws.ui.state.watchlists import Watchlists
from tws.ui.text import figures
from tws.ui.text.spans import SPACE, Line, Span, centred

_LEVELS_SHOWN = 40  # the newest orders; a chart has no room for more
_FILLS_SEARCHED = 2000  # the newest, likewise
_DAYS = 45  # for the previous day's prices, as far back as the first page of hourly candles
_PAN = 5  # candles
_TALL_ENOUGH_FOR_TWO = 18
_TIME = attrgetter("time")


class _Past(NamedTuple):
    """A stretch of history that is shown in place of the present, until the symbol or interval changes."""

    chosen_at: tuple[str, str, int]  # that symbol and interval, and the version of the history
    interval: str
    bars: list[Bar]
    marks: Sequence[Mark]


class ChartPane(Pane):
    """Candles and volume for the chosen symbol, from sales on every venue.

    ▲ and ▼ are your buys and sells. A dashed line is an open order, and ◆ marks a stop. One that is off the
    scale is shown at the edge, with an arrow. Left and right go back and forth in time. The cursor, or a
    click, reads out a candle.

    VWAP and a daily candle take in the whole trade date, from the night before. The previous day's high, low
    and close are those of regular hours.
    """

    TITLE = "Chart"
    HINTS = (
        "interval",
        "study",
        "earlier-candle",
        "buy-ticket",
        "sell-ticket",
        "symbol",
        "new-alert",
        "zoom",
    )
    BINDINGS: ClassVar[list[BindingType]] = bindings(
        "earlier-candle", "later-candle", "centre", "left", "right", "up", "down"
    )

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
        # These two are times, so that they stay on their candles as new ones come.
        self._scrolled_to: int | None = None
        self._cursor: int | None = None
        self._past: _Past | None = None
        self._width = 0
        self._drawn: dict[bool, tuple[Plot, Drawing]] = {}  # by whether it is the second chart
        self._own: tuple[object, tuple[list[Level], Sequence[Mark]]] = (None, ([], []))

    def show_span(self, start: int, end: int, marks: Sequence[Mark]) -> None:
        """Show the selected symbol between two times, in the shortest candles that fit, with these marks."""
        room = self._room
        fits = (name for name, seconds in INTERVALS.items() if end - start <= room * seconds * SECOND)
        interval, symbol = next(fits, "1w"), self._selection.symbol
        seconds = INTERVALS[interval]
        bars = self._data.history.fetch(symbol, bar_size(seconds), end + room // 2 * seconds * SECOND).bars
        self.action_centre()
        self._past = _Past(self._choice, interval, bars, marks)

    def replace_candles(self, marks: Sequence[Mark], seconds: int, bars: list[Bar]) -> None:
        """Draw these candles under the span that has these marks, if it is still the one that is shown."""
        interval = next((name for name, length in INTERVALS.items() if length == seconds), None)
        if self._past and self._past.marks is marks and interval and bars:
            end = _index(bars, marks[-1].time) + 1 + self._room // 2
            self._past = self._past._replace(interval=interval, bars=bars[:end])

    def end_span(self) -> None:
        if self._past:
            self.action_centre()

    def set_active(self, is_active: bool) -> None:
        super().set_active(is_active)
        if not is_active:
            self._scrolled_to = self._cursor = None

    def caption(self) -> Line:
        name = [
            Span(self._selection.symbol, "bold text", "symbol"),
            Span(f" {self._interval}", "accent", "interval"),
        ]
        if self._past and self._past.marks:
            return [*name, Span(figures.clock(self._past.marks[0].time, " %Y-%m-%d"), "warning", "centre")]
        if self._scrolled_to is not None:
            name.append(Span(figures.clock(self._scrolled_to, " %Y-%m-%d"), "warning", "centre"))
        return [*name, SPACE, *STALE] if self._data.is_stale_in(self._selection.symbol) else name

    def footnote(self) -> Line:
        if not (bars := self._bars()) or self._cursor is not None:
            return []
        bar = bars[self._end(bars) - 1]
        values = {"O": bar.open, "H": bar.high, "L": bar.low, "C": bar.close}
        text = "  ".join(f"{letter} {figures.price(value)}" for letter, value in values.items())
        texts = (f"{text}  V {bar.volume:,}", text)
        return [Span(text, "muted") for text in texts if len(text) + 4 <= self._width][:1]

    def draw(self, width: int, height: int) -> list[Line]:
        bars, second, self._width = self._bars(), self._preferences.second_chart, width
        symbol, history = self._selection.symbol, self._data.history
        series = None if self._past else history.series(symbol, INTERVALS[self._interval])
        if not bars:
            is_loading = series is not None and series.is_loading
            return centred(
                f"Loading {symbol}…" if is_loading else f"{symbol} has not traded yet.", width, height
            )
        has_room = second != "off" and height >= _TALL_ENOUGH_FOR_TWO
        others = history.bars(symbol, INTERVALS[second]) if has_room else []
        below = height * 2 // 5 if others else 0
        end = self._end(bars)
        if series and self._scrolled_to is not None and end < width:
            history.fetch_earlier(series)
        cursor = None if self._cursor is None else min(_index(bars, self._cursor), end - 1)
        lines = self._draw(Plot(width, height - below, INTERVALS[self._interval], bars, end, cursor))
        if not others:
            return lines
        return lines + self._draw(Plot(width, below, INTERVALS[second], others, len(others), title=second))

    def clicked(self, click: Click) -> None:
        columns = self._columns()
        if columns and click.y < self._drawn[False][0].height:
            self._cursor = min(columns, key=lambda time: abs(columns[time] - click.x))

    def move(self, rows: int) -> None:
        if bars := self._bars():
            self._pan(bars, max(_PAN, self._end(bars) + rows * _PAN))

    def action_left(self) -> None:
        self.move(-1)

    def action_right(self) -> None:
        self.move(1)

    def action_earlier_candle(self) -> None:
        self._step_cursor(-1)

    def action_later_candle(self) -> None:
        self._step_cursor(1)

    def action_centre(self) -> None:
        self._scrolled_to = self._cursor = self._past = None

    def action_up(self) -> None:
        self._watchlists.step(-1)

    def action_down(self) -> None:
        self._watchlists.step(1)

    @property
    def _room(self) -> int:
        """The candles that a span may take, which leaves as many again around them."""
        return max(10, (self._width or 60) // 3)

    @property
    def _choice(self) -> tuple[str, str, int]:
        return self._selection.symbol, self._preferences.interval, self._data.history.version

    @property
    def _interval(self) -> str:
        if self._past and self._past.chosen_at != self._choice:
            self._past = None
        return self._past.interval if self._past else self._preferences.interval

    def _bars(self) -> Sequence[Bar]:
        seconds = INTERVALS[self._interval]
        return (
            list(self._past.bars) if self._past else self._data.history.bars(self._selection.symbol, seconds)
        )

    def _end(self, bars: Sequence[Bar]) -> int:
        return len(bars) if self._scrolled_to is None else _index(bars, self._scrolled_to) + 1

    def _columns(self) -> dict[int, int]:
        return self._drawn[False][1].columns if False in self._drawn else {}

    def _pan(self, bars: Sequence[Bar], end: int) -> None:
        """The cursor is kept in view."""
        self._scrolled_to = bars[end - 1].time if end < len(bars) else None
        if self._cursor is not None:
            last = min(end, len(bars)) - 1
            first = max(0, last + 1 - max(1, len(self._columns())))
            self._cursor = max(bars[first].time, min(self._cursor, bars[last].time))

    def _step_cursor(self, way: int) -> None:
        """It starts on the last candle in view, and goes away beyond the last of all."""
        if not (bars := self._bars()):
            return
        end = self._end(bars)
        index = end - 1 if self._cursor is None else max(0, _index(bars, self._cursor) + way)
        self._cursor = bars[index].time if index < len(bars) else None
        if self._cursor is not None:
            self._pan(bars, max(index + 1, min(end, index + max(1, len(self._columns())))))

    def _draw(self, plot: Plot) -> list[Line]:
        history, symbol, studies = self._data.history, self._selection.symbol, self._preferences.studies
        is_second = bool(plot.title)
        needs_days = "previous" in studies and plot.seconds < DAY_SECONDS
        needs_coarse = "vwap" in studies and plot.seconds < COARSE_SECONDS
        past = None if is_second else self._past
        levels, marks = ([], past.marks) if past else self._own_trading()
        plot = plot._replace(
            levels=levels,
            marks=marks,
            studies=tuple(studies),
            coarse=history.bars(symbol, COARSE_SECONDS) if needs_coarse else (),
            days=history.bars(symbol, DAY_SECONDS, _DAYS, regular=True) if needs_days else (),
        )
        if is_second not in self._drawn or self._drawn[is_second][0] != plot:
            self._drawn[is_second] = plot, draw_plot(plot)
        return self._drawn[is_second][1].lines

    def _levels(self) -> Iterator[Level]:
        for order in list(self._account.orders.open_in(self._selection.symbol))[-_LEVELS_SHOWN:]:
            if price := level_of(order):
                shares = order.qty - order.filled  # a held exit may have none yet
                label = f"{order.side.upper()} {shares:,}" if shares else order.side.upper()
                is_stop = is_unfired_stop(order)
                yield Level(price, f"◆ {label}" if is_stop else label, "warning" if is_stop else "accent")

    def _own_trading(self) -> tuple[list[Level], Sequence[Mark]]:
        """The trader's open orders and fills in the symbol."""
        fills, symbol = self._account.trader.blotter.fills, self._selection.symbol
        state = (symbol, len(fills), self._account.orders.version, self._data.history.version)
        if state != self._own[0]:
            mine = (fill for fill in fills[-_FILLS_SEARCHED:] if fill.symbol == symbol)
            marks = [mark_of(fill) for fill in mine if fill.correction != "bust"]
            self._own = state, (list(self._levels()), marks)
        return self._own[1]


def mark_of(fill: Fill) -> Mark:
    return Mark(fill.time, fill.price, "▲" if fill.side is Side.BUY else "▼")


def _index(bars: Sequence[Bar], time: int) -> int:
    """Of the candle that holds this time, or else the first."""
    return max(0, bisect_right(bars, time, key=_TIME) - 1)
