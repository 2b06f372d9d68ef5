from collections.abc import Sequence

from tws.model.records import Bar
from tws.ui import figures
from tws.ui.panes.columns import Column
from tws.ui.panes.pane import STALE
from tws.ui.panes.table import Table
from tws.ui.spans import Line, Span

_LEVELS = "▁▂▃▄▅▆▇"
_TREND_BARS, _TREND_SECONDS = 12, 300
_WIDE_ENOUGH_FOR_TRENDS = 64
_MARGIN = 20  # rows beyond those in view whose quotes are kept coming, so that scrolling shows no gaps


class WatchlistPane(Table[str]):
    """Top of book and last sale: the ATS's displayed quote by night, and the consolidated one by day.

    The row that you choose drives the chart, the ladder, the tape and the ticket. An order takes three
    keys: buy or sell, then bid, ask or mid, then send. Chg is from the last close.
    """

    name, title = "watchlist", "Watchlist"
    hints = ("buy-ticket", "sell-ticket", "exclude-lp", "symbol", "watch", "unwatch", "new-alert")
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
    _shows_trends = False

    def rows(self) -> Sequence[str]:
        return self.station.watchlists.symbols

    def in_view(self) -> Sequence[str]:
        return self.rows()[max(0, self.top - _MARGIN) : self.top + self.page + _MARGIN]

    def when_empty(self) -> str:
        return f"This list is empty. Press {self.station.keymap.label('watch')} to add a symbol."

    def on_select(self, row: str) -> None:
        self.station.symbol = row

    def selected(self) -> str | None:
        self.select(self.station.symbol)
        return super().selected()

    def scroll(self, rows: int) -> None:
        self.select(self.station.symbol)
        super().scroll(rows)

    def shows_cursor(self) -> bool:
        return self.station.symbol in self.rows()

    def draw(self, width: int, height: int) -> list[Line]:
        self.select(self.station.symbol)
        self._shows_trends = width >= _WIDE_ENOUGH_FOR_TRENDS
        return super().draw(width, height)

    def caption(self) -> Line:
        feed, lists = self.station.feed, self.station.watchlists
        if self.station.is_stale:
            return STALE
        name = [Span(f"{lists.name} · ", "muted", "watchlist")] if len(lists.all) > 1 else []
        if feed.is_night and feed.excludes_lp:
            return [*name, Span("ATS without LPs", "warning", "exclude-lp")]
        return [*name, Span("ATS" if feed.is_night else "consolidated", "muted", "exclude-lp")]

    def cells(self, row: str) -> Sequence[Span]:
        station = self.station
        quote, listing = station.feed.quote(row), station.market.listings.get(row)
        last, held = quote.last or station.market.quote(row).last, station.trader.blotter.positions.get(row)
        if listing and listing.halted:
            change = Span("HALT", "bold warning")
        elif listing and last:
            change = figures.change(last, listing.reference)
        else:
            change = Span("unlisted" if row in station.feed.unlisted else "", "warning")
        spans = [
            Span(row, "bold"),
            Span(listing.name if listing else "", "muted"),
            Span(figures.size(quote.bid_size), "muted"),
            Span(figures.price(quote.bid)),
            Span(figures.price(quote.ask)),
            Span(figures.size(quote.ask_size), "muted"),
            Span(figures.price(last), f"bold {station.history.tick_tone(row)}"),
            change,
            Span(f"{held.qty:+,}", "accent") if held and held.qty else Span(""),
            _trend(station.history.bars(row, _TREND_SECONDS, _TREND_BARS) if self._shows_trends else []),
        ]
        return [Span(span.text, "italic muted") for span in spans] if station.is_stale else spans

    def do_open_row(self) -> None:
        self.station.perform("show-chart")


def _trend(bars: Sequence[Bar]) -> Span:
    if not bars:
        return Span("")
    closes = [bar.close for bar in bars]
    low, reach = min(closes), max(closes) - min(closes) or 1
    levels = "".join([_LEVELS[(close - low) * (len(_LEVELS) - 1) // reach] for close in closes])
    return Span(levels, f"{figures.tone(closes[-1] - bars[0].open)}-soft")
