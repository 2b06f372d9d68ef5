"""`tws gateway`, as a process."""

import json
import os
import re
import socket
import subprocess
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from ib_async import LimitOrder, MarketOrder

from tests.gateway.rig import Bot, night, smart, state
from tests.support.engines import TWS, tws
from tests.support.platforms import STOPPABLE, ask_to_stop
from tws.files.folder import read_engine_file
from tws.gateway.server import HOST, listen


class GatewayProcess:
    def __init__(self, *flags):
        command = [*TWS, "gateway", "--port=0", *map(str, flags)]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **STOPPABLE
        )
        self.bot = Bot()

    async def connect(self):
        self.banner = "".join(self.process.stdout.readline() for _ in range(3))
        assert self.banner, self.process.stderr.read()
        self.port = port = int(re.search(r"127\.0\.0\.1:(\d+)", self.banner)[1])
        return await self.bot.connectAsync(HOST, port, 1, timeout=60)

    def stop(self):
        self.bot.disconnect()
        ask_to_stop(self.process)
        return self.process.communicate()[1]


@pytest.fixture
def start_gateway():
    started = []

    def start(*flags):
        started.append(GatewayProcess(*flags))
        return started[-1]

    yield start
    for gateway in started:
        if gateway.process.returncode is None:
            gateway.stop()


async def test_with_no_engine_it_starts_one_with_a_crowd_and_stops_it_again(start_gateway, tmp_path):
    (tmp_path / "symbols.csv").write_text("symbol,close\nXYZ,100\nNOPRICE,\n")
    gateway = start_gateway("--state", tmp_path, "--symbols", tmp_path / "symbols.csv", "--seed=1")
    ib = await gateway.connect()
    assert "no login" in gateway.banner
    ticker = ib.reqMktData(await ib.stock(night()))
    await ib.until(ticker.hasBidAsk)
    trade = await ib.place(night(), LimitOrder("BUY", 1, ticker.ask + 1))
    await ib.until(trade.isDone)
    assert state(trade) == "Filled"

    assert "left out 1 symbol(s) with no close (NOPRICE)" in gateway.stop()
    assert (gateway.process.returncode, read_engine_file(tmp_path)) == (0, None)


async def test_with_day_a_plain_market_order_fills_whatever_the_hour(start_gateway):
    ib = await start_gateway("--day").connect()
    await ib.until(ib.reqMktData(await ib.stock(smart("AAPL"))).hasBidAsk)
    trade = await ib.place(smart("AAPL"), MarketOrder("BUY", 1))
    await ib.until(trade.isDone)
    assert (state(trade), ib.errors) == ("Filled", [])


async def test_always_open_it_has_history_up_to_the_machines_time_and_trades_a_bracket(start_gateway):
    ib = await start_gateway("--always-open").connect()
    stock, began = await ib.stock(smart("AAPL")), datetime.now(UTC)
    bars = await ib.reqHistoricalDataAsync(stock, began, "2 D", "5 mins", "TRADES", True)
    assert len(bars) > 250
    assert began - timedelta(minutes=15) < bars[-1].date <= began
    ticker = ib.reqMktData(stock)
    await ib.until(ticker.hasBidAsk)
    parent, _, loss = await ib.place(stock, *ib.bracketOrder("BUY", 1, ticker.ask + 1, 900, 10))
    await ib.until(lambda: state(loss) == ("PreSubmitted", "trigger"))
    assert (state(parent), ib.errors) == ("Filled", [])


@pytest.mark.skipif("TWS_NAUTILUS" not in os.environ, reason="`make nautilus` runs it")
async def test_nautilus_trader_reads_history_places_a_bracket_and_finds_it_again(start_gateway):
    gateway = start_gateway("--always-open")
    ib = await gateway.connect()
    bot = [os.environ["TWS_NAUTILUS"], "-P", Path(__file__).with_name("nautilus_bot.py")]
    bot += [str(gateway.port), *ib.managedAccounts()]

    def run(step):
        output = subprocess.run([*bot, step], capture_output=True, text=True, timeout=80, check=True).stdout
        assert "[ERROR]" not in output
        return json.loads(next(line for line in output.splitlines() if line.startswith("{")))

    bracket = {"shares": 10, "orders": ["LIMIT", "STOP_MARKET"]}
    entered, left = run("enter"), run("leave")
    assert (entered["bars"] > 100, entered["left"]) == (True, bracket)
    assert (left["found"], left["left"]) == (bracket, {"shares": 0, "orders": []})


async def test_it_replays_a_recording(start_gateway, tmp_path):
    (tmp_path / "night.csv").write_text(
        "time,symbol,bid,bid_size,ask,ask_size\n"
        "2026-03-02 21:00:00,XYZ,41.10,300,41.20,400\n"
        "2026-03-03 03:00:00,XYZ,45.10,300,45.20,400\n"
    )
    gateway = start_gateway("--replay", tmp_path / "night.csv", "--speed=2")
    ib = await gateway.connect()
    ticker = ib.reqMktData(await ib.stock(smart()))
    await ib.until(ticker.hasBidAsk)
    trade = await ib.place(night(), LimitOrder("BUY", 100, 41.25))
    assert (ticker.bid, state(trade), trade.orderStatus.avgFillPrice) == (41.1, "Filled", 41.2)


async def test_it_joins_a_running_engine_and_says_when_that_is_lost(start_gateway, engine):
    refused = tws("gateway", "--port=0", "--state", engine.folder, "--seed=1")
    assert (refused.returncode, "already running" in refused.stderr) == (2, True)

    gateway = start_gateway("--state", engine.folder)
    ib = await gateway.connect()
    assert state(await ib.place(night("AAPL"), LimitOrder("BUY", 1, 255))) == "Submitted"
    engine.kill()
    await ib.until(lambda: 1100 in ib.codes)
    assert "the link to the engine is down" in gateway.stop()


def test_a_port_that_is_taken_is_an_error():
    with socket.create_server((HOST, 0)) as taken:
        port = taken.getsockname()[1]
        result = tws("gateway", "--port", port)
    assert (result.returncode, f"port {port} is taken" in result.stderr) == (2, True)


def test_it_listens_on_loopback_only():
    with listen(0) as listener:
        assert listener.getsockname()[0] == "127.0.0.1"
