"""A LOBSTER day with a stop armed, and a moving average on a year of minute bars, beside nautilus_trader.

TWS_NAUTILUS names the Python of a virtualenv that has it. The day is LOBSTER's sample of AMZN if it is in the
folder that TWS_TEST_DATA names, and otherwise an invented one.
"""

import json
import os
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks.harness import Comparison, check_same, medians
from tws.client import Client, Fill
from tws.model.calendar import trading_day
from tws.model.times import MINUTE, eastern, format_utc

SHARES = 10
FAST, SLOW = 50, 200  # bars in each average
DAYS = 252
ROWS = 57_515  # as many as LOBSTER's day has

Fills = list[tuple[int, int, Decimal]]  # the second, the signed shares and the price


def invented_day(folder: Path) -> Path:
    """A fifth of the rows are sales. The day's lowest is in its last rows."""
    random, bid, messages, books = Random(1), 200_0000, [], []
    for row in range(ROWS):
        is_ending = row >= ROWS - 3
        is_sale = row >= ROWS - 2 or (row and not is_ending and random.random() < 0.2)
        bid = (
            190_0000 if is_ending else bid if is_sale else max(195_0000, bid + random.choice((-100, 0, 100)))
        )
        messages.append(f"{34_200 + row * 0.4:.9f},{4 if is_sale else 1},{row},100,{bid},1\n")
        books.append(f"{bid + 500},{random.randint(1, 9)}00,{bid},{random.randint(1, 9)}00\n")
    (folder / "XYZ_2026-03-03_34200000_57600000_orderbook_1.csv").write_text("".join(books))
    (path := folder / "XYZ_2026-03-03_34200000_57600000_message_1.csv").write_text("".join(messages))
    return path


def invented_year(folder: Path) -> Path:
    """Each day ends a minute early, so that no signal falls on the close and has to wait for the next day."""
    random, close, day = Random(1), 100_00, trading_day(eastern(date(2025, 1, 2), 12))
    rows = ["time,open,high,low,close,volume\n"]
    for _ in range(DAYS):
        for start in range(day.opens, day.closes - MINUTE, MINUTE):
            open, close = close, close + round(random.gauss(0, 4))
            high, low = max(open, close) + random.randint(0, 3), min(open, close) - random.randint(0, 3)
            prices = ",".join(f"{cents / 100:.2f}" for cents in (open, high, low, close))
            rows.append(f"{format_utc(start)},{prices},{random.randint(5_000, 50_000)}\n")
        day = day.following
    (path := folder / "XYZ_minutes.csv").write_text("".join(rows))
    return path


def lowest_sale(messages: Path) -> Decimal:
    rows = (line.split(",") for line in messages.read_text().splitlines())
    return Decimal(min(int(row[4]) for row in rows if row[1] in ("4", "5"))) / 10_000


def one_stop(stop: Decimal, client: Client, symbol: str) -> None:
    client.place("sell", SHARES, symbol, None, stop=stop)
    client.run("clock 16:00")


def moving_average(client: Client, symbol: str) -> None:
    fast, slow, is_long = deque[Decimal](maxlen=FAST), deque[Decimal](maxlen=SLOW), False
    for bar in client.each_bar(symbol, span="1m"):
        fast.append(bar.close)
        slow.append(bar.close)
        if len(slow) == SLOW and is_long != (sum(fast) * SLOW > sum(slow) * FAST):
            is_long = not is_long
            client.place("buy" if is_long else "sell", SHARES, symbol, None)


def ours(path: Path, strategy: Callable[[Client, str], None], fills: Fills) -> float:
    """The time includes building the engine, which is where the file is read."""
    began = time.process_time()
    with Client.private(replay=path) as client, client.stream() as updates:
        strategy(client, path.name.split("_")[0])
        fills[:] = [
            (int(fill.time.timestamp()), fill.qty if fill.side == "buy" else -fill.qty, fill.price)
            for fill in updates.drain()
            if isinstance(fill, Fill)
        ]
        return time.process_time() - began


def theirs(fills: Fills, *arguments: object) -> float:
    command = [os.environ["TWS_NAUTILUS"], Path(__file__).with_name("nautilus_side.py"), *arguments]
    result = json.loads(subprocess.run(list(map(str, command)), capture_output=True, check=True).stdout)
    fills[:] = [(second, shares, Decimal(price)) for second, shares, price in result["fills"]]
    return float(result["seconds"])


def measure_day(folder: Path) -> Comparison:
    """The stop is at the day's lowest sale, so it stays armed for as long as any stop that fires could."""
    real = Path(os.environ.get("TWS_TEST_DATA", folder)).glob("**/AMZN_*_message_1.csv")
    path, mine, peers = next(real, None) or invented_day(folder), Fills(), Fills()
    stop = lowest_sale(path)
    seconds = medians(
        partial(ours, path, partial(one_stop, stop), mine), partial(theirs, peers, "day", path, SHARES, stop)
    )
    check_same("the number of fills", len(mine), 1)
    check_same("the fill's shares and price", [fill[1:] for fill in mine], [fill[1:] for fill in peers])
    rows, what = path.read_text().count("\n"), f"a day of {path.name.split('_')[0]} with a stop armed"
    return Comparison("nautilus_trader", what, "rows/s", rows / seconds[0], rows / seconds[1], at_least=1)


def measure_year(folder: Path) -> Comparison:
    """The peer fills at a bar's close. We fill at the next bar's opening quote, which may be a cent away."""
    path, mine, peers = invented_year(folder), Fills(), Fills()
    seconds = medians(
        partial(ours, path, moving_average, mine),
        partial(theirs, peers, "year", path, SHARES, FAST, SLOW),
        runs=1,
    )
    check_same("the fills' times and shares", [fill[:2] for fill in mine], [fill[:2] for fill in peers])
    apart = [(a, b) for a, b in zip(mine, peers, strict=True) if abs(a[2] - b[2]) > Decimal("0.01")]
    check_same("the fills that are more than a cent apart", apart, [])
    bars, what = path.read_text().count("\n") - 1, f"a moving average on a year of minutes, {len(mine)} fills"
    return Comparison("nautilus_trader, bars", what, "bars/s", bars / seconds[0], bars / seconds[1])


def measure() -> list[Comparison]:
    if "TWS_NAUTILUS" not in os.environ:
        print("backtest: skipped; set TWS_NAUTILUS to a Python that has nautilus_trader", file=sys.stderr)
        return []
    with TemporaryDirectory() as folder:
        return [measure_day(Path(folder)), measure_year(Path(folder))]
