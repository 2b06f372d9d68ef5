import sqlite3
from contextlib import suppress
from pathlib import Path

import pytest

from tests.replay.support import player
from tests.support.scripts import ScriptPlayer, play, private_desk
from tws.desk.events import LinkChange
from tws.engine.store import Store
from tws.market.crowd import Crowd
from tws.model.reasons import StorageFailure

QUOTE = "tape quote XYZ 900 19.99 20 900"
MORNING = f"""account trader customer cash 10000; clock 10:00; list XYZ close 20; {QUOTE}
    buy 100 XYZ 20 loss 19.50; tape quote XYZ 900 21 21.01 900; flatten; note 1 the first
    clock 10:30; buy 100 XYZ ask loss 19 id a; alert XYZ 30; alert XYZ 22; tape trade XYZ 1 22; buy 1.5 XYZ 1
    clock 11:00\n"""


def test_a_rewind_is_flat_with_the_cash_of_that_time_and_nothing_from_later():
    played = play(f"""{MORNING}rewind 45m; expect balance cash=10098 equity=10098; expect position XYZ qty=0
        expect quote XYZ last=- bid=-; expect stats trades=0; orders; stops; fills; alerts; order a
        {QUOTE}; buy 1 XYZ 20; expect order o-1 placed_at=10:15:00 status=filled
        tape trade XYZ 1 18; wait 1h; expect position XYZ qty=1
        buy 5 XYZ 17 loss 16; expect order b-1.loss stop=16; buy 5 XYZ 17 id a; expect reply ok=true""")
    assert [type(record).__name__ for record in played.records] == ["PriceAlert", "PriceAlert"]
    assert not played.of(LinkChange)


def test_a_second_rewind_reaches_back_through_the_first():
    play(
        f"""{MORNING}rewind 10:20; rewind 10:10; expect balance cash=10098
        rewind 10:00; expect balance cash=10000"""
    )


def test_a_reset_keeps_the_time_and_the_market_and_lifts_a_lock():
    play(f"""{MORNING}set max-loss 5; tape trade XYZ 1 19.20; expect balance locked=true; kill
        reset; expect balance cash=10000 locked=false killed=false max_loss=5 day_profit=0
        expect quote XYZ last=21; buy 1 XYZ ask id b; expect order b placed_at=11:00 status=filled
        bust T1; expect quote XYZ last=21""")


def test_a_rewind_across_a_close_brings_back_the_reference():
    play(f"{MORNING}clock 20:00; rewind 2026-03-02 21:00; buy 1 XYZ 1 ats; expect reply low=18.60 high=21.40")


async def test_earlier_attempts_stay_in_the_journal_across_a_restart(tmp_path):
    files = {"desk_database": tmp_path / "desk.db", "database": tmp_path / "engine.db"}
    async with private_desk(**files) as desk:
        await ScriptPlayer(desk).play(f"{MORNING}rewind 09:45; {QUOTE}; buy 10 XYZ 20; flatten")
    async with private_desk(**files) as desk:
        run = ScriptPlayer(desk).play
        first, second = await run("attempts")
        (trip,) = await run("trades attempt 1")
        (noted,) = await run("note 1:1 on reflection; trades attempt 1")
        await run("buy 1 XYZ 1 id z; expect order z placed_at=09:45; expect stats attempt 1 net=98")
    assert (first.stats.net, first.profit) == (98, 98 + 99 - 1)
    assert (second.cause, second.stats.trades, second.ended_at) == ("rewind", 1, None)
    assert (trip.note, trip.risk, noted.note) == ("the first", 50, "on reflection")


@pytest.mark.parametrize(
    "failing", ["INSERT INTO past_fills", "DELETE FROM orders", "INSERT INTO instruments"]
)
async def test_a_crash_in_the_middle_of_a_rewind_loses_nothing(tmp_path, monkeypatch, failing):
    def write(store, statement, *values):
        if statement.startswith(failing):
            raise sqlite3.OperationalError("the power went off")
        return really_write(store, statement, *values)

    files, really_write = (
        {"desk_database": tmp_path / "desk.db", "database": tmp_path / "engine.db"},
        Store.write,
    )
    with suppress(StorageFailure), monkeypatch.context() as patch:
        async with private_desk(**files) as desk:
            await ScriptPlayer(desk).play(MORNING)
            patch.setattr(Store, "write", write)
            await ScriptPlayer(desk).play("rewind 2h; expect reply ok=false")
    async with private_desk(**files) as desk:
        (only,) = await ScriptPlayer(desk).play(
            "expect position XYZ qty=100; expect order a.loss status=armed; attempts"
        )
    assert (only.number, only.stats.net) == (1, 98)


def test_a_time_to_come_is_refused_and_so_is_a_served_engine():
    play(
        "rewind 2026-03-03 10:00; expect reply reason=bad_time; rewind 500000h; expect reply reason=bad_time"
    )
    play(
        "rewind 1m; expect reply reason=not_permitted; reset; expect reply reason=not_permitted",
        is_shared=True,
    )


@pytest.mark.parametrize("symbol", ["ACME", "AAPL"], ids=["a replay", "the crowd"])
def test_the_same_orders_after_a_rewind_give_the_same_round_trip(symbol):
    recording = Path(__file__).parents[2] / "examples" / "replay" / "morning.csv"
    source = player(recording) if symbol == "ACME" else Crowd(7)
    morning = f"clock 09:32; buy risk 50 {symbol} ask+1t loss ask-1%; wait 2m; flatten; trades; wait 1m\n"
    first, second = play(f"{morning}rewind 09:31; {morning}", source=source).records
    assert first == second
    assert first.best > first.worst


async def test_a_market_in_memory_is_copied_before_an_attempt_ends_or_else_goes_on(tmp_path):
    copy, blocked = tmp_path / "kept" / "engine.db", tmp_path / "file"
    blocked.touch()
    async with private_desk(attempts_copy=blocked / "engine.db") as desk:
        await ScriptPlayer(desk).play(
            f"{MORNING}reset; expect reply reason=storage_failed; expect position XYZ qty=100"
        )
    async with private_desk(attempts_copy=copy) as desk:
        await ScriptPlayer(desk).play(MORNING)
        assert not copy.exists()
        await ScriptPlayer(desk).play("rewind 1h; rewind 1h")
    async with private_desk(database=copy) as desk:
        assert [attempt.stats.net for attempt in await ScriptPlayer(desk).play("attempts")] == [98, 0]


def test_a_replay_cannot_be_rewound_to_before_it_starts():
    source = player(Path(__file__).parents[2] / "examples" / "replay" / "morning.csv")
    play("wait 1m; rewind 2m; expect reply reason=bad_time; rewind 1m; expect reply ok=true", source=source)
