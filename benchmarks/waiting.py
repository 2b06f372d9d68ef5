"""Orders that wait on the exchange's book or in the router, beside a tenth as many."""

import time
from collections.abc import Callable
from datetime import date
from functools import partial

from benchmarks.harness import Comparison, check_same, medians
from benchmarks.scale import Engine
from tws.engine.assembly import EngineOptions
from tws.model import commands as c
from tws.model.terms import Peg, Route, Side, Terms
from tws.model.times import MILLISECOND, eastern

QUOTES = 200


def _engine() -> Engine:
    listing = c.ListSymbol(symbol="XYZ", close=20_0000)
    return Engine(EngineOptions(start=eastern(date(2026, 3, 3), 10), listings=[listing]))


def _do(engine: Engine, command: c.Command, account: str | None = None) -> None:
    check_same("the command was accepted", engine.do(command, account).ok, True)
    engine.run_until(engine.market.timeline.now + MILLISECOND)


def _microseconds_a_quote(engine: Engine, quote: Callable[[int], c.TapeQuote]) -> float:
    began = time.process_time()
    for number in range(QUOTES):
        _do(engine, quote(number))
    return (time.process_time() - began) / QUOTES * 1e6


def locked_orders(each_side: int) -> tuple[float, float]:
    """Microseconds to place an all-or-none order at the midpoint, and for a quote that moves none.

    No two have the same size, and no sizes on one side add up to a size on the other.
    """
    engine = _engine()

    def quote(number: int) -> c.TapeQuote:
        return c.TapeQuote(symbol="XYZ", bid=20_0000, bid_size=100 + number, ask=20_1000, ask_size=100)

    _do(engine, quote(0))
    began = time.process_time()
    for number in range(each_side):
        for side, qty, account in (
            (Side.BUY, 13_000 + number, "trader"),
            (Side.SELL, 10_000 + number, "seller"),
        ):
            terms = Terms(side=side, qty=qty, symbol="XYZ", route=Route.IEX, peg=Peg.MID, min_qty=qty)
            _do(engine, c.Place(order=terms), account)
    placing = (time.process_time() - began) / (2 * each_side) * 1e6
    quoting = _microseconds_a_quote(engine, quote)
    check_same("trades", engine.market.bookkeeper.last_trade, 0)
    return placing, quoting


def kept_orders(orders: int) -> float:
    """Microseconds for a quote, among market orders to buy. Every other quote offers one of them a share."""
    engine = _engine()
    for _ in range(orders):
        _do(engine, c.Place(order=Terms(side=Side.BUY, qty=100, symbol="XYZ")))

    def quote(number: int) -> c.TapeQuote:
        ask = 20_1000 if number % 2 else None
        return c.TapeQuote(symbol="XYZ", bid=20_0000, bid_size=100 + number, ask=ask, ask_size=number % 2)

    spent = _microseconds_a_quote(engine, quote)
    check_same("trades", engine.market.bookkeeper.last_trade, QUOTES // 2)
    return spent


def measure() -> list[Comparison]:
    placing = medians(lambda: locked_orders(300)[0], lambda: locked_orders(30)[0])
    quoting = medians(lambda: locked_orders(300)[1], lambda: locked_orders(30)[1])
    kept = medians(partial(kept_orders, 1000), partial(kept_orders, 100))
    return [
        Comparison("30 placed", "placing each of 300 locked orders a side", "µs", *placing, at_most=1.3),
        Comparison("30 locked", "a quote among 300 locked orders a side", "µs", *quoting, at_most=1.3),
        Comparison("100 kept", "a quote among 1,000 kept market orders", "µs", *kept, at_most=1.3),
    ]
