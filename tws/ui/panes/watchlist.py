from collections.abc import Sequence
from typing import ClassVar

from textual.binding import BindingType

from tws.model.records import Bar
from tws.ui.config.keymap import Keymap, bindings
from tws.ui.panes.columns import Column
from tws.ui.panes.pane import STALE
from tws.ui.panes.table import Table
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.state.selection import Selection
from tws.ui.state.watchlists import Watchlists
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span

_LEVELS = "▁▂▃▄▅▆▇"
_TREND_BARS, _TREND_SECONDS = 12, 300
_WIDE_ENOUGH_FOR_TRENDS = 64
_MARGIN = 20  # rows beyond those in view whose quotes are kept coming, so that scrolling shows no gaps


class WatchlistPane(Table[str]):
    """Top of book and last sale: the ATS's displayed quote by night, and the consolidated one by day.

    The row that you choose drives the chart, the ladder, the tape and the ticket. An order takes three
    keys: buy or sell, then bid, ask or mid, then send. Chg is from the last close.
    """

    TITLE = "Watchlist"
    HINTS = ("buy-ticket", "sell-ticket", "exclude-lp", "symbol", "watch", "unwatch", "new-alert")
    BINDINGS: ClassVar[list[BindingType]] = bindings("open-row")
    columns = (
        Column("Sym", 10, is_text=True),
        Column("Name", 1, least=20),
        Column("Size", 6),
        Column("Bid", 9),
        Column("Ask", 9),
        Column("Size", 6),
        Column("Last", 8),
        Column("Chg", 5),
        Column("Held", 4),
        Column("Last hour", 3, is_text=True),
    )

    def __init__(
        self,
        keymap: Keymap,
        data: MarketData,
        account: AccountView,
        watchlists: Watchlists,
        selection: Selection,
    ) -> None:
        super().__init__(keymap)
        self._data = data
        self._account = account
        self._watchlists = watchlists
        self._selection = selection
        self._shows_trends = False

    def rows(self) -> Sequence[str]:
        return self._watchlists.symbols

    def in_view(self) -> Sequence[str]:
        return self.rows()[max(0, self.top - _MARGIN) : self.top + self.page + _MARGIN]

    def when_empty(self) -> str:
        return f"This list is empty. Press {self.keymap.label('watch')} to add a symbol."

    def row_chosen(self, row: str) -> None:
        self._selection.symbol = row

    def selected(self) -> str | None:
        self.select(self._selection.symbol)
        return super().selected()

    def move(self, rows: int) -> None:
        self.select(self._selection.symbol)
        super().move(rows)

    def shows_cursor(self) -> bool:
        return self._selection.symbol in self.rows()

    def draw(self, width: int, height: int) -> list[Line]:
        self.select(self._selection.symbol)
        self._shows_trends = width >= _WIDE_ENOUGH_FOR_TRENDS
        return super().draw(width, height)

    def caption(self) -> Line:
        feed, lists = self._data, self._watchlists
        if self._data.is_stale:
            return STALE
        name = [Span(f"{lists.name} · ", "muted", "watchlist")] if len(lists.all) > 1 else []
        if feed.is_night and feed.excludes_lp:
            return [*name, Span("ATS without LPs", "warning", "exclude-lp")]
        return [*name, Span("ATS" if feed.is_night else "consolidated", "muted", "exclude-lp")]

    def cells(self, row: str) -> Sequence[Span]:
        quote, listing = self._data.quote(row), self._data.market.listings.get(row)
        last, held = (
            quote.last or self._data.market.quote(row).last,
            self._account.trader.blotter.positions.get(row),
        )
        if listing and listing.halted:
            change = Span("HALT", "bold warning")
        elif listing and last:
            change = figures.change(last, listing.reference)
        else:
            change = Span("unlisted" if row in self._data.unlisted else "", "warning")
        spans = [
            Span(row, "bold"),
            Span(listing.name if listing else "", "muted"),
            Span(figures.size(quote.bid_size), "muted"),
            Span(figures.price(quote.bid)),
            Span(figures.price(quote.ask)),
            Span(figures.size(quote.ask_size), "muted"),
            Span(figures.price(last), f"bold {self._data.history.tick_tone(row)}"),
            change,
            Span(f"{held.qty:+,}", "accent") if held and held.qty else Span(""),
            _trend(self._data.history.bars(row, _TREND_SECONDS, _TREND_BARS) if self._shows_trends else []),
        ]
        return [Span(span.text, "italic muted") for span in spans] if self._data.is_stale else spans

    def action_open_row(self) -> None:
        self.perform("show-chart")


def _trend(bars: Sequence[Bar]) -> Span:
    if not bars:
        return Span("")
    closes = [bar.close for bar in bars]
    low, reach = min(closes), max(closes) - min(closes) or 1
    levels = "".join([_LEVELS[(close - low) * (len(_LEVELS) - 1) // reach] for close in closes])
    return Span(levels, f"{figures.tone(closes[-1] - bars[0].open)}-soft")
