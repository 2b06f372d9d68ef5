"""Orders that are checked and sent together."""

from msgspec import Struct

from tws.model.tickets import Ticket


class Basket(Struct, frozen=True):
    name: str  # of the file that they came from
    orders: list[tuple[int, Ticket]]  # each with its line; a child row is among its parent's exits
    ignored: tuple[str, ...] = ()  # the headings of the file's columns that were not read
    account: str | None = None  # the one that the file names, if it does

    @property
    def remark(self) -> str:
        return f"{self.name}: these columns are ignored: {', '.join(self.ignored)}" if self.ignored else ""
