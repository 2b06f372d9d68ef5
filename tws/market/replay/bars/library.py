"""Which of a recording's bars play, and which are only the chart's history."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from tws.market.replay.bars.series import Series, describe_span, join


class Library:
    """A symbol's finest data plays. Its longer bars are history, as far as they end before that begins.

    `first_ticks` has the time of the first tick of each symbol that has ticks.
    """

    def __init__(
        self, found: Iterable[Series], first_ticks: Mapping[str, int], warn: Callable[[str], None]
    ) -> None:
        self.played: dict[str, Series] = {}
        self.history: dict[str, list[Series]] = {}  # the latest first
        parts = defaultdict[tuple[bool, int, str], list[Series]](list)
        for series in found:
            parts[series.is_history, series.span, series.symbol].append(series)
        begins, overlapping = dict(first_ticks), set[int]()
        for key in sorted(parts, key=lambda key: key[:2]):
            series = join(parts[key])
            symbol = series.symbol
            if symbol not in begins and not series.is_history:
                self.played[symbol], begins[symbol] = series, series.starts[0]
            elif symbol in begins:
                earlier = bisect_right(series.ends, begins[symbol])
                if earlier < len(series) and not series.is_history:
                    overlapping.add(series.span)
                if earlier:
                    self.history.setdefault(symbol, []).append(series.first(earlier))
                    begins[symbol] = series.starts[0]
        for span in sorted(overlapping):
            warn(f"a symbol's {describe_span(span)} bars are left out from where its finer data begins")

    def shift(self, by: int) -> None:
        for symbol in self.played.keys() | self.history.keys():
            for series in self._series_of(symbol):
                series.shift(by)

    def close_by(self, symbol: str, time: int) -> int | None:
        """The close of the last bar that has ended by then."""
        for series in self._series_of(symbol):
            if ended := bisect_right(series.ends, time):
                return series.closes[ended - 1]
        return None

    def _series_of(self, symbol: str) -> list[Series]:
        played = [self.played[symbol]] if symbol in self.played else []
        return played + self.history.get(symbol, [])
