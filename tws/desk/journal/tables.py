"""The journal as rows of text, the same on the screen, on the command line and on the web page."""

from collections.abc import Iterable
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from tws.desk.journal.attempts import AttemptStats
from tws.desk.journal.round_trips import RoundTrip
from tws.desk.journal.statistics import GroupStats, Stats
from tws.files.text import printable
from tws.model.practice import Cause
from tws.model.times import to_datetime

NOTHING = "–"
_CENT = Decimal("0.01")


class Cell(NamedTuple):
    text: str
    sign: int = 0  # of a gain or a loss, which may be coloured


Row = dict[str, Cell]  # by heading

WORDS = ("Sym", "Side", "Opened", "Note", "Began", "Day", "Symbol", "Hour", "Session")  # set to the left


def gain(amount: Decimal | None, unit: str = "") -> Cell:
    if amount is None:
        return Cell(NOTHING)
    cents = amount.quantize(_CENT, ROUND_HALF_UP)
    return Cell(f"{cents:+,}{unit}" if cents else f"0.00{unit}", (cents > 0) - (cents < 0))


def duration(seconds: int | None) -> str:
    if seconds is None:
        return NOTHING
    days, hours, minutes = seconds // 86_400, seconds // 3600 % 24, seconds // 60 % 60
    if days or hours:
        return f"{days}d{hours:02}h" if days else f"{hours}h{minutes:02}m"
    return f"{minutes}m{seconds % 60:02}s" if minutes else f"{seconds}s"


def moment(time: int, form: str = "%Y-%m-%d %H:%M:%S") -> str:
    return to_datetime(time).strftime(form)


def trip_row(trip: RoundTrip) -> Row:
    return {
        "#": Cell(trip.id),
        "Opened": Cell(moment(trip.opened_at)),
        "Sym": Cell(trip.symbol),
        "Side": Cell(trip.side),
        "Qty": Cell(f"{trip.qty:,}"),
        "Entry": _price(trip.entry),
        "Exit": _price(trip.exit),
        "Net": gain(trip.net),
        "R": gain(trip.r, "R"),
        "Best": gain(trip.best),
        "Worst": gain(trip.worst),
        "Held": Cell(duration(int(trip.seconds_held))),
        "Note": Cell(printable(trip.note or "")),
    }


def summary(stats: Stats) -> Row:
    return {
        "Trades": Cell(f"{stats.trades:,}"),
        "Net": gain(stats.net),
        "Win rate": Cell(NOTHING if stats.win_rate is None else f"{stats.win_rate:.0%}"),
        "Expectancy": gain(stats.expectancy),
        "Average R": gain(stats.average_r, "R"),
        "Profit factor": Cell(NOTHING if stats.profit_factor is None else f"{stats.profit_factor:,.2f}"),
        "Drawdown": gain(-stats.max_drawdown),
    }


def full_summary(stats: Stats) -> Row:
    return summary(stats) | {
        "Wins": Cell(f"{stats.wins:,}"),
        "Losses": Cell(f"{stats.losses:,}"),
        "Average win": gain(stats.average_win),
        "Average loss": gain(stats.average_loss),
        "Average hold": Cell(duration(stats.average_seconds_held)),
        "Gross": gain(stats.gross),
        "Commission": gain(-stats.commission),
    }


def group_rows(groups: Iterable[GroupStats]) -> list[Row]:
    return [{group.by.capitalize(): Cell(group.group)} | summary(group.stats) for group in groups]


def attempt_row(attempt: AttemptStats) -> Row:
    verb = "rewound to" if attempt.cause is Cause.REWIND else "reset at"
    began = f"{verb} {moment(attempt.began_at, '%Y-%m-%d %H:%M')}" if attempt.began_at else "at the start"
    head = {"Attempt": Cell(str(attempt.number)), "Began": Cell(began), "P&L": gain(attempt.profit)}
    return head | summary(attempt.stats)


def trip_in_words(trip: RoundTrip) -> str:
    row = trip_row(trip)
    trade = f"{trip.side} {trip.qty:,} {trip.symbol} {row['Entry'].text} to {row['Exit'].text}"
    results = in_words({name: row[name] for name in ("Net", "R", "Best", "Worst", "Held", "Note")})
    return f"{trip.id}  {row['Opened'].text}  {trade}  {results}"


def in_words(row: Row) -> str:
    return "  ".join(
        f"{name.lower()} {cell.text}" for name, cell in row.items() if cell.text not in ("", NOTHING)
    )


def _price(average: Decimal) -> Cell:
    return Cell(str(average) if average == round(average, 4) else f"{average:.4f}")
