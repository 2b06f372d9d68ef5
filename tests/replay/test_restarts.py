"""A replay goes on after a restart as if there had been none."""

import pytest

from tests.replay.support import at, source_of, story, write
from tests.support.sync_engine import SyncEngine
from tws.model import commands
from tws.model.fill_models import Fills
from tws.model.playback import ExplainOrder
from tws.model.prices import parse_price
from tws.model.records import View
from tws.model.terms import Side, Terms


class Replay(SyncEngine):
    def __init__(self, path, fills=Fills.THROUGH):
        super().__init__(source=source_of(path, fills=fills), database=path.with_name("engine.db"))

    def restart(self):
        self.options["source"] = self.options["source"].fresh()
        super().restart()

    def go_to(self, clock):
        self.do(commands.SetClock(time=at(clock)))

    def buy(self, qty, price, symbol="XYZ"):
        terms = Terms(id="a", side=Side.BUY, qty=qty, symbol=symbol, price=parse_price(price), overnight=True)
        assert self.do(commands.Place(order=terms)).ok

    def filled(self):
        return self.do(commands.GetOrder(id="a")).records[0].filled

    def quote(self, view=View.CONSOLIDATED):
        return self.do(commands.GetQuote(symbol="XYZ", venue=view)).records[0]

    def play_one_tick(self, clock):
        self.market.step(at(clock))
        self.core.record()


def test_an_order_keeps_its_place_in_the_queue_and_the_reason_for_its_fill(tmp_path):
    rows = """10:00:00 XYZ quote 10.00 300 10.02 100
        10:00:01 XYZ trade 10.00 200
        10:00:02 XYZ quote 10.00 900 10.02 100
        10:00:03 XYZ trade 10.00 150"""
    replay = Replay(story(tmp_path, rows), Fills.QUEUE)
    replay.buy(100, "10.00")
    for clock in ("10:00:02", "10:00:03"):
        replay.go_to(clock)
        replay.restart()
    assert replay.filled() == 50
    assert "used up the 100 shares ahead of it" in replay.do(ExplainOrder(id="a")).records[0].fills[0]


@pytest.mark.parametrize("fills", Fills)
@pytest.mark.parametrize("hour", [10, 21])
def test_shares_that_were_taken_stay_taken(tmp_path, fills, hour):
    rows = f"{hour}:00:00 XYZ quote 10.00 300 10.02 500\n{hour}:00:01 XYZ quote 10.00 300 10.02 500"
    replay = Replay(story(tmp_path, rows), fills)
    replay.buy(400, "10.02")
    replay.restart()
    assert replay.quote().ask_size == 100
    replay.go_to(f"{hour}:00:01")
    assert replay.quote().ask_size == 100


def test_sales_at_the_instant_of_the_restart_each_fill_once(tmp_path):
    rows = "10:00:00 XYZ quote 10.00 300 10.02 100\n10:00:01 XYZ trade 9.99 10\n10:00:01 XYZ trade 9.99 200"
    replay = Replay(story(tmp_path, rows))
    replay.buy(500, "10.00")
    replay.play_one_tick("10:00:01")
    for _ in range(2):
        replay.restart()
    replay.go_to("10:00:02")
    assert replay.filled() == 210


def test_a_bar_that_opens_at_the_instant_of_the_restart_still_fills(tmp_path):
    rows = [
        f"2026-03-03T10:0{minute}:00-05:00,{symbol},{price},{price},{price},{price},1"
        for minute, price in ((0, 10), (1, 9))
        for symbol in ("ABC", "XYZ")
    ]
    replay = Replay(
        write(tmp_path / "bars.csv", "\n".join(["time,symbol,open,high,low,close,volume", *rows]))
    )
    replay.buy(5, "9.50")
    replay.do(commands.Subscribe(symbols=["ABC"]))
    replay.go_to("10:00:59.999")
    replay.play_one_tick("10:01:00")
    assert replay.filled() == 0
    replay.restart()
    assert replay.filled() == 1


def test_the_ats_keeps_its_last_sale_and_the_operator_s_halt_stands(tmp_path):
    rows = "21:00:00 XYZ quote 10.00 300 10.02 100\n21:00:01 XYZ resume\n21:00:02 XYZ trade 10.01 7"
    replay = Replay(story(tmp_path, rows))
    replay.go_to("21:00:03")
    replay.restart()
    replay.do(commands.SetHalt(symbol="XYZ", halted=True))
    replay.restart()
    assert replay.market.instruments["XYZ"].listing.halted
    assert (replay.quote(View.ATS).last_size, replay.quote(View.ATS).bid_size) == (7, 300)


def test_a_restart_with_the_other_fill_model_starts_from_the_recording(tmp_path):
    path = story(tmp_path, "10:00:00 XYZ quote 10.00 300 10.02 500\n10:00:00 ABC trade 5 1")
    replay = Replay(path, Fills.QUEUE)
    replay.buy(400, "10.02")
    replay.options["source"] = source_of(path, fills=Fills.THROUGH)
    for _ in range(2):
        replay.restart()
    assert replay.quote().ask_size == 500
