"""One account as the engine has reported it."""

from collections.abc import Container

from msgspec.structs import replace

from tws.model.calendar import TradingDay, trading_day
from tws.model.events import (
    AccountEvent,
    AccountUpdate,
    Correction,
    Fill,
    OrderUpdate,
    PositionUpdate,
    Snapshot,
    Swept,
)
from tws.model.records import AccountRecord, OrderRecord, Position


class Blotter:
    def __init__(self, snapshot: Snapshot) -> None:
        self.name = snapshot.record.account
        self.load(snapshot)

    def load(self, snapshot: Snapshot) -> None:
        self.seq = snapshot.seq
        self.account: AccountRecord = snapshot.record  # its equity and buying power are as of its event
        self.sweeps = snapshot.sweeps
        self.orders: dict[str, OrderRecord] = {}  # by id: for a stop, its latest attempt
        self.by_key: dict[str, OrderRecord] = {}
        self.open_market_orders: dict[str, OrderRecord] = {}  # by key
        self.open_fractions: dict[str, OrderRecord] = {}  # the same, for orders such as `sell half`
        self.fills: list[Fill] = list(snapshot.fills)
        self.positions: dict[str, Position] = {position.symbol: position for position in snapshot.positions}
        for order in snapshot.orders:
            self.remember(order)

    def position(self, symbol: str) -> Position:
        return self.positions.get(symbol) or Position(account=self.name, symbol=symbol)

    def was_swept(self, symbol: str, since: int) -> bool:
        """Whether all of the symbol's orders have been cancelled since the event with this number."""
        return max(self.sweeps.get("", 0), self.sweeps.get(symbol, 0)) > since

    def remember(self, order: OrderRecord) -> None:
        # A correction can bring news of an old order whose id has since been used again.
        for index, name in ((self.by_key, order.key), (self.orders, order.id)):
            if name not in index or index[name].placed_at <= order.placed_at:
                index[name] = order
        latest = self.by_key[order.key]
        _file(self.open_market_orders, latest, belongs=latest.terms.is_market)
        _file(self.open_fractions, latest, belongs=latest.terms.gives_way)

    def apply(self, event: AccountEvent) -> None:
        self.seq = event.seq
        if isinstance(event, OrderUpdate):
            # A correction of an earlier trade date's order does not bring it back into the day's list.
            order, day = event.order, trading_day(event.time)
            if order.is_open or order.key in self.by_key or day.has_order(order.placed_at, order.updated_at):
                self.remember(order)
        elif isinstance(event, Fill):
            self.fills.append(event)
        elif isinstance(event, PositionUpdate):
            self.positions[event.position.symbol] = event.position
            self.account = replace(self.account, cash=event.cash)
        elif isinstance(event, AccountUpdate):
            self.account = event.record
        elif isinstance(event, Swept):
            self.sweeps = self.sweeps | {event.symbol or "": event.seq}
        elif isinstance(event, Correction):
            changed = {fill.seq: fill for fill in (event.corrected, *event.recharged)}
            self.fills = [changed.get(fill.seq, fill) for fill in self.fills]

    def forget_before(self, day: TradingDay, keep: Container[str] = ()) -> None:
        """Let go of earlier trade dates, but for the orders with these keys."""
        self.fills = [fill for fill in self.fills if fill.trade_date >= day.date]
        self.by_key = {
            key: order
            for key, order in self.by_key.items()
            if order.is_open or key in keep or day.has_order(order.placed_at, order.updated_at)
        }
        self.orders = {id: order for id, order in self.orders.items() if order.key in self.by_key}


def _file(open_orders: dict[str, OrderRecord], order: OrderRecord, *, belongs: bool) -> None:
    if belongs and order.is_open:
        open_orders[order.key] = order
    elif open_orders:
        open_orders.pop(order.key, None)
