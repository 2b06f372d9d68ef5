"""Live prices drive the market, and old ones never do."""

import asyncio

import pytest
from msgspec.structs import replace

from tests.live.rig import BY_DAY, BY_NIGHT, MONDAY, TUESDAY, live
from tests.live.stand_in import bar, quote, trade, until
from tests.support.scripts import private_desk
from tests.support.tickets import ticket
from tws.desk.events import Alert
from tws.desk.reporting.why import explain
from tws.market.crowd import Crowd
from tws.market.live.inbox import CAPACITY
from tws.model import commands
from tws.model.conditions import Condition, PriceTest
from tws.model.events import FeedStatus, Sale
from tws.model.fill_models import Fills
from tws.model.reasons import Failure
from tws.model.terms import Side, Terms
from tws.model.times import HOUR, MINUTE, SECOND, eastern, format_utc

DAY_AND_NIGHT = pytest.mark.parametrize(
    ("start", "feed"), [(BY_DAY, "sip"), (BY_NIGHT, "boats")], ids=["day", "night"]
)


@pytest.mark.parametrize(("start", "venue"), [(BY_DAY, "PRIMARY"), (BY_NIGHT, "ATS")])
async def test_an_order_takes_the_live_quote_at_the_venue_of_the_hour(alpaca, start, venue):
    async with live(alpaca, start) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.10, 50.20)
        fills = await rig.play("buy 100 XYZ 50.25 overnight id a; expect order a status=filled; fills")
        assert [(fill.price, fill.venue) for fill in fills] == [(502000, venue)]


@DAY_AND_NIGHT
@pytest.mark.parametrize(("fills", "filled"), [(Fills.THROUGH, 0), (Fills.QUEUE, 100)])
async def test_a_resting_order_fills_under_the_chosen_model(alpaca, start, feed, fills, filled):
    async with live(alpaca, start, feed, fills) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.10, 50.20)
        await rig.play("buy 200 XYZ 50.15 overnight id a")
        await rig.sale(50.15)
        await rig.play(f"expect order a filled={filled}")
        await rig.sale(50.00, conditions="@W")
        await rig.play(f"expect order a filled={filled}")
        await rig.sale(50.10, size=500)
        await rig.play("expect order a status=filled avg_price=50.15")
        lines = await explain(await rig.desk.trader("trader"), "a")
        assert lines[-1].endswith("a sale of 500 at 50.10 went through its price.")


async def test_halts_bands_restrictions_and_cancelled_sales_reach_the_market(alpaca):
    async with live(alpaca) as rig:

        async def send(kind, **fields):
            await rig.send({"T": kind, "S": "XYZ", "t": format_utc(rig.now), **fields})
            return rig.desk.market.listings["XYZ"]

        await rig.watch("XYZ")
        await rig.sale(50.10)
        await rig.sale(50.90)
        await send("x", p=50.9, s=100, a="C")
        await rig.play("expect quote XYZ last=50.10")
        assert (await send("l", d=47.5, u=52.5)).limit_up == 525000
        assert (await send("s", sc="E")).short_restricted
        for code, halted in zip("HQT273", (True, True, False, True, True, False), strict=True):
            assert (await send("s", sc=code)).halted is halted


async def test_a_later_sale_ends_a_halt_whose_resumption_was_missed(alpaca):
    async with live(alpaca) as rig:
        await rig.watch("XYZ")
        await rig.send({"T": "s", "S": "XYZ", "sc": "H", "t": format_utc(rig.now)})
        await rig.sale(50.10)
        assert rig.desk.market.listings["XYZ"].halted
        await rig.skip(5 * SECOND)
        await rig.sale(50.10)
        assert not rig.desk.market.listings["XYZ"].halted


@DAY_AND_NIGHT
@pytest.mark.parametrize("trouble", ["down", "silent"])
async def test_nothing_fills_on_old_prices_when_the_feed_is_lost(alpaca, pauses, start, feed, trouble):
    async with live(alpaca, start, feed) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.10, 50.20)
        alpaca.latest["XYZ"] = quote(rig.now - SECOND, 50.10, 50.20)
        if trouble == "down":
            alpaca.cut()
        else:
            await rig.skip(31 * SECOND)
        await until(lambda: len(alpaca.connections) == 2)
        assert trouble in [event.state for event in rig.of(FeedStatus)]
        await rig.subscribed("XYZ")
        await rig.play("buy 100 XYZ 50.25 overnight id a; expect order a filled=0; expect quote XYZ ask=-")
        assert rig.desk.market.listings["XYZ"].stale
        await rig.quote(50.10, 50.30)
        await rig.sale(50.20)
        await rig.play("expect order a status=filled")
        await rig.becomes("live")
        assert not rig.desk.market.listings["XYZ"].stale


