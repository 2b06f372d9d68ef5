"""An equity curve, drawn in characters."""

from collections.abc import Sequence

_BLOCKS = " ▁▂▃▄▅▆▇█"
_EIGHTHS = len(_BLOCKS) - 1
_WIDEST_STEP = 4  # cells for one value


def sparkline(values: Sequence[int], width: int, height: int = 1) -> str:
    """Columns as high as the values are above their lowest, on `height` lines. The last value is shown."""
    count = min(width, len(values) * _WIDEST_STEP)
    shown = [values[-(-(column + 1) * len(values) // count) - 1] for column in range(count)]
    low, spread = min(values), max(values) - min(values) or 1
    levels = [1 + (value - low) * (height * _EIGHTHS - 1) // spread for value in shown]
    return "\n".join(
        "".join(_BLOCKS[max(0, min(level - row * _EIGHTHS, _EIGHTHS))] for level in levels)
        for row in reversed(range(height))
    )
