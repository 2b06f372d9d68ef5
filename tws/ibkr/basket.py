"""Orders that are checked and sent together."""

from dataclasses import dataclass

from tws.ibkr.order import IbkrOrder
from tws.ibkr.translation import to_ticket, with_children
from tws.model.tickets import Ticket


@dataclass(frozen=True)
class BasketRow:
    line: int
    order: IbkrOrder
    children: tuple[IbkrOrder, ...] = ()

    def ticket(self) -> Ticket:
        """Raises InvalidOrder."""
        return with_children(to_ticket(self.order), [to_ticket(child) for child in self.children])


@dataclass(frozen=True)
class Basket:
    name: str  # of the file that they came from
    rows: list[BasketRow]
    ignored: tuple[str, ...] = ()  # the headings of the file's columns that were not read
    account: str | None = None  # the one that the file names, if it does

    @property
    def orders(self) -> list[tuple[int, Ticket]]:
        """Each with its line, but without what depends on when it is placed."""
        return [(row.line, row.ticket()) for row in self.rows]

    @property
    def remark(self) -> str:
        return f"{self.name}: these columns are ignored: {', '.join(self.ignored)}" if self.ignored else ""
