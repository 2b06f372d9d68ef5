"""Alpaca's own SDK, with its addresses overridden, reads the same rows from the stand-in as tws does."""

import asyncio
import json
from collections import deque
from datetime import UTC, date, datetime

import pytest

from tests.live.stand_in import KEY, SECRET, bar, quote, trade, until
from tws.market.live.alpaca.service import IEX, SIP, Alpaca
from tws.market.live.provider import Query, Rows
from tws.model.prices import parse_price
from tws.model.times import SECOND, eastern, from_datetime

sdk = pytest.importorskip("alpaca.data")
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

START, END = datetime(2016, 1, 1, tzinfo=UTC), datetime(2026, 1, 1, tzinfo=UTC)
OPEN = eastern(date(2021, 10, 4), 9, 30)
RECORDED = {
    "trades": ("GetTrades_1", "GetMultiTrades_1"),
    "quotes": ("GetQuotes_1", "GetQuotes_2", "GetMultiQuotes_1"),
    "1Day": ("GetMultiBars_1",),
}


def invent_rows(alpaca, request):
    alpaca.rows["trades", "sip", "XYZ"] = [trade(OPEN + n * 1001, 50.0101 + n, n + 1, "@F") for n in range(7)]
    alpaca.rows["quotes", "sip", "XYZ"] = [quote(OPEN + n * SECOND, 49.99, 50 + n, 1, 2) for n in range(7)]
    alpaca.rows["1Day", "sip", "XYZ"] = [bar(date(2021, 10, 4 + n), 50.5 + n) for n in range(5)]


def load_recorded_rows(alpaca, request):
    folder = request.getfixturevalue("real_data") / "alpaca"
    for table, names in RECORDED.items():
        for name in names:
            reply = json.loads((folder / f"rest_{name}.json").read_text())
            for symbol, rows in reply.get(table, reply.get("bars")).items():
                alpaca.rows[table, "sip", symbol] += rows


def units(dollars):
    return parse_price(f"{dollars:.4f}")


def as_the_sdk_has_it(row):
    """Its times stop at microseconds, and its quotes of these years are in round lots."""
    match row:
        case sdk.Trade():
            values = units(row.price), row.size
        case sdk.Quote():
            values = (units(row.bid_price), row.bid_size * 100), (units(row.ask_price), row.ask_size * 100)
        case sdk.Bar():
            values = *map(units, (row.open, row.high, row.low, row.close)), row.volume
    return from_datetime(row.timestamp) // 1000, values


def as_tws_has_it(row):
    values = getattr(row, "sale", None) or getattr(row, "quote", None)
    return row.time // 1000, values or (row.open, row.high, row.low, row.close, row.volume)


@pytest.mark.parametrize("fill", [invent_rows, load_recorded_rows])
async def test_the_history(alpaca, request, fill):
    fill(alpaca, request)
    alpaca.page_sizes = deque([3, 0, 2])
    client = sdk.StockHistoricalDataClient(KEY, SECRET, url_override=alpaca.data_url)
    provider = Alpaca(alpaca.data_url, alpaca.stream_url)
    for (table, _, symbol), served in list(alpaca.rows.items()):
        asked = {"symbol_or_symbols": symbol, "start": START, "end": END, "feed": "sip"}
        rows, get, wanted = {
            "trades": (Rows.TRADES, client.get_stock_trades, sdk.StockTradesRequest(**asked)),
            "quotes": (Rows.QUOTES, client.get_stock_quotes, sdk.StockQuotesRequest(**asked)),
            "1Day": (
                Rows.DAYS,
                client.get_stock_bars,
                sdk.StockBarsRequest(**asked, timeframe=sdk.TimeFrame.Day),
            ),
        }[table]
        theirs = (await asyncio.to_thread(get, wanted))[symbol]
        query = Query(rows, symbol, from_datetime(START), from_datetime(END), SIP)
        ours, token = await provider.page(query)
        while token:
            more, token = await provider.page(query, token)
            ours += more
        assert len(theirs) == len(served)
        assert list(map(as_tws_has_it, ours)) == list(map(as_the_sdk_has_it, theirs))
    await provider.aclose()


@pytest.mark.parametrize("fill", [invent_rows, load_recorded_rows])
async def test_the_stream(alpaca, request, fill):
    from alpaca.data.live import StockDataStream

    fill(alpaca, request)
    messages = [
        {"T": table[0], "S": symbol, **row}
        for (table, _, symbol), rows in alpaca.rows.items()
        for row in rows
        if table != "1Day"
    ]
    symbols, theirs, ours = {message["S"] for message in messages}, [], []

    async def hear(row):
        theirs.append(row)

    async def deliver(ticks):
        ours.extend(ticks)

    client = StockDataStream(KEY, SECRET, url_override=f"{alpaca.stream_url}/v2/iex")
    client.subscribe_trades(hear, *symbols)
    client.subscribe_quotes(hear, *symbols)
    running = asyncio.create_task(client._run_forever())
    await until(lambda: alpaca.subscribed["quotes"])
    await alpaca.send(*messages)
    await until(lambda: len(theirs) == len(messages))
    running.cancel()
    await asyncio.wait([running])
    await client.close()
    await until(lambda: not alpaca.subscribed["quotes"])

    provider = Alpaca(alpaca.data_url, alpaca.stream_url)
    async with provider.stream(IEX, deliver) as stream:
        await stream.add(symbols)
        await alpaca.send(*messages)
        await until(lambda: len(ours) == len(messages))
    await provider.aclose()
    assert list(map(as_tws_has_it, ours)) == list(map(as_the_sdk_has_it, theirs))
