"""The loop of a backtest runs on the live feed too."""

import asyncio
from decimal import Decimal

from tests.live.rig import BY_DAY, MONDAY
from tests.live.stand_in import bar, quote, trade, until
from tws.client import Client


def buy_after_a_bar(client):
    completed = next(client.each_bar("XYZ", span="1s"))
    return completed, client.place("buy", 10, "XYZ", None, loss=49)


async def test_a_loop_waits_for_each_bar_and_trades_on_it(alpaca):
    alpaca.rows["1Day", "sip", "XYZ"] = [bar(MONDAY, 50)]
    alpaca.latest["XYZ"] = quote(BY_DAY, 50.10, 50.12)
    market = {"live": True, "data_url": alpaca.data_url, "stream_url": alpaca.stream_url}
    with await asyncio.to_thread(Client.private, start="2026-03-03 10:00", **market) as client:
        strategy = asyncio.create_task(asyncio.to_thread(buy_after_a_bar, client))
        await until(lambda: "XYZ" in alpaca.subscribed["trades"])
        now = int((await asyncio.to_thread(client.now)).timestamp() * 1e6) * 1000
        await alpaca.send(
            {"T": "q", "S": "XYZ", **quote(now, 50.10, 50.12)}, {"T": "t", "S": "XYZ", **trade(now, 50.11)}
        )
        completed, order = await asyncio.wait_for(strategy, 60)
        await asyncio.to_thread(client.close)
    assert (completed.close, order.avg_price) == (Decimal("50.11"), Decimal("50.12"))
