"""A bot on the gateway sees the live feed's history."""

from tests.gateway.rig import Bot, smart
from tests.live.rig import BY_DAY, MONDAY, live
from tests.live.stand_in import bar
from tws.gateway.server import HOST, listen, serve
from tws.model.times import MINUTE


async def test_a_stock_is_listed_when_a_bot_asks_for_it_with_its_details_and_history(alpaca):
    alpaca.rows["1Day", "sip", "SPY"] = [bar(MONDAY, 680)]
    alpaca.rows["1Min", "sip", "SPY"] = [bar(BY_DAY - 20 * MINUTE, 682)]
    async with live(alpaca) as rig, serve(rig.desk, None, listen(0), None) as server:
        with await Bot().connectAsync(HOST, server.port, 1, timeout=60) as ib:
            stock = await ib.stock(smart("SPY"))
            days = await ib.reqHistoricalDataAsync(stock, "", "5 D", "1 day", "TRADES", True)
            minutes = await ib.reqHistoricalDataAsync(stock, "", "1 D", "1 min", "TRADES", True)
    assert (stock.primaryExchange, days[0].close, [each.close for each in minutes]) == ("ARCA", 680, [682])
