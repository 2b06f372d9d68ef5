"""The journal's figures, against a calculation that shares nothing with it."""

import random
import shutil
from collections import defaultdict
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from tests.support.scripts import ScriptPlayer, play, private_desk
from tws.desk.journal import journal
from tws.engine.handlers import practice
from tws.model.events import Correction, Fill

DAY = "clock 10:00; list XYZ close 20; list ABC close 20\n"


def trade(side, qty, price, symbol="XYZ", more=""):
    """The order fills whole, at this price."""
    bid, ask = (f"{price - 1}", price) if side == "buy" else (price, f"{price + 1}")
    return f"tape quote {symbol} 9000 {bid} {ask} 9000; {side} {qty} {symbol} {price} {more}\n"


def share_by_share(fills):
    """Each round trip as its lists of entries, exits and commissions, one item to a share."""
    trips, held = [], {}
    for fill in fills:
        for _ in range(fill.shares):
            trip = held.setdefault(fill.symbol, defaultdict(list, symbol=fill.symbol, side=fill.side))
            trip["in" if fill.side is trip["side"] else "out"].append(Fraction(fill.price, 10_000))
            trip["fees"].append(Fraction(fill.commission) / fill.qty)
            if len(trip["in"]) == len(trip["out"]):
                trip["gross"] = (sum(trip["out"]) - sum(trip["in"])) * (1 if trip["side"] == "buy" else -1)
                trip["net"] = trip["gross"] - sum(trip["fees"])
                trips.append(held.pop(fill.symbol))
    return trips


def near(reported, exact, within="0.000002"):
    return abs(Fraction(reported) - exact) <= Fraction(within)


@pytest.mark.parametrize("seed", range(3))
async def test_random_fills_give_the_same_figures_another_way_and_sum_to_the_account(seed, monkeypatch):
    for module in (journal, practice):
        monkeypatch.setattr(module, "MAX_HISTORY", 7)  # so that the fills come in many pages
    draw = random.Random(seed)
    async with private_desk() as desk:
        player = ScriptPlayer(desk)
        await player.play(DAY + "account trader customer cash 100000 commission 0.0137 1")
        for number in range(1, 61):
            price, symbol = Decimal(draw.randint(1970, 2030)) / 100, draw.choice(["XYZ", "ABC"])
            await player.play(trade(draw.choice(["buy", "sell"]), draw.choice([3, 7, 10, 90]), price, symbol))
            then = [f"bust T{draw.randint(1, number)}", f"reprice T{number} 20.1234", f"flatten {symbol}"]
            await player.play(draw.choice([*then, f"reverse {symbol}", "trades", "wait 7s", "wait 1s"]))
        await player.play("tape quote XYZ 9000 20 20.01 9000; tape quote ABC 9000 20 20.01 9000; flatten")
        fills = await player.play("fills")
        trips, (stats,), (account,) = [await player.play(query) for query in ("trades", "stats", "balance")]

    assert {type(event) for event in player.events} >= {Fill, Correction}
    expected = share_by_share(fills)
    assert len(trips) == len(expected) > 10
    for trip, other in zip(trips, expected, strict=True):
        qty = len(other["in"])
        assert (trip.symbol, trip.side == "long", trip.qty) == (other["symbol"], other["side"] == "buy", qty)
        assert near(trip.entry, sum(other["in"]) / qty)
        assert near(trip.exit, sum(other["out"]) / qty)
        assert trip.gross == other["gross"]
        assert near(trip.net, other["net"])
        assert trip.worst <= min(0, trip.gross)
        assert max(0, trip.gross) <= trip.best
    nets = [other["net"] for other in expected]
    won, lost = [net for net in nets if net > 0], [net for net in nets if net < 0]
    falls = [-sum(nets[start:end]) for end in range(len(nets) + 1) for start in range(end + 1)]
    assert (stats.trades, stats.wins, stats.losses) == (len(nets), len(won), len(lost))
    assert near(stats.win_rate, Fraction(len(won), len(nets)))
    assert near(stats.expectancy, sum(nets) / len(nets))
    assert near(stats.profit_factor, sum(won) / -sum(lost))
    assert near(stats.max_drawdown, max(falls), "0.00002")
    assert sum(trip.net for trip in trips) == stats.net == account.equity - 100_000 == account.day_profit


def test_a_reversal_ends_one_round_trip_and_splits_its_commission():
    script = DAY + trade("buy", 100, 20) + trade("sell", 400, 21) + trade("buy", 300, 20) + "trades"
    long, short = play(script).records
    assert (long.side, long.gross, long.commission) == ("long", 100, Decimal("1.50"))
    assert (short.side, short.qty, short.commission, short.opened_at) == ("short", 300, 3, long.closed_at)


def test_with_no_trades_the_ratios_are_null():
    play("expect stats trades=0 net=0 win_rate=- profit_factor=- max_drawdown=0")


