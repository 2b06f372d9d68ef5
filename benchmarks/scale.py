"""The engine beside itself at a tenth of the size."""

import asyncio
import gc
import sys
import time
from contextlib import AsyncExitStack
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.engines import desk_on, resting_order, running_engine
from benchmarks.harness import Comparison, check_same, medians
from tws.engine.assembly import MANUAL_START, EngineOptions, build_engine
from tws.engine.handlers import answer
from tws.engine.tokens import OPERATOR
from tws.market.crowd import Crowd
from tws.model import commands as c
from tws.model.protocol import Reply, Request
from tws.model.records import Profile
from tws.model.terms import Route, Side, Terms, Tif
from tws.model.times import DAY, HOUR

OPERATIONS = 6000


class Engine:
    """Commands go through the engine's handlers, its rules and its store, with no socket."""

    def __init__(self, options: EngineOptions) -> None:
        sequencer = build_engine(options)
        self.core, self.market = sequencer.core, sequencer.core.market
        self._session = sequencer.connect(OPERATOR, lambda frame: None, lambda why: None)
        self.numbers = count()
        self.do(c.SetAccount(name="seller", profile=Profile()))

    def do(self, command: c.Command, account: str | None = None) -> Reply:
        result = answer(self.core, self._session, Request(command=command, account=account))
        self.core.record()
        self._session.outbox.clear()
        return result if isinstance(result, Reply) else result()

    def run_until(self, until: int) -> None:
        self.market.heading_for = until
        while self.market.step(until):
            self.core.record()
            self._session.outbox.clear()
        self.core.store.set_horizon(until)
        self.core.store.commit(until)

    def microseconds_an_operation(self, symbols: list[str]) -> float:
        """Two adds, a cancel and a trade in turn, which leaves the book as large as it was."""
        began, accepted = time.process_time(), 0
        for turn in range(OPERATIONS // 4):
            symbol = symbols[turn * 7919 % len(symbols)]
            first, second = (resting_order(next(self.numbers), symbol) for _ in range(2))
            sale = Terms(side=Side.SELL, qty=100, symbol=symbol, price=243_0000, route=Route.ATS, tif=Tif.IOC)
            for command in (first, second, c.Cancel(id=first.order.id or "")):
                accepted += self.do(command).ok
            accepted += self.do(c.Place(order=sale), "seller").ok
            if turn % 25 == 0:
                self.core.store.commit(MANUAL_START)
        spent = time.process_time() - began
        check_same("operations accepted", accepted, OPERATIONS)
        return spent / OPERATIONS * 1e6


def _engine_with(folder: Path, orders: int, symbols: int) -> partial[float]:
    listings = [c.ListSymbol(symbol=f"S{number}", close=255_0000) for number in range(symbols)]
    engine = Engine(EngineOptions(database=folder / f"{orders}-{symbols}.db", listings=listings))
    for number in range(orders):
        engine.do(resting_order(next(engine.numbers), f"S{number % symbols}"))
    engine.run_until(MANUAL_START)
    return partial(engine.microseconds_an_operation, [listing.symbol for listing in listings])


def _books(folder: Path) -> list[Comparison]:
    deep = medians(_engine_with(folder, 100_000, 1), _engine_with(folder, 10_000, 1))
    wide = medians(_engine_with(folder, 7000, 7000), _engine_with(folder, 700, 700))
    return [
        Comparison("10,000 orders", "an operation among 100,000 resting orders", "µs", *deep, at_most=1.3),
        Comparison("700 symbols", "an operation among 7,000 symbols", "µs", *wide, at_most=1.3),
    ]


async def _with_clients(folder: Path, clients: int) -> float:
    """Each has an account and a symbol of its own, and they take turns."""
    async with AsyncExitStack() as stack:
        desks = [await stack.enter_async_context(desk_on(folder)) for _ in range(clients)]
        for number, desk in enumerate(desks):
            await desk.ask(c.SetAccount(name=f"a{number}", profile=Profile()))
            await desk.ask(c.ListSymbol(symbol=f"S{number}", close=255_0000))
            await desk.trader(f"a{number}")
            await desk.subscriptions.add([f"S{number}"], desk)
        began, accepted = time.perf_counter(), 0
        for turn in range(1000):
            number = turn % clients
            accepted += (await desks[number].ask(resting_order(turn * 200, f"S{number}"), f"a{number}")).ok
        check_same("orders accepted", accepted, 1000)
        return time.perf_counter() - began


def _clients() -> Comparison:
    def milliseconds(clients: int) -> float:
        with running_engine() as folder:
            return asyncio.run(_with_clients(folder, clients))

    both = medians(partial(milliseconds, 50), partial(milliseconds, 5))
    return Comparison("5 clients", "an order's round trip among 50 clients", "ms", *both, at_most=1.3)


def _week(folder: Path) -> Comparison:
    """The crowd trades a symbol, and an account joins in each hour. A first week fills the candle store."""
    gc.collect()
    before = sys.getallocatedblocks()
    engine = Engine(EngineOptions(database=folder / "week.db", source=Crowd(1)))
    engine.do(c.Subscribe(symbols=["AAPL"]))
    blocks = []
    for hour in range(1, 1 + 14 * 24):
        for side in Side:
            price = engine.market.instruments["AAPL"].mark // 100 * 100 + side.sign * 2000
            engine.do(c.Place(order=Terms(side=side, qty=100, symbol="AAPL", price=price, overnight=True)))
        engine.run_until(MANUAL_START + hour * HOUR)
        if hour * HOUR in (7 * DAY, 14 * DAY):
            gc.collect()
            blocks.append((sys.getallocatedblocks() - before) / 1000)
    return Comparison(
        "a week before", "memory after a week", "thousand blocks", blocks[1], blocks[0], at_most=1.1
    )


def _restart(folder: Path) -> Comparison:
    def prepare(ended: int) -> EngineOptions:
        options = EngineOptions(database=folder / f"ended-{ended}.db")
        engine = Engine(options)
        ioc = c.Place(
            order=Terms(side=Side.BUY, qty=1, symbol="AAPL", price=250_0000, route=Route.ATS, tif=Tif.IOC)
        )
        for number in range(ended):
            engine.do(resting_order(number) if number < 1000 else ioc)
            if number % 10_000 == 0:
                engine.core.store.commit(MANUAL_START)
        engine.run_until(MANUAL_START)
        engine.core.store.close()
        return options

    def milliseconds(options: EngineOptions) -> float:
        began = time.perf_counter()
        core = build_engine(options).core
        spent = time.perf_counter() - began
        check_same("open orders recovered", len(core.market.accounts["trader"].open), 1000)
        core.store.close()
        return spent * 1000

    both = medians(partial(milliseconds, prepare(1_001_000)), partial(milliseconds, prepare(101_000)))
    return Comparison("100,000 ended", "a restart after 1,000,000 ended orders", "ms", *both, at_most=1.5)


def measure() -> list[Comparison]:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        return [_week(folder), *_books(folder), _clients(), _restart(folder)]
