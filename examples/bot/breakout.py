"""Buys a breakout, and protects it with a trailing stop. It is plain ib_async, and knows nothing of tws.

Start `tws gateway`, and then: python breakout.py PORT SYMBOL
"""

import sys

from ib_async import IB, LimitOrder, Order, RealTimeBarList, Stock, Trade

SHARES = 100
LOOKBACK = 6  # five-second bars
SLIPPAGE = 0.05  # dollars above the breakout that it will pay
TRAIL = 0.50  # dollars


class Breakout:
    def __init__(self, ib: IB, symbol: str) -> None:
        if not ib.managedAccounts()[0].startswith("DU"):
            raise SystemExit("This is an example: it trades only in a paper account.")
        self.ib = ib
        (self.stock,) = ib.qualifyContracts(Stock(symbol, "OVERNIGHT", "USD"))
        bars = ib.reqRealTimeBars(self.stock, 5, "TRADES", useRTH=False)
        bars.updateEvent.connect(self.on_bar, keep_ref=True)

    def on_bar(self, bars: RealTimeBarList, _: bool) -> None:
        *earlier, latest = bars[-LOOKBACK - 1 :]
        is_breakout = len(earlier) == LOOKBACK and latest.close > max(bar.high for bar in earlier)
        if is_breakout and not self.is_committed():
            self.enter(round(latest.close + SLIPPAGE, 2))

    def is_committed(self) -> bool:
        holdings = [*self.ib.positions(), *self.ib.openTrades()]
        return any(holding.contract.conId == self.stock.conId for holding in holdings)

    def enter(self, limit: float) -> None:
        entry = LimitOrder("BUY", SHARES, limit, tif="IOC", transmit=False)
        self.ib.placeOrder(self.stock, entry)
        stop = Order(action="SELL", totalQuantity=SHARES, orderType="TRAIL", auxPrice=TRAIL)
        self.ib.placeOrder(self.stock, stop.update(parentId=entry.orderId))


def report(trade: Trade) -> None:
    order, status = trade.order, trade.orderStatus
    print(order.action, order.orderType, status.status, f"{status.filled:g} at {status.avgFillPrice}")


if __name__ == "__main__":
    port, symbol = sys.argv[1:]
    with IB().connect("127.0.0.1", int(port), clientId=1) as ib:
        ib.orderStatusEvent += report
        Breakout(ib, symbol)
        ib.run()
