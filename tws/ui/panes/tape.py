from collections.abc import Sequence

from tws.ui import figures
from tws.ui.history import Print
from tws.ui.panes.columns import Column
from tws.ui.panes.table import Table
from tws.ui.spans import Line, Span

_ARROWS = {1: "▲", 0: " ", -1: "▼"}


class TapePane(Table[Print]):
    """Time and sales: each trade in the chosen symbol, on any venue, newest first.

    An arrow marks a price above or below the one before.
    """

    name, title = "tape", "Tape"
    hints = ("buy-ticket", "sell-ticket", "symbol", "zoom")
    columns = (
        Column("Time", 3, is_text=True),
        Column("Price", 5),
        Column("Size", 4),
        Column("Venue", 1, True),
    )

    def rows(self) -> Sequence[Print]:
        return self.station.history.prints[self.station.symbol]

    def key(self, row: Print) -> int:
        return row.number

    def when_empty(self) -> str:
        return f"Sales of {self.station.symbol} will appear here."

    def set_focus(self, has_focus: bool) -> None:
        super().set_focus(has_focus)
        self.move_to(0)

    def shows_cursor(self) -> bool:
        return self.has_focus and self.cursor > 0

    def caption(self) -> Line:
        return [Span(self.station.symbol, "muted")]

    def footnote(self) -> Line:
        return super().footnote() if self.cursor else []

    def cells(self, row: Print) -> Sequence[Span]:
        _, sale, tick = row
        return (
            Span(figures.clock(sale.time), "muted"),
            Span(_ARROWS[tick] + figures.price(sale.price), figures.tone(tick) if tick else ""),
            Span(figures.size(sale.size)),
            Span(sale.venue, "muted"),
        )
