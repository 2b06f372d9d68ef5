"""`--fills queue`, by day on the exchange and by night on the ATS."""

from datetime import time

import pytest

from tests.replay.support import at, market_playing, source_of, story, top, write
from tests.support.scripts import ScriptPlayer, play, private_desk
from tws.desk.reporting.why import explain
from tws.market.replay.injector import TickInjector
from tws.market.replay.tick import Tick
from tws.model.events import Fill
from tws.model.fill_models import Fills
from tws.model.terms import Route, Side, Terms
from tws.model.times import SECOND

OPEN = "09:30:00 XYZ quote 10.00 500 10.05 300"
LOBSTER = "XYZ_2026-03-03_34200000_57600000_{}_3.csv"


def each_second(*rows):
    return "\n".join([OPEN, *(f"09:30:{second:02} XYZ {row}" for second, row in enumerate(rows, 1))])


@pytest.fixture(params=["iex", "ats"])
def venue(request):
    return request.param


@pytest.fixture
def replay(tmp_path, venue):
    """`VENUE` in the script stands for the one that is open."""

    def replay(rows, script):
        path = story(tmp_path, rows) if isinstance(rows, str) else rows
        source = source_of(path, at=time(20) if venue == "ats" else None, fills=Fills.QUEUE)
        return play(script.replace("VENUE", venue), source=source)

    return replay


def filled_each_second(*totals, id="a"):
    return "".join(f"; wait 1s; expect order {id} filled={total}" for total in totals)


@pytest.mark.parametrize(("side", "price", "ahead"), [("buy", "10.00", 500), ("sell", "10.05", 300)])
def test_sales_use_up_what_is_ahead_and_only_the_excess_fills(replay, side, price, ahead):
    rows = each_second(
        f"trade {price} {ahead - 100}", f"trade {price} 130", f"trade {price} 50", f"trade {price} 900"
    )
    replay(rows, f"{side} 200 XYZ {price} VENUE id a" + filled_each_second(0, 30, 80, 200))


def test_what_is_ahead_never_exceeds_the_size_shown_and_never_grows(replay):
    rows = each_second("quote 10.00 100 10.05 300", "quote 10.00 900 10.05 300", "trade 10.00 150")
    replay(rows, "buy 200 XYZ 10 VENUE id a" + filled_each_second(0, 0, 50))


def test_an_order_behind_the_best_joins_when_its_price_becomes_the_best(replay):
    rows = each_second("quote 9.99 700 10.05 300", "quote 10.00 100 10.05 300", "trade 9.99 750")
    replay(rows, "buy 200 XYZ 9.99 VENUE id a" + filled_each_second(0, 0, 50))


def test_an_order_inside_the_spread_is_first_and_later_size_is_behind_it(replay):
    rows = each_second("quote 10.02 900 10.05 300", "trade 10.02 60")
    replay(rows, "buy 200 XYZ 10.02 VENUE id a" + filled_each_second(0, 60))


def test_a_sale_through_the_price_has_emptied_the_queue(replay):
    rows = each_second("trade 9.99 120", "trade 10.00 30")
    replay(rows, "buy 200 XYZ 10 VENUE id a" + filled_each_second(120, 150))


def test_each_order_has_its_own_place_and_one_sale_is_shared(replay):
    rows = each_second("quote 10.00 800 10.05 300", "trade 10.00 750", "trade 10.00 200")
    script = "buy 200 XYZ 10 VENUE id a; wait 1s; buy 200 XYZ 10 VENUE id b"
    replay(
        rows,
        script
        + filled_each_second(0, id="b")
        + "; expect order a filled=200; wait 1s; expect order b filled=0",
    )
    rows = each_second("quote 10.00 800 10.05 300", "trade 10.00 1050")
    replay(rows, script + filled_each_second(50, id="b"))


def test_a_new_price_or_a_larger_size_goes_to_the_back(replay):
    rows = each_second("trade 10.00 400", "trade 10.00 400", "trade 10.00 150")
    replay(rows, "buy 200 XYZ 10 VENUE id a; wait 1s; modify a qty 300" + filled_each_second(0, 50))


@pytest.mark.parametrize("terms", ["", "hidden"])
def test_a_quote_through_the_price_fills_up_to_its_size_and_only_once(replay, terms):
    rows = each_second("quote 9.90 100 9.95 120", "quote 9.91 100 9.95 120", "quote 9.91 100 9.95 150")
    script_player = replay(rows, f"buy 300 XYZ 10 VENUE {terms} id a" + filled_each_second(120))
    assert [(fill.price, fill.liquidity) for fill in script_player.of(Fill)] == [(100_000, "add")]
    if not terms:
        replay(rows, "buy 300 XYZ 10 VENUE id a" + filled_each_second(120, 120, 150))


def test_a_quote_at_the_price_fills_nothing_but_leaves_the_order_first(replay):
    rows = each_second("quote 9.98 100 10.00 120", "trade 10.00 30", "quote 9.98 100 9.99 50")
    replay(rows, "buy 300 XYZ 10 VENUE id a" + filled_each_second(0, 30, 80))


def test_size_that_was_taken_is_not_offered_again_until_its_price_has_gone(replay):
    rows = each_second(
        "quote 10.01 500 10.05 300",
        "quote 10.01 500 10.04 100",
        "quote 10.01 500 10.05 450",
        "quote 10.01 500 10.06 100",
        "quote 10.01 500 10.05 300",
    )
    sizes = "".join(f"; wait 1s; expect quote XYZ ask_size={size}" for size in (100, 100, 250, 100, 300))
    replay(rows, "buy 200 XYZ 10.05 overnight id a; expect order a filled=200" + sizes)


