"""The ladder's prices: which are in view, and which row a price falls on."""

from tws.model.prices import MAX_PRICE, tick_at
from tws.model.records import OrderRecord
from tws.model.terms import Side
from tws.ui.state.order_index import is_unfired_stop, level_of

_STEPS = (1, 2, 5, 10, 25, 50, 100)  # ticks to a row
_SPREAD_SHARE = 0.6  # of the rows, at most
_FEW_ROWS = 4


class Rungs:
    def __init__(self) -> None:
        self.count = 9
        self.ticks = 1
        self.top = self.cursor = 0  # prices; there is no top until there is a market to centre on

    def prices(self) -> list[int]:
        prices = [self.top]
        while len(prices) < self.count and (lower := self._stepped(prices[-1], -1)) < prices[-1]:
            prices.append(lower)
        return prices

    def reach(self) -> range:
        """The prices that could fall on a row in view."""
        step = tick_at(self.top) * self.ticks
        return range(self.top - step * self.count, self.top + step)

    def row_of(self, price: int, side: Side = Side.BUY) -> int:
        """Between two rows, a bid or a buy is shown on the lower, and an ask or a sell on the higher."""
        step = tick_at(price) * self.ticks
        return max(price - price % step if side is Side.BUY else price + -price % step, self.ticks)

    def row_of_order(self, order: OrderRecord) -> int:
        return self.row_of(
            level_of(order) or 0, order.side.opposite if is_unfired_stop(order) else order.side
        )

    def shows_well(self, low: int, high: int) -> bool:
        prices = self.prices()
        margin = len(prices) // 8
        is_too_coarse = self._ticks_for(low, high + 2 * (high - low)) < self.ticks
        return prices[-1 - margin] <= low and high <= prices[margin] and not is_too_coarse

    def frame(self, low: int, high: int) -> None:
        """Centre on a quote, with rows coarse enough for both sides of it to show."""
        self.ticks = self._ticks_for(low, high)
        self._centre_on((low + high) // 2)

    def rescale(self, way: int) -> None:
        self.ticks = _STEPS[max(0, min(_STEPS.index(self.ticks) + way, len(_STEPS) - 1))]
        self._centre_on(self.cursor)

    def resize(self, count: int, *, keep_cursor: bool) -> None:
        """When a long message takes a few rows, the prices stay where they are under the pointer."""
        change, self.count = abs(count - self.count), count
        if not (change and self.top):
            return
        if not keep_cursor:
            self.top = 0
        elif change <= _FEW_ROWS:
            self.move_to(self.cursor)
        else:
            self._centre_on(self.cursor)

    def move(self, rows: int) -> None:
        self.move_to(self._stepped(self.cursor, rows))

    def move_to(self, price: int) -> None:
        self.cursor = self.row_of(price)
        self.top = min(max(self.top, self.cursor), self._stepped(self.cursor, self.count - 1))

    def _ticks_for(self, low: int, high: int) -> int:
        ticks = (high - low) / tick_at(high) / max(1, self.count * _SPREAD_SHARE)
        return next((step for step in _STEPS if step >= ticks), _STEPS[-1])

    def _centre_on(self, price: int) -> None:
        self.cursor = self.row_of(price)
        self.top = self._stepped(self.cursor, self.count // 2)

    def _stepped(self, price: int, rows: int) -> int:
        for _ in range(abs(rows)):
            price = self.row_of(min(price + 1, MAX_PRICE), Side.SELL) if rows > 0 else self.row_of(price - 1)
        return price
