"""Playing quiet ticks in runs changes nothing: each story is played that way, and then tick by tick."""

import os
from random import Random

import pytest

from tests.replay.support import source_of, story, write
from tests.support.scripts import ScriptPlayer, private_desk
from tests.support.shared_engine import SharedEngine
from tws.desk.reporting.queries import fetch
from tws.market.replay.quiet_ticks import QuietTicks
from tws.model.commands import GetBars, GetTicks
from tws.model.events import AccountEvent, Fill, OrderUpdate, QuoteUpdate, Sale
from tws.model.fill_models import Fills
from tws.model.records import BarPrices
from tws.model.terms import TriggerMethod

SEEDS = range(int(os.environ.get("TWS_QUIET_SEEDS", "1")))
MINUTES = 4


def rough_market(folder, random):
    """Two symbols over the open, with bursts, stray sales, and quotes that are crossed or one-sided."""
    rows, mids, micros = [], {"XYZ": 5000, "ABC": 2000}, (9 * 60 + 29) * 60_000_000
    ends = micros + MINUTES * 60_000_000
    while micros < ends:
        symbol = "XYZ" if random.random() < 0.8 else "ABC"
        mid, seconds = mids[symbol], micros // 1_000_000
        clock = f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{micros % 1_000_000:06}"
        if len(rows) > 20 and random.random() < 0.35:
            off = random.choice((-60, -9, -4, 4, 9, 60)) if random.random() < 0.04 else random.randint(-1, 1)
            rows.append(f"{clock} {symbol} trade {(mid + off) / 100} {random.choice((40, 100, 300))}")
        else:
            mid = mids[symbol] = mid + random.choice((-2, -1, 0, 0, 0, 0, 1, 2))
            half = random.choice((-1, 0, 5)) if random.random() < 0.04 else 1
            bid = "0 0" if random.random() < 0.01 else f"{(mid - half) / 100} {random.choice((100, 200))}"
            rows.append(f"{clock} {symbol} quote {bid} {(mid + half) / 100} {random.choice((100, 200))}")
        micros += random.choice((0, 200, 700, 200_000, 900_000, 1_500_000))
    return story(folder, "\n".join(rows))


def trading(random, method):
    """Each turn arms stops near the market, and sometimes adds an order that they must live with."""
    lines = []
    for turn in range(MINUTES * 2):
        symbol = "XYZ" if turn % 3 else "ABC"
        side, away, toward = random.choice((("sell", "bid-", "ask+"), ("buy", "ask+", "bid-")))
        near, far = (f"0.{random.randint(3, 12):02}" for _ in range(2))
        kinds = f"stop {away}{near}", f"trail {near}", "trail 0.15%", f"trail {near} offset 0.02"
        hours = random.choice(("", "outside-rth"))
        lines.append(f"{side} 100 {symbol} {kinds[turn % 4]} trigger {method} {hours} id s{turn}")
        others = (
            f"{side} 150 {symbol} {toward}{far} outside-rth id x{turn}",
            f"{side} 50 {symbol} {toward}{far} iex hidden sys id x{turn}",
            f"{side} 100 {symbol} mkt profit {away}{far} loss {toward}{near} trigger {method}",
            f"{side} 100 {symbol} stop {away}0.50 gtt +7s",
            f"{side} 100 {symbol} peg disc iex id x{turn}",
            f"modify s{turn} stop {away}{far}",
            f"quote {symbol}",
        )
        lines += random.choice(others), f"wait {random.randint(15, 40)}s", f"cancel x{turn}"
    return "wait 8s\n" + "\n".join(lines) + "\nwait 5m"


async def outcome(source, script, symbols=("XYZ", "ABC")):
    """All that the account was told and that can be asked afterwards, and how many ticks the desk heard."""
    async with private_desk(source=source) as desk:
        player = ScriptPlayer(desk)
        await player.play(f"{script}\ntrades; positions; balance")
        for symbol in symbols:
            player.records += await fetch(desk, GetBars(symbol=symbol, seconds=5))
            player.records += await fetch(desk, GetBars(symbol=symbol, seconds=5, prices=BarPrices.BID))
            player.records += await fetch(desk, GetTicks(symbol=symbol, quotes=True, count=2000))
            await player.play(f"quote {symbol}")
        return player.of(AccountEvent), player.records, len(player.of(Sale | QuoteUpdate))


