"""Opening the journal of a long history, beside reading and decoding its fills and no more."""

import asyncio
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import msgspec

from benchmarks.harness import Comparison, check_same, medians
from tests.support.scripts import ScriptPlayer, private_desk
from tests.support.sync_engine import SyncEngine
from tws.model import commands
from tws.model.events import Fill
from tws.model.prices import CENT, DOLLAR
from tws.model.terms import Side, Terms
from tws.model.times import HOUR

FILLS = 100_000
_FILLS_A_NIGHT = 5_000


def measure() -> list[Comparison]:
    with TemporaryDirectory() as folder:
        database = Path(folder) / "engine.db"
        trade(database)
        ours, floor = medians(lambda: asyncio.run(_stats(database)), lambda: _decode(database), runs=3)
    return [Comparison("decoding the fills", f"the statistics of {FILLS:,} fills", "CPU ms", ours, floor)]


def trade(database: Path) -> None:
    """Every second fill closes a round trip, which is as many as there can be without reversals."""
    engine, draw = SyncEngine(database=database), Random(1)
    for number in range(FILLS):
        price, side = 255 * DOLLAR + draw.randrange(50) * CENT, (Side.BUY, Side.SELL)[number % 2]
        quote = {
            "bid" if side is Side.SELL else "ask": price,
            "bid_size" if side is Side.SELL else "ask_size": 100,
        }
        engine.do(commands.TapeQuote(symbol="AAPL", **quote))
        engine.do(commands.Place(order=Terms(side=side, qty=100, symbol="AAPL", price=price, overnight=True)))
        engine.take_events()
        if (number + 1) % _FILLS_A_NIGHT == 0:
            engine.wait(7 * 24 * HOUR)
    engine.restart()
    engine.core.store.close()


async def _stats(database: Path) -> float:
    async with private_desk(database=database) as desk:
        started = time.process_time()
        (stats,) = await ScriptPlayer(desk).play("stats")
        elapsed = time.process_time() - started
    check_same("the round trips", stats.trades, FILLS // 2)
    return elapsed * 1000


def _decode(database: Path) -> float:
    started, decode = time.process_time(), msgspec.json.Decoder(Fill).decode
    with closing(sqlite3.connect(database)) as db:
        fills = [decode(body) for (body,) in db.execute("SELECT body FROM fills")]
    check_same("the fills", len(fills), FILLS)
    return (time.process_time() - started) * 1000
