"""An equity curve, drawn as a line of Braille dots."""

from collections.abc import Sequence
from itertools import pairwise

from tws.desk.journal.round_trips import as_money
from tws.desk.journal.tables import gain

_BLANK = 0x2800
_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))  # a character's two columns, from the top


def draw_curve(values: Sequence[int], width: int, height: int) -> list[tuple[str, str]]:
    """Each line of the drawing, with its label. `values` are two or more, and start at 0."""
    low, high = min(values), max(values)
    labels = {height - 1: gain(as_money(low)).text, 0: gain(as_money(high)).text}
    label_width = max(map(len, labels.values()))
    width = max(1, width - label_width - 1)

    def dot_row(value: float) -> int:
        return round((high - value) / (high - low or 1) * (4 * height - 1))

    cells = [[0] * width for _ in range(height)]
    for x, (top, bottom) in enumerate(_ranges(values, 2 * width)):
        for y in range(dot_row(top), dot_row(bottom) + 1):
            cells[y // 4][x // 2] |= _DOTS[x % 2][y % 4]
    blank = ["┈" if y == dot_row(0) // 4 and height > 1 else " " for y in range(height)]  # marks zero
    lines = ("".join(chr(_BLANK + dots) if dots else blank[y] for dots in row) for y, row in enumerate(cells))
    return [(line, labels.get(y, "").rjust(label_width + 1)) for y, line in enumerate(lines)]


def _ranges(values: Sequence[int], columns: int) -> list[tuple[float, float]]:
    """The highest and the lowest that the line is within each column."""

    def value_at(place: float) -> float:
        index = min(int(place), len(values) - 2)
        return values[index] + (values[index + 1] - values[index]) * (place - index)

    edges = [column * (len(values) - 1) / columns for column in range(columns + 1)]
    passed = ([value_at(a), value_at(b), *values[int(a) + 1 : int(b) + 1]] for a, b in pairwise(edges))
    return [(max(each), min(each)) for each in passed]
