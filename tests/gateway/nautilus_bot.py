"""A strategy on nautilus_trader's adapter for IBKR. `make nautilus` runs it in a virtualenv of its own.

It takes a gateway's port, its account, and a step. `enter` reads history and buys with a bracket. `leave`
connects afresh, finds that bracket and its position, and closes both. Each prints what it saw as JSON.
"""

import json
import sys
from datetime import timedelta

from nautilus_trader.adapters.interactive_brokers.common import IB
from nautilus_trader.adapters.interactive_brokers.config import (
    InteractiveBrokersDataClientConfig,
    InteractiveBrokersExecClientConfig,
    InteractiveBrokersInstrumentProviderConfig,
)
from nautilus_trader.adapters.interactive_brokers.factories import (
    InteractiveBrokersLiveDataClientFactory,
    InteractiveBrokersLiveExecClientFactory,
)
from nautilus_trader.config import LoggingConfig, RoutingConfig, StrategyConfig, TradingNodeConfig
from nautilus_trader.live.node import TradingNode
from nautilus_trader.model import BarType, InstrumentId
from nautilus_trader.model.enums import OrderSide
from nautilus_trader.trading.strategy import Strategy

STOCK = InstrumentId.from_str("AAPL.NASDAQ")


class Bot(Strategy):
    def __init__(self, step):
        super().__init__(StrategyConfig(external_order_claims=[STOCK]))
        self.step = step
        self.seen = {"bars": 0}
        self.has_ordered = False

    def on_start(self):
        self.clock.set_timer("look", timedelta(seconds=0.25), callback=self.look)
        if self.step == "enter":
            minutes = BarType.from_str(f"{STOCK}-1-MINUTE-LAST-EXTERNAL")
            self.request_bars(minutes, start=self.clock.utc_now() - timedelta(hours=2))
            self.subscribe_quote_ticks(STOCK)
        else:
            self.seen["found"] = self.holdings()
            self.cancel_all_orders(STOCK)
            self.close_all_positions(STOCK)

    def on_historical_data(self, bar):
        self.seen["bars"] += 1

    def on_quote_tick(self, quote):
        if self.seen["bars"] and not self.has_ordered:
            self.has_ordered = True
            stock = self.cache.instrument(STOCK)
            bracket = self.order_factory.bracket(
                STOCK,
                OrderSide.BUY,
                stock.make_qty(10),
                tp_price=stock.make_price(quote.ask_price + 20),
                tp_post_only=False,
                sl_trigger_price=stock.make_price(quote.bid_price - 20),
            )
            self.submit_order_list(bracket)

    def holdings(self):
        orders = sorted(order.type_string() for order in self.cache.orders_open())
        return {"shares": int(self.portfolio.net_position(STOCK)), "orders": orders}

    def look(self, _):
        now = self.holdings()
        if (now["shares"], len(now["orders"])) == ((10, 2) if self.step == "enter" else (0, 0)):
            self.clock.cancel_timer("look")
            self.seen["left"] = now
            self.shutdown_system()


def main(port, account, step):
    link = {
        "ibg_host": "127.0.0.1",
        "ibg_client_id": 2,
        "ibg_port": int(port),
        "instrument_provider": InteractiveBrokersInstrumentProviderConfig(load_ids=frozenset([str(STOCK)])),
        "routing": RoutingConfig(default=True),
    }
    node = TradingNode(
        TradingNodeConfig(
            logging=LoggingConfig(log_level="WARNING", log_colors=False),
            data_clients={IB: InteractiveBrokersDataClientConfig(**link)},
            exec_clients={IB: InteractiveBrokersExecClientConfig(account_id=account, **link)},
            timeout_post_stop=0.5,
        )
    )
    node.add_data_client_factory(IB, InteractiveBrokersLiveDataClientFactory)
    node.add_exec_client_factory(IB, InteractiveBrokersLiveExecClientFactory)
    node.trader.add_strategy(bot := Bot(step))
    node.build()
    try:
        node.run()
    finally:
        node.dispose()
    print(json.dumps(bot.seen))


if __name__ == "__main__":
    main(*sys.argv[1:])
