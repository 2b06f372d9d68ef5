"""When each bar starts and ends. The first and last bars of a session may be shorter than the others."""

from collections.abc import Sequence
from itertools import pairwise

from tws.market.replay.choices import Stamp
from tws.model.calendar import trading_day
from tws.model.times import DAY, LATEST, MINUTE

Edges = tuple[Sequence[int], Sequence[int]]  # the starts and the ends


def edges_of(times: Sequence[int], span: int, stamp: Stamp) -> Edges:
    """The times are in UTC and in order. No bar overlaps the next."""
    if span == DAY:
        return times, [trading_day(time).closes for time in times]
    edges: Edges
    if stamp == "start":
        edges = times, [t + span if t + span < after else after for t, after in pairwise((*times, LATEST))]
    else:
        edges = [t - span if t - span > before else before for before, t in pairwise((0, *times))], times
    return _cut_at_open_and_close(edges, span) if 30 * MINUTE % span else edges


def _cut_at_open_and_close(edges: Edges, span: int) -> Edges:
    """For bars that do not fit a session evenly, such as hours.

    A file of regular hours has nothing from outside them, although its first bar may be stamped 09:00.
    In any file, bars that count from the open end at the close.
    """
    bars = [(start, end, trading_day(start)) for start, end in zip(*edges, strict=True)]
    is_regular = all(start < day.closes and day.opens < end for start, end, day in bars)
    cut_starts, cut_ends = [], []
    for start, end, day in bars:
        counts_from_open = day.opens <= start < day.closes and not (start - day.opens) % span
        cut_starts.append(max(start, day.opens) if is_regular else start)
        cut_ends.append(min(end, day.closes) if is_regular or counts_from_open else end)
    return cut_starts, cut_ends
