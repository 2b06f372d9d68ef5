from collections.abc import Sequence
from fractions import Fraction

from tws.model.records import Bar, Quote
from tws.ui.config.choices import WATCHLIST_COLUMNS
from tws.ui.config.keymap import Keymap
from tws.ui.panes.columns import Column
from tws.ui.panes.pane import STALE
from tws.ui.panes.symbol_table import SortValue, SymbolTable
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.state.selection import Selection
from tws.ui.state.watchlists import Watchlists
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span

_LEVELS = "▁▂▃▄▅▆▇"
_TREND_BARS, _TREND_SECONDS = 12, 300
_WIDE_ENOUGH_FOR_HISTORY, _WIDE_ENOUGH_FOR_RANGE = 64, 100
_HISTORY = ("volume", "range", "trend")
_NO_HISTORY = (Span(""),) * len(_HISTORY)
_FROM_QUOTES = ("bid-size", "bid", "ask", "ask-size", "trend")
_MARGIN = 20  # rows beyond those in view whose quotes are kept coming, so that scrolling shows no gaps


class WatchlistPane(SymbolTable):
    """Top of book and last sale: the ATS's displayed quote by night, and the consolidated one by day.

    The row that you choose drives the chart, the ladder, the tape and the ticket. An order takes three
    keys: buy or sell, then bid, ask or mid, then send. Chg is from the last close.

    Where there is room, it shows the trade date's volume and range too. Click a heading to sort by it.
    """

    TITLE = "Watchlist"
    HINTS = ("buy-ticket", "sell-ticket", "exclude-lp", "symbol", "watch", "unwatch", "new-alert")
    NAMES = WATCHLIST_COLUMNS
    columns = (
        Column("Sym", 12, is_text=True),
        Column("Name", 1, least=20),
        Column("Size", 7),
        Column("Bid", 10),
        Column("Ask", 10),
        Column("Size", 7),
        Column("Last", 9),
        Column("Chg", 6),
        Column("Held", 5),
        Column("Volume", 3),
        Column("Day's range", 2),
        Column("Last hour", 4, is_text=True),
    )

    def __init__(
        self,
        keymap: Keymap,
        data: MarketData,
        account: AccountView,
        watchlists: Watchlists,
        selection: Selection,
    ) -> None:
        super().__init__(keymap, selection, watchlists.sort)
        self._data = data
        self._account = account
        self._watchlists = watchlists
        self._is_wide = self._shows_range = False

    def rows(self) -> Sequence[str]:
        lists = self._watchlists
        if self.sort:
            lists.ranking = self.in_order(lists.symbols, self._data.days.version)
        return lists.shown

    def to_follow(self) -> Sequence[str]:
        """The symbols whose quotes it needs: those in view, or all if it is sorted by their quotes."""
        if self.sort_column in _FROM_QUOTES:
            return self.rows()
        return self.rows()[max(0, self.top - _MARGIN) : self.top + self.page + _MARGIN]

    def value(self, symbol: str) -> SortValue:
        data = self._data
        quote, day = data.quote(symbol), data.days.get(symbol)
        listing = data.market.listings.get(symbol) or data.directory.get(symbol)
        last = self._last(symbol, quote) or (day.last if day else None)
        match self.sort_column:
            case "name":
                return listing.name.casefold() if listing else None
            case "bid-size" | "bid" | "ask" | "ask-size" as field:
                size_or_price: int | None = getattr(quote, field.replace("-", "_"))
                return size_or_price
            case "last":
                return last
            case "change":
                return Fraction(last, listing.reference) if last and listing else None
            case "held":
                return self._account.trader.blotter.position(symbol).qty or None
            case "volume":
                return day.volume if day else None
            case "range":
                return Fraction(day.high, day.low) if day and day.high and day.low else None
            case "trend":
                bars = data.history.bars(symbol, _TREND_SECONDS, _TREND_BARS)
                return Fraction(bars[-1].close, bars[0].open) if bars else None
        return symbol

    def sort_changed(self) -> None:
        self._watchlists.set_sort(self.sort)

    def when_empty(self) -> str:
        return f"This list is empty. Press {self.keymap.label('watch')} to add a symbol."

    def draw(self, width: int, height: int) -> list[Line]:
        self._is_wide = width >= _WIDE_ENOUGH_FOR_HISTORY
        is_roomy = self.outer_size.width >= min(_WIDE_ENOUGH_FOR_RANGE, self.app.size.width)  # as when zoomed
        self._shows_range = is_roomy or self.sort_column == "range"
        if self.sort:
            self._data.need_directory()
        if self.sort or self._is_wide:
            wanted = self._watchlists.symbols if self.sort else self.to_follow()
            self._data.days.keep_up(filter(self._data.knows, wanted))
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
        last, held = self._last(row, quote), self._account.trader.blotter.positions.get(row)
        if listing and listing.halted:
            change = Span("HALT", "bold warning")
        elif self._data.is_left_out(row):
            change = Span("no data", "warning")
        elif listing and listing.stale:
            change = Span("stale", "warning")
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
            *(self._history(row) if self._is_wide or self.sort_column in _HISTORY else _NO_HISTORY),
        ]
        return [Span(span.text, "italic muted") for span in spans] if self._data.is_stale_in(row) else spans

    def _last(self, symbol: str, quote: Quote) -> int | None:
        return quote.last or self._data.market.quote(symbol).last

    def _history(self, symbol: str) -> tuple[Span, Span, Span]:
        day = self._data.days.get(symbol)
        low, high = (day.low, day.high) if day and self._shows_range else (None, None)
        return (
            Span(figures.volume(day.volume) if day else "", "muted"),
            Span(f"{figures.price(low)}–{figures.price(high)}" if low else "", "muted"),
            _trend(self._data.history.bars(symbol, _TREND_SECONDS, _TREND_BARS)),
        )


def _trend(bars: Sequence[Bar]) -> Span:
    if not bars:
        return Span("")
    closes = [bar.close for bar in bars]
    low, reach = min(closes), max(closes) - min(closes) or 1
    levels = "".join([_LEVELS[(close - low) * (len(_LEVELS) - 1) // reach] for close in closes])
    return Span(levels, f"{figures.tone(closes[-1] - bars[0].open)}-soft")
