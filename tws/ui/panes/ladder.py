from collections import defaultdict
from dataclasses import dataclass, field

from tws.desk.language import statements as s
from tws.model.prices import MAX_PRICE, tick_at
from tws.model.records import OrderRecord, Quote
from tws.model.terms import Side, Terms
from tws.model.tickets import StopSpec, Ticket
from tws.ui import figures
from tws.ui.order_index import is_unfired_stop, level_of
from tws.ui.panes.pane import Pane
from tws.ui.spans import Line, Span, centred, on
from tws.ui.station import Station
from tws.ui.surface import Click
from tws.ui.ticket.offers import LOT, routes, step_size

_STEPS = (1, 2, 5, 10, 25, 50, 100)  # ticks to a row
_BAR = " ▏▎▍▌▋▊▉█"


@dataclass
class _Rung:
    orders: list[OrderRecord] = field(default_factory=list)
    bid: str = ""
    ask: str = ""
    volume: int = 0


class LadderPane(Pane):
    """Prices, with the best bid and ask, your own orders, and the volume that has traded at each.

    The venues publish no depth. B is a buy, S a sell, and ◆ a stop. Left and right change how many ticks a
    row covers. The prices hold still while the ladder has the focus.

    Once it has the focus, a click under Bid buys at that price and a click under Ask sells; with the right
    button they place stops. Click your order and then a price to move it, or right-click it to cancel it.
    """

    name, title = "ladder", "Ladder"
    hints = ("buy-here", "sell-here", "buy-stop-here", "sell-stop-here", "move-here", "cancel-row", "centre")

    def __init__(self, station: Station) -> None:
        super().__init__(station)
        self._qty = LOT
        self._symbol = ""
        self._ticks = 1
        self._height = 9
        self._top = self._cursor = 0  # prices; no top until there is a market to centre on
        self._carried: str | None = None
        self._edges = (0, 0, 0, 0)  # where the columns of orders, bids, prices and asks end

    def set_focus(self, has_focus: bool) -> None:
        self._keep_up()
        super().set_focus(has_focus)
        self._carried = None
        if has_focus and self._top:
            self._move_to(self._row_of(self._market_price() or self._top))

    def caption(self) -> Line:
        if self.station.link_lost:
            return [Span("STALE", "bold warning")]
        return [Span(self.station.symbol, "muted")]

    def footnote(self) -> Line:
        if self._carried:
            return [Span(f"moving {self._carried}", "bold warning")]
        step = f" · {self._ticks} ticks" if self._ticks > 1 else ""
        return [Span(f"{self._qty:,} shares{step}", "muted")]

    def draw(self, width: int, height: int) -> list[Line]:
        if self._height != max(1, height - 1):
            self._height, self._top = max(1, height - 1), 0
        self._keep_up()
        if not self._top:
            return centred("There is no price yet.", width, height)
        quote, prices = self.station.feed.quote(self._symbol), self._prices()
        rungs = self._rungs(quote)
        rows = [(_mine(rungs[p].orders), rungs[p].bid, figures.price(p), rungs[p].ask) for p in prices]
        titles = ("Mine", "Bid", "Price", "Ask")
        mine, bid, price, ask = (max(map(len, column)) for column in zip(titles, *rows, strict=True))
        size = max(bid, ask, 5 if width >= 28 else 3) + 2
        mine, price = max(mine + 1, 7 if width >= 34 else 6), price + 2
        self._edges = (mine, mine + size, mine + size + price, mine + 2 * size + price)
        if self._edges[-1] > width:
            return centred(
                f"Press {self.station.keymap.label('zoom')} to make room for the ladder.", width, height
            )
        room, most = width - self._edges[-1], max(rungs[p].volume for p in prices)
        heading = f" {'Mine':<{mine - 1}}{'Bid ':>{size}}{'Price':^{price}}{' Ask':<{size}}"
        lines = [[Span(heading + (" Volume" if room >= 7 else " Vol" if room >= 4 else ""), "muted")]]
        last = self._row_of(self.station.market.quote(self._symbol).last or 0)
        for at, (orders, bids, label, asks) in zip(prices, rows, strict=True):
            is_bid, is_ask = at <= (quote.bid or 0), quote.ask is not None and at >= quote.ask
            is_cursor = self.has_focus and at == self._cursor
            line = [
                Span("▌" if is_cursor else " ", "accent"),
                Span(orders.ljust(mine - 1), self._style_of(rungs[at].orders)),
                Span(f"{bids} ".rjust(size), self._side_style("up", bids, is_bid and not is_cursor)),
                Span(
                    label.center(price),
                    "bold background on text" if at == last else "" if bids or asks else "muted",
                ),
                Span(f" {asks}".ljust(size), self._side_style("down", asks, is_ask and not is_cursor)),
                *_volume(rungs[at].volume, most, room),
            ]
            lines.append(on("cursor", line) if is_cursor else line)
        return lines

    def click(self, click: Click) -> None:
        prices = self._prices()
        if not (self._top and 1 <= click.y <= len(prices)):
            return
        self._cursor = prices[click.y - 1]
        # A click that only brings the focus here, or the second of a pair, sends nothing.
        if not self.has_focus or click.double:
            return
        column = sum(click.x >= edge for edge in self._edges)
        if self._carried or (column == 0 and not click.secondary):
            self.do_move_here()
        elif column == 0:
            self.do_cancel_row()
        elif column in (1, 3):
            self._place(Side.BUY if column == 1 else Side.SELL, is_stop=click.secondary)

    def scroll(self, rows: int) -> None:
        self._keep_up()
        if self._top:
            self._move_to(self._stepped(self._cursor, -rows))

    def do_up(self) -> None:
        self.scroll(-1)

    def do_down(self) -> None:
        self.scroll(1)

    def do_page_up(self) -> None:
        self.scroll(-self._height)

    def do_page_down(self) -> None:
        self.scroll(self._height)

    def do_left(self) -> None:
        self._rescale(-1)

    def do_right(self) -> None:
        self._rescale(1)

    def do_centre(self) -> None:
        self._top = 0

    def do_more(self) -> None:
        self._qty = step_size(self._qty, 1)

    def do_fewer(self) -> None:
        self._qty = step_size(self._qty, -1)

    def do_buy_here(self) -> None:
        self._place(Side.BUY, is_stop=False)

    def do_sell_here(self) -> None:
        self._place(Side.SELL, is_stop=False)

    def do_buy_stop_here(self) -> None:
        self._place(Side.BUY, is_stop=True)

    def do_sell_stop_here(self) -> None:
        self._place(Side.SELL, is_stop=True)

    def do_cancel_row(self) -> None:
        if order := self._order_here():
            self.station.sender.send(s.CancelOrder(order.id))

    def do_why_row(self) -> None:
        if order := self._order_here():
            self.station.sender.send(s.Query("why", order.id))

    def do_move_here(self) -> None:
        carried, self._carried = self.station.orders.by_id.get(self._carried or ""), None
        if carried is None:
            self._carried = order.id if (order := self._order_here()) else None
        elif self._cursor != self._row_of_order(carried):
            self.station.sender.send(_move(carried, self._cursor))

    def do_back(self) -> None:
        if self._carried:
            self._carried = None
        else:
            self.station.perform("show-watchlist")

    def _place(self, side: Side, *, is_stop: bool) -> None:
        self._keep_up()
        if self._top:
            price, route = (
                None if is_stop else self._cursor,
                routes(self.station.venues(), is_stop=is_stop)[0],
            )
            terms = Terms(side=side, qty=self._qty, symbol=self._symbol, price=price, route=route)
            stop = StopSpec(price=self._cursor) if is_stop else None
            self.station.sender.send(s.Order(Ticket(terms=terms, stop=stop)))

    def _order_here(self) -> OrderRecord | None:
        self._keep_up()
        here = [o for o in self.station.orders.open_in(self._symbol) if self._row_of_order(o) == self._cursor]
        if not here:
            self.station.news.say(f"you have no order at {figures.price(self._cursor)}")
        return here[-1] if here else None

    def _market_price(self) -> int | None:
        quote = self.station.feed.quote(self._symbol)
        if quote.bid and quote.ask:
            return (quote.bid + quote.ask) // 2
        return quote.bid or quote.ask or self.station.market.mark(self._symbol)

    def _keep_up(self) -> None:
        """Centre on a new symbol and, without the focus, on a market that is leaving the view."""
        if self._symbol != self.station.symbol:
            self._symbol, self._top, self._carried = self.station.symbol, 0, None
        quote, middle = self.station.feed.quote(self._symbol), self._market_price()
        if middle is None:
            return
        low, high = sorted((quote.bid or middle, quote.ask or middle))
        if not self._top or not (self.has_focus or self._prices()[-1] <= low <= high <= self._top):
            rows = (high - low) / tick_at(middle) / max(1, self._height - 3) * 1.3
            self._ticks = next((ticks for ticks in _STEPS if ticks >= rows), _STEPS[-1])
            self._centre_on(middle)

    def _centre_on(self, price: int) -> None:
        self._cursor = self._row_of(price)
        self._top = self._stepped(self._cursor, self._height // 2)

    def _rescale(self, way: int) -> None:
        self._keep_up()
        self._ticks = _STEPS[max(0, min(_STEPS.index(self._ticks) + way, len(_STEPS) - 1))]
        if self._top:
            self._centre_on(self._cursor)

    def _move_to(self, price: int) -> None:
        self._cursor = price
        self._top = min(max(self._top, price), self._stepped(price, self._height - 1))

    def _row_of(self, price: int, side: Side = Side.BUY) -> int:
        """Between two rows, a bid or a buy is shown on the lower, and an ask or a sell on the higher."""
        step = tick_at(price) * self._ticks
        return max(price - price % step if side is Side.BUY else price + -price % step, self._ticks)

    def _row_of_order(self, order: OrderRecord) -> int:
        side = order.side.opposite if is_unfired_stop(order) else order.side
        return self._row_of(level_of(order) or 0, side)

    def _stepped(self, price: int, rows: int) -> int:
        for _ in range(abs(rows)):
            price = (
                self._row_of(min(price + 1, MAX_PRICE), Side.SELL) if rows > 0 else self._row_of(price - 1)
            )
        return price

    def _prices(self) -> list[int]:
        prices = [self._top]
        while len(prices) < self._height and (lower := self._stepped(prices[-1], -1)) < prices[-1]:
            prices.append(lower)
        return prices

    def _rungs(self, quote: Quote) -> defaultdict[int, _Rung]:
        rungs: defaultdict[int, _Rung] = defaultdict(_Rung)
        if quote.bid:
            rungs[self._row_of(quote.bid)].bid = figures.size(quote.bid_size)
        if quote.ask:
            rungs[self._row_of(quote.ask, Side.SELL)].ask = figures.size(quote.ask_size)
        for price, volume in self.station.history.volumes[self._symbol].items():
            rungs[self._row_of(price)].volume += volume
        for order in self.station.orders.open_in(self._symbol):
            rungs[self._row_of_order(order)].orders.append(order)
        return rungs

    def _side_style(self, tone: str, size: str, is_beyond: bool) -> str:
        if self.station.link_lost:
            return "italic muted"
        return f"bold background on {tone}" if size else f" on {tone}-wash" if is_beyond else ""

    def _style_of(self, orders: list[OrderRecord]) -> str:
        if any(order.id == self._carried for order in orders):
            return "bold background on warning"
        if not orders or any(map(is_unfired_stop, orders)):
            return "bold warning"
        return f"bold {figures.side_tone(orders[0].side)}"


def _mine(orders: list[OrderRecord]) -> str:
    totals: defaultdict[str, int] = defaultdict(int)
    for order in orders:
        totals[("◆" if is_unfired_stop(order) else "") + order.side[0].upper()] += order.qty - order.filled
    return " ".join(f"{kind}{shares:,}" for kind, shares in totals.items())


def _move(order: OrderRecord, price: int) -> s.ModifyOrder:
    """A stop-limit's limit goes along with its stop."""
    if order.stop is None or order.triggered:
        return s.ModifyOrder(order.id, price=price)
    limit = order.price and order.terms.price and order.price + price - order.stop
    return s.ModifyOrder(order.id, stop=price, price=limit)


def _volume(volume: int, most: int, room: int) -> Line:
    digits = len(figures.size(most))
    label = f" {figures.size(volume):>{digits}}" if room >= digits + 4 else ""
    cells = room - len(label) - 1
    whole, part = divmod(-(-volume * cells * 8 // (most or 1)), 8)
    bar = (_BAR[-1] * whole + _BAR[part].strip()).ljust(cells)
    return [Span(label, "muted"), Span(f" {bar}" if cells >= 0 else "", "accent-soft")]
