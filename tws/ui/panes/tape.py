from collections.abc import Sequence

from tws.ui.config.keymap import Keymap
from tws.ui.panes.columns import Column
from tws.ui.panes.table import Table
from tws.ui.state.history import TapeRow
from tws.ui.state.market_data import MarketData
from tws.ui.state.selection import Selection
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span

_ARROWS = {1: "▲", 0: " ", -1: "▼"}


class TapePane(Table[TapeRow]):
    """Time and sales: each trade in the chosen symbol, on any venue, newest first.

    An arrow marks a price above or below the one before.
    """

    TITLE = "Tape"
    HINTS = ("buy-ticket", "sell-ticket", "symbol", "zoom")
    columns = (
        Column("Time", 3, is_text=True),
        Column("Price", 5),
        Column("Size", 4),
        Column("Venue", 1, True),
    )

    def __init__(self, keymap: Keymap, data: MarketData, selection: Selection) -> None:
        super().__init__(keymap)
        self._data = data
        self._selection = selection

    def rows(self) -> Sequence[TapeRow]:
        return self._data.history.tape[self._selection.symbol]

    def key(self, row: TapeRow) -> int:
        return row.number

    def when_empty(self) -> str:
        return f"Sales of {self._selection.symbol} will appear here."

    def set_active(self, is_active: bool) -> None:
        super().set_active(is_active)
        self.move_to(0)

    def shows_cursor(self) -> bool:
        return self.is_active and self.cursor > 0

    def caption(self) -> Line:
        return [Span(self._selection.symbol, "muted")]

    def footnote(self) -> Line:
        return super().footnote() if self.cursor else []

    def cells(self, row: TapeRow) -> Sequence[Span]:
        _, sale, tick = row
        return (
            Span(figures.clock(sale.time), "muted"),
            Span(_ARROWS[tick] + figures.price(sale.price), figures.tone(tick) if tick else ""),
            Span(figures.size(sale.size)),
            Span(sale.venue, "muted"),
        )