async def test_no_stop_fires_because_the_quote_has_gone_or_come_back(alpaca, pauses):
    async with live(alpaca, BY_NIGHT, "boats") as rig:
        await rig.watch("XYZ")
        await rig.quote(50.10, 50.20)
        await rig.play(
            "buy 1 XYZ 47.00 ats; sell 1 XYZ 50.50 ats; sell 100 XYZ stop 49.50 outside-rth id last;"
            "sell 100 XYZ stop 49.50 outside-rth trigger mid id mid"
        )
        await rig.sale(49.00)  # too far from the quote to count yet
        alpaca.cut()
        await until(lambda: len(alpaca.connections) == 2)
        await rig.subscribed("XYZ")
        await rig.quote(49.00, 50.20)
        await rig.play("expect order last status=armed; expect order mid status=armed")


async def test_a_quote_that_comes_late_is_not_traded_on(alpaca):
    async with live(alpaca) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.10, 50.20, ago=MINUTE)
        await rig.play("buy 100 XYZ 50.25 id a; expect order a filled=0")
        await rig.skip(16 * SECOND)
        await rig.becomes("silent")
        assert "too late to use" in rig.status.why


@pytest.mark.parametrize(
    ("start", "feed", "quote_delay", "delay"),
    [
        (BY_DAY, "iex", 0, 5 * SECOND),
        (BY_DAY, "delayed_sip", 15 * MINUTE, 15 * MINUTE),
        (BY_NIGHT, "overnight", 0, 15 * MINUTE),
    ],
)
async def test_a_late_sale_reaches_only_what_was_placed_before_it(alpaca, start, feed, quote_delay, delay):
    async with live(alpaca, start, feed) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.00, 50.20, ago=quote_delay)
        await rig.sale(50.20, ago=delay)
        await rig.play(
            "buy 100 XYZ 50.05 overnight id old; sell 1 XYZ stop 50.10 limit 51 outside-rth id old-stop"
        )
        await rig.sale(50.00, ago=delay)
        await rig.play("expect order old filled=0; expect order old-stop status=armed")
        # The feed must not fall silent while the delay passes.
        for _ in range(delay // (14 * SECOND) + 1):
            await rig.skip(14 * SECOND)
            await rig.quote(50.00, 50.20, ago=quote_delay)
        await rig.play("sell 1 XYZ stop 50.10 outside-rth force id new-stop")
        await rig.sale(50.00, ago=delay)
        await rig.play(
            "expect order old status=filled; expect order old-stop triggered=true;"
            "expect order new-stop status=armed"
        )
        assert (rig.status.quote_delay, rig.status.sale_delay) == (
            quote_delay // SECOND,
            delay // MINUTE * 60,
        )


@DAY_AND_NIGHT
@pytest.mark.parametrize("fills", Fills)
async def test_a_late_sale_fills_older_orders_but_none_placed_or_changed_since(alpaca, start, feed, fills):
    async with live(alpaca, start, feed, fills) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.00, 50.20)
        await rig.play(";".join(f"buy 100 XYZ 50.10 overnight id {id}" for id in ("old", "grown", "moved")))
        await rig.skip(5 * SECOND)
        await rig.play(
            "modify grown qty 200; modify moved price 50.05; modify moved price 50.10;"
            "buy 100 XYZ 50.10 overnight id new"
        )
        for _ in range(2):
            await rig.sale(50.00, ago=2 * SECOND, size=1000)
        assert [(fill.id, fill.qty, fill.price) for fill in await rig.play("fills")] == [("old", 100, 501000)]


async def test_a_late_sale_neither_trails_a_newer_stop_nor_starts_its_run_of_two(alpaca):
    async with live(alpaca) as rig:
        await rig.watch("XYZ")
        await rig.quote(49.00, 51.00)
        await rig.sale(50.00)
        await rig.play("sell 1 XYZ trail 0.90 id old")
        await rig.skip(5 * SECOND)
        await rig.play("sell 1 XYZ trail 0.90 id new; sell 1 XYZ stop 49.90 trigger double-last id double")
        await rig.sale(50.50, ago=2 * SECOND)
        await rig.play("expect order old stop=49.60; expect order new stop=49.10")
        await rig.sale(49.80, ago=2 * SECOND)
        await rig.sale(49.80)
        await rig.play("expect order double status=armed")
        await rig.sale(49.80)
        await rig.play("expect order double triggered=true")


