"""The account that the screen shows."""

from decimal import Decimal

from tws.desk.events import Reloaded
from tws.desk.stops.shown import shown
from tws.desk.trader import Trader
from tws.model.commands import GetAccount
from tws.model.events import AccountUpdate, Event, Lease, OrderUpdate
from tws.model.options import is_contract
from tws.model.prices import dollars
from tws.model.protocol import Reply
from tws.model.records import AccountRecord, Position
from tws.ui.state.order_index import OrderIndex


class AccountView:
    def __init__(self, trader: Trader) -> None:
        self.orders = OrderIndex()
        self.settings = trader.desk.settings
        self._is_balance_coming = False
        self.new_attempts = 0  # how many have begun since the screen was opened
        self.show(trader)

    def show(self, trader: Trader) -> None:
        self.trader = trader
        self.balance: AccountRecord = trader.blotter.account
        self.holds_lease = trader.holds_stops  # true a moment before the stops have been taken up
        self.orders.load(trader.orders())

    @property
    def id_scope(self) -> tuple[str, int]:
        """When this changes, as it does with the account or the attempt, an id may mean another order."""
        return self.trader.name, self.new_attempts

    def unrealized(self, position: Position) -> Decimal:
        mark = self.trader.desk.market.mark(position.symbol)
        return Decimal(0) if mark is None else position.unrealized(dollars(mark))

    def total_profit(self) -> Decimal:
        """Realized and unrealized, after commission."""
        positions = self.trader.blotter.positions.values()
        return sum((p.realized - p.commission + self.unrealized(p) for p in positions), Decimal(0))

    def day_profit(self) -> Decimal:
        """It follows each sale, where the engine's own figure comes once a second."""
        blotter, market = self.trader.blotter, self.trader.desk.market
        marks = {symbol: market.mark(symbol) for symbol in self.held_symbols() if not is_contract(symbol)}
        if None in marks.values():
            return self.balance.day_profit
        held = sum(blotter.position(symbol).qty * (mark or 0) for symbol, mark in marks.items())
        return blotter.account.cash + dollars(held) - self.balance.opening_equity

    def held_symbols(self) -> list[str]:
        return [position.symbol for position in self.trader.blotter.positions.values() if position.qty]

    def on_event(self, event: Event) -> None:
        """For an event of this account."""
        if isinstance(event, OrderUpdate):
            current = self.trader.order(event.order.id) if self.trader.holds_stops else None
            self.orders.put(current or event.order)
        elif isinstance(event, Reloaded | Lease):
            self.orders.load(self.trader.orders())
        if isinstance(event, AccountUpdate):
            self.balance = event.record
        if isinstance(event, Lease):
            self.holds_lease = event.yours
        self.ask_balance()

    async def read_stored_stops(self) -> None:
        """Another desk moves stops and holds exits without telling the engine, so the store is read."""
        for managed in self.trader.managed():
            self.orders.put(shown(managed, self.trader.blotter.by_key))

    def ask_balance(self) -> None:
        """One answer serves for all the events that come before it."""
        if not self._is_balance_coming:
            self._is_balance_coming = True
            self.trader.desk.channel.send(GetAccount(), self.trader.name, self._on_balance)

    def _on_balance(self, reply: Reply) -> None:
        self._is_balance_coming = False
        for record in reply.records:
            if isinstance(record, AccountRecord) and record.account == self.trader.name:
                self.balance = record
