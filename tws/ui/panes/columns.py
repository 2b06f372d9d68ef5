"""Fitting a table's columns to its width. A column is left out rather than have a number cut short."""

from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple


class Column(NamedTuple):
    title: str
    rank: int  # how much it matters: the lowest are left out first, and equals go together
    is_text: bool = False  # set to the left
    least: int = 0  # if given, it is prose: it takes the spare room, and can be shortened to this


class Place(NamedTuple):
    number: int
    gap: int  # before it
    width: int
    is_left: bool


def place(columns: Sequence[Column], needs: Sequence[int], room: int, widest_gap: int) -> list[Place]:
    """`needs` are the widest cells. A column that is empty is left out."""
    widths = _least_widths(columns, needs, room)
    spare = max(0, room - sum(widths.values()) - len(widths))
    kept, is_left = sorted(widths), [column.is_text or bool(column.least) for column in columns]
    prose = [number for number in kept if columns[number].least]
    # Numbers that are set right would touch the text that follows, so those gaps widen first.
    tightest = [after for _, after in sorted(pairwise(kept), key=lambda p: is_left[p[0]] - is_left[p[1]])]
    for_gaps = spare - sum(max(0, needs[number] - widths[number]) for number in prose)
    for_gaps = min(for_gaps if for_gaps >= 0 else spare // 4, (widest_gap - 1) * len(tightest))
    each, odd = divmod(for_gaps, len(tightest) or 1)
    gaps = {number: 1 + each + (turn < odd) for turn, number in enumerate(tightest)}
    for number in prose:
        widths[number] += (spare - for_gaps) // len(prose)
    return [Place(number, gaps.get(number, 0), widths[number], is_left[number]) for number in kept]


def _least_widths(columns: Sequence[Column], needs: Sequence[int], room: int) -> dict[int, int]:
    widths: dict[int, int] = {}
    by_rank = sorted((n for n in range(len(columns)) if needs[n]), key=lambda n: -columns[n].rank)
    for _, equals in groupby(by_rank, lambda n: columns[n].rank):
        wanted = {n: max(min(needs[n], columns[n].least or needs[n]), len(columns[n].title)) for n in equals}
        if sum((widths | wanted).values()) + len(widths | wanted) <= room + 1:
            widths |= wanted
    return widths
