"""Reads a table of bars, in any order of rows and columns."""

import re
from collections.abc import Callable, Collection, Iterable
from operator import itemgetter

from tws.files.numbers import decimal_mark
from tws.files.table import bare_name
from tws.files.text import BadFile
from tws.market.replay.bars.rows import BarRows
from tws.market.replay.bars.series import Series
from tws.market.replay.choices import Choices
from tws.market.replay.files.csv_file import CsvFile, NumberedRow, clean_cell
from tws.market.replay.files.file_names import NO_SYMBOL, day_in_name, symbol_in_name
from tws.market.replay.files.notices import Notices
from tws.market.replay.files.timestamps import find_date_order
from tws.market.replay.formats.bar_table.cells import Memo, TimeReader, clock_digits, price_memo, volume_memo
from tws.market.replay.formats.bar_table.header import ENDS, PRICES, STARTS, Header
from tws.market.replay.formats.databento import BAR_SPANS, fixed_price
from tws.market.replay.formats.plain import is_type_of_tick
from tws.market.replay.tick import checked_symbol
from tws.model.times import DAY, HOUR, MINUTE, SECOND

_SPAN = re.compile(r"(\d*) ?(s|sec|m|min|h|hour|d|day|)", re.I)
_UNITS = {"s": SECOND, "m": MINUTE, "": MINUTE, "h": HOUR, "d": DAY}  # Stooq's bare number is minutes
_SLASHED_DATE = re.compile(r"\W*\d\d?[/-]\d\d?[/-]")
_RAW_PRICE = re.compile(r"\d{6,}")  # Databento's, in billionths of a dollar
_NO_PRICES = "passed over {} row(s) that lack a price"


