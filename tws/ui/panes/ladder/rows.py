"""How the ladder's rows look: the trader's orders, the bid, the price, the ask and the volume."""

from collections import Counter, defaultdict
from typing import NamedTuple

from tws.model.records import OrderRecord
from tws.model.terms import Side
from tws.ui.panes.ladder.rungs import Rungs
from tws.ui.state.market_data import MarketData
from tws.ui.state.order_index import OrderIndex, is_unfired_stop
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span, on

MINE, BID, PRICE, ASK = range(4)  # the columns; the volume has what room they leave
_BAR = " ▏▎▍▌▋▊▉█"


class Mine(NamedTuple):
    """The trader's orders on one row."""

    label: Span
    latest: OrderRecord


class Rows:
    """The rows that are in view, for one frame."""

    def __init__(
        self, rungs: Rungs, mine: dict[int, Mine], data: MarketData, symbol: str, width: int
    ) -> None:
        self._rungs, self._mine, self._data, self._symbol = rungs, mine, data, symbol
        self._prices, self._quote = rungs.prices(), data.quote(symbol)
        self._bid, self._ask = figures.size(self._quote.bid_size), figures.size(self._quote.ask_size)
        labels = [len(mine[price].label.text) + 1 for price in self._prices if price in mine]
        sizes = max(len(self._bid), len(self._ask), 5 if width >= 28 else 3) + 1
        prices = max(len(figures.price(price)) for price in self._prices) + 2
        self.widths = [max([7 if width >= 36 else 6, *labels]), sizes, prices, sizes]
        self._room = width - sum(self.widths)
        self.fit = self._room >= 0

    def draw(self, *, shows_cursor: bool, carried: str | None) -> list[Line]:
        """`carried` is the order that is being moved."""
        rungs, quote, widths = self._rungs, self._quote, self.widths
        bid, ask = f"{self._bid} ".rjust(widths[BID]), f" {self._ask}".ljust(widths[ASK])
        bid_row, ask_row = rungs.row_of(quote.bid or 0), quote.ask and rungs.row_of(quote.ask, Side.SELL)
        last, volumes = self._data.market.quote(self._symbol).last, self._volumes()
        most = max(volumes.values(), default=0)
        lines = [self._heading()]
        for price in self._prices:
            is_cursor, is_last = shows_cursor and price == rungs.cursor, last and price == rungs.row_of(last)
            line = [
                Span("▌" if is_cursor else " ", "accent"),
                self._orders_at(price, carried),
                self._side(bid, "up", bid_row - price if quote.bid else -1),
                Span(
                    figures.price(price).center(widths[PRICE]), "bold background on text" if is_last else ""
                ),
                self._side(ask, "down", price - ask_row if ask_row else -1),
                *_volume(volumes[price], most, self._room),
            ]
            lines.append(on("cursor", line) if is_cursor else line)
        return lines

    def _heading(self) -> Line:
        mine, bid, price, ask = self.widths
        titles = f"{' Mine':<{mine}}{'Bid ':>{bid}}{'Price':^{price}}{' Ask':<{ask}}"
        return [Span(titles + (" Volume" if self._room >= 7 else ""), "muted")]

    def _orders_at(self, price: int, carried: str | None) -> Span:
        here = self._mine.get(price)
        label = here.label if here else Span("")
        style = "bold background on warning" if here and here.latest.id == carried else label.style
        return Span(label.text.ljust(self.widths[MINE] - 1), style)

    def _side(self, size: str, tone: str, behind: int) -> Span:
        """The best price shows its size, and the prices behind it are tinted."""
        if behind:
            return Span(" " * len(size), f" on {tone}-wash" if behind > 0 else "")
        return Span(size, "italic muted" if self._data.is_stale else f"bold background on {tone}")

    def _volumes(self) -> Counter[int]:
        volumes: Counter[int] = Counter()
        for price, volume in self._data.history.volumes[self._symbol].items():
            if price >= self._prices[-1] and (row := self._rungs.row_of(price)) <= self._rungs.top:
                volumes[row] += volume
        return volumes


def orders_by_row(orders: OrderIndex, symbol: str, rungs: Rungs) -> dict[int, Mine]:
    """The trader's open orders on the rows that are in view."""
    rows: defaultdict[int, list[OrderRecord]] = defaultdict(list)
    in_reach = rungs.reach()
    for level, here in orders.levels(symbol).items():
        if level in in_reach:
            for order in here.values():
                rows[rungs.row_of_order(order)].append(order)
    return {row: Mine(_label(here), here[-1]) for row, here in rows.items()}


def _label(orders: list[OrderRecord]) -> Span:
    totals: Counter[str] = Counter()
    for order in orders:
        totals["◆" * is_unfired_stop(order) + order.side[0].upper()] += order.qty - order.filled
    tone = "warning" if any(map(is_unfired_stop, orders)) else figures.side_tone(orders[0].side)
    # A held exit may have no shares yet.
    labels = (f"{kind}{shares:,}" if shares else kind for kind, shares in totals.items())
    return Span(" ".join(labels), f"bold {tone}")


def _volume(volume: int, most: int, room: int) -> Line:
    digits = len(figures.size(most))
    label = f" {figures.size(volume):>{digits}}" if room >= digits + 6 else ""
    cells = max(0, room - len(label) - 2)
    eighths = -(-volume * cells * 8 // (most or 1))  # rounded up, so that any volume shows
    whole, part = divmod(eighths, 8)
    bar = f" {_BAR[-1] * whole}{_BAR[part].strip()}".ljust(room - len(label))
    return [Span(label, "muted"), Span(bar if room else "", "accent-soft")]
