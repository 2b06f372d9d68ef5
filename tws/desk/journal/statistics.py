"""What a set of round trips adds up to. Every result is net of commission unless its name says gross."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto
from itertools import accumulate

from tws.desk.journal.round_trips import Trip, as_money
from tws.model.calendar import Phase, phase_at
from tws.model.prices import money
from tws.model.records import Record
from tws.model.times import SECOND, to_datetime


class Grouping(StrEnum):
    DAY = auto()
    SYMBOL = auto()
    HOUR = auto()
    SESSION = auto()


class Stats(Record, frozen=True, kw_only=True, tag="stats"):
    """A figure that would need a division by zero is null."""

    trades: int
    wins: int
    losses: int
    net: Decimal
    win_rate: Decimal | None
    profit_factor: Decimal | None  # the wins over the losses
    max_drawdown: Decimal  # the largest fall from a peak of the running total, which starts at 0
    expectancy: Decimal | None  # the net of an average trade
    average_win: Decimal | None
    average_loss: Decimal | None
    average_r: Decimal | None  # of the trades that had a stop
    average_seconds_held: int | None
    gross: Decimal
    commission: Decimal


class GroupStats(Record, frozen=True, kw_only=True, tag="group_stats"):
    by: str
    group: str
    stats: Stats


def within(trips: Sequence[Trip], first: date | None, last: date | None) -> Sequence[Trip]:
    """Those that closed on these trade dates, or between them."""
    if first is None and last is None:
        return trips
    return [trip for trip in trips if (first or date.min) <= trip.trade_date <= (last or date.max)]


def equity_curve(trips: Iterable[Trip]) -> list[int]:
    """The running total, in millionths of a dollar: 0, and then its value after each trip."""
    return list(accumulate((trip.net for trip in trips), initial=0))


def stats_of(trips: Sequence[Trip]) -> Stats:
    """The trips are in the order in which they closed."""
    count, nets = len(trips), [trip.net for trip in trips]
    wins, losses = [net for net in nets if net > 0], [net for net in nets if net < 0]
    curve = list(accumulate(nets, initial=0))
    multiples = [r for trip in trips if trip.stop and (r := trip.r) is not None]
    commission = sum(trip.commission for trip in trips)
    held = sum(trip.closed_at - trip.opened_at for trip in trips)
    return Stats(
        trades=count,
        wins=len(wins),
        losses=len(losses),
        net=as_money(curve[-1]),
        win_rate=_ratio(len(wins), count),
        profit_factor=_ratio(sum(wins), -sum(losses)),
        max_drawdown=as_money(
            max(peak - now for peak, now in zip(accumulate(curve, max), curve, strict=True))
        ),
        expectancy=_average(nets),
        average_win=_average(wins),
        average_loss=_average(losses),
        average_r=_ratio(sum(multiples), len(multiples)),
        average_seconds_held=held // (count * SECOND) if count else None,
        gross=as_money(curve[-1] + commission),
        commission=as_money(commission),
    )


def stats_by(trips: Iterable[Trip], grouping: Grouping) -> list[GroupStats]:
    """A trip counts on the trade date when it closed, and in the hour and the session when it opened."""
    group_of, groups = _GROUPS[grouping], defaultdict[str, list[Trip]](list)
    for trip in trips:
        groups[group_of(trip)].append(trip)
    names = [p.value for p in Phase if p in groups] if grouping is Grouping.SESSION else sorted(groups)
    return [GroupStats(by=grouping.value, group=name, stats=stats_of(groups[name])) for name in names]


_GROUPS: dict[Grouping, Callable[[Trip], str]] = {
    Grouping.DAY: lambda trip: trip.trade_date.isoformat(),
    Grouping.SYMBOL: lambda trip: trip.symbol,
    Grouping.HOUR: lambda trip: f"{to_datetime(trip.opened_at).hour:02d}:00",
    Grouping.SESSION: lambda trip: phase_at(trip.opened_at).value,
}


def _ratio(over: int | Decimal, under: int) -> Decimal | None:
    return money(Decimal(over) / under) if under else None


def _average(amounts: Sequence[int]) -> Decimal | None:
    return as_money(sum(amounts), len(amounts)) if amounts else None
