"""Orders that the desk rejects are listed like those that the engine rejects."""

from tests.support.scripts import ScriptPlayer, private_desk
from tests.support.tickets import ticket
from tws.model.tickets import with_terms


async def test_they_outlast_a_restart_and_leave_the_list_with_their_trade_date(tmp_path):
    async def run(script):
        async with private_desk(desk_database=tmp_path / "desk.db", database=tmp_path / "engine.db") as desk:
            return await ScriptPlayer(desk).play(script)

    before = await run("list XYZ close 50; sell 100 XYZ stop 51 id s; buy 1.5 XYZ 50; orders")
    assert [(order.id, order.reason) for order in before] == [
        ("s", "stop_through_market"),
        ("r-1", "bad_quantity"),
    ]
    assert await run("orders") == before
    assert [order.id for order in await run("buy 1.5 XYZ 50; orders")] == ["s", "r-1", "r-2"]
    assert not await run("clock 17:30; expect order s status=rejected; orders")
    assert not await run("expect order s status=rejected; orders")


async def test_one_whose_symbol_is_too_long_can_still_be_read_back():
    async with private_desk() as desk:
        trader = await desk.trader("trader")
        await trader.place(with_terms(ticket("buy 1.5 XYZ 50"), symbol="X" * 70))
        assert [order.reason for order in trader.orders()] == ["bad_quantity"]