async def test_a_late_sale_from_before_the_open_fires_no_stop_of_regular_hours(alpaca):
    async with live(alpaca, eastern(TUESDAY, 9, 29, 55)) as rig:
        await rig.watch("XYZ")
        await rig.play("sell 1 XYZ stop 49.50 id s")
        await rig.skip(7 * SECOND)
        await rig.quote(49.40, 49.50)
        await rig.sale(49.40, ago=4 * SECOND)
        await rig.play("expect order s status=armed")
        await rig.sale(49.40)
        await rig.play("expect order s triggered=true")


@pytest.mark.parametrize(
    ("use", "before", "after"), [("send_when", "held", "working"), ("cancel_when", "working", "cancelled")]
)
async def test_no_condition_is_met_by_a_late_sale_or_one_from_before_a_cut(
    alpaca, pauses, use, before, after
):
    condition = Condition(any_of=((PriceTest(symbol="XYZ", above=True, price=51_0000),),))
    async with live(alpaca) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.90, 51.10)
        trader = await rig.desk.trader("trader")
        await trader.place(replace(ticket("buy 1 XYZ 49 id a"), **{use: condition}))
        await rig.sale(51.00, ago=5 * SECOND)
        await rig.play(f"expect order a status={before}")
        alpaca.cut()
        await until(lambda: len(alpaca.connections) == 2)
        await rig.subscribed("XYZ")
        await trader.place(replace(ticket("buy 1 XYZ 49 id b"), **{use: condition}))
        await rig.quote(50.90, 51.10)
        await rig.play(f"expect order a status={before}; expect order b status={before}")
        await rig.sale(51.00)
        await rig.play(f"expect order a status={after}; expect order b status={after}")


async def test_a_slow_clock_does_not_make_a_late_sale_look_new(alpaca):
    async with live(alpaca) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.00, 50.20, ago=-MINUTE)
        await rig.play("buy 100 XYZ 50.05 id a")
        await rig.sale(50.00, ago=-50 * SECOND)
        await rig.play("expect order a filled=0")


async def test_one_quote_from_the_far_future_does_not_stop_the_feed_for_good(alpaca):
    async with live(alpaca) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.00, 50.20, ago=-HOUR)
        await rig.skip(16 * SECOND)
        await until(lambda: len(alpaca.connections) == 2)
        await rig.subscribed("XYZ")
        await rig.quote(50.10, 50.20)
        await rig.play("expect quote XYZ bid=50.10")


async def test_a_burst_waits_at_its_sender_and_none_of_it_is_lost(alpaca):
    async with live(alpaca) as rig:
        await rig.watch("XYZ")
        waiting = []
        rig.desk.listeners.append(lambda _: waiting.append(rig.source._inbox.waiting))
        await alpaca.send(*({"T": "t", "S": "XYZ", **trade(rig.now, 50, n + 1)} for n in range(4 * CAPACITY)))
        await until(lambda: rig.desk.market.quote("XYZ").last_size == 4 * CAPACITY)
        assert [sale.size for sale in rig.of(Sale)] == list(range(1, 4 * CAPACITY + 1))
        assert max(waiting) <= CAPACITY + 2


async def test_a_symbol_is_listed_when_first_asked_for_with_its_real_close_and_chart(alpaca):
    alpaca.rows["1Day", "sip", "TQQQ"] = [bar(MONDAY, 61.23), bar(TUESDAY, 62)]
    alpaca.rows["1Min", "sip", "TQQQ"] = [bar(BY_DAY - 20 * MINUTE, 62), bar(BY_DAY - 5 * MINUTE, 99)]
    alpaca.rows["1Min", "iex", "TQQQ"] = [bar(BY_DAY - 5 * MINUTE, 63)]
    alpaca.rows["1Min", "boats", "TQQQ"] = [bar(BY_NIGHT, 61)]
    alpaca.latest["TQQQ"] = quote(BY_DAY - MINUTE, 63.10, 63.20)
    async with live(alpaca) as rig:
        assert not rig.core.market.instruments
        await rig.play("expect quote TQQQ bid=63.10 ask=63.20")
        listing = rig.core.market.instruments["TQQQ"].listing
        assert (listing.reference, listing.leverage) == (612300, 3)
        await rig.send({"T": "t", "S": "TQQQ", **trade(rig.now, 63.15)})
        for seconds, closes in ((60, [610000, 620000, 630000, 631500]), (86400, [612300, 631500])):
            reply = await rig.desk.ask(commands.GetBars(symbol="TQQQ", seconds=seconds, by_trade_date=True))
            assert [each.close for each in reply.records] == closes
        refusal = await rig.desk.ask(commands.GetQuote(symbol="AAPL"))
        assert refusal.message == "AAPL is not listed: Alpaca has no prices for it"


