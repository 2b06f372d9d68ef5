"""One chart: its candles, with the studies over them and a line that reads them out."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from tws.model.bar_sizes import DAY_SECONDS
from tws.model.prices import tick_at
from tws.model.records import Bar
from tws.model.times import SECOND
from tws.ui.panes.chart.candles import Candles, Curve, Level, Mark
from tws.ui.panes.chart.overlays import curves, previous_day
from tws.ui.panes.chart.studies import session_shade
from tws.ui.state.history import bar_size
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span, fit, flow

_LEAST_ROWS = 4  # that the candles keep, however much there is to read out


class Plot(NamedTuple):
    """All that a chart's looks depend on, so it is drawn again only when one of these differs."""

    width: int
    height: int
    seconds: int
    bars: Sequence[Bar]
    end: int  # how many of the bars have been scrolled to
    cursor: int | None = None  # the index of a bar
    title: str = ""
    levels: Sequence[Level] = ()
    marks: Sequence[Mark] = ()
    studies: Sequence[str] = ()
    coarse: Sequence[Bar] = ()  # for VWAP
    days: Sequence[Bar] = ()  # for the previous day's prices


class Drawing(NamedTuple):
    lines: list[Line]
    columns: dict[int, int]  # of each candle in view, by its time


def draw_plot(plot: Plot) -> Drawing:
    bars, is_intraday = plot.bars[: plot.end], plot.seconds < DAY_SECONDS
    whole = curves(plot.studies, plot.bars, plot.seconds, plot.coarse)
    shown = [curve._replace(prices=curve.prices[: plot.end]) for curve in whole]
    head = flow(_read_out(plot, shown), plot.width)[: max(0, plot.height - _LEAST_ROWS)]
    # The second chart is for the wider view, which the labels of orders would cover.
    levels = [
        *(() if plot.title else plot.levels),
        *(previous_day(plot.days, bars[-1].time) if is_intraday else ()),
    ]
    candles = Candles(bars, levels, plot.width, plot.height - len(head), plot.seconds)

    size = bar_size(plot.seconds)
    marks = [mark._replace(time=size.stamp(mark.time)) for mark in plot.marks]
    is_shaded = is_intraday and "sessions" in plot.studies
    shade = partial(session_shade, span=plot.seconds * SECOND) if is_shaded else None
    cursor = None if plot.cursor is None else plot.bars[plot.cursor].time
    # The curves are drawn last to first, so the first study that was chosen lies on top.
    lines = [*(fit(line, plot.width) for line in head), *candles.draw(marks, shown[::-1], shade, cursor)]
    return Drawing(lines, candles.columns)


def _read_out(plot: Plot, shown: list[Curve]) -> list[Line]:
    """The cursor's candle, and the studies' prices there or else at the last candle."""
    pieces = [[Span(plot.title, "bold accent", "second-chart")]] if plot.title else []
    if plot.cursor is not None:
        bar = plot.bars[plot.cursor]
        form = "%a %Y-%m-%d" if plot.seconds >= DAY_SECONDS else "%a %H:%M" + ":%S" * (plot.seconds < 60)
        prices = {"O": bar.open, "H": bar.high, "L": bar.low, "C": bar.close}
        pieces.append([Span(figures.clock(bar.time, form), "bold")])
        pieces += [[Span(f"{name} ", "muted"), Span(figures.price(price))] for name, price in prices.items()]
        pieces.append([Span("V ", "muted"), Span(f"{bar.volume:,}")])
    for curve in shown:
        price = curve.prices[-1 if plot.cursor is None else plot.cursor]
        pieces.append([Span(f"{curve.label} {figures.price(price and _nearest_tick(price))}", curve.tone)])
    return pieces


def _nearest_tick(price: int) -> int:
    tick = tick_at(price)
    return (price + tick // 2) // tick * tick
