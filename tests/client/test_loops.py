"""A strategy's loop, on recordings and on the crowd."""

import runpy
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import islice
from pathlib import Path
from threading import Timer

import numpy as np
import pytest

from tests.replay.support import story, write
from tws.client import Client, Fill, Quote, Refused, Sale
from tws.model.times import EASTERN

EXAMPLE = Path(__file__).parents[2] / "examples" / "backtest" / "breakout.py"


def eastern(text):
    return datetime.fromisoformat(f"2026-03-{text}").replace(tzinfo=EASTERN)


@pytest.fixture
def minutes(tmp_path):
    """A gap between bars, a minute with no bar, and a weekend."""
    return write(
        tmp_path / "XYZ.csv",
        """
        time,open,high,low,close,volume
        2026-03-06 09:30,50.00,50.20,49.90,50.10,9000
        2026-03-06 09:31,50.50,50.80,50.40,50.70,8000
        2026-03-06 09:33,50.70,51.60,50.60,51.50,7000
        2026-03-09 09:30,48.00,48.20,47.90,48.10,6000
        """,
    )


@pytest.fixture
def ticks(tmp_path):
    return story(
        tmp_path,
        """
        09:30:00 XYZ quote 10.00 100 10.02 200
        09:30:01 ABC trade 70.00 10
        09:30:02 XYZ trade 10.01 50
        09:30:03 XYZ quote 9.90 100 9.92 200
        09:30:04 XYZ trade 9.90 60
        09:30:05 ABC trade 71.00 10
        """,
    )


def test_the_loop_gives_the_files_bars_each_at_its_end_and_stops_with_the_last(minutes):
    with Client.private(replay=minutes) as client:
        seen = [(bar, client.now(), client.bars("XYZ", "1m", 9)) for bar in client.each_bar("xyz", span="1m")]
        assert client.now() == eastern("09 09:31")
        assert list(client.each_bar("XYZ", span="1m")) == []
    bars = [bar for bar, _, _ in seen]
    rows = [f"{b.time:%F %R},{b.open},{b.high},{b.low},{b.close},{b.volume}" for b in bars]
    assert rows == minutes.read_text().splitlines()[1:]
    for number, (bar, now, history) in enumerate(seen, 1):
        assert (now, history) == (bar.end, bars[:number])


@pytest.mark.parametrize(
    ("span", "regular_hours", "ends"),
    [
        ("5m", False, ["06 09:35", "09 09:35"]),
        ("4h", True, ["06 12:00", "09 12:00"]),
        ("1d", True, ["06 16:00", "09 16:00"]),
        ("1d", False, ["06 17:30", "09 17:30"]),
        ("1w", True, ["06 16:00", "13 16:00"]),
    ],
)
def test_longer_bars_are_joined_from_the_files(minutes, span, regular_hours, ends):
    with Client.private(replay=minutes) as client:
        bars = list(client.each_bar("XYZ", span=span, regular_hours=regular_hours))
    assert [bar.end for bar in bars] == [eastern(end) for end in ends]
    assert [(bar.close, bar.volume) for bar in bars] == [(Decimal("51.50"), 24_000), (Decimal("48.10"), 6000)]


def test_an_order_meets_the_next_open_and_not_the_close_that_prompted_it(minutes):
    with Client.private(replay=minutes) as client:
        assert next(client.each_bar("XYZ", span="1m")).close == Decimal("50.10")
        assert client.place("buy", 100, "XYZ", None).avg_price == Decimal("50.50")


def test_a_bracket_is_watched_between_bars_and_the_journal_has_its_result(minutes):
    with Client.private(replay=minutes) as client:
        bars = client.each_bar("XYZ", span="1m")
        next(bars)
        client.place("buy", 100, "XYZ", None, profit=55, loss=49, tif="gtc", id="in")
        assert client.modify("in.loss", stop="49.50").stop == Decimal("49.50")
        assert len(list(bars)) == 3
        assert {order.id: order.status for order in client.orders()} == {
            "in": "filled",
            "in.loss": "filled",
            "in.profit": "cancelled",
        }
        (trade,), stats = client.trades(), client.stats()
    assert (trade.entry, trade.exit, trade.gross) == (Decimal("50.50"), 48, -250)
    assert (stats.trades, stats.losses, stats.net) == (1, 1, trade.net)


