"""Orders that the desk itself rejected. The engine never hears of them, so they are in the desk's store."""

from collections.abc import Callable
from itertools import count

from msgspec.structs import replace

from tws.desk.core import DeskCore
from tws.model.calendar import trading_day
from tws.model.reasons import Refusal, StorageFailure
from tws.model.records import OrderRecord, Status
from tws.model.symbols import MAX_SYMBOL_TEXT
from tws.model.tickets import Ticket, with_terms


class Rejections:
    def __init__(self, desk: DeskCore, account: str) -> None:
        self._desk = desk
        self._account = account
        self._numbers = count(1)
        self.today: dict[str, OrderRecord] = {}

    def load(self) -> None:
        """Read this trade date's. Raises StorageFailure."""
        began = trading_day(self._desk.market.time).preceding.ends
        self.today = {order.id: order for order in self._desk.store.rejections(self._account, began)}

    def latest(self, id: str) -> OrderRecord | None:
        """Of any trade date."""
        stored = [] if self._desk.stops.failure else self._desk.store.rejections(self._account, 0, id)
        return stored[-1] if stored else None

    def restart_ids(self) -> None:
        self._numbers = count(1)

    def add(self, ticket: Ticket, refusal: Refusal, is_taken: Callable[[str], object]) -> OrderRecord:
        if ticket.held and ticket.exits:
            # Shares that are held are no order, so the record is of the exit that was asked for.
            ticket = with_terms(ticket.exits[-1], id=ticket.terms.id)
        terms, desk = replace(ticket.terms, symbol=ticket.terms.symbol[:MAX_SYMBOL_TEXT]), self._desk
        id = terms.id or next(made for n in self._numbers if not is_taken(made := f"r-{n}"))
        low, high = refusal.band or (None, None)
        order = self.today[id] = OrderRecord(
            account=self._account,
            id=id,
            symbol=terms.symbol,
            side=terms.side,
            qty=terms.qty,
            price=terms.price,
            stop=ticket.stop.price if ticket.stop else None,
            status=Status.REJECTED,
            reason=refusal.reason,
            message=refusal.message,
            low=low,
            high=high,
            placed_at=desk.market.time,
            updated_at=desk.market.time,
            terms=terms,
        )
        try:
            if not desk.stops.failure:
                desk.store.add_rejection(order)
        except StorageFailure as failure:
            desk.stops.fail(failure)
        return order
