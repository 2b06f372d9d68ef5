"""Downloads past days as one compressed CSV, which `--replay` plays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path

import msgspec

from tws.market.live.period import Period
from tws.market.live.provider import (
    Feed,
    Page,
    Problem,
    Provider,
    ProviderError,
    Query,
    QuoteRow,
    Rows,
    TradeRow,
    bars_of,
)
from tws.market.live.spool import Part, Spool, open_spool
from tws.model.prices import format_price
from tws.model.reasons import Failure
from tws.model.records import Bar
from tws.model.times import DAY, SECOND, eastern, format_utc
from tws.venues.instrument import Top

MOST_SYMBOLS = 100  # each has two files open at the end, and macOS allows a process 256

_TICK_HEADER = (
    "time,symbol,type,price,size,bid,bid_size,ask,ask_size,conditions,open,high,low,close,volume,span\n"
)
_BAR_HEADER = "time,symbol,type,open,high,low,close,volume,span\n"
_NO_TICK, _NO_BAR = "," * 7, "," * 6
_HISTORY = 380 * DAY  # enough for a chart of 250 trading days
_LEAST_SPLIT = Fraction(1, 50)  # a smaller difference between raw and adjusted prices is rounding


@dataclass(frozen=True)
class Outcome:
    rows: int
    end: int
    without_rows: list[str]
    without_close: list[str]


class Download:
    """`on_progress` is told what is being fetched, the share that is done, and how many rows there are."""

    _spool: Spool

    def __init__(
        self,
        provider: Provider,
        feed: Feed,
        symbols: Sequence[str],
        period: Period,
        bars: Rows | None,
        on_progress: Callable[[str, float, int], None],
    ) -> None:
        self._provider, self._feed, self._symbols, self._period = provider, feed, symbols, period
        self._bars = bars
        self._kinds = [bars] if bars else [Rows.TRADES, Rows.QUOTES]  # at one instant, a sale comes first
        self._on_progress = on_progress
        self._start = eastern(period.first, 0) if bars is Rows.DAYS else period.start
        self._parts_done = 0

    async def write(self, target: Path) -> Outcome:
        period = self._period
        request = f"{self._feed.name} {self._bars} {period.first} {period.last} {','.join(self._symbols)}"
        with open_spool(target, request, period.end) as self._spool:
            history = {symbol: await self._fetch_history(symbol) for symbol in self._symbols}
            parts: dict[str, list[Part]] = {}
            # A symbol with no history may be a mistake, which is better found before a long download.
            for symbol in sorted(self._symbols, key=lambda symbol: history[symbol].rows > 0):
                parts[symbol] = [await self._fetch(symbol, kind) for kind in self._kinds]
                if not _rows_in(history[symbol], *parts[symbol]):
                    raise self._nothing_for([symbol], "Check the symbol")
            empty = [symbol for symbol in self._symbols if not _rows_in(*parts[symbol])]
            if len(empty) == len(self._symbols):
                raise self._nothing_for(empty, "Try another date or feed")
            played = [part for symbol in self._symbols for part in parts[symbol]]
            self._on_progress("writing", 1, self._spool.rows)
            header = _BAR_HEADER if self._bars else _TICK_HEADER
            self._spool.publish(target, header, [history.values(), played])
        unpriced = [symbol for symbol, part in history.items() if not part.rows]
        return Outcome(_rows_in(*played), self._spool.end, empty, unpriced)

    async def _fetch_history(self, symbol: str) -> Part:
        """The daily bars before the first date. They are the whole tape's, which has the official close."""
        part = self._spool.part(f"{symbol} history")
        if not part.is_done:
            self._report(f"{symbol} history", 0)
            first = eastern(self._period.first, 0)
            end = min(first + SECOND, self._spool.end)
            query = Query(Rows.DAYS, symbol, first - _HISTORY, end, self._provider.past_by_day)
            raw = await bars_of(self._provider, query)
            adjusted = await bars_of(self._provider, replace(query, split_adjusted=True)) if raw else []
            bars = [bar for bar in _in_shares_of_last(raw, adjusted) if bar.time < first]
            self._spool.add_page(
                part, [self._bar_line(symbol, "history", b, Rows.DAYS) for b in bars], 0, None
            )
        return part

    async def _fetch(self, symbol: str, kind: Rows) -> Part:
        part = self._spool.part(f"{symbol} {kind}")
        query = Query(kind, symbol, self._start, self._spool.end, self._feed)
        while not part.is_done:
            self._report(f"{symbol} {kind}", max(0, part.reached - query.start) / (query.end - query.start))
            rows, token = await self._page(query, part)
            lines = [self._line(symbol, kind, row) for row in rows]
            self._spool.add_page(part, lines, rows[-1].time if rows else 0, token)
        self._parts_done += 1
        return part

    async def _page(self, query: Query, part: Part) -> Page:
        try:
            return await self._provider.page(query, part.token)
        except ProviderError as error:
            # Going on would only meet the same refusal, as with a page token that has expired.
            is_first = not self._parts_done and not part.rows
            if error.problem is Problem.BAD_REQUEST or (is_first and error.problem is not Problem.TEMPORARY):
                self._spool.forget()
            raise

    def _report(self, doing: str, share_of_part: float) -> None:
        share = (self._parts_done + min(share_of_part, 1)) / (len(self._symbols) * len(self._kinds))
        self._on_progress(doing, share, self._spool.rows)

    def _nothing_for(self, symbols: list[str], advice: str) -> Failure:
        self._spool.forget()
        first, last = self._period.first, self._period.last
        when = f"on {first}" if first == last else f"from {first} to {last}"
        names = ", ".join(symbols)
        return Failure(f"{self._provider.name} has no {self._feed.name} data for {names} {when}. {advice}")

    def _line(self, symbol: str, kind: Rows, row: TradeRow | QuoteRow | Bar) -> str:
        if isinstance(row, Bar):
            return self._bar_line(symbol, "bar", row, kind)
        if isinstance(row, QuoteRow):
            cells = f"quote,,,{_cells(row.quote[0])},{_cells(row.quote[1])},"
        else:
            cells = f"trade,{_cells(row.sale)},,,,,{_letters(*row.conditions)}"
        return f"{format_utc(row.time)},{symbol},{cells}{_NO_BAR}\n"

    def _bar_line(self, symbol: str, kind: str, bar: Bar, span: Rows) -> str:
        prices = ",".join(map(format_price, (bar.open, bar.high, bar.low, bar.close)))
        unused = "" if self._bars else _NO_TICK
        return f"{format_utc(bar.time)},{symbol},{kind},{unused}{prices},{bar.volume},{span}\n"


