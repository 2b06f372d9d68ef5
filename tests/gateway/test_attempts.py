import asyncio

from ib_async import LimitOrder, StopOrder

from tests.gateway.rig import smart
from tests.support.scripts import ScriptPlayer

QUOTE = "tape quote XYZ 500 99.99 100.01 500; tape trade XYZ 100 100"


async def test_a_bot_is_cut_off_by_a_rewind_and_comes_back_to_a_flat_account(rig, ib, by_day):
    first, *_ = await ib.place(
        smart(), LimitOrder("BUY", 100, 100.01), LimitOrder("BUY", 5, 90), StopOrder("SELL", 100, 95)
    )
    await rig.play("wait 10m")
    old_id, old_execution = first.order.permId, first.fills[0].execution.execId

    cut_off = asyncio.Event()
    ib.disconnectedEvent += cut_off.set
    await ScriptPlayer(rig.desk).play(f"rewind 09:45; {QUOTE}")
    await asyncio.wait_for(cut_off.wait(), 60)

    ib = await rig.connect()
    assert (ib.positions(), ib.trades(), ib.fills()) == ([], [], [])
    assert (await ib.reqCurrentTimeAsync()).strftime("%H:%M") == "14:45"
    ticker = ib.reqMktData(await ib.stock(smart()))
    second, stop = await ib.place(smart(), LimitOrder("BUY", 7, 100.01), StopOrder("SELL", 7, 99))
    assert (second.filled(), ticker.bid) == (7, 99.99)
    assert second.order.permId != old_id
    assert second.fills[0].execution.execId != old_execution

    await rig.play("tape quote XYZ 500 98.99 99.01 500; tape trade XYZ 100 99")
    assert (stop.filled(), ib.positions(), ib.errors) == (7, [], [])
