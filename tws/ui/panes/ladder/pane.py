from collections.abc import Hashable
from itertools import accumulate
from typing import ClassVar

from textual.binding import BindingType

from tws.desk.language import statements as s
from tws.desk.reporting.wording import describe_order
from tws.model.instructions import ROUND_LOT
from tws.model.records import OrderRecord
from tws.model.terms import Side, Terms
from tws.model.tickets import StopSpec, Ticket
from tws.ui.config.keymap import Keymap, bindings
from tws.ui.panes.ladder.rows import ASK, BID, MINE, Mine, Rows, orders_by_row
from tws.ui.panes.ladder.rungs import Rungs
from tws.ui.panes.pane import STALE, Click, Pane
from tws.ui.panes.ticket.offers import Situation, routes, step_size
from tws.ui.state.account import AccountView
from tws.ui.state.market_data import MarketData
from tws.ui.state.selection import Selection
from tws.ui.text import figures
from tws.ui.text.spans import Line, Span, centred

_ORDERS = {
    "buy-here": "Buy {} at {}",
    "sell-here": "Sell {} at {}",
    "buy-stop-here": "Buy {} on a stop at {}",
    "sell-stop-here": "Sell {} on a stop at {}",
}


class LadderPane(Pane):
    """Prices, with the best bid and ask, your own orders, and the volume that has traded at each.

    The venues publish no depth. B is a buy, S a sell, and ◆ a stop. Left and right change how many ticks a
    row covers; a bid between two rows shows on the lower, and an ask on the higher. The prices hold still
    while the ladder has the focus.

    Move to a price, press the key for an order, and then enter. A letter alone sends nothing, because it
    may be the start of a symbol.

    Once it has the focus, a click under Bid buys at that price and a click under Ask sells; with the right
    button they place stops. Click your order and then a price to move it, or right-click it to cancel it.
    """

    TITLE = "Ladder"
    HINTS = ("buy-here", "sell-here", "sell-stop-here", "move-here", "cancel-row", "buy-stop-here", "centre")
    BINDINGS: ClassVar[list[BindingType]] = bindings(
        "buy-here",
        "sell-here",
        "buy-stop-here",
        "sell-stop-here",
        "move-here",
        "cancel-row",
        "why-row",
        "centre",
        "more",
        "fewer",
        "up",
        "down",
        "left",
        "right",
        "page-up",
        "page-down",
        "back",
    )

    def __init__(self, keymap: Keymap, data: MarketData, account: AccountView, selection: Selection) -> None:
        super().__init__(keymap)
        self._data = data
        self._account = account
        self._selection = selection
        self._qty = ROUND_LOT
        self._symbol = ""
        self._id_scope = account.id_scope
        self._rungs = Rungs()
        self._carried: str | None = None
        self._widths: list[int] = []
        self._grouped: tuple[Hashable, dict[int, Mine]] = (None, {})

    def set_active(self, is_active: bool) -> None:
        self._keep_up()
        super().set_active(is_active)
        self.put_back()

    def put_back(self) -> None:
        """An order that has been picked up stays at its price."""
        self._carried = None

    def is_final(self, action: str) -> bool:
        if action == "move-here":
            carried = self._account.orders.by_id.get(self._carried or "")
            return carried is not None and self._rungs.cursor != self._rungs.row_of_order(carried)
        if action == "cancel-row":
            return self._rungs.cursor in self._mine()
        return action in _ORDERS

    def describe(self, action: str) -> str:
        self._keep_up()
        price = figures.price(self._rungs.cursor)
        if action in _ORDERS:
            return _ORDERS[action].format(f"{self._qty:,} {self._symbol}", price)
        if action == "cancel-row":
            return f"Cancel {describe_order(self._mine()[self._rungs.cursor].latest)}"
        return f"Move {self._carried} to {price}"

    def caption(self) -> Line:
        return (
            STALE
            if self._data.is_stale_in(self._selection.symbol)
            else [Span(self._selection.symbol, "muted", "symbol")]
        )

    def footnote(self) -> Line:
        if self._carried:
            return [Span(f"moving {self._carried}", "bold warning")]
        rungs, levels = self._rungs, self._account.orders.levels(self._symbol)
        beyond = "↑" * (max(levels) > rungs.top) + "↓" * (min(levels) < rungs.prices()[-1]) if levels else ""
        step = f" · {rungs.ticks} ticks" if rungs.ticks > 1 else ""
        return [
            Span(f"{beyond} " if beyond else "", "bold accent"),
            Span(f"{self._qty:,} shares{step}", "muted"),
        ]

    def draw(self, width: int, height: int) -> list[Line]:
        self._rungs.resize(max(1, height - 1), keep_cursor=self.is_active)
        if not self._keep_up():
            return centred("There is no price yet.", width, height)
        rows = Rows(self._rungs, self._mine(), self._data, self._symbol, width)
        self._widths = rows.widths
        if not rows.fit:
            return centred(f"Press {self.keymap.label('zoom')} to make room for it.", width, height)
        return rows.draw(shows_cursor=self.is_active, carried=self._carried)

    def clicked(self, click: Click) -> None:
        prices = self._rungs.prices()
        if not (self._rungs.top and 1 <= click.y <= len(prices)):
            return
        self._rungs.move_to(prices[click.y - 1])
        # A click that only brings the focus here, or the second of a pair, sends nothing.
        if not self.has_focus or click.double:
            return
        column = sum(click.x >= edge for edge in accumulate(self._widths))
        if self._carried and click.secondary:
            self.put_back()
        elif self._carried or (column == MINE and not click.secondary):
            self.action_move_here()
        elif column == MINE:
            self.action_cancel_row()
        elif column in (BID, ASK):
            self._place(Side.BUY if column == BID else Side.SELL, is_stop=click.secondary)

    def move(self, rows: int) -> None:
        if self._keep_up():
            self._rungs.move(-rows)

    def action_up(self) -> None:
        self.move(-1)

    def action_down(self) -> None:
        self.move(1)

    def action_page_up(self) -> None:
        self.move(-self._rungs.count)

    def action_page_down(self) -> None:
        self.move(self._rungs.count)

    def action_left(self) -> None:
        if self._keep_up():
            self._rungs.rescale(-1)

    def action_right(self) -> None:
        if self._keep_up():
            self._rungs.rescale(1)

    def action_centre(self) -> None:
        self._rungs.top = 0

    def action_more(self) -> None:
        self._qty = step_size(self._qty, 1)

    def action_fewer(self) -> None:
        self._qty = step_size(self._qty, -1)

    def action_buy_here(self) -> None:
        self._place(Side.BUY, is_stop=False)

    def action_sell_here(self) -> None:
        self._place(Side.SELL, is_stop=False)

    def action_buy_stop_here(self) -> None:
        self._place(Side.BUY, is_stop=True)

    def action_sell_stop_here(self) -> None:
        self._place(Side.SELL, is_stop=True)

    def action_cancel_row(self) -> None:
        if order := self._order_here():
            self.send(s.CancelOrder(order.id))

    def action_why_row(self) -> None:
        if order := self._order_here():
            self.send(s.Query("why", order.id))

    def action_move_here(self) -> None:
        self._keep_up()
        carried, self._carried = self._account.orders.by_id.get(self._carried or ""), None
        if carried is None:
            self._carried = order.id if (order := self._order_here()) else None
        elif self._rungs.cursor != self._rungs.row_of_order(carried):
            self.send(_move(carried, self._rungs.cursor))

    def action_back(self) -> None:
        if self._carried:
            self.put_back()
        else:
            self.perform("show-watchlist")

    def _place(self, side: Side, *, is_stop: bool) -> None:
        self.put_back()
        if not self._keep_up():
            self.say(f"{self._symbol} has no price yet, so nothing was sent", "warning")
            return
        situation = Situation.of(self._symbol, self._data, self._account)
        price, route = self._rungs.cursor, routes(situation, is_stop=is_stop)[0]
        terms = Terms(
            side=side, qty=self._qty, symbol=self._symbol, price=None if is_stop else price, route=route
        )
        self.send(s.Order(Ticket(terms=terms, stop=StopSpec(price=price) if is_stop else None)))

    def _order_here(self) -> OrderRecord | None:
        if self._keep_up() and (here := self._mine().get(self._rungs.cursor)):
            return here.latest
        self.say("you have no order at this price")
        return None

    def _keep_up(self) -> bool:
        """Centre on a new symbol and, without the focus, on a market that is leaving the view.

        Returns whether there are prices to show.
        """
        rungs = self._rungs
        if self._symbol != self._selection.symbol:
            self._symbol, rungs.top, self._carried = self._selection.symbol, 0, None
        if self._id_scope != self._account.id_scope:
            self._id_scope, self._carried = self._account.id_scope, None
        quote = self._data.quote(self._symbol)
        prices = [p for p in (quote.bid, quote.ask) if p] or [self._data.market.mark(self._symbol) or 0]
        low, high = min(prices), max(prices)
        if low and not (rungs.top and (self.is_active or rungs.shows_well(low, high))):
            rungs.frame(low, high)
        elif low and not self.is_active:
            rungs.move_to((low + high) // 2)
        return bool(rungs.top)

    def _mine(self) -> dict[int, Mine]:
        """By row, for those in view."""
        orders, rungs = self._account.orders, self._rungs
        state = (self._symbol, rungs.ticks, rungs.top, rungs.count, orders.version)
        if state != self._grouped[0]:
            self._grouped = state, orders_by_row(orders, self._symbol, rungs)
        return self._grouped[1]


def _move(order: OrderRecord, price: int) -> s.ModifyOrder:
    """A stop-limit's limit goes along with its stop."""
    if order.stop is None or order.triggered:
        return s.ModifyOrder(order.id, price=price)
    return s.ModifyOrder(
        order.id, stop=price, price=order.terms.price and order.terms.price + price - order.stop
    )