async def both_ways(monkeypatch, path, script, *symbols, **choices):
    """Returns the account's events, and the share of the ticks that the desk still heard."""
    *quickly, heard = await outcome(source_of(path, **choices), script, *symbols)
    with monkeypatch.context() as patch:
        patch.setattr(QuietTicks, "play", lambda _, first, following: first)
        *slowly, all_ticks = await outcome(source_of(path, **choices), script, *symbols)
    assert quickly == slowly
    return quickly[0], heard / all_ticks


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", TriggerMethod)
async def test_stops_fire_and_trail_at_the_same_ticks_with_the_same_evidence(
    tmp_path, monkeypatch, method, seed
):
    random = Random(f"{method} {seed}")
    path, script = rough_market(tmp_path, random), trading(random, method)
    for fills in Fills if seed or method is TriggerMethod.LAST else [Fills.THROUGH]:
        events, heard = await both_ways(monkeypatch, path, script, fills=fills)
        if not seed:
            assert any(isinstance(event, OrderUpdate) and event.order.terms.trigger for event in events)
            assert heard < 1


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", TriggerMethod)
async def test_so_do_they_on_the_paths_through_bars(tmp_path, monkeypatch, method, seed):
    random, close, rows = Random(f"{method} {seed}"), 5000, ["time,open,high,low,close,volume"]
    for minute in range(30, 45):
        open = close + random.randint(-3, 3)
        close = open + random.randint(-12, 12)
        prices = open, max(open, close) + random.randint(0, 5), min(open, close) - random.randint(0, 5), close
        rows.append(f"2026-03-03 09:{minute},{','.join(str(cents / 100) for cents in prices)},9000")
    script = trading(random, method).replace("ABC", "XYZ")
    await both_ways(monkeypatch, write(tmp_path / "XYZ.csv", "\n".join(rows)), script, ["XYZ"])


def calm_then_a_fall(folder):
    calm = [f"09:30:{second:02} XYZ quote 50.00 {100 + second} 50.02 100" for second in range(50)]
    fall = ["09:30:55 XYZ quote 49.00 100 49.02 100", "09:30:56 XYZ trade 49.00 100"]
    return story(folder, "\n".join(calm + fall))


async def test_the_desk_hears_almost_nothing_while_its_stop_is_far_away(tmp_path, monkeypatch):
    script = "sell 100 XYZ stop 49.50; clock 09:31"
    events, heard = await both_ways(monkeypatch, calm_then_a_fall(tmp_path), script, ["XYZ"])
    assert [(fill.qty, fill.price) for fill in events if isinstance(fill, Fill)] == [(100, 49_0000)]
    assert heard < 0.15


@pytest.mark.parametrize("change", ["alert XYZ above 60", "set max-loss 50; buy 100 XYZ mkt"])
async def test_an_alert_or_a_loss_limit_gets_every_tick(tmp_path, monkeypatch, change):
    script = f"sell 100 XYZ stop 40; {change}; clock 09:31"
    assert (await both_ways(monkeypatch, calm_then_a_fall(tmp_path), script, ["XYZ"]))[1] == 1


async def test_a_desk_that_moves_its_stop_is_heeded_when_another_moves_the_clock(tmp_path):
    async with (
        SharedEngine(source=source_of(calm_then_a_fall(tmp_path))) as engine,
        engine.desk() as holder,
        engine.desk(holds_stops=False) as other,
    ):
        trader, clock = ScriptPlayer(holder), ScriptPlayer(other)
        await trader.play("sell 100 XYZ stop 40 id s")
        await clock.play("clock 09:30:10")
        await trader.play("modify s stop 49.50")
        await clock.play("clock 09:31")
        await trader.play("expect order s status=filled avg_price=49")


@pytest.mark.skipif(not os.environ.get("TWS_WHOLE_DAYS"), reason="it plays a whole day twice")
@pytest.mark.parametrize("method", TriggerMethod)
async def test_a_real_day_is_the_same(real_data, monkeypatch, method):
    (path,) = real_data.glob("recordings/AMZN_*_message_1.csv")
    script = f"""clock 09:35; sell 100 AMZN stop 222 trigger {method}; buy 100 AMZN trail 1 trigger {method}
        sell 100 AMZN trail 1.5% trigger {method}; buy 100 AMZN 221 profit 221.50 loss 220.60; clock 16:00"""
    events, heard = await both_ways(monkeypatch, path, script, ["AMZN"])
    assert {event.id for event in events if isinstance(event, Fill)} >= {"s-1", "s-2", "s-3"}
    assert heard < 0.2