@pytest.fixture
def depth(tmp_path):
    """Three levels a side, which stand while a sale of 250 is made at the second bid."""
    book = "100500,300,100000,500,100600,200,99900,200,100800,400,99700,100\n"
    write(tmp_path / LOBSTER.format("orderbook"), book * 3)
    messages = "34200,1,1,300,100500,-1\n34201,1,2,1,100500,-1\n34202,5,0,250,99900,1\n"
    return write(tmp_path / LOBSTER.format("message"), messages)


def test_a_large_order_walks_the_depth_and_leaves_it_taken(replay, depth):
    script = "buy 600 XYZ 10.10 overnight id a; wait 1s; expect quote XYZ ask=10.08 ask_size=300"
    fills = replay(depth, script).of(Fill)
    assert [(fill.price, fill.qty) for fill in fills] == [(100_500, 300), (100_600, 200), (100_800, 100)]


def test_depth_gives_a_place_behind_the_best(replay, depth):
    replay(depth, "buy 200 XYZ 9.99 VENUE id a" + filled_each_second(0, 50))


def test_the_default_model_ignores_depth(depth):
    play("buy 600 XYZ mkt id a; expect order a filled=300", source=source_of(depth))


def test_databentos_depth_is_walked_too(tmp_path):
    levels = ",".join(f"bid_px_0{n},ask_px_0{n},bid_sz_0{n},ask_sz_0{n}" for n in range(10))
    row = "2026-03-03T14:30:00Z,A,A,10.05,100,XYZ"
    book = "10.00,10.05,100,100,9.99,10.07,100,100" + ",,,0,0" * 8
    texts = (
        f"ts_event,action,side,price,size,symbol,{levels}\n{row},{book}\n",
        f"ts_event,action,side,price,size,symbol,order_id\n{row},1\n{row.replace('10.05', '10.07')},2\n",
    )
    for text in texts:
        source = source_of(write(tmp_path / "a.csv", text), fills=Fills.QUEUE)
        play("buy 200 XYZ mkt id a; expect order a avg_price=10.06", source=source)


def test_a_sale_that_makes_a_quote_fills_its_own_size_only_once(replay):
    rows = "09:30:00 XYZ trade 10.00 500\n09:30:01 XYZ trade 9.90 300"
    replay(rows, "buy 900 XYZ 9.95 overnight id a; wait 5s; expect order a filled=300")


def test_nothing_fills_in_a_halt(replay):
    rows = each_second("halt", "trade 9.90 900", "quote 9.80 100 9.85 100")
    replay(rows, "buy 200 XYZ 10 VENUE id a" + filled_each_second(0, 0, 0))


async def test_why_gives_the_place_in_the_queue_and_the_cause_of_each_fill(tmp_path):
    rows = each_second("trade 10.00 200", "trade 10.00 340", "trade 9.99 10", "quote 9.90 100 9.95 20")
    async with private_desk(source=source_of(story(tmp_path, rows), fills=Fills.QUEUE)) as desk:
        script_player = ScriptPlayer(desk)

        async def why(script, id="a"):
            await script_player.play(script)
            return await explain(await desk.trader("trader"), id)

        assert "when that price becomes the best" in (await why("buy 100 XYZ 9 id far", "far"))[-1]
        assert "300 shares ahead of it, of the 500" in (await why("buy 500 XYZ 10 iex id a; wait 1s"))[-1]
        assert "first in the queue at 10.00" in (await why("wait 1s"))[-1]
        assert (await why("wait 2s"))[2:5] == [
            "At 09:30:02, 40 filled at 10.00: a sale of 340 at 10.00 used up the 300 shares ahead of it.",
            "At 09:30:03, 10 filled at 10.00: a sale of 10 at 9.99 went through its price.",
            "At 09:30:04, 20 filled at 10.00: an offer of 20 at 9.95 moved through its price.",
        ]


async def test_why_explains_the_default_models_fills_too(tmp_path):
    async with private_desk(source=source_of(story(tmp_path, each_second("trade 9.99 60")))) as desk:
        await ScriptPlayer(desk).play("buy 100 XYZ 10 id a; wait 2s")
        lines = await explain(await desk.trader("trader"), "a")
    assert lines[2] == "At 09:30:01, 60 filled at 10.00: a sale of 60 at 9.99 went through its price."
    assert "when there is a sale below 10.00" in lines[-1]


@pytest.mark.parametrize("fills", Fills)
def test_a_late_sale_does_not_fill_an_order_that_came_after_it(tmp_path, fills):
    market = market_playing(source_of(story(tmp_path, OPEN)))
    injector, instrument = TickInjector(market, fills), market.instruments["XYZ"]
    terms = Terms(side=Side.BUY, qty=100, symbol="XYZ", price=100_200, route=Route.IEX)
    order, filled = market.orders.place(market.account("trader"), terms), []
    for sold_at in (at("09:29:59"), at("09:30:00.5")):
        while market.step(market.timeline.now + SECOND):
            pass
        injector.apply(instrument, Tick(sold_at, "XYZ", top("10.00", 100)))
        while market.step(market.timeline.now + SECOND):
            pass
        filled.append(order.filled)
    assert filled == [0, 100]
