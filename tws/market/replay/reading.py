"""One pass through a set of recordings: each recognised by its content, and all merged by time."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from heapq import merge
from itertools import repeat
from pathlib import Path

from tws.market.replay.bars.series import Series
from tws.market.replay.choices import NO_CHOICES, Choices
from tws.market.replay.files.archive import files_in
from tws.market.replay.files.csv_file import CsvFile
from tws.market.replay.files.notices import Notices
from tws.market.replay.files.refusals import refuse_other_formats
from tws.market.replay.files.stream import Stream
from tws.market.replay.formats.bar_table.header import find_header
from tws.market.replay.formats.bar_table.table import BarTable
from tws.market.replay.formats.databento_csv import is_databento, read_databento_csv
from tws.market.replay.formats.dbn import Dbn, is_dbn
from tws.market.replay.formats.headerless import supply_header
from tws.market.replay.formats.lean import Lean
from tws.market.replay.formats.lobster import is_lobster, pair_name, read_lobster
from tws.market.replay.formats.plain import read_plain
from tws.market.replay.formats.tops import is_capture, read_tops
from tws.market.replay.tick import Tick
from tws.venues.instrument import Top


class Reading:
    """Iterate over it once for the ticks, of every symbol or `only` some. Raises BadFile at a fault.

    Bars are read whole, into `series`, before the first tick comes.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        warn: Callable[[str], None] = lambda _: None,
        only: Collection[str] = (),
        choices: Choices = NO_CHOICES,
    ) -> None:
        # A shell's wildcard names both files of a LOBSTER pair.
        self._paths = {pair_name(file.resolve()): file for path in paths for file in files_in(path)}.values()
        self._warn, self._only, self._choices = warn, frozenset(only), choices
        self._notices = Notices()
        self._streams: list[Stream] = []
        self.rows_by_symbol = Counter[str]()  # those that were passed over too
        self.rows = 0
        self.series: list[Series] = []
        self.tick_files: list[Path] = []

    def __iter__(self) -> Iterator[Tick]:
        self.tick_files = [path for path in self._paths if self._read_bars(path)]
        with ExitStack() as files:
            self._streams = [files.enter_context(closing(Stream(path))) for path in self.tick_files]
            each = [_never_backward(self._chosen(self._read_ticks(stream))) for stream in self._streams]
            yield from each[0] if len(each) == 1 else _merged(each)
        self.report()

    def report(self) -> None:
        """Warn of what has been assumed or passed over so far."""
        notices, self._notices = self._notices, Notices()
        for line in notices.lines():
            self._warn(line)

    @property
    def share_read(self) -> float:
        return sum(stream.position for stream in self._streams) / sum(stream.size for stream in self._streams)

    def _chosen(self, ticks: Iterable[Tick]) -> Iterator[Tick]:
        for tick in ticks:
            self.rows += 1
            self.rows_by_symbol[tick.symbol] += 1
            if not self._only or tick.symbol in self._only:
                yield tick

    def _read_bars(self, path: Path) -> bool:
        """Take any bars that the file has. Returns whether it has ticks."""
        choices, notices, has_ticks = self._choices, self._notices, False
        with closing(Stream(path)) as stream:
            refuse_other_formats(stream)
            lean = Lean(stream, choices, notices)
            if is_capture(stream) or is_lobster(stream) or lean.is_ticks():
                return True
            if is_dbn(stream):
                if not (dbn := Dbn(stream)).is_bars:
                    return True
                found = dbn.bars(choices, notices)
            elif lean.is_bars():
                found = lean.bars()
            elif header := find_header(csv_file := _open_csv(stream)):
                table = BarTable(csv_file, header, choices, self._only, notices)
                found, has_ticks = table.read(), table.has_ticks
                self.rows_by_symbol.update(table.symbols)
            else:
                return True
        for series in found:
            self.rows_by_symbol[series.symbol] += len(series)
        self.series += [series for series in found if not self._only or series.symbol in self._only]
        return has_ticks

    def _read_ticks(self, stream: Stream) -> Iterator[Tick]:
        if is_dbn(stream):
            return Dbn(stream).ticks(self._choices)
        if is_capture(stream):
            return read_tops(stream)
        if is_lobster(stream):
            return read_lobster(stream, with_depth=self._choices.wants_depth)
        if (lean := Lean(stream, self._choices, self._notices)).is_ticks():
            return lean.ticks()
        csv_file = _open_csv(stream)
        if is_databento(csv_file):
            return read_databento_csv(csv_file, self._choices)
        return read_plain(csv_file, self._choices, self._only, self._notices)


def _open_csv(stream: Stream) -> CsvFile:
    csv_file = CsvFile(stream)
    supply_header(csv_file)
    return csv_file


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
        if tick.sale and not tick.off_market:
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
