"""Orders that the desk itself rejected. The engine never hears of them, and they are not stored."""

from collections.abc import Callable
from itertools import count

from tws.model.reasons import Refusal
from tws.model.records import OrderRecord, Status
from tws.model.tickets import Ticket, with_terms


class Rejections:
    def __init__(self, account: str) -> None:
        self._account = account
        self._numbers = count(1)
        self.today: dict[str, OrderRecord] = {}
        self.earlier: dict[str, OrderRecord] = {}

    def begin_trade_date(self) -> None:
        self.earlier |= self.today
        self.today.clear()

    def add(
        self, ticket: Ticket, refusal: Refusal, now: int, is_taken: Callable[[str], object]
    ) -> OrderRecord:
        if ticket.held and ticket.exits:
            # Shares that are held are no order, so the record is of the exit that was asked for.
            ticket = with_terms(ticket.exits[-1], id=ticket.terms.id)
        terms = ticket.terms
        id = terms.id or next(made for n in self._numbers if not is_taken(made := f"r-{n}"))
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
            placed_at=now,
            updated_at=now,
            terms=terms,
        )
        return order
