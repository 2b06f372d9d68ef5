"""The lowest and the highest price at which other accounts traded, between two fills of a position.

These trades can be busted or repriced. So their range is kept apart from that of the other sales, with the
numbers of the first and the last of them, and a correction works it out again.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import astuple, dataclass

from tws.broker.change_set import Trade
from tws.broker.market import Market
from tws.broker.tape_corrections import CorrectedSales
from tws.engine.store import Store

_OPEN = 0  # stands for the number of the next fill, until there is one


@dataclass(slots=True)
class _Range:
    first: int
    last: int
    low: int | None = None  # None if all of the trades have been busted
    high: int | None = None


class TradeRanges:
    def __init__(self, market: Market, store: Store, attempt: int) -> None:
        self._store, self._attempt = store, attempt
        self._open: defaultdict[str, dict[str, _Range]] = defaultdict(dict)  # by symbol and account
        query = "SELECT symbol, account, first, low, high FROM trade_ranges WHERE (attempt, seq) = (?, ?)"
        for symbol, account, first, low, high in store.db.execute(query, (attempt, _OPEN)):
            # An open range is stored only when it widens, so it may hold any later trade.
            self._open[symbol][account] = _Range(first, market.bookkeeper.last_trade, low, high)

    def add(self, trade: Trade, accounts: Iterable[str]) -> None:
        """These accounts hold the symbol, and took no part in the trade."""
        ranges, price = self._open[trade.symbol], trade.sale.price
        for account in accounts:
            seen = ranges.get(account) or ranges.setdefault(account, _Range(trade.number, trade.number))
            seen.last = trade.number
            if not (seen.low and seen.high and seen.low <= price <= seen.high):
                seen.low, seen.high = min(seen.low or price, price), max(seen.high or price, price)
                self._save(_OPEN, account, trade.symbol, seen)

    def end(self, account: str, symbol: str, seq: int | None) -> None:
        """Store the open range with the fill that has this number. Without a fill, it is dropped."""
        if seen := self._open[symbol].pop(account, None):
            query = "DELETE FROM trade_ranges WHERE (attempt, seq, account, symbol) = (?, ?, ?, ?)"
            self._store.write(query, self._attempt, _OPEN, account, symbol)
            if seq:
                self._save(seq, account, symbol, seen)

    def correct(self, trade: Trade) -> None:
        query = (
            "SELECT seq, account, first, last FROM trade_ranges "
            "WHERE attempt = ? AND seq > ? AND symbol = ? AND ? BETWEEN first AND last"
        )
        rows = self._store.db.execute(query, (self._attempt, _OPEN, trade.symbol, trade.number))
        ranges = [(seq, account, _Range(first, last)) for seq, account, first, last in rows]
        ranges += [(_OPEN, account, seen) for account, seen in self._open[trade.symbol].items()]
        sales = CorrectedSales(self._store.archive, trade)
        for seq, account, seen in ranges:
            if seen.first <= trade.number <= seen.last:
                prices = [sale.price for sale in sales.between(seen.first, seen.last)]
                seen.low, seen.high = min(prices, default=None), max(prices, default=None)
                self._save(seq, account, trade.symbol, seen)

    def _save(self, seq: int, account: str, symbol: str, seen: _Range) -> None:
        row = self._attempt, seq, account, symbol, *astuple(seen)
        self._store.write("INSERT OR REPLACE INTO trade_ranges VALUES (?, ?, ?, ?, ?, ?, ?, ?)", *row)
