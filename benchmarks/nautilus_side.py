"""nautilus_trader's side of the `backtest` benchmark. It runs in a virtualenv of its own, without tws.

    python nautilus_side.py day MESSAGES SHARES STOP
    python nautilus_side.py year BARS SHARES FAST SLOW

It prints the CPU time of reading and playing the file, and the fills, as JSON.
"""

import json
import sys
import time
from collections import deque
from pathlib import Path
from typing import Any

import pandas as pd
from nautilus_trader.backtest.engine import BacktestEngine
from nautilus_trader.config import BacktestEngineConfig, LoggingConfig
from nautilus_trader.model.currencies import USD
from nautilus_trader.model.data import Bar, BarType, QuoteTick
from nautilus_trader.model.enums import AccountType, OmsType, OrderSide, TriggerType
from nautilus_trader.model.events import OrderFilled
from nautilus_trader.model.objects import Money
from nautilus_trader.persistence.wranglers import (
    BarDataWrangler,
    QuoteTickDataWrangler,
    TradeTickDataWrangler,
)
from nautilus_trader.test_kit.providers import TestInstrumentProvider
from nautilus_trader.trading.strategy import Strategy

DOLLAR = 10_000
TRADES = (4, 5)  # LOBSTER's types of message

work, path, shares, *settings = sys.argv[1:]
stock = TestInstrumentProvider.equity(Path(path).name.split("_")[0], "XNAS")
size, minutes = stock.make_qty(int(shares)), BarType.from_str(f"{stock.id}-1-MINUTE-LAST-EXTERNAL")
fills: list[tuple[int, int, str]] = []


class Recorder(Strategy):
    def on_order_filled(self, fill: OrderFilled) -> None:
        fills.append(
            (fill.ts_event // 10**9, int(fill.last_qty) * (1 if fill.is_buy else -1), str(fill.last_px))
        )


class OneStop(Recorder):
    def on_start(self) -> None:
        self.subscribe_quote_ticks(stock.id)

    def on_quote_tick(self, _: QuoteTick) -> None:
        """The stop needs a market, so it waits for the first quote. No later tick calls the strategy."""
        self.unsubscribe_quote_ticks(stock.id)
        stop = stock.make_price(float(settings[0]))
        self.submit_order(
            self.order_factory.stop_market(stock.id, OrderSide.SELL, size, stop, TriggerType.LAST_PRICE)
        )


class MovingAverage(Recorder):
    def on_start(self) -> None:
        self.fast, self.slow = (deque[int](maxlen=int(length)) for length in settings)
        self.is_long = False
        self.subscribe_bars(minutes)

    def on_bar(self, bar: Bar) -> None:
        fast, slow = self.fast, self.slow
        fast.append(bar.close.raw)
        slow.append(bar.close.raw)
        if len(slow) == slow.maxlen and self.is_long != (sum(fast) * len(slow) > sum(slow) * len(fast)):
            self.is_long = not self.is_long
            side = OrderSide.BUY if self.is_long else OrderSide.SELL
            self.submit_order(self.order_factory.market(stock.id, side, size))


def read_day() -> list[list[Any]]:
    messages = pd.read_csv(path, header=None, usecols=[0, 1, 3, 4])
    book = pd.read_csv(path.replace("_message_", "_orderbook_"), header=None, usecols=range(4))
    messages.columns = ["seconds", "kind", "quantity", "price"]
    book.columns = ["ask_price", "ask_size", "bid_price", "bid_size"]
    midnight = pd.Timestamp(Path(path).name.split("_")[1], tz="America/New_York")
    times = pd.DatetimeIndex(midnight + pd.to_timedelta(messages.seconds, unit="s"))
    messages.index = book.index = times.tz_convert("UTC")
    book[["ask_price", "bid_price"]] /= DOLLAR
    sales = messages[messages.kind.isin(TRADES)]
    sales = sales.assign(price=sales.price / DOLLAR, trade_id=[str(n) for n in range(len(sales))])
    return [TradeTickDataWrangler(stock).process(sales), QuoteTickDataWrangler(stock).process(book)]


def read_year() -> list[list[Any]]:
    bars = pd.read_csv(path, index_col="time", parse_dates=True)
    bars.index += pd.Timedelta(minutes=1)  # it stamps a bar at its end
    return [BarDataWrangler(minutes, stock).process(bars.astype(float))]


engine = BacktestEngine(BacktestEngineConfig(logging=LoggingConfig(bypass_logging=True), run_analysis=False))
engine.add_venue(stock.id.venue, OmsType.NETTING, AccountType.MARGIN, [Money(1_000_000, USD)])
engine.add_instrument(stock)
engine.add_strategy(OneStop() if work == "day" else MovingAverage())
began = time.process_time()
for data in read_day() if work == "day" else read_year():
    engine.add_data(data)
engine.run()
print(json.dumps({"seconds": time.process_time() - began, "fills": fills}))
