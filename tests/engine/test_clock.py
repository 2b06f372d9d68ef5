"""The real clock follows wall time, even when the computer sleeps."""

import time
from types import SimpleNamespace

import pytest

from tests.support.scripts import ScriptPlayer, private_desk
from tws.desk.events import Notice
from tws.engine import clock
from tws.engine.assembly import MANUAL_START
from tws.model.times import HOUR, SECOND


@pytest.fixture
def system(monkeypatch):
    """The system's two clocks, which move only when a test moves them."""
    clocks = SimpleNamespace(wall=time.time_ns(), monotonic=0)
    fake = SimpleNamespace(time_ns=lambda: clocks.wall, monotonic_ns=lambda: clocks.monotonic)
    monkeypatch.setattr(clock, "time", fake)
    return clocks


@pytest.mark.parametrize(("speed", "passed"), [(1, HOUR), (60, 0), (0, 0)])
def test_only_at_speed_one_does_time_pass_during_a_sleep(system, speed, passed):
    running = clock.Clock(MANUAL_START, speed, manual=False)
    system.wall += HOUR
    assert running.look() == (MANUAL_START + passed, MANUAL_START if passed else None)
    assert running.look() == (MANUAL_START + passed, None)


def test_a_wall_clock_that_is_set_back_and_put_right_again_changes_nothing(system):
    running = clock.Clock(MANUAL_START, 1, manual=False)
    for seconds, error in enumerate((-HOUR, HOUR), 1):
        system.wall += SECOND + error
        system.monotonic += SECOND
        assert running.look() == (MANUAL_START + seconds * SECOND, None)


def test_a_process_that_is_frozen_as_it_reads_the_clocks_does_not_run_ahead(system, monkeypatch):
    running = clock.Clock(MANUAL_START, 1, manual=False)

    def read_and_freeze():
        reading = system.monotonic
        system.wall, system.monotonic = system.wall + HOUR, system.monotonic + HOUR
        return reading

    with monkeypatch.context() as patches:
        patches.setattr(clock.time, "monotonic_ns", read_and_freeze)
        running.now()
    assert running.now() == MANUAL_START + HOUR


@pytest.mark.parametrize(("reached", "actual"), [(2000, None), (1900, None), (762, 380)])
def test_the_actual_speed_is_given_only_while_the_market_falls_behind(system, reached, actual):
    running = clock.Clock(MANUAL_START, 1000, manual=False)
    system.monotonic += 2 * SECOND
    running.measure(MANUAL_START + reached * SECOND)
    assert running.actual_speed == actual


async def test_what_fell_due_in_a_sleep_happens_at_its_own_time_and_the_trader_is_told(system):
    async with private_desk(manual=False, start=MANUAL_START) as desk:
        player = ScriptPlayer(desk)
        await player.play("list XYZ close 50; buy 100 XYZ 49 ats gtt 21:00 id a")
        system.wall += 2 * HOUR
        await player.play("expect order a reason=expired updated_at=21:00:00")
        (notice,) = player.of(Notice)
        assert notice.time == MANUAL_START + 2 * HOUR
        assert "20:00" in notice.text
        assert "22:00" in notice.text
