"""QuantConnect's Lean: files with no header, in which prices are whole numbers of $0.0001."""

import re
from collections.abc import Iterator
from datetime import date

from tws.files.text import BadFile
from tws.market.replay.bars.clock import EASTERN_ZONE, midnight_of, to_utc
from tws.market.replay.bars.rows import BarRows
from tws.market.replay.bars.series import Series
from tws.market.replay.choices import Choices
from tws.market.replay.files.file_names import NO_SYMBOL
from tws.market.replay.files.notices import Notices
from tws.market.replay.files.stream import Stream
from tws.market.replay.formats.conditions import OFF_MARKET_NOTICE, is_off_market_at_lean
from tws.market.replay.tick import Tick, checked_symbol, checked_time, sized
from tws.model.times import HOUR, MILLISECOND, MINUTE, SECOND

# 20131007_ibm_Trade_Tick.csv, or 20131007_ibm_minute_trade.csv
_ONE_DAY = re.compile(
    r"(\d{8})_([a-z0-9.]+)_((?:trade|quote)_tick|(?:tick|second|minute)_(?:trade|quote))\.", re.I
)
_DATED_ROW = re.compile(rb"(?:\xef\xbb\xbf)?\d{8} \d\d:00(,\d{3,}){4},\d+\s")  # of an hourly or daily file
_NUMERIC_ROW = re.compile(rb"(?:\xef\xbb\xbf)?[\d.]+,\d*,")


class Lean:
    def __init__(self, stream: Stream, choices: Choices, notices: Notices) -> None:
        self._stream, self._path = stream, stream.path
        self._choices, self._notices = choices, notices
        self._name = _ONE_DAY.match(stream.path.name)
        self._kind = set(self._name[3].lower().split("_")) if self._name else set()

    def is_ticks(self) -> bool:
        return "tick" in self._kind and bool(_NUMERIC_ROW.match(self._stream.head))

    def is_bars(self) -> bool:
        if self._name:
            return "tick" not in self._kind and bool(_NUMERIC_ROW.match(self._stream.head))
        return bool(_DATED_ROW.match(self._stream.head))

    def ticks(self) -> Iterator[Tick]:
        rows = self._trades() if "trade" in self._kind else self._quotes()
        try:
            yield from rows
        except ValueError as error:
            raise BadFile(self._path, _cause(error), self._line) from None

    def bars(self) -> list[Series]:
        if "quote" in self._kind:
            self._notices.tell(self._path, "passed over, because Lean's bars of quotes have no sales")
            return []
        rows = BarRows(self._path, self._choices, self._notices)
        rows.zone, rows.stamp = EASTERN_ZONE, "start"
        rows.span = SECOND if "second" in self._kind else MINUTE if self._kind else None
        try:
            symbol = self._symbol()
            for written, open, high, low, close, volume, *_ in self._rows(6):
                prices = int(open), int(high), int(low), int(close)
                rows.add(symbol, (self._clock(written), *prices, int(float(volume)), self._line))
        except ValueError as error:
            raise BadFile(self._path, _cause(error), self._line) from None
        return rows.series()

    def _trades(self) -> Iterator[Tick]:
        symbol = self._symbol()
        for time, price, size, *rest in self._sound_rows(3):
            flags = int(rest[1] or "0", 16) if len(rest) > 1 else 0
            tick = Tick(self._time(time), symbol, sized(int(price), int(size)) if int(size) else None)
            if tick.sale and is_off_market_at_lean(flags):
                tick.off_market = True
                self._notices.count(self._path, OFF_MARKET_NOTICE, self._line)
            yield tick

    def _quotes(self) -> Iterator[Tick]:
        """A row has one side. A bid and the ask that follows it at the same time are one quote."""
        symbol, bid, ask = self._symbol(), None, None
        waiting: Tick | None = None
        for written, bid_price, bid_size, ask_price, ask_size, *_ in self._sound_rows(5):
            time, has_bid, has_ask = self._time(written), int(bid_price or 0), int(ask_price or 0)
            if waiting and (has_bid or waiting.time != time):
                yield waiting
            if has_bid:
                bid = sized(has_bid, int(bid_size)) if int(bid_size) else None
            if has_ask:
                ask = sized(has_ask, int(ask_size)) if int(ask_size) else None
            waiting = Tick(time, symbol, quote=(bid, ask))
            if has_ask:
                yield waiting
                waiting = None
        if waiting:
            yield waiting

    def _sound_rows(self, numbers: int) -> Iterator[list[str]]:
        """After a tick's numbers come its exchange, its conditions, and a mark if it is suspicious."""
        for cells in self._rows(numbers):
            if cells[numbers + 2 :] == ["1"]:
                self._notices.count(self._path, "passed over {} tick(s) marked as suspicious", self._line)
            else:
                yield cells

    def _rows(self, least: int) -> Iterator[list[str]]:
        for self._line, text in enumerate(self._stream.text(), 1):  # noqa: B020 - errors name the line
            cells = text.strip().split(",")
            if len(cells) >= least:
                yield cells
            elif any(cells):
                raise ValueError(f"it is cut short: {len(cells)} cells in place of {least}")

    def _symbol(self) -> str:
        self._line = 0
        if self._name:
            self._midnight = midnight_of(date.fromisoformat(self._name[1]))
            return checked_symbol(self._name[2])
        stem = re.fullmatch(r"([a-z]{1,5}(?:\.[a-z])?)\.csv", self._path.name, re.I)
        if not (self._choices.symbol or stem):
            raise BadFile(self._path, f"this seems to be Lean's bars, but {NO_SYMBOL}")
        return checked_symbol(self._choices.symbol or (stem[1] if stem else ""))

    def _clock(self, text: str) -> int:
        """The time on the Eastern clock, from milliseconds after midnight or from a date and an hour."""
        if self._name:
            return self._midnight + round(float(text) * MILLISECOND)
        return midnight_of(date.fromisoformat(text[:8])) + int(text[9:11]) * HOUR + int(text[12:]) * MINUTE

    def _time(self, text: str) -> int:
        return checked_time(to_utc(self._clock(text), EASTERN_ZONE))


def _cause(error: ValueError) -> str:
    """Python's own words for a bad number end with the text."""
    match = re.match(r"(invalid literal|could not convert).*: (.*)", str(error))
    return f"{match[2]} is not a whole number" if match else str(error)