def _rows_in(*parts: Part) -> int:
    return sum(part.rows for part in parts)


def _in_shares_of_last(raw: list[Bar], adjusted: list[Bar]) -> list[Bar]:
    """Restate bars for the splits up to the last one's day, and not for those that came after it."""
    if not raw or [bar.time for bar in raw] != [bar.time for bar in adjusted]:
        return raw
    since = Fraction(raw[-1].close, adjusted[-1].close)
    restated = []
    for bar, today in zip(raw, adjusted, strict=True):
        ratio = Fraction(today.close, bar.close) * since
        if abs(ratio - 1) < _LEAST_SPLIT:
            restated.append(bar)
            continue
        # A split is a ratio of small numbers, so this removes the rounding of the adjusted prices.
        ratio = ratio.limit_denominator(20) if ratio > 1 else 1 / (1 / ratio).limit_denominator(20)
        prices = {
            name: max(1, round(getattr(bar, name) * ratio)) for name in ("open", "high", "low", "close")
        }
        restated.append(msgspec.structs.replace(bar, volume=round(bar.volume / ratio), **prices))
    return restated


def _cells(top: Top | None) -> str:
    return f"{format_price(top[0])},{top[1]}" if top else ","


@lru_cache(maxsize=1024)
def _letters(*conditions: str) -> str:
    """Only what the tape uses is kept, so no reply can break a row or plant a spreadsheet's formula."""
    return " ".join(code for code in conditions if len(code) == 1 and (code.isalnum() or code == "@"))
