"""How a session's sales and volume fall over its minutes. They follow the same clock as its variance."""

from math import exp, log, sqrt
from typing import NamedTuple

from tws.market.simulation.draws import normals, share_out, wander
from tws.market.simulation.returns import Course, News
from tws.market.simulation.sessions import Session
from tws.market.simulation.steps import FULL_MINUTE
from tws.model.calendar import Phase


class Activity(NamedTuple):
    """Each list has a value for every minute."""

    sales: list[int]
    volumes: list[int]
    widths: list[float]  # of the spread, where 1 is usual
    leans: list[float]  # how far large orders tip the sales toward buying


def activity_of(
    session: Session, course: Course, news: News | None, *, key: str, sales: int, volume: int, is_fund: bool
) -> Activity:
    """The minutes add up to exactly `sales` and `volume`."""
    rhythm, count = session.rhythm, session.minutes
    draws = normals(f"{key}/activity/{session.start}", 3 * count)
    for_volume, for_lean, for_sales = draws[:count], draws[count : 2 * count], draws[2 * count :]
    # A minute's heat is its variance over what is usual at that time, in a session as volatile as this one.
    mean = sum(course.variances) / sum(rhythm.variance)
    heats = [v / usual / mean for v, usual in zip(course.variances, rhythm.variance, strict=True)]
    moves = zip(course.values, course.values[1:], course.variances, strict=False)
    sizes = [min(abs(after - before) / sqrt(variance), 4) for before, after, variance in moves]
    weights = [
        usual * sqrt(heat) * (1 + 0.3 * size) * exp(0.35 * draw)
        for usual, heat, size, draw in zip(rhythm.volume, heats, sizes, for_volume, strict=True)
    ]
    if news:
        weights = [0 if i in news.halted else w * (1 + 5 * news.stir(i)) for i, w in enumerate(weights)]
    paces = _pace_of_the_market(session, course, for_volume) if is_fund else weights
    numbers = _sales_by_minute(session, course, sales, paces, for_sales)
    # Every sale has one share, and the rest are shared among the minutes that have a sale.
    extra = share_out(volume - sales, [w if n else 0 for w, n in zip(weights, numbers, strict=True)])
    return Activity(
        numbers,
        [number + shares for number, shares in zip(numbers, extra, strict=True)],
        [usual * heat**0.3 for usual, heat in zip(rhythm.width, heats, strict=True)],
        wander(for_lean, 0.5),
    )


def _sales_by_minute(
    session: Session, course: Course, total: int, paces: list[float], draws: list[float]
) -> list[int]:
    # Where a minute has too few sales for long pauses between bursts, whole minutes are quiet or busy.
    uneven = 0.0
    if session.phase is Phase.REGULAR:
        uneven = min(max(0.0, 3.3 - 0.95 * log(total / session.minutes)), 1.2)
    # These minutes must have the sales that make the session's open, close, high and low.
    needed = {0, session.minutes - 1, course.highest, course.lowest}
    shares = [pace**0.8 * exp(uneven * draw) for pace, draw in zip(paces, draws, strict=True)]
    sales = share_out(total - FULL_MINUTE * len(needed), shares)
    for index in needed:
        sales[index] += FULL_MINUTE
    return sales


def _pace_of_the_market(session: Session, course: Course, draws: list[float]) -> list[float]:
    """How busy each minute is, from nothing that differs between one fund and another."""
    rhythm = session.rhythm
    minutes = zip(rhythm.volume, course.market.variances, rhythm.variance, draws, strict=True)
    return [volume * sqrt(variance / usual) * exp(0.35 * draw) for volume, variance, usual, draw in minutes]
