"""The symbols that are being played, each of which hears of users' orders and trades in it."""

from collections.abc import Callable

from tws.broker.change_set import Trade
from tws.broker.market import Market
from tws.market.crowd.past import CrowdPast
from tws.market.crowd.symbol_crowd import SymbolCrowd
from tws.market.participants import Participants
from tws.venues.instrument import Instrument
from tws.venues.order import Order


class Players:
    def __init__(self, market: Market, past: CrowdPast, before_minute: Callable[[SymbolCrowd], bool]) -> None:
        self.by_symbol: dict[str, SymbolCrowd] = {}
        self._market = market
        self._past = past
        self._before_minute = before_minute
        self._participants = Participants(market)

    def attach(self) -> None:
        self._market.history.past = self._past
        self._market.router.on_entry.append(self._on_entry)
        self._market.bookkeeper.on_trade.append(self._on_trade)

    def detach(self) -> None:
        for symbol in list(self.by_symbol):
            self.remove(symbol)
        self._market.router.on_entry.remove(self._on_entry)
        self._market.bookkeeper.on_trade.remove(self._on_trade)

    def add(self, instrument: Instrument) -> SymbolCrowd:
        """The symbol's crowd, which has not been started."""
        past = self._past.of(instrument.symbol)
        crowd = SymbolCrowd(self._market, self._participants, instrument, past, self._before_minute)
        self.by_symbol[instrument.symbol] = crowd
        return crowd

    def remove(self, symbol: str) -> None:
        self.by_symbol.pop(symbol).stop()

    def symbols_in_use(self) -> list[str]:
        """The listed symbols in which an account has a position or an order."""
        symbols = []
        for account in self._market.accounts.values():
            symbols += [symbol for symbol, holding in account.holdings.items() if holding.qty]
            symbols += [symbol for symbol, _ in account.interest]
        return [symbol for symbol in dict.fromkeys(symbols) if symbol in self._market.instruments]

    def _on_entry(self, order: Order) -> None:
        if crowd := self.by_symbol.get(order.terms.symbol):
            crowd.on_entry(order)

    def _on_trade(self, trade: Trade) -> None:
        if crowd := self.by_symbol.get(trade.symbol):
            crowd.on_trade(trade)
