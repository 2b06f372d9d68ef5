"""An order to its stored acknowledgement, and a sale to that of the stop that it fires, across processes."""

import asyncio
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import closing
from itertools import count
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from websockets.asyncio.client import connect

from benchmarks.engines import desk_on, resting_order, running_engine
from benchmarks.harness import Comparison, check_same, medians
from tws.cli.finding import locate
from tws.desk.connection.web_link import WebLink
from tws.desk.desk import Desk
from tws.desk.interpreter import Interpreter
from tws.desk.language.parser import parse_script
from tws.files.database import open_database
from tws.model import wire
from tws.model.commands import GetOrders, TapeQuote, TapeTrade
from tws.model.events import Change, Event, OrderUpdate
from tws.model.protocol import Request
from tws.model.records import DEFAULT_ACCOUNT

ONE_AT_A_TIME, PIPELINED, IN_FLIGHT = 1000, 5000, 100
STOPS = 200
MESSAGE = wire.encode(Request(command=resting_order(0), ref=1, account=DEFAULT_ACCOUNT)).decode()

Send = Callable[[], Awaitable[object]]


async def median_milliseconds(round_trip: Send) -> float:
    taken = []
    for _ in range(ONE_AT_A_TIME):
        began = time.perf_counter()
        await round_trip()
        taken.append(time.perf_counter() - began)
    return median(taken) * 1000


async def ours(folder: Path, *, pipelined: bool) -> float:
    """Through a whole desk, which also hears each order's event and keeps it in its blotter."""
    async with desk_on(folder) as desk:
        trader, numbers = await desk.trader(DEFAULT_ACCOUNT), count()

        def place() -> Awaitable[object]:
            return desk.channel.ask(resting_order(next(numbers)), DEFAULT_ACCOUNT)

        async def keep_placing() -> None:
            for _ in range(PIPELINED // IN_FLIGHT):
                await place()

        if pipelined:
            began = time.perf_counter()
            await asyncio.gather(*(keep_placing() for _ in range(IN_FLIGHT)))
            result = PIPELINED / (time.perf_counter() - began)
        else:
            result = await median_milliseconds(place)
        stored = (await trader.ask(GetOrders())).records
        check_same(
            "orders sent, heard of and stored", (next(numbers),) * 2, (len(trader.orders()), len(stored))
        )
        return result


async def stop_fired(folder: Path) -> float:
    """The median milliseconds from sending a sale until the desk hears that its stop's order is stored.

    The desk stores the firing on disk before it sends the order. The clock is real, so nothing waits for it.
    """
    holder = Desk(WebLink(lambda: locate(None, folder)), name="benchmark", database=folder / "desk.db")
    async with holder as desk, desk_on(folder) as market:
        interpreter, acknowledged, taken = Interpreter(desk), asyncio.Queue[float](), []

        def on_event(event: Event) -> None:
            if isinstance(event, OrderUpdate) and event.change is Change.ACCEPTED and event.order.triggered:
                acknowledged.put_nowait(time.perf_counter())

        desk.listeners.append(on_event)
        await market.ask(TapeQuote(symbol="AAPL", bid=249_0000, bid_size=100, ask=251_0000, ask_size=100))
        for _ in range(STOPS):
            await market.ask(TapeTrade(symbol="AAPL", price=251_0000, size=100))
            for line in parse_script("sell 1 AAPL stop 250 limit 252 overnight", "benchmark", folder):
                await interpreter.run(line.statement)
            began = time.perf_counter()
            await market.ask(TapeTrade(symbol="AAPL", price=250_0000, size=100))
            taken.append(await asyncio.wait_for(acknowledged.get(), 10) - began)
        stored = (await market.ask(GetOrders(), DEFAULT_ACCOUNT)).records
        check_same("stops armed, and orders stored", STOPS, len(stored))
        return median(taken) * 1000


async def echoed(port: int, *, pipelined: bool) -> float:
    async with connect(f"ws://127.0.0.1:{port}", compression=None, proxy=None) as socket:

        async def round_trip() -> None:
            await socket.send(MESSAGE)
            check_same("the echo", await socket.recv(), MESSAGE)

        if not pipelined:
            return await median_milliseconds(round_trip)
        began = time.perf_counter()
        for _ in range(IN_FLIGHT):
            await socket.send(MESSAGE)
        for _ in range(PIPELINED - IN_FLIGHT):
            await round_trip()
        for _ in range(IN_FLIGHT):
            await socket.recv()
        return PIPELINED / (time.perf_counter() - began)


def one_commit() -> float:
    with (
        TemporaryDirectory() as folder,
        closing(open_database(Path(folder) / "bare.db", 1, ["CREATE TABLE t (m)"])) as db,
    ):

        async def commit() -> None:
            db.execute("INSERT INTO t VALUES (?)", (MESSAGE,))

        return asyncio.run(median_milliseconds(commit))


def on_a_new_engine(*, pipelined: bool) -> float:
    with running_engine() as folder:
        return asyncio.run(ours(folder, pipelined=pipelined))


def stop_on_a_new_engine() -> float:
    with running_engine() as folder:
        return asyncio.run(stop_fired(folder))


def measure() -> list[Comparison]:
    with subprocess.Popen([sys.executable, "-m", "benchmarks.echo"], stdout=subprocess.PIPE) as server:
        assert server.stdout is not None
        try:
            port = int(server.stdout.readline())
            latency, echo, commit, rate, echo_rate, stop = medians(
                lambda: on_a_new_engine(pipelined=False),
                lambda: asyncio.run(echoed(port, pipelined=False)),
                one_commit,
                lambda: on_a_new_engine(pipelined=True),
                lambda: asyncio.run(echoed(port, pipelined=True)),
                stop_on_a_new_engine,
            )
        finally:
            server.kill()
    return [
        Comparison("echo+commit", "median round trip", "ms", latency, echo + commit, at_most=2),
        Comparison("echo", f"with {IN_FLIGHT} in flight", "a second", rate, echo_rate, at_least=0.25),
        # The sale, the firing and the order are each committed, and there are two round trips.
        Comparison(
            "2 echoes+3 commits", "a sale to its stop's stored order", "ms", stop, 2 * echo + 3 * commit
        ),
    ]