def test_excursions_allow_for_scaling_and_leave_out_a_corrected_price():
    script = DAY + "tape trade XYZ 1 19\n" + trade("buy", 100, 20) + "tape trade XYZ 1 19.50\n"
    script += trade("sell", 50, 21) + "tape trade XYZ 1 23; tape trade XYZ 1 20\n" + trade("sell", 50, 19)
    before, after = play(
        script + "tape trade XYZ 1 30; trades; reprice T2 20.50; reprice T3 20; trades"
    ).records
    assert (before.best, before.worst) == (50 + 150, -50)
    assert (after.best, after.worst) == (25 + 150, -50)


@pytest.mark.parametrize(
    ("entry", "then", "r"),
    [
        ("loss 19.50 id a", "modify a.loss stop 19.90", "1.96"),
        ("", "sell 100 XYZ stop 19 id s; cancel s; sell 100 XYZ stop 19.50", "0.98"),
        ("", "protect XYZ loss 19.75", "3.92"),
        ("", "sell 100 XYZ trail 2", "0.49"),
        ("", "buy 100 XYZ stop 30", "-"),
    ],
)
def test_r_is_measured_against_the_first_stop(entry, then, r):
    script = f"{DAY}{trade('buy', 100, 20, more=entry)}{then}\n{trade('sell', 100, 21)}cancel all\n"
    first, second = play(script + trade("buy", 1, 20) + trade("sell", 1, 20) + "trades").records
    assert (first.r, second.r) == (None if r == "-" else Decimal(r), None)


def test_results_are_grouped_by_the_close_s_trade_date_and_the_open_s_hour_and_session():
    script = (
        "list XYZ close 20; list ABC close 20; set overnight on\n" + trade("buy", 1, 20) + "clock 10:00\n"
    )
    script += trade("sell", 1, 21) + trade("buy", 1, 20, "ABC") + "clock 2026-03-04 11:00\n"
    script += trade("sell", 1, 20, "ABC") + "stats by day; stats by symbol; stats by hour; stats by session"
    assert [(group.group, group.stats.net) for group in play(script).records] == [
        *[("2026-03-03", -1), ("2026-03-04", -2), ("ABC", -2), ("XYZ", -1)],
        *[("10:00", -2), ("20:00", -1), ("overnight", -1), ("regular", -2)],
    ]


async def test_best_and_worst_follow_corrections_to_the_trades_of_other_accounts(tmp_path):
    def between_others(price):
        return f"as ann; buy 100 XYZ {price} iex; as bob; sell 100 XYZ {price} iex iso; as trader\n"

    script = DAY + "account ann customer; account bob customer\n" + trade("buy", 100, 20)
    script += "tape quote XYZ 100 18 22 100; tape trade XYZ 100 19.80\n"
    script += "".join(map(between_others, ("19.00", "20.50", "19.50", "19.60")))  # T2 to T5
    async with private_desk(database=tmp_path / "engine.db") as desk:
        await ScriptPlayer(desk).play(script)
    async with private_desk(database=tmp_path / "engine.db") as desk:

        async def extremes(script):
            [trip] = await ScriptPlayer(desk).play(f"{script}; trades")
            return trip.worst, trip.best

        assert await extremes("bust T2; " + trade("sell", 100, 20).strip()) == (-50, 50)
        assert await extremes("bust T4; reprice T3 20.25") == (-40, 25)
        assert await extremes("bust T5; bust T3") == (-20, 0)


async def test_a_note_stays_with_its_round_trip_through_busts_and_a_restart(tmp_path):
    script = DAY + trade("buy", 1, 20) + trade("sell", 1, 20) + trade("buy", 5, 20, more="id a")
    script += 'note a while it is open; note 1 "first; # 1"\n' + trade("sell", 5, 20)
    async with private_desk(database=tmp_path / "engine.db") as desk:
        await ScriptPlayer(desk).play(script + "note 9 x; expect reply reason=unknown_trade")
    async with private_desk(database=tmp_path / "engine.db") as desk:

        async def notes(script):
            return [trip.note for trip in await ScriptPlayer(desk).play(f"{script}; trades")]

        assert await notes("") == ["first; # 1", "while it is open"]
        assert await notes("bust T1; bust T2") == ["first; # 1; while it is open"]
        assert await notes("note T4 anew") == ["anew"]
        assert await notes('note 1 ""') == [None]


async def test_fills_that_the_first_release_stored_are_covered(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "fixtures" / "v1", tmp_path / "state")
    async with private_desk(desk_database=folder / "desk.db", database=folder / "engine.db") as desk:
        player = ScriptPlayer(desk)
        (held,) = [
            position for position in await player.play("positions") if position.qty and position.avg_price
        ]
        close = f"{'sell' if held.qty > 0 else 'buy'} all {held.symbol} {held.avg_price:.2f} overnight"
        quote = f"tape quote {held.symbol} 9000 {held.avg_price:.2f} {held.avg_price:.2f} 9000"
        trips = await player.play(f"cancel all; {quote}; {close}; trades")
        (position,) = await player.play(f"position {held.symbol}")
    assert sum(trip.net for trip in trips) == position.realized - position.commission != 0
    assert trips[-1].best is None