def test_stops_trail_and_can_be_cancelled(minutes):
    with Client.private(replay=minutes) as client:
        client.place("sell", 1, "XYZ", None, trail="2%", id="percent")
        client.place("sell", 1, "XYZ", None, trail="1.00", id="amount")
        client.place("buy", 1, "XYZ", 61, stop=60, trigger="mid", id="far")
        list(client.each_bar("XYZ", span="1m", until=eastern("06 09:34")))
        assert [client.order(id).stop for id in ("percent", "amount")] == [Decimal("50.56"), Decimal("50.60")]
        assert client.cancel("far").status == "cancelled"


def test_the_bars_that_a_strategy_waits_through_are_still_given(minutes):
    with Client.private(replay=minutes) as client:
        bars = client.each_bar("XYZ", span="1m")
        next(bars)
        client.run("wait 10m")
        assert [bar.volume for bar in bars] == [8000, 7000, 6000]


@pytest.mark.parametrize(("span", "count"), [("1m", 4), ("5m", 2)])
def test_a_strategys_own_trades_do_not_prolong_the_recording(minutes, span, count):
    with Client.private(replay=minutes) as client:
        bars = islice(client.each_bar("XYZ", span=span), 10)
        assert len([client.place("buy", 1, "XYZ", None) for _ in bars]) == count


def test_a_loop_goes_back_with_a_rewind(minutes):
    with Client.private(replay=minutes) as client:
        bars = client.each_bar("XYZ", span="1m")
        assert [bar.volume for bar in islice(bars, 3)] == [9000, 8000, 7000]
        client.run("rewind 09:31")
        assert [bar.volume for bar in bars] == [8000, 7000, 6000]


def test_the_fills_of_all_dates_are_given_as_they_were_corrected(minutes):
    with Client.private(replay=minutes, replay_from=eastern("06 09:31")) as client:
        client.place("buy", 1, "XYZ", None)
        client.run("bust T1")
        client.place("buy", 2, "XYZ", None)
        friday = client.fills()
        assert [(fill.qty, fill.correction) for fill in friday] == [(1, "bust"), (2, None)]
        list(client.each_bar("XYZ", span="1d"))
        assert (client.fills(), client.fills(all_dates=True)) == ([], friday)


def test_bars_of_several_symbols_come_in_order_of_time(ticks):
    with Client.private(replay=ticks) as client:
        bars = [(bar.symbol, bar.time.second) for bar in client.each_bar("XYZ", "ABC", span="1s")]
    assert bars == [("ABC", 1), ("XYZ", 2), ("XYZ", 4), ("ABC", 5)]


def test_the_clock_moves_only_to_the_tick_that_is_asked_for(ticks):
    with Client.private(replay=ticks) as client:
        seen = [(type(update), client.now().second) for update in client.each_tick("XYZ")]
        assert client.now() == eastern("03 09:30:05")
    assert seen == [(Quote, 0), (Sale, 2), (Quote, 3), (Sale, 4)]


def test_a_loop_of_ticks_has_the_accounts_fills_too(ticks):
    with Client.private(replay=ticks) as client:
        client.place("sell", 100, "XYZ", None, stop="9.95")
        fills = [update for update in client.each_tick("XYZ") if isinstance(update, Fill)]
    assert [(fill.price, fill.time.second) for fill in fills] == [(Decimal("9.90"), 4)]


def fade_each_tick(client):
    for update in client.each_tick("AAPL", until=client.now() + timedelta(seconds=10)):
        if isinstance(update, Sale) and update.size > 100:
            client.place("buy", 7, "AAPL", update.price, loss=update.price - 1)


def follow_each_bar(client):
    for bar in islice(client.each_bar("AAPL", span="5s"), 4):
        client.place("buy" if bar.close > bar.open else "sell", 7, "AAPL", None)


@pytest.mark.parametrize("strategy", [fade_each_tick, follow_each_bar])
def test_a_strategy_gets_the_same_fills_from_the_crowd_on_every_run(strategy):
    def run():
        with Client.private(crowd=True, seed=3, start="2026-03-03 10:00") as client:
            strategy(client)
            return client.fills()

    assert run() == run() != []


@pytest.mark.parametrize("qty", [np.int64(5), np.uint8(5), np.float32(5), np.float64(5), Decimal("5.00")])
def test_a_whole_number_of_any_type_is_a_quantity(qty):
    with Client.private() as client:
        order = client.place("buy", qty, "AAPL", 255, route="ats")
        assert (order.qty, client.modify(order.id, qty=qty + qty).qty) == (5, 10)


