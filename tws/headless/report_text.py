"""Ends a run with its report: as tables for people, or as one JSON object for each account."""

from collections.abc import AsyncIterator, Iterator, Sequence
from contextlib import asynccontextmanager
from decimal import Decimal

from tws.desk.desk import Desk
from tws.desk.reporting.printing import describe, stamp
from tws.headless.ambiguity import AmbiguousBar
from tws.headless.output import Output
from tws.headless.report import FiredStop, Report, Reporter, Result
from tws.model.prices import format_price
from tws.model.times import DAY, to_datetime


@asynccontextmanager
async def reporting(desk: Desk, *, as_json: bool) -> AsyncIterator[None]:
    reporter = Reporter(desk)
    yield
    for report in await reporter.reports():
        if as_json:
            Output(as_json=True).record(report)
        else:
            print("\n".join(_lines(report)), flush=True)


def _lines(report: Report) -> Iterator[str]:
    yield f"\nReport for {report.account}"
    totals = map(_signed, (report.realized, report.unrealized, -report.commission, report.net))
    in_doubt = {bar.symbol for bar in report.ambiguous}
    # A weekday is enough to tell the times apart, unless the run took more than a week.
    times = [fill.time for fill in report.fills] or [0]
    when = _dated if max(times) - min(times) > 6 * DAY else stamp
    sections = {
        "Orders": [describe(order) for order in report.orders],
        "Fills": [f"{when(fill.time)}  {describe(fill)}" for fill in report.fills],
        "Stops that fired (slippage is from the stop price, and positive is against you)": _table(
            ("Id", "Order", "Time", "Stop", "Fired on", "Filled", "At", "Slippage", "Cost"),
            [_stop_row(stop, when(stop.triggered_at)) for stop in report.stops],
            words=3,
        ),
        "P&L": _table(
            ("Symbol", "Position", "Avg price", "Mark", "Realized", "Unrealized", "Commission", "Net"),
            [
                *(_result_row(result, result.symbol in in_doubt) for result in report.positions),
                ("Total *" if in_doubt else "Total", "", "", "", *totals),
            ],
            words=1,
        ),
    }
    for title, lines in sections.items():
        yield f"\n{title}"
        yield from (f"  {line}" for line in lines or ["none"])
    if report.invented:
        yield f"\nThe path of prices inside each bar of {', '.join(report.invented)} was invented."
    if report.ambiguous:
        yield "\n* This result depends on whether the high or the low came first in these bars"
        rows = [_ambiguous_row(bar) for bar in report.ambiguous]
        yield from (f"  {line}" for line in _table(("Symbol", "Bar", "Orders", "High", "Low"), rows, words=3))


def _dated(time: int) -> str:
    return f"{to_datetime(time):%Y-%m-%d %H:%M:%S}"


def _ambiguous_row(bar: AmbiguousBar) -> Sequence[str]:
    return bar.symbol, _dated(bar.time), ", ".join(bar.orders), format_price(bar.high), format_price(bar.low)


def _stop_row(stop: FiredStop, time: str) -> Sequence[str]:
    return (
        stop.id,
        f"{stop.side} {stop.symbol}",
        time,
        format_price(stop.stop),
        format_price(stop.fired_on),
        f"{stop.filled:,}",
        str(stop.avg_price or "-"),
        _signed(stop.slippage),
        _signed(stop.cost),
    )


def _result_row(result: Result, is_in_doubt: bool) -> Sequence[str]:
    amounts = map(_signed, (result.realized, result.unrealized, -result.commission, result.net))
    symbol = result.symbol + " *" * is_in_doubt
    return symbol, f"{result.qty:,}", str(result.avg_price or "-"), format_price(result.mark), *amounts


def _signed(amount: Decimal | None) -> str:
    return "-" if amount is None else f"{amount:+,}" if amount else "0.00"


def _table(header: Sequence[str], rows: list[Sequence[str]], *, words: int) -> list[str]:
    """The first `words` columns line up on the left, and the numbers after them on the right."""
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    return [
        "  ".join(f"{cell:{'<' if n < words else '>'}{widths[n]}}" for n, cell in enumerate(row))
        for row in (rows and [header, *rows])
    ]
