"""The journal as tables in a terminal."""

from collections.abc import Collection, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tws.desk.journal import tables
from tws.desk.journal.curve import draw_curve
from tws.desk.journal.statistics import equity_curve
from tws.headless.journal.report import JournalReport

_MOST_ROWS = 100
_COLOURS = {1: "green", 0: "", -1: "red"}
_UNLIMITED = 10_000  # columns, when the output is not a terminal
_CURVE_WIDTH, _CURVE_HEIGHT = 78, 8
# The columns that are left out first when there is no room.
_LEAST_WANTED = ("Entry,Exit", "Best,Worst", "Held", "Profit factor", "Expectancy", "Drawdown", "Average R")
_NOTE_WIDTH = 12  # at least; a longer note wraps


def print_report(report: JournalReport) -> None:
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _UNLIMITED
    console.print(report.title, style="bold")
    if report.trips:
        _print_figures(console, report)
    else:
        console.print("No round trips have closed.")
    if report.still_open:
        console.print(f"\n{report.still_open}")
    if report.attempts:
        _print_table(
            console, "Attempts (--attempt N shows one)", list(map(tables.attempt_row, report.attempts))
        )


def _print_figures(console: Console, report: JournalReport) -> None:
    trips = report.trips
    title = "Round trips" + _cut_to(len(trips), "; --from, --to and --csv reach the rest")
    _print_table(console, title, [tables.trip_row(trip.record()) for trip in trips[-_MOST_ROWS:]])

    figures = [
        part for name, cell in tables.full_summary(report.stats).items() for part in (name, _text(cell))
    ]
    grid, half = Table.grid(padding=(0, 2)), len(figures) // 2
    for is_name in (True, False) * 2:
        grid.add_column(justify="left" if is_name else "right")
    for start in range(0, half, 2):
        grid.add_row(*figures[start : start + 2], *figures[half + start : half + start + 2])
    console.print("\nStatistics", style="bold")
    console.print(grid)
    console.print("\nEquity curve", style="bold")
    for line, label in draw_curve(equity_curve(trips), min(console.width, _CURVE_WIDTH), _CURVE_HEIGHT):
        console.print((line + label).rstrip())

    for grouping, groups in report.groups.items():
        _print_table(console, f"By {grouping}{_cut_to(len(groups))}", tables.group_rows(groups[-_MOST_ROWS:]))


def _cut_to(count: int, advice: str = "") -> str:
    return f" (the last {_MOST_ROWS} of {count:,}{advice})" if count > _MOST_ROWS else ""


def _print_table(console: Console, title: str, rows: Sequence[tables.Row]) -> None:
    names = _fitting(rows, console.width)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in names:
        table.add_column(
            name, justify="left" if name in tables.WORDS else "right", no_wrap=name != "Note", overflow="fold"
        )
    for row in rows:
        table.add_row(*(_text(row[name]) for name in names))
    console.print(f"\n{title}", style="bold")
    console.print(table)


def _fitting(rows: Sequence[tables.Row], room: int) -> Collection[str]:
    """A column is left out rather than have a number cut short."""
    widths = {name: max(len(row[name].text) for row in rows) for name in rows[0]}
    widths = {name: max(len(name), width) + 2 for name, width in widths.items() if width}
    if "Note" in widths:
        widths["Note"] = min(widths["Note"], _NOTE_WIDTH)
    for names in _LEAST_WANTED:
        if sum(widths.values()) > room:
            widths = {name: width for name, width in widths.items() if name not in names.split(",")}
    return widths


def _text(cell: tables.Cell) -> Text:
    return Text(cell.text, _COLOURS[cell.sign])
