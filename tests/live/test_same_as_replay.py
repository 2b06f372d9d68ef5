"""A day gives the same quotes whether it is streamed, fetched or replayed."""

import os
from datetime import date
from itertools import groupby, islice

import pytest

from tests.live.rig import BY_DAY, MONDAY, TUESDAY, invoke, live
from tests.live.stand_in import bar, quote, trade, until
from tests.replay.support import market_of
from tests.replay.test_real_days import AMZN, lobster_rows, quotes_by_step
from tws.model.events import QuoteUpdate, Sale
from tws.model.prices import DOLLAR
from tws.model.times import SECOND, eastern

ROWS = None if os.environ.get("TWS_WHOLE_DAYS") else 400  # of the AMZN day's 57,515
FRAME = 100


def changes(quotes):
    return [quote for quote, _ in groupby(quotes)]


def as_alpaca_rows(rows, symbol, stamp):
    for time, price, (bid, bid_size, ask, ask_size) in rows:
        if price:
            yield {"T": "t", "S": symbol, **trade(stamp(time), price / DOLLAR)}
        yield {"T": "q", "S": symbol, **quote(stamp(time), bid / DOLLAR, ask / DOLLAR, bid_size, ask_size)}


async def streamed(alpaca, rows, symbol, start):
    """The quotes that a desk hears, and how many sales. The rows are stamped with the time of sending."""
    async with live(alpaca, start, "sip") as rig:
        await rig.watch(symbol)
        for first in range(0, len(rows), FRAME):
            await rig.send(*as_alpaca_rows(rows[first : first + FRAME], symbol, lambda _: rig.now))
        await until(lambda: not rig.source._inbox.waiting)
        quotes = [update.quote for update in rig.of(QuoteUpdate) if not update.snapshot]
        return [(q.bid, q.bid_size, q.ask, q.ask_size) for q in quotes], len(rig.of(Sale))


@pytest.mark.parametrize("hour", [10, 2], ids=["by day", "by night"])
async def test_the_amzn_day_streams_as_it_replays(alpaca, real_data, hour):
    folder = real_data / "recordings"
    rows = list(islice(lobster_rows(folder, AMZN), ROWS))
    market = market_of(folder / AMZN.format("orderbook"))
    replayed = [quote for _, quote in islice(quotes_by_step(market, "AMZN", rows[-1][0]), len(rows))]
    alpaca.rows["1Day", "sip", "AMZN"] = [bar(MONDAY, 223.02)]
    quotes, sales = await streamed(alpaca, rows, "AMZN", eastern(TUESDAY, hour))
    assert quotes == changes(replayed)
    assert sales == sum(bool(price) for _, price, _ in rows)


async def test_a_fetched_day_plays_with_no_flags_as_it_streams(alpaca, tmp_path):
    rows = [
        (BY_DAY + n * SECOND, 500100 if n % 3 else None, (500000 - n % 4 * 100, 100 + n, 500200, 300))
        for n in range(40)
    ]
    quotes, _ = await streamed(alpaca, rows, "XYZ", BY_DAY)
    alpaca.rows["1Day", "sip", "XYZ"] = [bar(date(2026, 2, 27), 48), bar(MONDAY, 49.25)]
    for message in as_alpaca_rows(rows, "XYZ", lambda time: time):
        alpaca.rows["trades" if message["T"] == "t" else "quotes", "sip", "XYZ"].append(message)
    await invoke("fetch", "XYZ", TUESDAY, "--out", tmp_path / "day.gz", *alpaca.flags)
    market = market_of(tmp_path / "day.gz")
    assert market.instruments["XYZ"].listing.reference == 492500
    assert changes(quote for _, quote in quotes_by_step(market, "XYZ", rows[-1][0])) == quotes