async def test_the_official_close_replaces_the_feeds_last_sale_for_the_nights_band(alpaca):
    async with live(alpaca, eastern(TUESDAY, 15, 59, 58)) as rig:
        await rig.watch("XYZ")
        await rig.sale(51)
        alpaca.rows["1Day", "sip", "XYZ"].append(bar(TUESDAY, 51.07))
        await rig.skip(HOUR)
        await until(lambda: rig.desk.market.listings["XYZ"].reference == 510700)


async def test_a_cancel_does_not_overtake_an_order_that_waits_for_its_symbol(alpaca):
    async with live(alpaca) as rig:
        order = Terms(id="a", side=Side.BUY, qty=1, symbol="XYZ", price=490000)
        alpaca.latest["XYZ"] = quote(BY_DAY, 50.10, 50.20)
        asked = [rig.desk.channel.ask(c) for c in (commands.Place(order=order), commands.Cancel(id="a"))]
        assert [reply.ok for reply in await asyncio.gather(*asked)] == [True, True]


@pytest.mark.parametrize("command", [commands.SetSpeed(speed=0), commands.SetClock(time=BY_DAY + HOUR)])
async def test_the_clock_cannot_be_moved(alpaca, command):
    async with live(alpaca) as rig:
        assert (await rig.desk.ask(command)).message == "a live market keeps real time"


@DAY_AND_NIGHT
async def test_reset_gives_a_fresh_account_on_the_same_feed_but_there_is_no_rewind(
    alpaca, pauses, start, feed
):
    async with live(alpaca, start, feed) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.10, 50.20)
        await rig.play("buy 100 XYZ 50.25 overnight; rewind 1m; expect reply reason=not_permitted; reset")
        await until(lambda: len(alpaca.connections) > 1)
        await rig.subscribed("XYZ")
        await rig.play("expect position XYZ qty=0; expect quote XYZ ask=-")
        await rig.quote(50.30, 50.40)
        await rig.play("buy 100 XYZ 50.45 overnight id a; expect order a avg_price=50.40")


async def test_a_restart_trades_on_no_stored_quote_and_subscribes_to_what_is_at_stake(alpaca, tmp_path):
    stored = {"database": tmp_path / "engine.db"}
    async with live(alpaca, eastern(TUESDAY, 9), **stored) as rig:
        await rig.watch("XYZ")
        await rig.quote(50.10, 50.20)
        await rig.send({"T": "l", "S": "XYZ", "d": 45, "u": 55, "t": format_utc(rig.now)})
        await rig.play("buy 100 XYZ market id a; expect order a filled=0")
    async with live(alpaca, BY_DAY, **stored) as rig:
        await rig.subscribed("XYZ")
        await rig.play("expect order a filled=0")
        await rig.quote(51.10, 51.20)
        await rig.play("expect order a avg_price=51.20")


async def test_live_data_and_invented_data_never_share_a_folder(alpaca, tmp_path):
    async with live(alpaca, database=tmp_path / "live.db"):
        pass
    with pytest.raises(Failure, match=r"holds a live market\. Add --live"):
        private_desk(database=tmp_path / "live.db", source=Crowd(1))
    async with private_desk(database=tmp_path / "demo.db", source=Crowd(1)):
        pass
    with pytest.raises(Failure, match="holds another market"):
        async with live(alpaca, database=tmp_path / "demo.db"):
            pass


async def test_a_late_sale_trips_no_loss_limit_or_alert_that_is_newer(alpaca):
    async with live(alpaca, BY_NIGHT, "overnight") as rig:
        await rig.watch("XYZ")
        await rig.quote(50.00, 50.20)
        await rig.play("set max-loss 50; buy 100 XYZ 50.20 overnight; alert XYZ below 49.50")
        for price in (49.00, 48.90):
            await rig.sale(price, ago=15 * MINUTE)
        await rig.play("expect position XYZ qty=100")
        assert rig.of(Alert) == []
        await rig.skip(SECOND)
        await rig.sale(49.00)
        await rig.play("expect position XYZ qty=0")
        assert any("traded at 49.00" in alert.text for alert in rig.of(Alert))