@pytest.mark.parametrize("qty", [np.float64(5.5), np.nan, np.inf, Decimal("5.5"), Decimal("sNaN"), True, "5"])
def test_anything_else_is_refused(qty):
    with Client.private() as client, pytest.raises(Refused, match="qty"):
        client.place("buy", qty, "AAPL", 255, route="ats")


@pytest.mark.parametrize(
    ("mistake", "error", "words"),
    [
        (lambda client: next(client.each_bar("NOPE", span="1m")), Refused, "NOPE is not listed"),
        (lambda client: client.each_bar("AAPL", span="1min"), ValueError, "such as 5s, 1m"),
        (lambda client: client.each_bar(["AAPL"], span="1m"), TypeError, "for a list"),
        (lambda client: client.each_tick(until="16:00"), TypeError, "until is a datetime"),
        (lambda client: next(client.each_bar("AAPL", span="1m")), Refused, "no crowd or recording"),
        (
            lambda client: next(client.each_tick(until=client.now().replace(tzinfo=None))),
            ValueError,
            "time zone",
        ),
        (lambda client: client.place("sell", 1, "AAPL", None, stop=250.5), TypeError, "float"),
        (lambda client: client.place("sell", 1, "AAPL", 255, trigger="mid"), ValueError, "for stops"),
        (lambda client: client.place("buy", 1, "AAPL", 255, profit=250, loss=260), Refused, "profit"),
        (lambda _: Client.private(replay="missing.csv"), ValueError, "missing.csv"),
        (lambda _: Client.private(only="XYZ"), ValueError, "needs --replay"),
        (lambda _: Client.private(port=1), TypeError, "port is not an option"),
    ],
)
def test_a_mistake_names_its_cause(mistake, error, words):
    with Client.private() as client, pytest.raises(error, match=words):
        mistake(client)


def test_a_plain_order_can_be_reduce_only():
    with Client.private() as client:
        client.run("account mm lp; as mm; sell 100 AAPL 255 ats; as trader; buy 100 AAPL 255 ats")
        client.place("sell", 300, "AAPL", 256, route="ats", reduce_only=True, id="out")
        client.run("as mm; buy 300 AAPL 256 ats")
        assert (client.order("out").filled, client.positions()["AAPL"].qty) == (100, 0)


def test_a_stream_is_drained_without_an_exception(ticks):
    with Client.private(replay=ticks) as client:
        stream = client.stream("XYZ")
        client.run("wait 2s")
        assert [type(update) for update in stream.drain()] == [Quote, Sale]
        assert stream.drain() == []
        client.run("wait 1s")
    assert ([type(update) for update in stream.drain()], list(stream)) == ([Quote], [])


def test_a_link_that_is_lost_for_good_ends_streams_and_loops_with_an_error(start_engine):
    engine = start_engine("--no-crowd")
    with Client(state=engine.folder, stops=True, patience=0.05) as client:
        assert client.place("sell", 1, "AAPL", None, stop=200, tif="gtc").status == "armed"
        stream, ticks = client.stream("AAPL", timeout=60), client.each_tick("AAPL")
        next(ticks)
        Timer(0, engine.kill).start()
        for updates in (client.each_bar("AAPL", span="1w"), ticks):
            with pytest.raises(ConnectionError, match="link to the engine is lost"):
                next(updates)
        assert isinstance(next(stream), Quote)
        with pytest.raises(ConnectionError, match="link to the engine is lost"):
            next(stream)
        assert stream.drain() == []


@pytest.mark.tws_simulator(replay=EXAMPLE.with_name("ACME.csv"), replay_from="2025-12-22", fills="queue")
def test_the_marker_takes_a_recording_and_its_client_shares_the_gateways_stops(tws_simulator):
    client = tws_simulator.client()
    assert len(client.bars("ACME", "1d", 100)) == 100
    client.place("sell", 10, "ACME", None, trail="0.05", tif="gtc", id="s")
    assert [bar.time.day for bar in client.each_bar("ACME", span="1d")] == [22, 23, 24, 26, 29, 30, 31]
    tws_simulator.run("expect position ACME qty=-10")


def test_the_example_prints_its_statistics_in_twenty_lines(capsys):
    runpy.run_path(str(EXAMPLE))
    page = (EXAMPLE.parents[2] / "docs" / "python.md").read_text()
    assert f"```text\n{capsys.readouterr().out}```" in page
    assert len(EXAMPLE.read_text().splitlines()) <= 20
