from collections.abc import Sequence

from tws.model.records import DaySummary
from tws.ui.config.choices import MOVERS_COLUMNS
from tws.ui.config.keymap import Keymap
from tws.ui.panes.columns import Column
from tws.ui.panes.pane import STALE
from tws.ui.panes.symbol_table import SortValue, SymbolTable
from tws.ui.state.market_data import MarketData
from tws.ui.state.selection import Selection
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span


class MoversPane(SymbolTable):
    """Every listed symbol, ranked afresh every few seconds. Sort by a column again to see the other end.

    Chg and Gap are from the previous close. The gap is to the opening price or, before the bell, to the last
    sale. RVol is the trade date's volume so far, as a multiple of a usual whole day's.
    """

    TITLE = "Movers"
    HINTS = ("sort", "watch", "buy-ticket", "sell-ticket", "open-row", "back")
    NAMES = MOVERS_COLUMNS
    UNSORTED = "-change"
    columns = (
        Column("Sym", 12, is_text=True),
        Column("Name", 1, least=20),
        Column("Last", 9),
        Column("Chg", 8),
        Column("Gap", 7),
        Column("Volume", 5),
        Column("RVol", 6),
    )

    def __init__(self, keymap: Keymap, data: MarketData, selection: Selection) -> None:
        super().__init__(keymap, selection, self.UNSORTED)
        self._data = data
        self._days = data.days
        self._has_moved = False
        self.has_tab = False  # until it is used, so that a newcomer has one thing less to read

    def rows(self) -> Sequence[str]:
        return self.in_order(self._days.all, self._days.version)

    def when_empty(self) -> str:
        return "Asking the engine how every symbol has moved."

    def caption(self) -> Line:
        if self._data.is_stale:
            return STALE
        missing = len(self._data.directory) - len(self._days.all)
        return [Span(f"{missing:,} still to come", "muted")] if missing > 0 else []

    def draw(self, width: int, height: int) -> list[Line]:
        self._data.need_directory()
        self._days.keep_up_with_all(self._data.directory)
        return super().draw(width, height)

    def select(self, key: object) -> None:
        """The list stays at its top until the trader moves, wherever the selected symbol ranks."""
        super().select(key if self._has_moved else next(iter(self.rows()), None))

    def shows_cursor(self) -> bool:
        rows = self.rows()
        return bool(rows) and rows[min(self.cursor, len(rows) - 1)] == self._selection.symbol

    def row_chosen(self, row: str) -> None:
        super().row_chosen(row)
        self._has_moved = self.has_tab = True

    def move(self, rows: int) -> None:
        """The first step goes to the row that the cursor is on, if another symbol was selected."""
        self.selected()
        super().move(rows if self.shows_cursor() else 0)

    def sort_changed(self) -> None:
        self._has_moved = False

    def value(self, symbol: str) -> SortValue:
        day = self._days.all[symbol]
        match self.sort_column:
            case "name":
                return self._company(symbol).casefold() or None
            case "last":
                return day.last
            case "change":
                return day.last / day.previous_close if day.last else None
            case "gap":
                return price / day.previous_close if (price := _gapped_to(day)) else None
            case "volume":
                return day.volume
            case "relative-volume":
                return day.volume / day.usual_volume if day.usual_volume else None
        return symbol

    def cells(self, row: str) -> Sequence[Span]:
        day = self._days.all[row]
        changes = [
            figures.change(price, day.previous_close) if price else Span("")
            for price in (day.last, _gapped_to(day))
        ]
        return (
            Span(row, "bold"),
            Span(self._company(row), "muted"),
            Span(figures.price(day.last)),
            *changes,
            Span(figures.volume(day.volume), "muted"),
            Span(_multiple(day.volume / day.usual_volume) if day.usual_volume else ""),
        )

    def _company(self, symbol: str) -> str:
        listing = self._data.directory.get(symbol)
        return listing.name if listing else ""


def _multiple(times: float) -> str:
    """Before the bell, a symbol has seldom traded a hundredth of its usual day."""
    return f"{times:.2f}×" if times >= 0.1 else f"{times:.4f}×"


def _gapped_to(day: DaySummary) -> int | None:
    return day.regular_open or day.last