class BarTable:
    def __init__(
        self, csv_file: CsvFile, header: Header, choices: Choices, only: Collection[str], notices: Notices
    ) -> None:
        self._file, self._path, self._header = csv_file, csv_file.path, header
        self._choices, self._only, self._notices = choices, only, notices
        self.symbols: set[str] = set()  # those that were not wanted too
        self.has_ticks = False  # after its bars, as in a file from `tws fetch`
        self._check_header()
        places = header.places
        self._time_at = places["time"] if "time" in places else places["date"]
        self._date_at = places.get("date") if "time" in places else None
        self._groups = [
            (symbol, itemgetter(*(group[name] for name in PRICES)), group.get("volume"))
            for symbol, group in header.groups.items()
        ]
        self._numeric = [place for group in header.groups.values() for place in group.values()]
        self._kinds: dict[tuple[str, str], BarRows] = {}  # by the cells for type and span
        self._instrument: str | None = None
        self._symbols = Memo(self._read_symbol)

    def read(self) -> list[Series]:
        header, places = self._header, self._header.places
        width, needed = len(header.headings), 1 + max(*self._numeric, *places.values())
        rows = self._prepare_readers(needed)
        type_at = places.get("type")
        only_kind = None if places.keys() & {"type", "span", "rtype"} else self._rows_for([])
        for line, cells in rows:
            if type_at is not None and type_at < len(cells) and is_type_of_tick(cells[type_at]):
                self.has_ticks = True
                break
            if needed <= len(cells) <= width or self._is_whole(cells, needed, line):
                try:
                    self._add(cells, line, only_kind)
                except ValueError as error:
                    if not self._is_no_bar(cells):
                        raise BadFile(self._path, str(error), line) from None
        return self._series()

    def _add(self, cells: list[str], line: int, only_kind: BarRows | None) -> None:
        prices, symbol_at = self._prices, self._header.places.get("symbol")
        for named, price_cells, volume_at in self._groups:
            symbol = self._symbols[named or ("" if symbol_at is None else cells[symbol_at])]
            if not symbol:
                continue
            open, high, low, close = map(prices.__getitem__, price_cells(cells))
            if open and high and low and close:
                time = self._times.read(
                    cells[self._time_at], "" if self._date_at is None else cells[self._date_at]
                )
                volume = 0 if volume_at is None else self._volumes[cells[volume_at]]
                (only_kind or self._rows_for(cells)).add(symbol, (time, open, high, low, close, volume, line))
            elif not self._is_no_bar(cells):
                self._notices.count(self._path, _NO_PRICES, line)

    def _prepare_readers(self, needed: int) -> Iterable[NumberedRow]:
        """Work out from the first rows how numbers and dates are written. Returns all the rows."""
        places, after = self._header.places, self._header.last_line
        rows: Iterable[NumberedRow] = self._file.raw_rows(after)
        sample = [cells for _, cells in self._file.raw_sample(after) if len(cells) >= needed]
        mark = decimal_mark({clean_cell(cells[at]) for cells in sample[:200] for at in self._numeric})
        mark = mark or ("." if self._file.separator == "," else None)
        self._prices, self._volumes = price_memo(mark), volume_memo(mark)
        if "rtype" in places:
            self._prices = Memo(_or_billionths(self._prices))
        date_at = places.get("date", self._time_at)
        if any(_SLASHED_DATE.match(cells[date_at]) for cells in sample[:10]):
            # The row that shows whether the day or the month comes first may be anywhere.
            rows = list(rows)
            sample = [cells for _, cells in rows if len(cells) >= needed]
        order, is_guess = find_date_order({clean_cell(cells[date_at])[:10] for cells in sample})
        if is_guess:
            self._notices.tell(self._path, f"its dates are read {order}; write them as YYYY-MM-DD to be sure")
        digits = clock_digits(clean_cell(cells[self._time_at]) for cells in sample)
        self._times = TimeReader(order, day_in_name(self._path), clock_digits=digits)
        return rows

    def _check_header(self) -> None:
        header, line = self._header, self._header.last_line
        if not header.places.keys() & {"time", "date"}:
            raise BadFile(
                self._path, "this seems to be a table of bars, but it has no date or time column", line
            )
        has_symbols = "symbol" in header.places or all(header.groups)
        if not (has_symbols or self._choices.symbol or symbol_in_name(self._path)):
            raise BadFile(self._path, f"this is a table of bars, but {NO_SYMBOL}")
        if header.headings[:5] == ["time", *PRICES]:
            return  # TradingView follows these with a chart's indicators, which may have any names
        names = [bare_name(heading) for heading in header.headings]
        for place in header.groups.get("", {}).values():
            if names.count(names[place]) > 1:
                raise BadFile(self._path, f"two columns are called {header.headings[place]}", line)

    def _read_symbol(self, text: str) -> str:
        """Empty for one that is not wanted. A table of a whole market has some that cannot be listed."""
        text = clean_cell(text)
        if not text and "symbol" not in self._header.places:
            text = self._choices.symbol or symbol_in_name(self._path)
        symbol = checked_symbol(re.sub(r"(?i)^\^|\.US$", "", text))  # Yahoo's indexes, and Stooq's US stocks
        self.symbols.add(symbol)
        return symbol if not self._only or symbol in self._only else ""

    def _rows_for(self, cells: list[str]) -> BarRows:
        kind, span, rtype, instrument = (
            clean_cell(cells[self._header.places[name]]) if cells and name in self._header.places else ""
            for name in ("type", "span", "rtype", "instrument_id")
        )
        if "symbol" not in self._header.places:
            self._instrument = self._instrument or instrument
            if instrument != self._instrument:
                raise ValueError("a second instrument begins here; export the file with map_symbols")
        key = kind, span or rtype
        if key not in self._kinds:
            rows = BarRows(self._path, self._choices, self._notices, is_history=kind == "history")
            rows.span = BAR_SPANS.get(int(rtype)) if rtype.isdecimal() else _read_span(span)
            rows.has_several_venues = bool(rtype)
            rows.stamp = "start" if kind in ("bar", "history") else None
            self._kinds[key] = rows
        return self._kinds[key]

    def _is_whole(self, cells: list[str], needed: int, line: int) -> bool:
        """For a row with too few or too many cells. False if it is to be passed over."""
        if self._is_no_bar(cells):
            return False
        if len(cells) < needed and re.search(r"(?i)dividend|split", "".join(cells)):
            self._notices.count(self._path, _NO_PRICES, line)
            return False
        if len(cells) < needed:
            width = len(self._header.headings)
            raise BadFile(self._path, f"it is cut short: {len(cells)} cells, under a header of {width}", line)
        if any(cell.strip() for cell in cells[len(self._header.headings) :]):
            problem = f"it has more cells than the header; quote any that holds a {self._file.separator!r}"
            raise BadFile(self._path, problem, line)
        return True

    def _is_no_bar(self, cells: list[str]) -> bool:
        """Whether a row is blank, a comment, a header again, a total, or a footer such as Barchart's."""
        filled = [cell for cell in map(clean_cell, cells) if cell]
        if not filled or filled[0].startswith("#") or re.fullmatch(r"(?i)(grand )?totals?:?", filled[0]):
            return True
        is_prose = len(filled) <= 2 and bool(re.match(r"\W*[^\W\d]{2,}:? +[^\W\d]{2,}", filled[0]))
        return is_prose or self._file.is_in_header(filled, self._header.last_line)

    def _series(self) -> list[Series]:
        if len(self._times.kinds) > 1:
            raise BadFile(self._path, "some of its times have a zone and some do not")
        heading = bare_name(self._header.headings[self._time_at])
        for rows in self._kinds.values():
            if True in self._times.kinds or re.search("utc|gmt|tsevent", heading):
                rows.zone = "UTC"
            elif re.search("(time|stamp)(et|est|edt)$", heading):
                rows.zone = "America/New_York"
            if heading in map(bare_name, (*STARTS, *ENDS)):
                rows.stamp = "start" if heading in map(bare_name, STARTS) else "end"
        return [series for rows in self._kinds.values() for series in rows.series()]


def _read_span(text: str) -> int | None:
    """None leaves it to the gaps between the bars."""
    match = _SPAN.fullmatch(text)
    span = int(match[1] or 1) * _UNITS[match[2][:1].lower()] if match and text else 0
    return span if 0 < span <= DAY else None


def _or_billionths(prices: Memo[int]) -> Callable[[str], int]:
    return lambda text: fixed_price(int(text)) if _RAW_PRICE.fullmatch(text) else prices[text]
