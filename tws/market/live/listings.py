"""Lists a symbol when it is first asked for, and keeps its close and its chart up to date."""

import asyncio
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from msgspec.structs import replace

from tws.broker import operations
from tws.broker.market import Market
from tws.market.live.charts import Chart, Charts
from tws.market.live.inbox import Inbox
from tws.market.live.provider import Problem, Provider, ProviderError, Rows
from tws.model.calendar import TradingDay, trading_day
from tws.model.commands import ListSymbol
from tws.model.symbols import is_symbol
from tws.model.times import MINUTE, SECOND

_RETRY, _RETRY_UNKNOWN = 10 * SECOND, 5 * MINUTE
_CHART_GAP = 5 * MINUTE  # a symbol that was without data for longer has its chart downloaded again
_MOST_DOWNLOADS = 200  # under way at once


@dataclass(frozen=True)
class _Failed:
    why: str
    retry_at: int


class Listings:
    """`known` gives names, leverage and the like. The closes in it are not used."""

    def __init__(self, provider: Provider, market: Market, inbox: Inbox, known: Iterable[ListSymbol]) -> None:
        self._provider, self._market, self._inbox = provider, market, inbox
        self.known = {listing.symbol: listing for listing in known}
        market.history.past = self._charts = Charts()
        self._closes: dict[str, TradingDay] = {}  # whose close each symbol has
        self._current_at: dict[str, int] = {}  # when each symbol's chart was last known to be whole
        self._failed: dict[str, _Failed] = {}
        self._downloads: dict[tuple[str, Rows], asyncio.Task[None]] = {}

    def refresh(self, symbol: str) -> asyncio.Task[None] | None:
        """Start whatever the symbol's listing needs, if anything."""
        now, failed = self._inbox.now(), self._failed.get(symbol)
        is_current = self._closes.get(symbol) == self._last_closed(now)
        if is_current and now - self._current_at[symbol] < _CHART_GAP:
            return None
        if not is_symbol(symbol) or (failed and now < failed.retry_at):
            return None
        return self._download(symbol, Rows.DAYS, partial(self._list, symbol))

    def load_chart(self, symbol: str, rows: Rows) -> asyncio.Task[None] | None:
        chart = self._charts.by_symbol.get(symbol)
        if chart is None or rows in chart.series:
            return None
        return self._download(symbol, rows, partial(self._load_quietly, chart, rows))

    def note_carried(self, symbol: str) -> None:
        """The tape is adding to this symbol's chart, so it stays whole unless it has a gap already."""
        if self._inbox.now() - self._current_at.get(symbol, 0) < _CHART_GAP:
            self._current_at[symbol] = self._inbox.now()

    def why_unlisted(self, symbol: str) -> str:
        failed = self._failed.get(symbol)
        return failed.why if failed else f"{self._provider.name} has not given its close yet"

    def cancel(self) -> None:
        for download in self._downloads.values():
            download.cancel()

    def _download(
        self, symbol: str, rows: Rows, work: Callable[[], Coroutine[Any, Any, None]]
    ) -> asyncio.Task[None] | None:
        key = symbol, rows
        if key not in self._downloads and len(self._downloads) < _MOST_DOWNLOADS:
            self._downloads[key] = asyncio.create_task(work())
            self._downloads[key].add_done_callback(lambda _: self._downloads.pop(key))
        return self._downloads.get(key)

    async def _load_quietly(self, chart: Chart, rows: Rows) -> None:
        with suppress(ProviderError):
            await chart.load(self._provider, rows)

    async def _list(self, symbol: str) -> None:
        now = self._inbox.now()
        chart, closed = Chart(symbol, now - now % MINUTE), self._last_closed(now)
        try:
            await chart.load(self._provider, Rows.DAYS)
            if not (days := chart.series[Rows.DAYS]):
                raise ProviderError(Problem.BAD_SYMBOL, f"{self._provider.name} has no prices for it")
        except ProviderError as error:
            retry = _RETRY_UNKNOWN if error.problem is Problem.BAD_SYMBOL else _RETRY
            self._failed = {name: failed for name, failed in self._failed.items() if failed.retry_at > now}
            self._failed[symbol] = _Failed(str(error), self._inbox.now() + retry)
            return
        # A stock that first traded today has only its opening price.
        close = next((bar.close for bar in reversed(days) if bar.time < closed.closes), days[0].open)
        self._inbox.post(partial(self._set_close, symbol, close))
        await self._inbox.caught_up()
        self._forget_old_charts(now)
        self._charts.by_symbol[symbol], self._closes[symbol], self._current_at[symbol] = chart, closed, now

    def _forget_old_charts(self, now: int) -> None:
        """They would be downloaded again before their next use."""
        for symbol, current_at in self._current_at.items():
            if now - current_at >= _CHART_GAP:
                self._charts.by_symbol.pop(symbol, None)

    def _set_close(self, symbol: str, close: int) -> None:
        market = self._market
        if instrument := market.instruments.get(symbol):
            market.tape.relist(instrument, reference=close)
            market.router.ats.enforce_band(instrument)
            return
        terms = self.known.get(symbol) or ListSymbol(symbol=symbol, close=close)
        operations.list_symbol(market, replace(terms, close=close))
        market.tape.relist(market.instruments[symbol], stale=True)

    def _last_closed(self, now: int) -> TradingDay:
        """The last day whose official close the provider will give."""
        day = trading_day(now)
        return day if now >= day.closes + self._provider.embargo + 4 * MINUTE else day.preceding
