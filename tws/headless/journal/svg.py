"""The web page's drawings. Floats place things here, and no figure is read back from them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape
from math import ceil, floor, log10

from tws.desk.journal.round_trips import Trip, as_money
from tws.desk.journal.statistics import equity_curve
from tws.desk.journal.tables import gain, moment
from tws.model.practice import TradeChart
from tws.model.prices import format_price, tick_at
from tws.model.times import DAY, SECOND

_AXIS_WIDTH, _AXIS_HEIGHT, _MARGIN = 68, 20, 12
_MOST_POINTS = 2000
_MOST_MARKS = 200


@dataclass(frozen=True)
class _Plot:
    width: int
    height: int
    left: float  # the values at the edges
    right: float
    low: float
    high: float

    def x(self, value: float) -> float:
        room = self.width - _AXIS_WIDTH - _MARGIN
        return round(_MARGIN + room * (value - self.left) / (self.right - self.left or 1), 1)

    def y(self, value: float) -> float:
        room = self.height - _AXIS_HEIGHT - 2 * _MARGIN
        share = (self.high - value) / (self.high - self.low) if self.high > self.low else 0.5
        return round(_MARGIN + room * share, 1)

    def rule(self, value: float, kind: str) -> str:
        y = self.y(value)
        return f'<path class="{kind}" d="M{_MARGIN} {y}H{self.x(self.right)}"/>'

    def draw(
        self, about: str, parts: Iterable[str], ends: Sequence[str], label: Callable[[int], str], unit: int
    ) -> str:
        """`ends` label the horizontal axis. The vertical one goes in steps of `unit` or more."""
        right, bottom = self.x(self.right), self.height - 5
        grid = [
            f'{self.rule(value, "grid")}<text x="{right + 8}" y="{self.y(value) + 4}">{label(value)}</text>'
            for value in _round_values(self.low, self.high, unit)
        ]
        return (
            f'<svg viewBox="0 0 {self.width} {self.height}" role="img" aria-label="{escape(about)}">'
            f'{"".join([*grid, *parts])}<text x="{_MARGIN}" y="{bottom}">{ends[0]}</text>'
            f'<text x="{right}" y="{bottom}" text-anchor="end">{ends[1]}</text></svg>'
        )


def curve(trips: Sequence[Trip]) -> str:
    values = equity_curve(trips)
    plot = _Plot(1100, 260, 0, len(trips), min(values), max(values))
    points = " ".join(f"{plot.x(index)},{plot.y(values[index])}" for index in _turning_points(values))
    zero = plot.y(0)
    parts = [
        f'<polygon class="area" points="{points} {plot.x(len(trips))},{zero}"/>',
        plot.rule(0, "entry"),
        f'<polyline class="curve" points="{points}"/>',
    ]
    ends = moment(trips[0].opened_at), moment(trips[-1].closed_at)
    return plot.draw(
        "The running total after each trade", parts, ends, lambda v: gain(as_money(v)).text, 10_000
    )


def trade(trip: Trip, chart: TradeChart) -> str:
    span, bars, fills = chart.seconds * SECOND, chart.bars, trip.fills
    times = [
        trip.opened_at - span,
        trip.closed_at + span,
        *(t for b in bars for t in (b.time, b.time + span)),
    ]
    prices = [*(fill.price for fill in fills), *(p for bar in bars for p in (bar.low, bar.high))]
    prices += [trip.stop] if trip.stop else []
    plot = _Plot(530, 210, min(times), max(times), min(prices), max(prices))
    start, end, floor_y = plot.x(trip.opened_at), plot.x(trip.closed_at), plot.height - _AXIS_HEIGHT
    parts = [f'<rect class="held" x="{start}" y="0" width="{end - start:.1f}" height="{floor_y}"/>']
    half = max(0.5, min(5.0, (plot.x(plot.left + span) - _MARGIN) * 0.35))
    for bar in bars:
        x, top, bottom = (
            plot.x(bar.time + span / 2),
            plot.y(max(bar.open, bar.close)),
            plot.y(min(bar.open, bar.close)),
        )
        shape = f"M{x} {plot.y(bar.high)}V{top}M{x} {bottom}V{plot.y(bar.low)}"
        shape += f"M{x - half:.1f} {top}h{2 * half:.1f}V{bottom}h{-2 * half:.1f}z"
        parts.append(f'<path class="{"rose" if bar.close >= bar.open else "fell"}" d="{shape}"/>')
    parts.append(plot.rule(trip.opened_for / trip.qty, "entry"))
    parts += [plot.rule(trip.stop, "stop")] if trip.stop else []
    for fill in [*fills[:-1][: _MOST_MARKS - 1], fills[-1]]:
        kind, way = ("buy", 1) if fill.shares > 0 else ("sell", -1)
        said = f"{kind} {abs(fill.shares):,} at {format_price(fill.price)}, {moment(fill.time)}"
        shape = f"M{plot.x(fill.time)} {plot.y(fill.price)}l6 {10 * way}h-12z"
        parts.append(f'<path class="{kind}" d="{shape}"><title>{said}</title></path>')
    form = "%Y-%m-%d %H:%M" if plot.right - plot.left > DAY else "%H:%M:%S"
    ends = moment(min(times), form), moment(max(times), form)
    return plot.draw(
        f"{trip.symbol} around trade {trip.number}", parts, ends, format_price, tick_at(max(prices))
    )


def _round_values(low: float, high: float, least_step: int) -> range:
    """About four round numbers between two others."""
    rough = max((high - low) / 4, least_step)
    power = 10 ** floor(log10(rough))
    step = int(next(power * times for times in (1, 2, 5, 10) if power * times >= rough))
    return range(ceil(low / step) * step, floor(high) + 1, step)


def _turning_points(values: Sequence[int]) -> list[int]:
    """The places to draw: both ends, and the lowest and the highest of each stretch between them."""
    size = ceil(2 * len(values) / _MOST_POINTS)
    stretches = (range(start, min(start + size, len(values))) for start in range(0, len(values), size))
    extremes = (pick(stretch, key=values.__getitem__) for stretch in stretches for pick in (min, max))
    return sorted({0, len(values) - 1, *extremes})
