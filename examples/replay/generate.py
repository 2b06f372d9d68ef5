"""Makes morning.csv: half an hour of two made-up stocks. `python generate.py > morning.csv`

ACME rallies from the open and then gives it all back. BOLT only wanders.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta
from heapq import merge
from random import Random

SEED = 7
OPEN = datetime.fromisoformat("2026-03-03 09:30")
MINUTES = 30


def dollars(cents: int) -> str:
    return f"{cents // 100}.{cents % 100:02}"


def rows(symbol: str, bid: int, pause: int, trend: float) -> Iterator[str]:
    """`bid` is in cents, and `pause` is the mean milliseconds between rows."""
    random, elapsed = Random(f"{SEED}:{symbol}"), timedelta()
    while elapsed < timedelta(minutes=MINUTES):
        start = f"{(OPEN + elapsed).isoformat(' ', 'milliseconds')},{symbol}"
        ask = bid + random.randint(1, 3)
        bid_size, ask_size = 100 * random.randint(2, 9), 100 * random.randint(2, 9)
        yield f"{start},quote,,,{dollars(bid)},{bid_size},{dollars(ask)},{ask_size}"

        elapsed += timedelta(milliseconds=random.randint(1, 2 * pause))
        rises = random.random() < 0.5 + (trend if elapsed < timedelta(minutes=12) else -trend)
        if random.random() < 0.6:
            price, size = (ask, ask_size) if rises else (bid, bid_size)
            start = f"{(OPEN + elapsed).isoformat(' ', 'milliseconds')},{symbol}"
            yield f"{start},trade,{dollars(price)},{100 * random.randint(1, size // 100)},,,,"
        bid += random.randint(0, 2) * (1 if rises else -1)


if __name__ == "__main__":
    print("time,symbol,type,price,size,bid,bid_size,ask,ask_size")
    for row in merge(rows("ACME", 5000, 4000, 0.2), rows("BOLT", 1250, 12000, 0), key=lambda row: row[:23]):
        print(row)
