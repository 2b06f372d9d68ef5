"""The lowest and the highest sale while each position is held. The journal's excursions come from these.

Each fill is stored with the range since the fill before it, so the excursions still follow from stored
facts after a trade has been busted or repriced. These ranges hold only the sales that cannot be corrected.
The journal has an account's own trades as its fills, and those of other accounts are in `TradeRanges`.
"""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import takewhile

from tws.broker.change_set import ChangeSet, Trade
from tws.broker.market import Market
from tws.engine.store import Store
from tws.engine.trade_ranges import TradeRanges
from tws.model.bar_sizes import DAY_SECONDS, BarSize
from tws.model.calendar import trading_day
from tws.model.events import Correction, Fill, PositionUpdate, Sale
from tws.model.prices import MAX_PRICE
from tws.model.records import BarPrices
from tws.model.times import MINUTE, SECOND
from tws.venues.instrument import Print

_NO_SALES = 0, 0
_GAP = 2 * MINUTE  # a source may skip the sales in a long stretch, such as a jump of the clock
_GAP_BAR_SECONDS = (60, 1800, 14_400)
_MOST_GAP_BARS = 2000
_WHOLE_DATES = BarSize(DAY_SECONDS, by_trade_date=True)


@dataclass(slots=True)
class _Holders:
    """The accounts that hold one symbol."""

    seen_at: int
    ranges: dict[str, tuple[int, int]] = field(default_factory=dict)
    # Every account's range includes these prices, so most sales need no more thought.
    inner_low: int = MAX_PRICE
    inner_high: int = 0


class PriceRanges:
    def __init__(self, market: Market, store: Store, attempt: int) -> None:
        self._market, self._store, self._attempt = market, store, attempt
        self._symbols: dict[str, _Holders] = {}
        self._trades = TradeRanges(market, store, attempt)
        stored: defaultdict[tuple[str, str], tuple[int, int]] = defaultdict(lambda: _NO_SALES)
        for account, symbol, low, high in store.db.execute("SELECT * FROM open_ranges"):
            stored[account, symbol] = low, high
        for account in market.accounts.values():
            for symbol in filter(account.position, account.holdings):
                self._begin(account.name, symbol, stored[account.name, symbol])

    def observe(self, changes: ChangeSet) -> None:
        if not (self._symbols or changes.holdings):
            return
        traders: defaultdict[str, set[str]] = defaultdict(set)
        for fill in changes.fills:
            traders[fill.trade].add(fill.account)
        # A sale does not name its trade, so each is matched with the earliest trade that looks the same.
        trades: defaultdict[tuple[str, int, int, str, int], list[Trade]] = defaultdict(list)
        for trade in reversed(changes.trades):
            trades[_likeness(trade.symbol, trade.sale)].append(trade)
        for event in (*changes.unheard, *changes.events):
            if type(event) is Sale:
                alike = trades.get(_likeness(event.symbol, event)) if trades else None
                self._on_sale(event, alike.pop() if alike else None, traders)
            elif type(event) is Correction:
                self._trades.correct(next(each for each in changes.trades if each.id == event.fill.trade))
            elif type(event) is Fill:
                self._cover_gap(event.symbol, event.time)
                row = self._attempt, event.account, event.seq, *self._end(event.account, event.symbol)
                self._store.write("INSERT INTO fill_ranges VALUES (?, ?, ?, ?, ?)", *row)
                self._trades.end(event.account, event.symbol, event.seq)
            elif type(event) is PositionUpdate:
                symbol = event.position.symbol
                if not event.position.qty:
                    self._end(event.account, symbol)
                    self._trades.end(event.account, symbol, None)
                elif symbol not in self._symbols or event.account not in self._symbols[symbol].ranges:
                    self._begin(event.account, symbol, _NO_SALES)

    def cover_gaps(self) -> None:
        """Take the prices that were skipped up to now, without waiting for each symbol's next sale."""
        for symbol in self._symbols:
            self._cover_gap(symbol, self._market.timeline.now)

    def _on_sale(self, sale: Sale, trade: Trade | None, traders: Mapping[str, set[str]]) -> None:
        holders = self._symbols.get(sale.symbol)
        if holders is None:
            return
        self._cover_gap(sale.symbol, sale.time)
        if trade:
            self._trades.add(trade, holders.ranges.keys() - traders[trade.id])
        elif not holders.inner_low <= sale.price <= holders.inner_high:
            self._widen(sale.symbol, sale.price, sale.price)

    def _cover_gap(self, symbol: str, now: int) -> None:
        """Take the prices that were skipped from the source's bars."""
        holders = self._symbols.get(symbol)
        if holders is None:
            return
        since, holders.seen_at = holders.seen_at, now
        if now - since < _GAP:
            return
        # A source that makes its bars on demand makes whole trade dates far more cheaply than their minutes.
        first_date_ends = trading_day(since).ends
        if self._market.history.past.is_slow and first_date_ends < now:
            self._cover(symbol, _WHOLE_DATES, first_date_ends - 1, now)
            now = first_date_ends
        fitting = (s for s in _GAP_BAR_SECONDS if now - since <= s * SECOND * _MOST_GAP_BARS)
        self._cover(symbol, BarSize(next(fitting, _GAP_BAR_SECONDS[-1])), since, now)

    def _cover(self, symbol: str, size: BarSize, since: int, end: int) -> None:
        past = self._market.history.past
        pieces = past.bars(symbol, size, BarPrices.TRADES, min(end, past.until(symbol, BarPrices.TRADES)))
        if bars := list(takewhile(lambda bar: bar.time > since, pieces)):
            self._widen(symbol, min(bar.low for bar in bars), max(bar.high for bar in bars))

    def _widen(self, symbol: str, low: int, high: int) -> None:
        holders = self._symbols[symbol]
        for account, before in holders.ranges.items():
            after = min(before[0] or low, low), max(before[1], high)
            if after != before:
                holders.ranges[account] = after
                self._store.write(
                    "INSERT OR REPLACE INTO open_ranges VALUES (?, ?, ?, ?)", account, symbol, *after
                )
        holders.inner_low = max(low or MAX_PRICE for low, _ in holders.ranges.values())
        holders.inner_high = min(high for _, high in holders.ranges.values())

    def _begin(self, account: str, symbol: str, seen: tuple[int, int]) -> None:
        if symbol in self._market.instruments:
            holders = self._symbols.setdefault(symbol, _Holders(self._market.timeline.now))
            holders.ranges[account] = seen
            holders.inner_low, holders.inner_high = MAX_PRICE, 0

    def _end(self, account: str, symbol: str) -> tuple[int, int]:
        holders = self._symbols.get(symbol)
        seen = holders.ranges.pop(account, _NO_SALES) if holders else _NO_SALES
        if holders and not holders.ranges:
            del self._symbols[symbol]
        if seen != _NO_SALES:
            self._store.write("DELETE FROM open_ranges WHERE account = ? AND symbol = ?", account, symbol)
        return seen


def _likeness(symbol: str, sale: Sale | Print) -> tuple[str, int, int, str, int]:
    return symbol, sale.price, sale.size, sale.venue, sale.time
