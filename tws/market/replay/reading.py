"""One pass through a set of recordings: each recognised by its content, and all merged by time."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from heapq import merge
from itertools import repeat
from pathlib import Path

from tws.files.text import BadFile
from tws.market.replay.archive import files_in
from tws.market.replay.csv_file import CsvFile
from tws.market.replay.databento_csv import is_databento, read_databento_csv
from tws.market.replay.dbn import is_dbn, read_dbn
from tws.market.replay.lobster import is_lobster, pair_name, read_lobster
from tws.market.replay.plain import read_plain
from tws.market.replay.stream import Stream
from tws.market.replay.tick import Tick
from tws.market.replay.tops import is_capture, read_tops
from tws.venues.instrument import Top

_OTHER_FORMATS = (  # where each has its mark, the mark, and what to do
    (0, b"7z\xbc\xaf", "a 7z archive; unpack it"),
    (0, b"Rar!", "a RAR archive; unpack it"),
    (257, b"ustar", "a tar archive; unpack it"),
    (0, b"PAR1", "Parquet; export it as CSV"),
    (0, b'{"', "JSON; export it as CSV"),
)


class Reading:
    """Iterate over it once, for every symbol or `only` some. Raises BadFile where it comes to a fault."""

    def __init__(
        self, paths: Sequence[Path], warn: Callable[[str], None] = lambda _: None, only: Collection[str] = ()
    ) -> None:
        # A shell's wildcard names both files of a LOBSTER pair.
        self._paths = {pair_name(file.resolve()): file for path in paths for file in files_in(path)}.values()
        self._only = frozenset(only)
        self.rows_by_symbol = Counter[str]()  # those that were passed over too
        self.rows = 0
        self._warn = warn
        self._streams: list[Stream] = []

    def __iter__(self) -> Iterator[Tick]:
        with ExitStack() as files:
            self._streams = [files.enter_context(closing(Stream(path))) for path in self._paths]
            each = [_never_backward(self._chosen(self._read(stream))) for stream in self._streams]
            yield from each[0] if len(each) == 1 else _merged(each)

    @property
    def share_read(self) -> float:
        return sum(stream.position for stream in self._streams) / sum(stream.size for stream in self._streams)

    def _chosen(self, ticks: Iterable[Tick]) -> Iterator[Tick]:
        for tick in ticks:
            self.rows += 1
            self.rows_by_symbol[tick.symbol] += 1
            if not self._only or tick.symbol in self._only:
                yield tick

    def _read(self, stream: Stream) -> Iterator[Tick]:
        for place, mark, advice in _OTHER_FORMATS:
            if stream.head.startswith(mark, place):
                raise BadFile(stream.path, f"this is {advice}")
        if is_dbn(stream):
            return read_dbn(stream)
        if is_capture(stream):
            return read_tops(stream)
        if is_lobster(stream):
            return read_lobster(stream)
        csv_file = CsvFile(stream)
        if is_databento(csv_file):
            return read_databento_csv(csv_file)
        return read_plain(csv_file, self._warn, self._only)


def _never_backward(ticks: Iterable[Tick]) -> Iterator[Tick]:
    """Rows play in the order in which they were published, even where their times are a little out of it."""
    latest = 0
    for tick in ticks:
        if tick.time < latest:
            tick.time = latest
        latest = tick.time
        yield tick


def _merged(files: list[Iterator[Tick]]) -> Iterator[Tick]:
    """A sale that two files both have, such as a day's `trades` and its `mbp-1`, is printed once."""
    numbered = [zip(ticks, repeat(number)) for number, ticks in enumerate(files)]
    instant, in_file, printed = 0, Counter[tuple[int, str, Top]](), Counter[tuple[str, Top]]()
    for tick, number in merge(*numbered, key=lambda pair: pair[0].time):
        if tick.sale:
            if tick.time != instant:
                instant = tick.time
                in_file.clear()
                printed.clear()
            in_file[number, tick.symbol, tick.sale] += 1
            if in_file[number, tick.symbol, tick.sale] > printed[tick.symbol, tick.sale]:
                printed[tick.symbol, tick.sale] += 1
            else:
                tick.sale = None
        yield tick
