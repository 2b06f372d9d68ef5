"""The real `tws` command, in a terminal."""

import signal
import subprocess

import pytest
from filelock import FileLock

from tests.support.engines import TWS, tws
from tests.support.platforms import IS_WINDOWS
from tests.ui.terminal import Terminal
from tws.ui.config.memory import Memory


@pytest.fixture
def terminal():
    if IS_WINDOWS:
        pytest.skip("Windows has no pseudo-terminals")
    started = []
    yield lambda *arguments: started.append(Terminal(*TWS, *arguments)) or started[-1]
    for each in started:
        each.process.kill()
        each.process.wait()


def wait_for_the_engine_to_end(state):
    with FileLock(state / "engine.lock", timeout=60):
        assert not (state / "engine.json").exists()


def test_a_first_night_from_the_notice_to_quitting(terminal, tmp_path):
    demo = terminal("--state", tmp_path)
    demo.type("", until="Before you trade overnight")
    demo.type("\r", until="set overnight on")
    demo.type("\udcff\x1b[M \udcc8b/buy 100 AAPL 260\r", until="bought")
    demo.type("/sell 100 AAPL stop 250\r", until="armed")
    demo.type("q", until="Nothing will watch")
    assert demo.finish("y") == 0
    wait_for_the_engine_to_end(tmp_path)

    again = terminal("--state", tmp_path)
    again.type("", until=r"Stops \(1\)")
    again.process.send_signal(signal.SIGKILL)
    wait_for_the_engine_to_end(tmp_path)


def test_connect_finds_the_local_engine_and_leaves_it_running(terminal, engine, folder):
    workstation = terminal("connect", "--state", folder)
    workstation.type("", until="Watchlist")
    workstation.type("/buy 100 AAPL 255 ats id mine\r", until="working")
    assert workstation.finish("\x11") == 0
    assert engine.run("expect order mine status=working").returncode == 0


def test_what_stops_the_demo_from_starting_is_said_plainly(tmp_path):
    missing = tws("--state", tmp_path, "--symbols", tmp_path / "none.csv")
    assert (missing.returncode, missing.stderr.count("\n")) == (2, 1)
    assert "none.csv: cannot read it" in missing.stderr
    (tmp_path / "settings.toml").write_text("theme = 3")
    bad = tws("--state", tmp_path)
    assert (bad.returncode, bad.stderr.count("\n")) == (2, 1)
    assert "settings.toml, line 1" in bad.stderr
    wait_for_the_engine_to_end(tmp_path)


@pytest.mark.skipif(IS_WINDOWS, reason="Windows takes keys only from a console")
def test_with_no_terminal_the_workstation_points_to_tws_run_and_still_takes_keys(tmp_path):
    command, pipe = [*TWS, "--state", tmp_path / "piped"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe) as process:
        assert b"use `tws run`" in process.stderr.readline()
        process.stderr.read(1)  # it has begun to draw
        process.communicate(b"\x11", timeout=60)
    assert process.returncode == 0
    wait_for_the_engine_to_end(tmp_path / "piped")


def test_connect_without_an_engine_says_how_to_start_one(tmp_path):
    result = tws("connect", "--state", tmp_path)
    assert result.returncode == 3
    assert "tws engine" in result.stderr


@pytest.mark.parametrize(
    "damage", [b"", b'{"symbol":3}', b'{"symbol":"\xff"}', b'{"x":' + b"[" * 99_999], ids=len
)
def test_a_damaged_screen_json_is_started_afresh(folder, damage):
    (folder / "screen.json").write_bytes(damage)
    assert Memory.load(folder) == Memory()


async def test_the_risk_notice_must_be_answered_and_only_once(start_workstation, folder):
    (folder / "screen.json").write_text("damaged")
    user = await start_workstation()
    await user.press("escape b")
    assert "Before you trade overnight" in user.text()
    await user.press("enter")
    await user.leave()
    assert "Before you trade overnight" not in (await start_workstation()).text()


async def test_quitting_asks_only_while_something_needs_the_workstation(user):
    left = []
    user.app.exit = lambda: left.append(True)
    await user.command("buy 100 AAPL 255; sell 100 AAPL stop 254 id guard")
    await user.press("q ctrl+q")
    assert "(guard)" in user.text("dialog")
    await user.press("n")
    await user.command("cancel guard")
    assert left == []
    await user.press("J q enter")
    assert left == [True]
    del user.app.exit
